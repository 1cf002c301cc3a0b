//! A sweep's plots.

use super::figure::{Figure, Look, Scale, Series};
use crate::experiment::goal::Key;
use crate::experiment::statistics::Estimate;
use crate::experiment::sweep::{Plan, Point, Results};
use crate::sorting::Arrange;
use crate::text::counted;

/// A series with more points than this is thinned.
const MOST_POINTS: usize = 200;

pub fn loss(plan: &Plan, results: &Results) -> Figure {
    let by_reads = results.has_reads().then_some("Reads that were stale, late or unanswered, %");
    let figure = figure(plan, results, "Loss of fidelity, %", &[], |point| point.loss_percent);
    Figure { y: scale(by_reads.unwrap_or("Loss of fidelity, %"), results, &[], |point| point.loss_percent), ..figure }
}

pub fn messages(plan: &Plan, results: &Results) -> Figure {
    figure(plan, results, "Messages", &[], |point| point.messages)
}

/// The plot of `key`, with a line at each bound that the goal sets on the key.
pub fn measure(plan: &Plan, results: &Results, key: &Key) -> Figure {
    let required = plan.goal.requirements.iter().filter(|one| one.key.name == key.name);
    let bounds: Vec<(f64, String)> = required.map(|one| (one.bound, format!("Required: {one}"))).collect();
    figure(plan, results, &key.name, &bounds, |point| point.measures[&key.name])
}

/// An axis that fits the estimate that `pick` takes from every point.
pub fn scale(label: &str, results: &Results, bounds: &[(f64, String)], pick: impl Fn(&Point) -> Estimate) -> Scale {
    let estimates = || results.points.iter().map(&pick);
    let reach = estimates().filter_map(|estimate| Some(estimate.mean? + estimate.ci95?)).fold(0.0, f64::max);
    let means = estimates().filter_map(|estimate| estimate.mean);
    Scale::fitting(label, &Vec::from_iter(means.chain(bounds.iter().map(|bound| bound.0))), reach)
}

fn figure(
    plan: &Plan,
    results: &Results,
    label: &str,
    bounds: &[(f64, String)],
    pick: impl Fn(&Point) -> Estimate,
) -> Figure {
    let axis = plan.main_axis().map(|main| &plan.axes[main]);
    let quantities = axis.and_then(|axis| axis.quantities());
    let x = match (axis, &quantities) {
        (Some(axis), Some((numbers, None))) => Scale::fitting(&axis.path, numbers, 0.0).in_steps_of(numbers),
        (Some(axis), Some((seconds, _))) => Scale::fitting(&axis.path, seconds, 0.0).of_seconds(),
        (Some(axis), None) => Scale::named(&axis.path, (0..axis.values.len()).map(|at| axis.label(at)).collect()),
        (None, _) => Scale::named("", vec!["the scenario".to_owned()]),
    };
    let series = plan.series().into_iter().map(|(name, points)| {
        let place = |at: usize| quantities.as_ref().map_or(at as f64, |(numbers, _)| numbers[at]);
        let estimates = points.iter().map(|&point| pick(&results.points[point])).enumerate();
        let mut points: Vec<_> =
            estimates.map(|(at, one)| (place(at), one.mean.unwrap_or(f64::NAN), one.ci95.unwrap_or(0.0))).collect();
        points.arrange_by(|a, b| a.0.total_cmp(&b.0));
        let (look, stride) = if quantities.is_some() {
            (Look::JoinedDots, points.len().div_ceil(MOST_POINTS))
        } else {
            (Look::Dots(4.0), 1)
        };
        let name = if plan.axes.len() > 1 { name } else { String::new() };
        Series { name, points: points.into_iter().step_by(stride).collect(), look }
    });
    let guides = bounds.iter().map(|(bound, name)| Series::level(name, *bound));
    let intervals = if plan.seeds > 1 { ", with 95% intervals" } else { "" };
    let thinned =
        if axis.is_some_and(|axis| axis.values.len() > MOST_POINTS) { "; not every point is drawn" } else { "" };
    let title = format!("{label}: mean of {}{intervals}{thinned}", counted(plan.seeds, "seed"));
    Figure::new(&title, x, scale(label, results, bounds, &pick), series.chain(guides).collect())
}

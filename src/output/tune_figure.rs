//! What `tune` found, as a plot.

use super::figure::{Figure, Look, Scale, Series};
use super::tune_summary::describe;
use crate::experiment::goal::Objective;
use crate::experiment::tune::{SEARCHED_PERCENT, Score, Target, Tuning};
use crate::text::clipped;

/// The plot's title ends in one of these, by which a saved plot is recognised.
pub const TITLES: [&str; 2] = [": fidelity against messages", ": the designs that were tried"];
/// More trials than this are thinned.
const MOST_TRIED: usize = 2_000;

/// The value to plot. A fidelity is plotted as its loss, since designs differ only near 100%.
fn plotted(axis: &Objective, value: f64) -> f64 {
    if axis.key.is_fidelity() { 100.0 - value } else { value }
}

fn label(axis: &Objective) -> String {
    match (&*axis.key.name, axis.key.is_fidelity()) {
        ("messages.total", _) => "Messages".to_owned(),
        ("fidelity_percent" | "judged_fidelity_percent", _) => "Loss of fidelity, %".to_owned(),
        (key, true) => format!("100 minus {key}"),
        (key, false) => key.to_owned(),
    }
}

pub fn frontier(name: &str, tuning: &Tuning) -> Figure {
    let axes = &tuning.axes;
    let point = |score: &Score| {
        let [x, y] = [0, 1].map(|at| plotted(&axes[at], axes[at].cost(Some(tuning.target.costs(*score)[at]))));
        (x, if x.is_finite() { y } else { f64::NAN })
    };
    let tried = match tuning.split_trace {
        true => format!("Tried, on the first {SEARCHED_PERCENT}% of the trace"),
        false => "Tried".to_owned(),
    };
    let chosen = format!("{}: {}", if tuning.met { "Winner" } else { "Nearest" }, describe(&tuning.winner.set, tuning));
    let stride = tuning.tried.len().div_ceil(MOST_TRIED).max(1);
    let mut series = vec![
        Series::new(&tried, Look::Dots(1.3), tuning.tried.iter().step_by(stride).map(point)),
        Series::new(
            "Frontier: none beats these on both counts",
            Look::JoinedDots,
            tuning.frontier.iter().map(|one| point(&one.score)),
        ),
        Series::new(&chosen, Look::Dots(7.0), [point(&tuning.winner.score)]),
        Series::new("Yours", Look::Dots(6.0), [point(&tuning.own.score)]),
    ];
    if let Some(extent) = tuning.other_seeds.as_ref().and_then(|spread| spread.measures.get(&axes[1].key.name)) {
        let range = [extent.min, extent.max].map(|end| (point(&tuning.winner.score).0, plotted(&axes[1], end)));
        series.push(Series::new("Its range over other seeds", Look::Line, range));
    }
    let (mut across, mut up): (Vec<f64>, Vec<f64>) =
        series.iter().flat_map(|one| &one.points).map(|point| (point.0, point.1)).unzip();
    for required in &tuning.goal.requirements {
        let name = format!("Required: {required}");
        let [x, y] = [0, 1].map(|at| plotted(&axes[at], required.bound));
        if required.key.name == axes[1].key.name {
            series.push(Series::level(&name, y));
            up.push(y);
        } else if required.key.name == axes[0].key.name {
            series.push(Series::new(&name, Look::Guide, [(x, f64::MIN), (x, f64::MAX)]));
            across.push(x);
        }
    }
    let title = format!("{}{}", clipped(name, 50), TITLES[usize::from(tuning.target == Target::Keyed)]);
    Figure::new(
        &title,
        Scale::fitting(&label(&axes[0]), &across, 0.0),
        Scale::fitting(&label(&axes[1]), &up, 0.0),
        series,
    )
}

//! Means, intervals and the best points of a sweep. Field names are the keys of `sweep --json`.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Value as Json;

use super::{Plan, Record};
use crate::experiment::statistics::Estimate;
use crate::measure::report::FORMAT;

#[derive(Debug, Serialize)]
pub struct Results {
    format: u32,
    pub seeds: usize,
    pub points: Vec<Point>,
    /// The index of the point with the least loss.
    pub best: Option<usize>,
    /// The least and greatest degree that eq. 2 picked.
    pub auto_degree: Option<(usize, usize)>,
}

#[derive(Debug, Serialize)]
pub struct Point {
    set: BTreeMap<String, Json>,
    pub runs: usize,
    pub loss_percent: Estimate,
    pub messages: Estimate,
    /// Whether a paired t-test at 95% cannot tell its loss from the best point's.
    pub tied_with_best: bool,
    /// The same against the best of its series: the points that differ only along the main axis.
    pub tied_in_series: bool,
    pub best_in_series: bool,
}

impl Results {
    pub fn new(plan: &Plan, records: &[Option<Record>]) -> Self {
        let runs = |point: usize| records[point..].iter().step_by(plan.points);
        let observed = |point, metric| runs(point).map(move |record| record.as_ref()?.metric(metric));
        let point = |point| Point {
            set: plan
                .axes
                .iter()
                .zip(plan.labels(point))
                .map(|(axis, label)| (axis.path.clone(), as_json(label)))
                .collect(),
            runs: runs(point).flatten().count(),
            loss_percent: Estimate::of(observed(point, "loss_percent").flatten()),
            messages: Estimate::of(observed(point, "messages").flatten()),
            tied_with_best: false,
            tied_in_series: false,
            best_in_series: false,
        };
        let mut points: Vec<Point> = (0..plan.points).map(point).collect();
        let tied = |one, other| {
            let pairs = observed(one, "loss_percent").zip(observed(other, "loss_percent"));
            Estimate::of(pairs.filter_map(|(one, other)| Some(one? - other?))).could_be_zero()
        };
        let best = least_loss(&points, 0..plan.points);
        for (_, series) in plan.series() {
            let local = least_loss(&points, series.iter().copied());
            for at in series {
                points[at].tied_with_best = best.is_some_and(|best| tied(at, best));
                points[at].tied_in_series = local.is_some_and(|local| tied(at, local));
                points[at].best_in_series = local == Some(at);
            }
        }
        let degrees =
            || records.iter().flatten().filter_map(|record| record.metric("auto_degree")).map(|degree| degree as usize);
        Self { format: FORMAT, seeds: plan.seeds, points, best, auto_degree: degrees().min().zip(degrees().max()) }
    }
}

/// Of equal losses, the fewest messages win.
fn least_loss(points: &[Point], among: impl Iterator<Item = usize>) -> Option<usize> {
    let scored = among.filter_map(|at| Some((points[at].loss_percent.mean?, points[at].messages.mean?, at)));
    scored.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(.., at)| at)
}

/// A number or boolean as itself, and anything else as text.
pub fn as_json(label: String) -> Json {
    serde_json::from_str(&label)
        .ok()
        .filter(|value: &Json| value.is_number() || value.is_boolean())
        .unwrap_or(Json::String(label))
}

//! Means, intervals and the best points of a sweep. Field names are the keys of `sweep --json`.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Value as Json;

use super::{Comparison, Plan, Record};
use crate::experiment::statistics::Estimate;
use crate::measure::report::FORMAT;

#[derive(Debug, Serialize)]
pub struct Results {
    format: u32,
    pub seeds: usize,
    pub points: Vec<Point>,
    /// The index of the point with the least loss, under whatever conditions.
    pub best: Option<usize>,
    /// One for each combination of the conditions that were varied, or a single one if none was.
    pub best_by_condition: Vec<Contest>,
    /// Whether each axis is a condition.
    #[serde(skip)]
    pub conditions: Vec<bool>,
    /// The least and greatest degree that eq. 2 picked.
    pub auto_degree: Option<(usize, usize)>,
}

/// The designs that were tried under one set of conditions.
#[derive(Debug, Serialize)]
pub struct Contest {
    condition: BTreeMap<String, Json>,
    pub points: Vec<usize>,
    pub best: Option<usize>,
}

#[derive(Debug, Serialize)]
pub struct Point {
    set: BTreeMap<String, Json>,
    pub runs: usize,
    pub loss_percent: Estimate,
    pub messages: Estimate,
    pub bytes: Estimate,
    pub fidelity_by_reads_percent: Estimate,
    /// Its loss against that of the best point under the same conditions.
    pub against_best: Option<Comparison>,
    /// Whether it is that point, or loses about the same.
    pub tied_with_best: bool,
    /// The same against the best of its series: the points that differ only along the main axis.
    pub tied_in_series: bool,
    pub best_in_series: bool,
    #[serde(skip)]
    pub against_best_in_series: Option<Comparison>,
}

impl Results {
    pub fn new(plan: &Plan, records: &[Option<Record>]) -> Self {
        let runs = |point: usize| records[point..].iter().step_by(plan.points);
        let observed = |point, metric| runs(point).map(move |record| record.as_ref()?.metric(metric));
        let losses = |point| runs(point).map(|record| record.as_ref()?.loss_percent());
        let settings = |point, shown: &dyn Fn(usize) -> bool| {
            let all = plan.axes.iter().zip(plan.labels(point)).enumerate().filter(|(at, _)| shown(*at));
            all.map(|(_, (axis, label))| (axis.path.clone(), as_json(label))).collect()
        };
        let point = |point| Point {
            set: settings(point, &|_| true),
            runs: runs(point).flatten().count(),
            loss_percent: Estimate::of(losses(point).flatten()),
            messages: Estimate::of(observed(point, "messages").flatten()),
            bytes: Estimate::of(observed(point, "bytes").flatten()),
            fidelity_by_reads_percent: Estimate::of(observed(point, "fidelity_by_reads_percent").flatten()),
            against_best: None,
            against_best_in_series: None,
            tied_with_best: false,
            tied_in_series: false,
            best_in_series: false,
        };
        let mut points: Vec<Point> = (0..plan.points).map(point).collect();
        let compare = |one: usize, best: Option<usize>| match best? {
            best if best == one => Some(Comparison::BEST),
            best => {
                let pairs = losses(one).zip(losses(best));
                Comparison::of(pairs.filter_map(|(one, best)| one.zip(best)))
            }
        };
        let (conditions, mut best_by_condition) = (plan.conditions(), Vec::new());
        for rivals in plan.grouped_by(|axis| conditions[axis]) {
            let best = least_loss(&points, rivals.iter().copied());
            for &at in &rivals {
                points[at].against_best = compare(at, best);
                points[at].tied_with_best = points[at].against_best.is_some_and(Comparison::is_tie);
            }
            best_by_condition.push(Contest {
                condition: settings(rivals[0], &|axis| conditions[axis]),
                points: rivals,
                best,
            });
        }
        for (_, series) in plan.series() {
            let best = least_loss(&points, series.iter().copied());
            for at in series {
                points[at].against_best_in_series = compare(at, best);
                points[at].tied_in_series = points[at].against_best_in_series.is_some_and(Comparison::is_tie);
                points[at].best_in_series = best == Some(at);
            }
        }
        let best = least_loss(&points, 0..plan.points);
        let degrees =
            || records.iter().flatten().filter_map(|record| record.metric("auto_degree")).map(|degree| degree as usize);
        Self {
            format: FORMAT,
            seeds: plan.seeds,
            points,
            best,
            best_by_condition,
            conditions,
            auto_degree: degrees().min().zip(degrees().max()),
        }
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

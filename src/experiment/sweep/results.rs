//! Means, intervals and the best points of a sweep. Field names are the keys of `sweep --json`.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Value as Json;

use super::{Comparison, Plan, Record};
use crate::experiment::goal::{Goal, Measures, Objective};
use crate::experiment::statistics::Estimate;
use crate::measure::report::FORMAT;
use crate::text::quoted;
use crate::warning::Warning;

const MOST_WARNINGS: usize = 8;

#[derive(Debug, Serialize)]
pub struct Results {
    format: u32,
    pub seeds: usize,
    pub points: Vec<Point>,
    #[serde(flatten)]
    goal: Goal,
    /// The index of the best point that meets the requirements, across all conditions.
    pub best: Option<usize>,
    /// If no point meets the requirements, the index of the point that comes nearest.
    pub nearest: Option<usize>,
    /// One contest for each combination of the varied conditions, or a single contest if no condition was varied.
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
    /// The best of the points that meet the requirements in every run.
    pub best_on_all_seeds: Option<usize>,
    pub nearest: Option<usize>,
}

#[derive(Debug, Serialize)]
pub struct Point {
    set: BTreeMap<String, Json>,
    pub runs: usize,
    pub loss_percent: Estimate,
    pub messages: Estimate,
    pub bytes: Estimate,
    pub fidelity_by_reads_percent: Estimate,
    /// The estimate for each of the goal's keys. A key has no mean if any run lacks a value for it.
    pub measures: BTreeMap<String, Estimate>,
    /// Whether the point's means meet the requirements.
    pub met: bool,
    /// On how many seeds the point meets the requirements.
    pub seeds_met: usize,
    #[serde(skip)]
    shortfall: f64,
    /// The point's loss, or its objective, compared with the best point under the same conditions.
    pub against_best: Option<Comparison>,
    /// Whether this point is that best point, or is about the same.
    pub tied_with_best: bool,
    /// Whether this point ties with the best of its series. A series is the points that differ only along the main
    /// axis.
    pub tied_in_series: bool,
    pub best_in_series: bool,
    #[serde(skip)]
    pub against_best_in_series: Option<Comparison>,
}

impl Results {
    pub fn new(plan: &Plan, records: &[Option<Record>]) -> Self {
        let runs = |point: usize| records[point..].iter().step_by(plan.points);
        let observed = |point, metric| runs(point).map(move |record| record.as_ref()?.metric(metric));
        let goal = &plan.goal;
        let judged = |point| {
            runs(point).map(|record| match &goal.objective {
                Some(objective) => record.as_ref()?.measures.get(&objective.key.name).copied(),
                None => record.as_ref()?.loss_percent(),
            })
        };
        let settings = |point, shown: &dyn Fn(usize) -> bool| {
            let all = plan.axes.iter().zip(plan.labels(point)).enumerate().filter(|(at, _)| shown(*at));
            all.map(|(_, (axis, label))| (axis.path.clone(), as_json(label))).collect()
        };
        let measure = |point, key: &str| {
            let values: Option<Vec<f64>> =
                runs(point).flatten().map(|record| record.measures.get(key).copied()).collect();
            (key.to_owned(), Estimate::of(values.unwrap_or_default()))
        };
        let point = |point| Point {
            measures: goal.keys().iter().map(|key| measure(point, &key.name)).collect(),
            met: false,
            seeds_met: runs(point).flatten().filter(|record| goal.shortfall(&record.measures) == 0.0).count(),
            shortfall: 0.0,
            set: settings(point, &|_| true),
            runs: runs(point).flatten().count(),
            loss_percent: Estimate::of(runs(point).flatten().filter_map(Record::loss_percent)),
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
        for point in &mut points {
            let means: Measures =
                point.measures.iter().filter_map(|(key, one)| Some((key.clone(), one.mean?))).collect();
            point.shortfall = goal.shortfall(&means);
            point.met = point.shortfall == 0.0 && point.runs > 0;
        }
        let met: Vec<bool> = points.iter().map(|point| point.met).collect();
        let compare = |one: usize, best: Option<usize>| match best? {
            _ if !met[one] => None,
            best if best == one => Some(Comparison::BEST),
            best => {
                let pairs = judged(one).zip(judged(best)).filter_map(|(one, best)| one.zip(best));
                Comparison::of(
                    pairs.map(|pair| goal.objective.as_ref().map_or(pair, |objective| as_losses(pair, objective))),
                )
            }
        };
        let conditions = plan.conditions();
        let mut best_by_condition = Vec::new();
        for rivals in plan.grouped_by(|axis| conditions[axis]) {
            let best = best_of(&points, goal, rivals.iter().copied());
            for &at in &rivals {
                points[at].against_best = compare(at, best);
                points[at].tied_with_best = points[at].against_best.is_some_and(Comparison::is_tie);
            }
            best_by_condition.push(Contest {
                condition: settings(rivals[0], &|axis| conditions[axis]),
                nearest: nearest_of(&points, rivals.iter().copied()),
                best_on_all_seeds: best_of(
                    &points,
                    goal,
                    rivals.iter().copied().filter(|&at| points[at].seeds_met == points[at].runs),
                ),
                points: rivals,
                best,
            });
        }
        for (_, series) in plan.series() {
            let best = best_of(&points, goal, series.iter().copied());
            for at in series {
                points[at].against_best_in_series = compare(at, best);
                points[at].tied_in_series = points[at].against_best_in_series.is_some_and(Comparison::is_tie);
                points[at].best_in_series = best == Some(at);
            }
        }
        let best = best_of(&points, goal, 0..plan.points);
        let degrees =
            || records.iter().flatten().filter_map(|record| record.metric("auto_degree")).map(|degree| degree as usize);
        Self {
            format: FORMAT,
            seeds: plan.seeds,
            goal: goal.clone(),
            nearest: nearest_of(&points, 0..plan.points),
            points,
            best,
            best_by_condition,
            conditions,
            auto_degree: degrees().min().zip(degrees().max()),
        }
    }

    /// The warnings from the runs of each contest's best point, or else of its nearest point.
    pub fn warnings(&self, plan: &Plan, records: &[Option<Record>]) -> Vec<Warning> {
        let chosen = self.best_by_condition.iter().filter_map(|contest| contest.best.or(contest.nearest));
        let warnings = chosen.flat_map(|point| {
            let runs = || records[point..].iter().step_by(plan.points).flatten();
            let saturated = runs().find_map(|run| run.bottleneck.as_deref()).map(|node| {
                Warning::without_remedy(format!(
                    "{} is saturated, so a longer run may do worse, and latency leaves out what still waits",
                    quoted(node)
                ))
            });
            let found = saturated
                .into_iter()
                .chain(self.points[point].loss_percent.mean.and_then(|loss| plan.goal.ignored_loss(loss)))
                .chain(runs().map(|run| run.warnings.clone()).find(|all| !all.is_empty()).unwrap_or_default());
            found.map(move |warning| warning.about(format_args!("for {}", plan.describe(point, |_| true))))
        });
        warnings.take(MOST_WARNINGS).collect()
    }

    pub fn has_reads(&self) -> bool {
        self.points.iter().any(|point| point.fidelity_by_reads_percent.mean.is_some())
    }

    /// How many designs were tried under each set of conditions.
    pub fn designs(&self) -> usize {
        self.points.len() / self.best_by_condition.len()
    }
}

impl Point {
    /// The figure by which the point is ranked.
    pub fn judged(&self, goal: &Goal) -> Estimate {
        goal.objective.as_ref().map_or(self.loss_percent, |objective| self.measures[&objective.key.name])
    }
}

/// Turns a value and the best value into two losses, whose ratio says how many times worse the value is.
fn as_losses((one, best): (f64, f64), objective: &Objective) -> (f64, f64) {
    let (one, best) = match (objective.maximize, objective.key.is_fidelity()) {
        (true, true) => return ((100.0 - one).max(0.0), (100.0 - best).max(0.0)),
        (true, false) => (best.abs(), one.abs()),
        (false, _) => (one.abs(), best.abs()),
    };
    // Scale the greater to 1, so that what [`Comparison`] treats as negligible does not depend on the unit.
    let greater = one.max(best).max(f64::MIN_POSITIVE);
    (one / greater, best / greater)
}

/// The best point that meets the requirements. Ties go to the least loss, and then to the fewest messages.
fn best_of(points: &[Point], goal: &Goal, among: impl Iterator<Item = usize>) -> Option<usize> {
    let scored = among.filter(|&at| points[at].met).filter_map(|at| {
        let point = &points[at];
        let judged = points[at].judged(goal).mean?;
        let cost = goal.objective.as_ref().map_or(judged, |objective| objective.cost(Some(judged)));
        Some((cost, point.loss_percent.mean?, point.messages.mean?, at))
    });
    scored.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.total_cmp(&b.2))).map(|(.., at)| at)
}

/// The point with the least shortfall. `None` if some point meets the requirements, or no point has the figures.
fn nearest_of(points: &[Point], among: impl Iterator<Item = usize>) -> Option<usize> {
    let measured = among.filter(|&at| points[at].runs > 0 && points[at].shortfall.is_finite());
    measured.min_by(|&a, &b| points[a].shortfall.total_cmp(&points[b].shortfall)).filter(|&at| !points[at].met)
}

/// An axis's label as JSON: a number or boolean as itself, and anything else as a string.
pub fn as_json(label: String) -> Json {
    serde_json::from_str(&label)
        .ok()
        .filter(|value: &Json| value.is_number() || value.is_boolean())
        .unwrap_or(Json::String(label))
}

//! The update rate at which each degree breaks. Field names are the keys of `stress --json`.

use serde::Serialize;

use super::Pool;
use super::statistics::{Estimate, three_digits};
use crate::error::Result;
use crate::measure::report::{FORMAT, NodeKind, Report};
use crate::scenario::Scenario;
use crate::units::{Time, Value};

const DEFAULT_DEGREES: [usize; 8] = [1, 2, 4, 6, 10, 20, 50, 100];
/// The search goes out from the scenario's rate by this factor a step, then closes in.
const STRIDE: f64 = 4.0;
/// How far it goes, as multiples of the scenario's rate.
const REACH: (f64, f64) = (1.0 / 1_024.0, 1_048_576.0);
/// It ends when a rate that holds and one that breaks are within this ratio.
const PRECISION: f64 = 1.02;

#[derive(Debug, Serialize)]
pub struct Findings {
    format: u32,
    pub max_loss_percent: f64,
    pub seeds: usize,
    /// Changes a second over all items, at a rate of 1.
    pub changes_per_second: f64,
    pub degrees: Vec<Breaking>,
    /// The index of the degree with the most headroom, unless all fail at any rate.
    #[serde(skip)]
    pub best: Option<usize>,
    best_degree: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Breaks,
    AlwaysFails,
    NeverFails,
}

/// One degree's result, on the seed that it does worst on.
#[derive(Clone, Debug, Serialize)]
pub struct Breaking {
    /// `None` for a scenario without repositories.
    pub degree: Option<usize>,
    pub verdict: Verdict,
    /// The highest rate found to hold: zero if none does, and `None` if all do.
    pub max_rate: Option<f64>,
    /// The same over all seeds on which the degree has a breaking point.
    pub over_seeds: Estimate,
    /// The rate that the figures below were measured at: `max_rate`, or the furthest tried.
    pub rate: f64,
    pub loss_percent: f64,
    /// The busiest node, unless no work takes time.
    pub saturates_first: Option<String>,
    pub utilization_percent: f64,
}

pub fn stress(
    mut scenario: Scenario,
    degrees: &[usize],
    max_loss_percent: f64,
    seeds: usize,
    pool: &Pool,
) -> Result<Findings> {
    let world = scenario.resolve()?;
    let repositories = world.count(NodeKind::Repository);
    let mut degrees: Vec<Option<usize>> = match degrees {
        [] if repositories == 0 => vec![None],
        [] => DEFAULT_DEGREES.iter().map(|&degree| Some(degree.min(repositories))).collect(),
        given => given.iter().copied().map(Some).collect(),
    };
    degrees.dedup();
    if world.degree.is_none() && repositories > 0 {
        scenario.set("overlay", "Lela()")?;
    }
    let start = scenario.spec().rate.0.to_f64();
    let duration = world.end.secs() * start;
    let bounds =
        ((start * REACH.0).max(duration / Time::LONGEST.secs() * 1.01), (start * REACH.1).min(duration / 1e-3));

    let mut searches = pool.map(degrees.len() * seeds, |task| {
        let (degree, mut scenario) = (degrees[task / seeds], scenario.replication((task % seeds) as u64)?);
        degree.iter().try_for_each(|degree| scenario.set_from("--degrees", "overlay.degree", &degree.to_string()))?;
        let at = |rate: f64| {
            scenario.set("rate", &rate.to_string())?;
            pool.run(&scenario)
        };
        search(start, bounds, max_loss_percent, at)
            .map(|(verdict, rate, report)| Breaking::new(degree, verdict, rate, &report))
    })?;
    let degrees: Vec<Breaking> = searches.chunks_mut(seeds).map(worst).collect();
    let holding = (0..degrees.len()).rev().filter(|&at| degrees[at].verdict != Verdict::AlwaysFails);
    let best = holding.max_by(|&a, &b| degrees[a].headroom().total_cmp(&degrees[b].headroom()));
    let changes_per_second = world.items.iter().map(|item| item.series.changes()).sum::<usize>() as f64 / duration;
    let best_degree = best.and_then(|best| degrees[best].degree);
    Ok(Findings { format: FORMAT, max_loss_percent, seeds, changes_per_second, degrees, best, best_degree })
}

/// Assumes that loss grows with the rate. Returns the highest rate that holds, or the furthest tried.
fn search(
    start: f64,
    (least, most): (f64, f64),
    max_loss: f64,
    mut run: impl FnMut(f64) -> Result<Report>,
) -> Result<(Verdict, f64, Report)> {
    let (mut holds, mut breaks, mut rate) = (None, None, start);
    loop {
        let report = run(rate)?;
        let side = if report.loss_percent <= max_loss { &mut holds } else { &mut breaks };
        *side = Some((rate, report));
        let (next, verdict) = match (&holds, &breaks) {
            (Some((low, _)), Some((high, _))) => {
                (Some((low * high).sqrt()).filter(|_| high / low > PRECISION), Verdict::Breaks)
            }
            (Some(_), None) => (Some(rate * STRIDE).filter(|&next| next <= most * PRECISION), Verdict::NeverFails),
            (None, _) => (
                Some(rate / STRIDE).filter(|&next| next >= least && next > Value::new(1, 12).to_f64()),
                Verdict::AlwaysFails,
            ),
        };
        match next {
            Some(next) => rate = three_digits(next),
            None => {
                return Ok(holds.or(breaks).map(|(rate, report)| (verdict, rate, report)).expect("one run was made"));
            }
        }
    }
}

fn worst(searches: &mut [Breaking]) -> Breaking {
    let over_seeds =
        Estimate::of(searches.iter().filter(|search| search.verdict == Verdict::Breaks).map(|search| search.rate));
    searches.sort_by(|a, b| a.headroom().total_cmp(&b.headroom()));
    Breaking { over_seeds, ..searches[0].clone() }
}

impl Breaking {
    fn new(degree: Option<usize>, verdict: Verdict, rate: f64, report: &Report) -> Self {
        let busiest = report.busiest();
        Self {
            degree,
            verdict,
            max_rate: match verdict {
                Verdict::Breaks => Some(rate),
                Verdict::AlwaysFails => Some(0.0),
                Verdict::NeverFails => None,
            },
            over_seeds: Estimate::default(),
            rate,
            loss_percent: report.loss_percent,
            saturates_first: busiest.map(|node| node.name.clone()),
            utilization_percent: busiest.map_or(0.0, |node| node.utilization_percent),
        }
    }

    fn headroom(&self) -> f64 {
        self.max_rate.unwrap_or(f64::INFINITY)
    }
}

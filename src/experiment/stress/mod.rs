//! The update rate at which each degree breaks. Field names are the keys of `stress --json`.

mod limit;

use std::fmt;

use serde::Serialize;

pub use self::limit::Limit;

use super::Pool;
use super::statistics::{Estimate, three_digits};
use crate::error::{ErrorKind, Result};
use crate::measure::report::{FORMAT, Node, NodeKind, Report};
use crate::scenario::Scenario;
use crate::scenario::spec::Overlay;
use crate::units::{Time, Value};

const DEFAULT_DEGREES: [usize; 8] = [1, 2, 4, 6, 10, 20, 50, 100];
/// The search goes out from the scenario's rate by this factor a step, then closes in. A round one would put
/// a regularly sampled trace in step with polls, where loss is far from what it is at any rate nearby.
const STRIDE: f64 = 3.93;
/// How far it goes, as multiples of the scenario's rate.
const REACH: (f64, f64) = (1e-3, 1e6);
/// It ends when a rate that holds and one that breaks are within this ratio.
const PRECISION: f64 = 1.02;

/// A degree to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Tried {
    Adaptive,
    #[serde(untagged)]
    Fixed(usize),
}

impl fmt::Display for Tried {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Adaptive => f.write_str("adaptive"),
            Self::Fixed(degree) => degree.fmt(f),
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Findings {
    format: u32,
    pub max_loss_percent: f64,
    /// Whether the loss is that of reads, at proxies with readers.
    pub by_reads: bool,
    pub seeds: usize,
    /// Changes a second over all items, at a rate of 1.
    pub changes_per_second: f64,
    /// Those that were asked for, or else the fixed ones.
    degrees: Vec<Breaking>,
    adaptive: Option<Breaking>,
    #[serde(skip)]
    pub all: Vec<Breaking>,
    /// The index in `all` of the degree with the most headroom, unless all fail at any rate.
    #[serde(skip)]
    pub best: Option<usize>,
    /// The best of `degrees`.
    best_degree: Option<Tried>,
    /// The degrees whose search an interruption cut short.
    pub unfinished: Vec<Option<Tried>>,
    #[serde(skip)]
    pub has_events: bool,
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
    pub degree: Option<Tried>,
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
    /// What most of the loss comes from at the lowest rate that breaks; `None` if none does.
    pub limited_by: Option<Limit>,
    /// The busiest node at that rate, and for what percentage of the run it is busy.
    #[serde(skip)]
    pub busiest_when_broken: Option<(String, f64)>,
}

/// The rates tried nearest to the breaking point, with their reports.
#[derive(Default)]
struct Bracket {
    holds: Option<(f64, Report)>,
    breaks: Option<(f64, Report)>,
}

/// After an interruption, the findings are those of the degrees that were done.
pub fn stress(
    mut scenario: Scenario,
    asked: &[Tried],
    max_loss_percent: f64,
    seeds: usize,
    pool: &Pool,
) -> Result<Findings> {
    let world = pool.resolve(&scenario)?;
    let repositories = world.count(NodeKind::Repository);
    // Only LeLA adapts.
    let may_adapt = !matches!(scenario.spec().overlay, Overlay::PerItem(_));
    let fixed = DEFAULT_DEGREES.iter().map(|&degree| Tried::Fixed(degree.min(repositories)));
    let mut degrees: Vec<Option<Tried>> = match asked {
        [] if repositories == 0 => vec![None],
        [] => fixed.chain(may_adapt.then_some(Tried::Adaptive)).map(Some).collect(),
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

    scenario.tie_events_to_traces();
    let search_one = |task: usize| {
        let (degree, mut scenario) = (degrees[task / seeds], scenario.replication((task % seeds) as u64)?);
        degree.iter().try_for_each(|degree| scenario.set_from("--degrees", "overlay.degree", &degree.to_string()))?;
        let at = |rate: f64| {
            let mut scenario = scenario.clone();
            scenario.set("rate", &rate.to_string()).map(|()| scenario)
        };
        let bracket = search(start, bounds, max_loss_percent, |rate| pool.run(&at(rate)?))?;
        let limit = bracket.breaks.as_ref().map(|(rate, report)| limit::find(at(*rate)?, report, pool)).transpose()?;
        Ok(Breaking::new(degree, &bracket, limit))
    };
    let mut searches = vec![None; degrees.len() * seeds];
    let searched =
        pool.each(searches.len(), search_one, |task, result| result.map(|found| searches[task] = Some(found)));
    searched.or_else(|error| if error.kind() == ErrorKind::Interrupted { Ok(()) } else { Err(error) })?;
    let (mut done, mut unfinished) = (Vec::new(), Vec::new());
    for (&degree, searches) in degrees.iter().zip(searches.chunks(seeds)) {
        match searches.iter().cloned().collect::<Option<Vec<_>>>() {
            Some(searches) => done.push(worst(searches)),
            None => unfinished.push(degree),
        }
    }
    let is_adaptive = |one: &Breaking| one.degree == Some(Tried::Adaptive);
    let degrees: Vec<Breaking> = done.iter().filter(|one| !asked.is_empty() || !is_adaptive(one)).cloned().collect();
    let changes_per_second = world.items.iter().map(|item| item.series.changes()).sum::<usize>() as f64 / duration;
    Ok(Findings {
        format: FORMAT,
        max_loss_percent,
        by_reads: world.has_readers(),
        seeds,
        changes_per_second,
        best_degree: best_of(&degrees).and_then(|best| degrees[best].degree),
        degrees,
        adaptive: done.iter().find(|one| is_adaptive(one)).cloned(),
        best: best_of(&done),
        all: done,
        unfinished,
        has_events: !world.events.is_empty(),
    })
}

fn best_of(degrees: &[Breaking]) -> Option<usize> {
    let holding = (0..degrees.len()).rev().filter(|&at| degrees[at].verdict != Verdict::AlwaysFails);
    holding.max_by(|&a, &b| degrees[a].headroom().total_cmp(&degrees[b].headroom()))
}

/// Assumes that loss grows with the rate.
fn search(
    start: f64,
    (least, most): (f64, f64),
    max_loss: f64,
    mut run: impl FnMut(f64) -> Result<Report>,
) -> Result<Bracket> {
    let (mut bracket, mut rate) = (Bracket::default(), start);
    loop {
        let report = run(rate)?;
        let side = if report.judged_loss_percent() <= max_loss { &mut bracket.holds } else { &mut bracket.breaks };
        *side = Some((rate, report));
        let next = match (&bracket.holds, &bracket.breaks) {
            (Some((low, _)), Some((high, _))) => Some((low * high).sqrt()).filter(|_| high / low > PRECISION),
            (Some(_), None) => Some(rate * STRIDE).filter(|&next| next <= most * PRECISION),
            (None, _) => Some(rate / STRIDE).filter(|&next| next >= least && next > Value::new(1, 12).to_f64()),
        };
        match next {
            Some(next) => rate = three_digits(next),
            None => return Ok(bracket),
        }
    }
}

fn worst(mut searches: Vec<Breaking>) -> Breaking {
    let over_seeds =
        Estimate::of(searches.iter().filter(|search| search.verdict == Verdict::Breaks).map(|search| search.rate));
    searches.sort_by(|a, b| a.headroom().total_cmp(&b.headroom()));
    Breaking { over_seeds, ..searches[0].clone() }
}

impl Breaking {
    fn new(degree: Option<Tried>, Bracket { holds, breaks }: &Bracket, limited_by: Option<Limit>) -> Self {
        let verdict = match (holds, breaks) {
            (Some(_), Some(_)) => Verdict::Breaks,
            (Some(_), None) => Verdict::NeverFails,
            (None, _) => Verdict::AlwaysFails,
        };
        let &(rate, ref report) = holds.as_ref().or(breaks.as_ref()).expect("one run was made");
        let load: fn(&Node) -> f64 = match limited_by {
            Some(Limit::Node) => |node| node.utilization_percent,
            Some(Limit::Uplink) => |node| node.uplink_percent,
            _ => Node::load_percent,
        };
        let (busiest, when_broken) =
            (report.busiest(), breaks.as_ref().and_then(|(_, report)| report.busiest_by(load)));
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
            loss_percent: report.judged_loss_percent(),
            saturates_first: busiest.map(|node| node.name.clone()),
            utilization_percent: busiest.map_or(0.0, Node::load_percent),
            limited_by,
            busiest_when_broken: when_broken.map(|node| (node.name.clone(), load(node))),
        }
    }

    fn headroom(&self) -> f64 {
        self.max_rate.unwrap_or(f64::INFINITY)
    }
}

//! Runs one design: on the whole scenario, on a part of its trace, on other seeds, and through a crash.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use serde::Serialize;

use super::target::{self, Score, Target, judged_fidelity};
use crate::error::Result;
use crate::experiment::Pool;
use crate::experiment::goal::{Goal, Measures, Objective};
use crate::measure::report::Report;
use crate::notation::{Delay, Period, write_value};
use crate::scenario::spec::{Event, Items, Presence};
use crate::scenario::{Overrides, Scenario, World, is_random};
use crate::units::{Time, Value};

/// The percentage of a recorded trace that the search sees. The rest is held out, unless the scenario has events.
pub const SEARCHED_PERCENT: i64 = 60;
const SHARE: f64 = SEARCHED_PERCENT as f64 / 100.0;
/// How long the sources are down in the trial crash. The crash lasts at most a hundredth of the run.
const REBOOT: Time = Time::from_secs(10);
/// A design that scores the same on this many seeds is assumed not to depend on the seed.
const SEEDS_TO_DETECT_CHANCE: usize = 4;

/// How a design fares when its sources crash halfway through the run.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Crash {
    pub fidelity_percent: f64,
    /// Whether every node recovers. A node without a heartbeat may never hear from its source again.
    pub recovers: bool,
}

/// Scores designs, and caches every score so that no run is made twice.
pub struct Bench<'a> {
    pub scenario: Scenario,
    pub pool: &'a Pool,
    /// The duration of the searched part, if the rest of the trace is held out.
    searched: Option<Time>,
    end: Time,
    is_random: bool,
    goal: Goal,
    pub axes: [Objective; 2],
    /// The cache, keyed by design and by the offset from the scenario's seed.
    scores: Mutex<BTreeMap<(Overrides, u64), (Score, Measures)>>,
}

impl<'a> Bench<'a> {
    pub fn new(scenario: Scenario, world: &World, goal: &Goal, pool: &'a Pool) -> Self {
        let spec = scenario.spec();
        // Hold data out only without events, since a part of the run could miss one. A keyed goal holds nothing out
        // either: only means and totals on the rest can be derived from the whole and the part.
        let holds_out = Target::of(goal, world) != Target::Keyed
            && spec.events.is_empty()
            && spec.sources.iter().any(|source| matches!(source.items, Items::File(_)));
        let searched = holds_out.then(|| world.end.times(spec.rate.0).times(Value::new(SEARCHED_PERCENT, 2)));
        let is_random = is_random(spec, world);
        let axes = target::axes(goal, world);
        let goal = goal.clone();
        Self { scenario, pool, searched, end: world.end, is_random, goal, axes, scores: Mutex::default() }
    }

    pub fn splits_trace(&self) -> bool {
        self.searched.is_some()
    }

    /// Whether the design's results depend on the seed. Placement and tie-breaking may use the seed, which a few runs
    /// show.
    pub fn has_chance(&self, set: &Overrides) -> Result<bool> {
        if self.is_random {
            return Ok(true);
        }
        let scores = self.pool.map(SEEDS_TO_DETECT_CHANCE, |seed| self.on_seed(set, seed as u64))?;
        Ok(scores.iter().any(|score| *score != scores[0]))
    }

    pub fn on_seed(&self, set: &Overrides, seed: u64) -> Result<Score> {
        Ok(self.measured(set, seed)?.0)
    }

    pub fn measured(&self, set: &Overrides, seed: u64) -> Result<(Score, Measures)> {
        let scores = || self.scores.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (set.clone(), seed);
        if let Some(known) = scores().get(&key) {
            return Ok(known.clone());
        }
        let report = self.pool.run(&self.scenario.with(set)?.replication(seed)?)?;
        let measured = self.score(&report);
        scores().insert(key, measured.clone());
        Ok(measured)
    }

    fn score(&self, report: &Report) -> (Score, Measures) {
        let measures = self.goal.measure(report);
        let cost =
            |axis: &Objective| axis.cost(measures.get(&axis.key.name).copied().or_else(|| axis.key.value(report)));
        let score = Score {
            fidelity_percent: judged_fidelity(report),
            messages: report.messages.total,
            bytes: report.bytes.total,
            shortfall: self.goal.shortfall(&measures),
            costs: self.axes.each_ref().map(cost),
        };
        (score, measures)
    }

    /// The score on the whole scenario, as `run` gives it.
    pub fn whole(&self, set: &Overrides) -> Result<Score> {
        self.on_seed(set, 0)
    }

    /// The score on the part that the search may see, with messages and bytes scaled to the whole run.
    pub fn seen(&self, set: &Overrides) -> Result<Score> {
        let Some(duration) = self.searched else { return self.whole(set) };
        let part = self.whole(&[set, &[("duration".to_owned(), duration.to_string())][..]].concat())?;
        let [messages, bytes] = [part.messages, part.bytes].map(|count| (count as f64 / SHARE).round() as u64);
        Ok(Score { messages, bytes, ..part })
    }

    /// The score on the held-out rest of the trace, scaled to the whole run. `None` if nothing is held out.
    pub fn rest(&self, set: &Overrides) -> Result<Option<Score>> {
        if !self.splits_trace() {
            return Ok(None);
        }
        // The whole run starts exactly as its first part does, so the rest is the difference between the two.
        let whole = self.whole(set)?;
        let seen = self.seen(set)?;
        let rest = |whole: f64, seen: f64| (whole - seen * SHARE) / (1.0 - SHARE);
        Ok(Some(Score {
            fidelity_percent: 100.0
                - rest(100.0 - whole.fidelity_percent, 100.0 - seen.fidelity_percent).clamp(0.0, 100.0),
            messages: rest(whole.messages as f64, seen.messages as f64).round() as u64,
            bytes: rest(whole.bytes as f64, seen.bytes as f64).round() as u64,
            ..whole
        }))
    }

    pub fn reboot(&self) -> Time {
        REBOOT.min(Time(self.end.0 / 100)).max(Time::TICK)
    }

    /// Runs the design with a crash of every source, on top of the scenario's own events. A source that is already down
    /// at that time gets no crash.
    pub fn in_a_crash(&self, set: &Overrides) -> Result<Crash> {
        let spec = self.scenario.spec();
        // Crash after the last join, since a node that has yet to join would not notice the crash.
        let joins =
            spec.events.iter().filter(|event| event.presence() == Presence::Joins).map(|event| event.subject().1);
        let last_join = joins.filter(|&at| at < self.end).max().filter(|at| at.0 >= self.end.0 / 2).unwrap_or_default();
        let from = last_join + Time((self.end - last_join).0 / 2);
        let is_down = |source: &str| {
            spec.events.iter().any(|event| {
                let (node, at) = event.subject();
                let Presence::Down(length) = event.presence() else { return false };
                node == source && at <= from + self.reboot() && at + length >= from
            })
        };
        let sources = spec.sources.iter().map(|source| source.name.clone()).filter(|name| !is_down(name));
        let crashes = sources.map(|node| Event::Crash { node, at: Delay(from), down: Some(Period(self.reboot())) });
        let events: Vec<Event> = spec.events.iter().cloned().chain(crashes).collect();
        let report = self.pool.run(&self.scenario.with(set)?.with(&[("events".to_owned(), write_value(&events))])?)?;
        let recovers = report.events.iter().all(|event| event.remedies.is_empty());
        Ok(Crash { fidelity_percent: judged_fidelity(&report), recovers })
    }
}

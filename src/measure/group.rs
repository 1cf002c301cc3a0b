//! Scores the mutual consistency of a group of copies.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;

use super::query::remember;
use super::{Intervals, Meter, Score, StaleTimes, Violations};
use crate::protocol::Sample;
use crate::protocol::group::Function;
use crate::trace::{Samples, Series};
use crate::units::{ItemId, Time, Tolerance, Total, Tournament, Value};

#[derive(Debug)]
pub struct GroupTruth {
    pub name: String,
    pub items: Vec<ItemId>,
    /// The function whose value the group keeps. `None` for a group with a tolerance in time, which is judged by
    /// comparing its skew in seconds with zero.
    pub function: Option<Function>,
    pub series: Series,
    pub tolerance: Value,
    /// Whether the group polls on connections of its own, and so is not judged on the proxy's copies.
    pub self_polled: bool,
}

impl GroupTruth {
    pub fn no_skew() -> Series {
        Series::new(Samples { times: vec![Time::ZERO], values: vec![Value::ZERO] }, Time::ZERO, Value::ONE, Time::NEVER)
    }
}

/// The value or skew of a group's copies, updated as each copy changes.
#[derive(Clone, Debug)]
pub struct GroupCopies {
    values: Vec<Option<Value>>,
    missing: usize,
    /// For a linear function: the weighted sum of the copies.
    sum: Total,
    /// For a tolerance in time: when the source made each copy's version.
    made: Tournament<Reverse<Time>>,
    /// For a tolerance in time: when the source replaced each copy's version.
    replaced: Tournament<Time>,
}

impl GroupCopies {
    pub fn new(truth: &GroupTruth) -> Self {
        let members = truth.items.len();
        let timed = if truth.function.is_none() { members } else { 0 };
        let made = Tournament::new(timed, Reverse(Time::ZERO));
        let replaced = Tournament::new(timed, Time::NEVER);
        Self { values: vec![None; members], missing: members, sum: Total::ZERO, made, replaced }
    }

    /// Records the new `copy` of `member`, whose true values are `series`.
    ///
    /// Returns the group's function of the copies, or `None` while a copy is missing. For a tolerance in time, returns
    /// the skew: `max(0, the latest time at which a held version was made - the earliest at which one was replaced)`.
    pub fn store(&mut self, member: usize, copy: Sample, series: &Series, truth: &GroupTruth) -> Option<Value> {
        let before = self.values[member].replace(copy.value);
        self.missing -= usize::from(before.is_none());
        let value = match &truth.function {
            Some(Function::Linear(weights)) => {
                self.sum = self.sum + Total::product(weights[member], copy.value - before.unwrap_or_default());
                self.sum.to_value()
            }
            Some(other) => other.of(&self.values.iter().copied().collect::<Option<Vec<_>>>()?),
            None => {
                self.made.set(member, Reverse(series.start_of(copy.version as usize)));
                self.replaced.set(member, series.start_of(copy.version as usize + 1));
                (self.made.least().0 - self.replaced.least()).max(Time::ZERO).exact_secs()
            }
        };
        (self.missing == 0).then_some(value)
    }
}

#[derive(Clone, Debug)]
pub struct GroupMeter {
    meter: Meter,
    stale_times: StaleTimes,
    pub recent: VecDeque<(Time, Option<Value>)>,
    /// For a tolerance in time: the latest instant with polls, and their count. Polls of one instant are judged
    /// together, by the skew after the last of them.
    unjudged: (Time, u64),
    /// For a tolerance in time: the polls that have been judged.
    polls: u64,
    /// How many of those polls left the skew out of tolerance.
    late_polls: u64,
}

impl Violations for StaleTimes {
    fn record(&mut self, during: Range<Time>, _: Option<u32>) {
        self.add(during);
    }
}

impl GroupMeter {
    pub fn new(truth: &GroupTruth, intervals: Option<Intervals>) -> Self {
        Self {
            stale_times: StaleTimes::new(intervals),
            meter: Meter::of_estimate(Tolerance::Value(truth.tolerance)),
            recent: VecDeque::new(),
            unjudged: (Time::ZERO, 0),
            polls: 0,
            late_polls: 0,
        }
    }

    pub fn store(&mut self, now: Time, value: Option<Value>, truth: &GroupTruth) {
        self.advance(now, truth);
        self.meter.store(now, value.map(|value| Sample { version: 0, value }), &truth.series, &mut self.stale_times);
        remember(&mut self.recent, now, value);
    }

    /// Counts a poll of a member. Call this just before the reply is stored.
    pub fn polled(&mut self, now: Time, truth: &GroupTruth) {
        self.advance(now, truth);
        match truth.function {
            Some(_) => self.meter.polled(now, &truth.series, &mut self.stale_times),
            None => self.unjudged = (now, self.unjudged.1 + 1),
        }
    }

    pub fn advance(&mut self, now: Time, truth: &GroupTruth) {
        if now > self.unjudged.0 {
            let count = std::mem::take(&mut self.unjudged.1);
            let apart = self.meter.value(&truth.series).is_none_or(|skew| skew > truth.tolerance);
            self.polls += count;
            self.late_polls += if apart { count } else { 0 };
        }
        self.meter.advance(now, &truth.series, &mut self.stale_times);
    }

    /// The group's time out of tolerance in each interval. The meter must have been advanced to the `end` of the run.
    pub fn stale_times(&self, end: Time, truth: &GroupTruth) -> StaleTimes {
        let mut times = self.stale_times.clone();
        self.meter.clone().finish(end, &truth.series, &mut times);
        times
    }

    pub fn score(&self) -> Score {
        let score = self.meter.score();
        Score { polls: score.polls + self.polls, late_polls: score.late_polls + self.late_polls, ..score }
    }
}

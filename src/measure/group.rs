//! Scoring the mutual consistency of a group of copies.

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
    /// `None` for a group in time, which is judged on its skew in seconds against a true skew of zero.
    pub function: Option<Function>,
    pub series: Series,
    pub tolerance: Value,
    /// Whether it polls for itself, and so is not judged on the proxy's copies.
    pub self_polled: bool,
}

impl GroupTruth {
    pub fn no_skew() -> Series {
        Series::new(Samples { times: vec![Time::ZERO], values: vec![Value::ZERO] }, Time::ZERO, Value::ONE, Time::NEVER)
    }
}

/// What a group's copies come to, kept up as they change one by one.
#[derive(Clone, Debug)]
pub struct GroupCopies {
    values: Vec<Option<Value>>,
    missing: usize,
    /// For a linear function.
    sum: Total,
    /// In time, when the source made each copy's version, and when it replaced that.
    made: Tournament<Reverse<Time>>,
    replaced: Tournament<Time>,
}

impl GroupCopies {
    pub fn new(truth: &GroupTruth) -> Self {
        let members = truth.items.len();
        let timed = if truth.function.is_none() { members } else { 0 };
        let (made, replaced) = (Tournament::new(timed, Reverse(Time::ZERO)), Tournament::new(timed, Time::NEVER));
        Self { values: vec![None; members], missing: members, sum: Total::ZERO, made, replaced }
    }

    /// The copy of `member`, whose true values are `series`, is now `copy`. Returns the function of the copies, if
    /// there are all. In time, that is the least gap that their versions' lifetimes at the source all come within.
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
    /// In time, the polls of the latest instant that had any: they are judged by what they leave behind.
    unjudged: (Time, u64),
    polls: (u64, u64),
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
            polls: (0, 0),
        }
    }

    pub fn store(&mut self, now: Time, value: Option<Value>, truth: &GroupTruth) {
        self.advance(now, truth);
        self.meter.store(now, value.map(|value| Sample { version: 0, value }), &truth.series, &mut self.stale_times);
        remember(&mut self.recent, now, value);
    }

    /// The reply to a poll of a member is about to be taken.
    pub fn polled(&mut self, now: Time, truth: &GroupTruth) {
        self.advance(now, truth);
        match truth.function {
            Some(_) => self.meter.polled(now, &truth.series, &mut self.stale_times),
            None => self.unjudged = (now, self.unjudged.1 + 1),
        }
    }

    pub fn advance(&mut self, now: Time, truth: &GroupTruth) {
        if now > self.unjudged.0 {
            let (count, apart) = (
                std::mem::take(&mut self.unjudged.1),
                self.meter.value(&truth.series).is_none_or(|skew| skew > truth.tolerance),
            );
            self.polls = (self.polls.0 + count, self.polls.1 + if apart { count } else { 0 });
        }
        self.meter.advance(now, &truth.series, &mut self.stale_times);
    }

    /// Once it has been advanced to the `end` of the run.
    pub fn stale_times(&self, end: Time, truth: &GroupTruth) -> StaleTimes {
        let mut times = self.stale_times.clone();
        self.meter.clone().finish(end, &truth.series, &mut times);
        times
    }

    pub fn score(&self) -> Score {
        let score = self.meter.score();
        Score { polls: score.polls + self.polls.0, late_polls: score.late_polls + self.polls.1, ..score }
    }
}

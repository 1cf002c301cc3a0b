//! Scoring the mutual consistency of a group of copies.

use std::collections::VecDeque;

use super::fidelity::Unrecorded;
use super::query::remember;
use super::{Meter, Score};
use crate::protocol::Sample;
use crate::protocol::group::Function;
use crate::trace::{Samples, Series};
use crate::units::{ItemId, Time, Tolerance, Value};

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

    /// The function of the copies. In time, the least gap that their versions' lifetimes at the source
    /// all come within (eq. 4).
    pub fn of<'a>(&self, copies: &[Sample], truth: impl Fn(ItemId) -> &'a Series) -> Value {
        if let Some(function) = &self.function {
            return function.of(&copies.iter().map(|copy| copy.value).collect::<Vec<_>>());
        }
        let starts = |later: usize| {
            self.items
                .iter()
                .zip(copies)
                .map(|(&item, copy)| truth(item).start_of(copy.version as usize + later))
                .collect::<Vec<_>>()
        };
        let (last_born, first_replaced) =
            (starts(0).into_iter().max().unwrap_or_default(), starts(1).into_iter().min().unwrap_or_default());
        (last_born - first_replaced).max(Time::ZERO).exact_secs()
    }
}

#[derive(Debug)]
pub struct GroupMeter {
    meter: Meter,
    pub recent: VecDeque<(Time, Option<Value>)>,
    /// In time, the polls of the latest instant that had any: they are judged by what they leave behind.
    unjudged: (Time, u64),
    polls: (u64, u64),
}

impl GroupMeter {
    pub fn new(truth: &GroupTruth) -> Self {
        Self {
            meter: Meter::new(Tolerance::Value(truth.tolerance)),
            recent: VecDeque::new(),
            unjudged: (Time::ZERO, 0),
            polls: (0, 0),
        }
    }

    pub fn store(&mut self, now: Time, value: Option<Value>, truth: &GroupTruth) {
        self.advance(now, truth);
        self.meter.store(now, value.map(|value| Sample { version: 0, value }), &truth.series, &mut Unrecorded);
        remember(&mut self.recent, now, value);
    }

    /// The reply to a poll of a member is about to be taken.
    pub fn polled(&mut self, now: Time, truth: &GroupTruth) {
        self.advance(now, truth);
        match truth.function {
            Some(_) => self.meter.polled(now, &truth.series, &mut Unrecorded),
            None => self.unjudged = (now, self.unjudged.1 + 1),
        }
    }

    pub fn advance(&mut self, now: Time, truth: &GroupTruth) {
        if now > self.unjudged.0 {
            let (count, apart) = (
                std::mem::take(&mut self.unjudged.1),
                self.meter.copy().is_none_or(|skew| { skew.value } > truth.tolerance),
            );
            self.polls = (self.polls.0 + count, self.polls.1 + if apart { count } else { 0 });
        }
        self.meter.advance(now, &truth.series, &mut Unrecorded);
    }

    pub fn score(&self) -> Score {
        let score = self.meter.score();
        Score { polls: score.polls + self.polls.0, late_polls: score.late_polls + self.polls.1, ..score }
    }
}

//! Scores a threshold query's answers against the true answer.

use std::collections::VecDeque;
use std::ops::Range;

use crate::units::{ItemId, Time, Total, Value};

/// How many of a query's or group's latest values are kept for a viewer.
pub const RECENT_VALUES: usize = 256;

/// A query, and the times at which its true answer changes.
#[derive(Debug)]
pub struct QueryTruth {
    pub name: String,
    pub items: Vec<ItemId>,
    pub weights: Vec<Value>,
    pub threshold: Total,
    /// The times at which the true answer flips. The answer is "below" before the first flip, which may be at time
    /// zero.
    pub crossings: Vec<Time>,
}

/// The count and total length of the false positives, or of the false negatives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wrong {
    pub count: u64,
    pub time: Time,
}

/// A proxy's answers to one query. A proxy that is down, or lacks a value, answers "below".
#[derive(Clone, Debug, Default)]
pub struct Answers {
    /// The times at which the proxy's answer flips. Only the last answer within an instant counts.
    pub alerts: Vec<Time>,
    pub recent: VecDeque<(Time, Option<Value>)>,
}

/// Whether the answer is "above" after `changes` flips.
pub fn is_above(changes: usize) -> bool {
    changes % 2 == 1
}

impl Answers {
    pub fn believe(&mut self, now: Time, sum: Option<Total>, threshold: Total) {
        if sum.is_some_and(|sum| sum >= threshold) != is_above(self.alerts.len())
            && self.alerts.pop_if(|last| *last == now).is_none()
        {
            self.alerts.push(now);
        }
        remember(&mut self.recent, now, sum.map(Total::to_value));
    }

    /// The false positives and false negatives before `end`.
    pub fn score(&self, truth: &QueryTruth, end: Time) -> [Wrong; 2] {
        let mut wrongs = [Wrong::default(); 2];
        self.each_wrong(truth, end, |during, is_truly_above| {
            let wrong = &mut wrongs[usize::from(is_truly_above)];
            wrong.count += 1;
            wrong.time += during.end - during.start;
        });
        wrongs
    }

    /// Calls `take` with each stretch before `end` in which the answer was wrong, and whether the true answer was
    /// "above".
    pub fn each_wrong(&self, truth: &QueryTruth, end: Time, mut take: impl FnMut(Range<Time>, bool)) {
        let mut now = Time::ZERO;
        let mut passed = [0, 0];
        while now < end {
            let next = [self.alerts.get(passed[0]), truth.crossings.get(passed[1])].map(|time| *time.unwrap_or(&end));
            let until = next[0].min(next[1]).min(end);
            if is_above(passed[0]) != is_above(passed[1]) && until > now {
                take(now..until, is_above(passed[1]));
            }
            now = until;
            passed = [0, 1].map(|side| passed[side] + usize::from(next[side] == until));
        }
    }
}

pub fn remember(recent: &mut VecDeque<(Time, Option<Value>)>, now: Time, value: Option<Value>) {
    recent.pop_back_if(|(time, _)| *time == now);
    if recent.len() == RECENT_VALUES {
        recent.pop_front();
    }
    recent.push_back((now, value));
}

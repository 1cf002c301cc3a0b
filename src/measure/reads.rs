//! What a proxy's clients get when they read, and how long they wait for it.

use super::Histogram;
use crate::protocol::Sample;
use crate::trace::Series;
use crate::units::{ItemId, PerItem, Time, Tolerance};

/// Reads by how they ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ReadScore {
    /// Reads that got a value within tolerance.
    pub good: u64,
    /// Reads that got a value out of tolerance.
    pub stale: u64,
    /// Reads that got no value.
    pub failed: u64,
    /// How many of the good reads waited longer than the proxy's timeout.
    pub late: u64,
}

#[derive(Clone, Debug, Default)]
pub struct ReadMeter {
    pub score: ReadScore,
    timeout: Time,
    /// For each item, the arrival times of the reads that wait for an answer.
    waiting: PerItem<Vec<Time>>,
    /// The count of waiting reads over all items.
    unanswered: usize,
}

impl ReadScore {
    pub fn total(self) -> u64 {
        self.good + self.stale + self.failed
    }

    /// The share of the reads that were good. `None` without a read.
    pub fn fidelity(self) -> Option<f64> {
        (self.total() > 0).then(|| self.good as f64 / self.total() as f64)
    }
}

impl std::iter::Sum for ReadScore {
    fn sum<I: Iterator<Item = Self>>(scores: I) -> Self {
        scores.fold(Self::default(), |sum, one| Self {
            good: sum.good + one.good,
            stale: sum.stale + one.stale,
            failed: sum.failed + one.failed,
            late: sum.late + one.late,
        })
    }
}

impl ReadMeter {
    pub fn new(timeout: Time) -> Self {
        Self { timeout, ..Self::default() }
    }

    pub fn timeout(&self) -> Time {
        self.timeout
    }

    pub fn unanswered(&self) -> usize {
        self.unanswered
    }

    pub fn wait(&mut self, item: ItemId, arrival: Time) {
        self.unanswered += 1;
        self.waiting.entry(item, Vec::new).push(arrival);
    }

    /// Answers every read that waits for `item`. `is_good` says whether the value is within tolerance, and is `None`
    /// for an error.
    pub fn answer(&mut self, now: Time, item: ItemId, is_good: Option<bool>, waits: &mut Histogram) {
        let ReadScore { good, stale, failed, late } = &mut self.score;
        let count = is_good.map_or(failed, |is_good| if is_good { good } else { stale });
        for arrival in self.waiting.get_mut(item).into_iter().flat_map(|arrivals| arrivals.drain(..)) {
            *count += 1;
            self.unanswered -= 1;
            *late += u64::from(is_good == Some(true) && now - arrival > self.timeout);
            waits.record(now - arrival);
        }
    }

    /// Gives up on the waiting reads. A read that has waited at least `patience` fails, and a younger read is not
    /// counted.
    pub fn abandon(&mut self, now: Time, patience: Time, waits: &mut Histogram) {
        self.unanswered = 0;
        let arrivals = self.waiting.iter_mut().flat_map(|(_, arrivals)| arrivals.drain(..));
        for waited in arrivals.map(|arrival| now - arrival).filter(|&waited| waited >= patience) {
            self.score.failed += 1;
            waits.record(waited);
        }
    }
}

/// Whether `copy` is within `tolerance` at `now`.
pub fn is_within(copy: Sample, tolerance: Tolerance, now: Time, truth: &Series) -> bool {
    match tolerance {
        Tolerance::Value(distance) => truth.values()[truth.version_at(now)].distance(copy.value) <= distance,
        Tolerance::Time(age) => now < truth.start_of(copy.version as usize + 1) + age,
    }
}

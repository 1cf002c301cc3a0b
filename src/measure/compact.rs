//! A distribution small enough for every node, or every interval, to have its own.

use super::histogram::{BITS, index_of, least_at, mean_millis};
use super::report::Distribution;
use crate::units::Time;

/// Percentiles are then within 1%.
const COARSE_BITS: u32 = 8;

/// As [`super::Histogram`], but with counts only from the least length above zero to the greatest.
#[derive(Clone, Debug)]
pub struct CompactHistogram {
    bits: u32,
    zeros: u64,
    /// The index of the first of the counts.
    first: usize,
    counts: Vec<u32>,
    sum: u128,
    max: Time,
}

impl Default for CompactHistogram {
    fn default() -> Self {
        Self { bits: COARSE_BITS, zeros: 0, first: 0, counts: Vec::new(), sum: 0, max: Time::ZERO }
    }
}

impl CompactHistogram {
    /// With percentiles within 0.1%, for eight times the memory.
    pub fn fine() -> Self {
        Self { bits: BITS, ..Self::default() }
    }

    #[inline]
    pub fn record(&mut self, length: Time) {
        if length <= Time::ZERO {
            self.zeros += 1;
            return;
        }
        (self.sum, self.max) = (self.sum + length.0 as u128, self.max.max(length));
        self.add(index_of(length.0 as u64, self.bits), 1);
    }

    #[inline]
    fn add(&mut self, index: usize, more: u32) {
        match self.counts.get_mut(index.wrapping_sub(self.first)) {
            Some(count) => *count = count.saturating_add(more),
            None => self.add_beyond(index, more),
        }
    }

    #[cold]
    fn add_beyond(&mut self, index: usize, count: u32) {
        let spare = 1 << (self.bits - 3);
        if self.counts.is_empty() {
            self.first = index;
        }
        let first = if index < self.first { index.saturating_sub(spare) } else { self.first };
        let mut counts = vec![0; (self.first + self.counts.len()).max(index + spare) - first];
        counts[self.first - first..][..self.counts.len()].copy_from_slice(&self.counts);
        counts[index - first] = count;
        (self.first, self.counts) = (first, counts);
    }

    /// Both must be equally fine.
    pub fn merge(&mut self, other: &Self) {
        (self.zeros, self.sum, self.max) = (self.zeros + other.zeros, self.sum + other.sum, self.max.max(other.max));
        for (index, &count) in (other.first..).zip(&other.counts).filter(|(_, count)| **count > 0) {
            self.add(index, count);
        }
    }

    pub fn summary(&self) -> Distribution {
        let count = self.zeros + self.counts.iter().copied().map(u64::from).sum::<u64>();
        let at = |quantile: f64| {
            let (rank, mut passed, mut index) = ((quantile * count as f64).ceil() as u64, self.zeros, self.first);
            if passed >= rank {
                return 0.0;
            }
            while passed < rank {
                (passed, index) = (passed + u64::from(self.counts[index - self.first]), index + 1);
            }
            Time((least_at(index, self.bits) - 1) as i64).min(self.max).millis()
        };
        Distribution { count, mean: mean_millis(self.sum, count), p50: at(0.5), p99: at(0.99), max: self.max.millis() }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(128))]
        #[test]
        fn percentiles_are_those_of_the_sorted_lengths(lengths in prop::collection::vec((0..1_000_i64, 0..40), 1..300)) {
            let mut nanos: Vec<i64> = lengths.iter().map(|&(digits, shift)| (digits / 10 * 7) << shift).collect();
            for (empty, within) in [(CompactHistogram::default(), 0.01), (CompactHistogram::fine(), 0.001)] {
                let mut halves = [empty.clone(), empty];
                nanos.iter().enumerate().for_each(|(at, &length)| halves[at % 2].record(Time(length)));
                let [mut whole, other] = halves;
                whole.merge(&other);
                nanos.sort_unstable();
                let (summary, exact) = (whole.summary(), |percent: usize| nanos[(nanos.len() * percent).div_ceil(100) - 1] as f64 / 1e6);
                prop_assert!((exact(50)..=exact(50) * (1.0 + within)).contains(&summary.p50));
                prop_assert!((exact(99)..=exact(99) * (1.0 + within)).contains(&summary.p99));
                prop_assert_eq!((summary.count, summary.max), (nanos.len() as u64, exact(100)));
                prop_assert_eq!(summary.mean, Some(nanos.iter().sum::<i64>() as f64 / nanos.len() as f64 / 1e6));
            }
        }
    }
}

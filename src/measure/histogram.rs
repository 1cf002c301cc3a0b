//! Distributions of lengths of time.

use super::report::Distribution;
use crate::units::Time;

/// Lengths that agree in this many leading bits share a count, which keeps three significant digits.
pub(super) const BITS: u32 = 11;

/// Nanoseconds to three significant digits, with the exact maximum. It grows to fit any outlier.
///
/// The counts are those of an HDR histogram. They are kept here because every event records several lengths, and
/// that crate's general way of doing so took a tenth of a run.
#[derive(Clone, Debug, Default)]
pub struct Histogram {
    counts: Vec<u64>,
    sum: u128,
    max: Time,
}

#[inline]
pub(super) fn index_of(nanos: u64, bits: u32) -> usize {
    let dropped = (nanos >> bits).checked_ilog2().map_or(0, |log| log + 1);
    ((dropped as usize) << (bits - 1)) + (nanos >> dropped) as usize
}

pub(super) fn least_at(index: usize, bits: u32) -> u64 {
    let dropped = (index >> (bits - 1)).saturating_sub(1);
    ((index - (dropped << (bits - 1))) as u64) << dropped
}

pub(super) fn mean_millis(sum: u128, count: u64) -> Option<f64> {
    (count > 0).then(|| sum as f64 / count as f64 / 1e6)
}

impl Histogram {
    #[inline]
    pub fn record(&mut self, length: Time) {
        self.max = self.max.max(length);
        let nanos = length.0.max(0) as u64;
        self.sum += u128::from(nanos);
        let index = index_of(nanos, BITS);
        match self.counts.get_mut(index) {
            Some(count) => *count += 1,
            None => self.record_beyond(index),
        }
    }

    #[cold]
    fn record_beyond(&mut self, index: usize) {
        self.counts.resize(index, 0);
        self.counts.push(1);
    }

    pub fn max(&self) -> Time {
        self.max
    }

    pub fn merge(&mut self, other: &Self) {
        (self.sum, self.max) = (self.sum + other.sum, self.max.max(other.max));
        self.counts.resize(self.counts.len().max(other.counts.len()), 0);
        for (count, more) in self.counts.iter_mut().zip(&other.counts) {
            *count += more;
        }
    }

    /// What has been recorded since this histogram was `earlier`.
    pub fn since(&self, earlier: &Self) -> Self {
        let mut since = self.clone();
        for (count, before) in since.counts.iter_mut().zip(&earlier.counts) {
            *count -= before;
        }
        let max = since.lengths().last().map_or(Time::ZERO, |(length, _)| length);
        Self { sum: self.sum - earlier.sum, max, ..since }
    }

    fn recorded(&self) -> impl Iterator<Item = (usize, u64)> {
        self.counts.iter().copied().enumerate().filter(|&(_, count)| count > 0)
    }

    /// Each length that was recorded, with how often.
    pub fn lengths(&self) -> impl Iterator<Item = (Time, u64)> {
        self.recorded().map(|(index, count)| (Time((least_at(index + 1, BITS) - 1) as i64).min(self.max), count))
    }

    pub fn summary(&self) -> Distribution {
        let mut counts = hdrhistogram::Histogram::<u64>::new(3).expect("three digits are supported");
        for (index, count) in self.recorded() {
            counts.record_n(least_at(index, BITS), count).expect("the histogram resizes itself");
        }
        let at = |quantile| Time(counts.value_at_quantile(quantile) as i64).min(self.max).millis();
        Distribution {
            count: counts.len(),
            mean: mean_millis(self.sum, counts.len()),
            p50: at(0.5),
            p99: at(0.99),
            max: self.max.millis(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn its_buckets_are_those_of_an_hdr_histogram() {
        let theirs = hdrhistogram::Histogram::<u64>::new(3).unwrap();
        for nanos in (0..63).flat_map(|power| [(1 << power) - 1, 1 << power, (1_u64 << power) / 7 * 9]) {
            let index = index_of(nanos, BITS);
            let ours = (least_at(index, BITS), least_at(index + 1, BITS) - 1);
            assert_eq!(ours, (theirs.lowest_equivalent(nanos), theirs.highest_equivalent(nanos)));
        }
    }

    #[test]
    fn an_outlier_is_kept_exactly() {
        let mut histogram = Histogram::default();
        (1..=99).for_each(|millis| histogram.record(Time::from_millis(millis)));
        histogram.record(Time::LONGEST);
        let summary = histogram.summary();
        assert!((summary.p50 - 50.0).abs() < 0.05 && (summary.p99 - 99.0).abs() < 0.1);
        assert_eq!((summary.count, summary.max), (100, Time::LONGEST.millis()));
    }
}

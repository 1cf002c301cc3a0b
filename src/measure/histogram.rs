//! Histograms of durations.

use hdrhistogram::Counter;

use super::report::Distribution;
use crate::units::Time;

/// Durations share a bucket if this many leading bits agree. An HDR histogram uses 11 bits for three significant digits
/// (0.1%), and 8 bits for two (1%).
const FINE_BITS: u32 = 11;
const COARSE_BITS: u32 = 8;
/// The vector of counts grows by `2^(bits - GROWTH_SHIFT)` spare buckets, which is a quarter of one power of two.
const GROWTH_SHIFT: u32 = 3;

/// A histogram of nanoseconds to two or three significant digits, with an exact sum and maximum.
///
/// The buckets are those of `hdrhistogram`, which also computes the percentiles. The counts are kept here because every
/// event records several durations, and recording through that crate takes a tenth of a run. Only the buckets between
/// the shortest and the longest duration are stored, so that every node can afford histograms of its own.
#[derive(Clone, Debug)]
pub struct Histogram<Count = u64> {
    bits: u32,
    zeros: u64,
    /// The bucket that `counts[0]` belongs to.
    first: usize,
    counts: Vec<Count>,
    sum: u128,
    max: Time,
}

#[inline]
fn bucket_of(nanos: u64, bits: u32) -> usize {
    let dropped = (nanos >> bits).checked_ilog2().map_or(0, |log| log + 1);
    ((dropped as usize) << (bits - 1)) + (nanos >> dropped) as usize
}

fn least_in(bucket: usize, bits: u32) -> u64 {
    let dropped = (bucket >> (bits - 1)).saturating_sub(1);
    ((bucket - (dropped << (bits - 1))) as u64) << dropped
}

/// A histogram for a whole run: fine buckets and wide counts.
impl Default for Histogram<u64> {
    fn default() -> Self {
        Self::fine()
    }
}

/// A histogram for one node or one interval: coarse buckets and narrow counts, since there are many.
impl Default for Histogram<u32> {
    fn default() -> Self {
        Self { bits: COARSE_BITS, ..Self::fine() }
    }
}

impl<Count: Counter> Histogram<Count> {
    /// A histogram with three significant digits, which takes eight times the memory of two digits.
    pub fn fine() -> Self {
        Self { bits: FINE_BITS, zeros: 0, first: 0, counts: Vec::new(), sum: 0, max: Time::ZERO }
    }

    #[inline]
    pub fn record(&mut self, length: Time) {
        if length <= Time::ZERO {
            self.zeros += 1;
            return;
        }
        self.sum += length.0 as u128;
        self.max = self.max.max(length);
        self.add(bucket_of(length.0 as u64, self.bits), Count::one());
    }

    #[inline]
    fn add(&mut self, bucket: usize, more: Count) {
        match self.counts.get_mut(bucket.wrapping_sub(self.first)) {
            Some(count) => *count = count.saturating_add(more),
            None => self.grow_to(bucket, more),
        }
    }

    #[cold]
    fn grow_to(&mut self, bucket: usize, count: Count) {
        let spare = 1 << (self.bits - GROWTH_SHIFT);
        if self.counts.is_empty() {
            self.first = bucket;
        }
        let first = if bucket < self.first { bucket.saturating_sub(spare) } else { self.first };
        let mut counts = vec![Count::zero(); (self.first + self.counts.len()).max(bucket + spare) - first];
        counts[self.first - first..][..self.counts.len()].copy_from_slice(&self.counts);
        counts[bucket - first] = count;
        self.first = first;
        self.counts = counts;
    }

    pub fn max(&self) -> Time {
        self.max
    }

    /// Each bucket that is not empty, with its count. Zero durations are counted apart.
    fn recorded(&self) -> impl Iterator<Item = (usize, Count)> {
        (self.first..).zip(self.counts.iter().copied()).filter(|(_, count)| !count.is_zero())
    }

    /// Adds the counts of `other`, which must have the same precision.
    pub fn merge(&mut self, other: &Self) {
        self.zeros += other.zeros;
        self.sum += other.sum;
        self.max = self.max.max(other.max);
        for (bucket, count) in other.recorded() {
            self.add(bucket, count);
        }
    }

    /// The durations that were recorded after the snapshot `earlier` of this histogram.
    pub fn since(&self, earlier: &Self) -> Self {
        let mut since = Self { zeros: self.zeros - earlier.zeros, sum: self.sum - earlier.sum, ..self.clone() };
        for (bucket, before) in earlier.recorded() {
            let count = &mut since.counts[bucket - self.first];
            *count = count.saturating_sub(before);
        }
        since.max = since.lengths().last().map_or(Time::ZERO, |(length, _)| length);
        since
    }

    /// The upper bound of each bucket that is not empty, with the bucket's count.
    pub fn lengths(&self) -> impl Iterator<Item = (Time, u64)> {
        let greatest_in = |bucket: usize| Time((least_in(bucket + 1, self.bits) - 1) as i64).min(self.max);
        let above_zero = self.recorded().map(move |(bucket, count)| (greatest_in(bucket), count.as_u64()));
        (self.zeros > 0).then_some((Time::ZERO, self.zeros)).into_iter().chain(above_zero)
    }

    pub fn summary(&self) -> Distribution {
        if self.max == Time::ZERO {
            return Distribution {
                count: self.zeros,
                mean: (self.zeros > 0).then_some(0.0),
                ..Distribution::default()
            };
        }
        // The HDR histogram needs no finer resolution than the first bucket's width, which keeps it small.
        let least = least_in(self.first, self.bits).max(1);
        let resolution = least_in(self.first + 1, self.bits) - least_in(self.first, self.bits);
        let digits = if self.bits == FINE_BITS { 3 } else { 2 };
        let greatest = (self.max.0 as u64).max(2 * resolution);
        let mut hdr = hdrhistogram::Histogram::<u64>::new_with_bounds(resolution, greatest, digits)
            .expect("the bounds are ordered, and at most 250 years");
        for (length, count) in self.lengths() {
            hdr.record_n(length.0 as u64, count).expect("no length is above the maximum");
        }
        let millis_at = |quantile| match hdr.value_at_quantile(quantile) {
            zero if zero < least => 0.0,
            nanos => Time(nanos as i64).min(self.max).millis(),
        };
        let mean = Some(self.sum as f64 / hdr.len() as f64 / 1e6);
        Distribution { count: hdr.len(), mean, p50: millis_at(0.5), p99: millis_at(0.99), max: self.max.millis() }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn its_buckets_are_those_of_an_hdr_histogram() {
        for (bits, digits) in [(FINE_BITS, 3), (COARSE_BITS, 2)] {
            let theirs = hdrhistogram::Histogram::<u64>::new(digits).unwrap();
            for nanos in (0..63).flat_map(|power| [(1 << power) - 1, 1 << power, (1_u64 << power) / 7 * 9]) {
                let bucket = bucket_of(nanos, bits);
                let ours = (least_in(bucket, bits), least_in(bucket + 1, bits) - 1);
                assert_eq!(ours, (theirs.lowest_equivalent(nanos), theirs.highest_equivalent(nanos)));
            }
        }
    }

    #[test]
    fn an_outlier_is_kept_exactly() {
        let mut histogram = Histogram::<u64>::default();
        histogram.record(Time::LONGEST);
        assert_eq!(histogram.summary().p50, Time::LONGEST.millis());
        (1..=99).for_each(|millis| histogram.record(Time::from_millis(millis)));
        let summary = histogram.summary();
        assert!((summary.p50 - 50.0).abs() < 0.05 && (summary.p99 - 99.0).abs() < 0.1);
        assert_eq!((summary.count, summary.max), (100, Time::LONGEST.millis()));
    }

    #[test]
    fn what_came_since_leaves_out_the_earlier_lengths() {
        let mut histogram = Histogram::<u64>::default();
        [0, 900, 2_000].into_iter().for_each(|nanos| histogram.record(Time(nanos)));
        let earlier = histogram.clone();
        [0, 5, 900].into_iter().for_each(|nanos| histogram.record(Time(nanos)));
        let since = histogram.since(&earlier);
        assert_eq!(
            (Vec::from_iter(since.lengths()), since.max()),
            (vec![(Time(0), 1), (Time(5), 1), (Time(900), 1)], Time(900))
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(128))]
        #[test]
        fn percentiles_are_those_of_the_sorted_lengths(lengths in prop::collection::vec((0..1_000_i64, 0..40), 1..300)) {
            let mut nanos: Vec<i64> = lengths.iter().map(|&(digits, shift)| (digits / 10 * 7) << shift).collect();
            for (empty, within) in [(Histogram::<u32>::default(), 0.01), (Histogram::fine(), 0.001)] {
                let mut halves = [empty.clone(), empty];
                nanos.iter().enumerate().for_each(|(at, &length)| halves[at % 2].record(Time(length)));
                let [mut whole, other] = halves;
                whole.merge(&other);
                nanos.sort_unstable();
                let summary = whole.summary();
                let exact = |percent: usize| nanos[(nanos.len() * percent).div_ceil(100) - 1] as f64 / 1e6;
                prop_assert!((exact(50)..=exact(50) * (1.0 + within)).contains(&summary.p50));
                prop_assert!((exact(99)..=exact(99) * (1.0 + within)).contains(&summary.p99));
                prop_assert_eq!((summary.count, summary.max), (nanos.len() as u64, exact(100)));
                prop_assert_eq!(summary.mean, Some(nanos.iter().sum::<i64>() as f64 / nanos.len() as f64 / 1e6));
            }
        }
    }
}

//! Distributions of lengths of time.

use super::report::Distribution;
use crate::units::Time;

/// Nanoseconds to three significant digits, with the exact maximum. It grows to fit any outlier.
#[derive(Clone, Debug)]
pub struct Histogram {
    counts: hdrhistogram::Histogram<u64>,
    max: Time,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { counts: hdrhistogram::Histogram::new(3).expect("three digits are supported"), max: Time::ZERO }
    }
}

impl Histogram {
    #[inline]
    pub fn record(&mut self, length: Time) {
        self.max = self.max.max(length);
        self.counts.record(length.0.max(0) as u64).expect("the histogram resizes itself");
    }

    pub fn max(&self) -> Time {
        self.max
    }

    pub fn merge(&mut self, other: &Self) {
        self.max = self.max.max(other.max);
        self.counts.add(&other.counts).expect("the histogram resizes itself");
    }

    /// What has been recorded since this histogram was `earlier`.
    pub fn since(&self, earlier: &Self) -> Self {
        let mut counts = self.counts.clone();
        counts.subtract(&earlier.counts).expect("counts only grow");
        Self { max: self.max.min(Time(counts.max() as i64)), counts }
    }

    /// Each length that was recorded, with how often.
    pub fn lengths(&self) -> impl Iterator<Item = (Time, u64)> {
        self.counts
            .iter_recorded()
            .map(|step| (Time(step.value_iterated_to() as i64).min(self.max), step.count_at_value()))
    }

    pub fn summary(&self) -> Distribution {
        let at = |quantile| Time(self.counts.value_at_quantile(quantile) as i64).min(self.max).millis();
        Distribution { count: self.counts.len(), p50: at(0.5), p99: at(0.99), max: self.max.millis() }
    }
}

/// The distributions of a run. Each thread fills its own; merging is exact, in any order.
#[derive(Clone, Debug, Default)]
pub struct Histograms {
    /// From a change at the source until a copy takes it.
    pub latency: Histogram,
    /// From reaching a mailbox until reaching its head.
    pub queue_wait: Histogram,
    /// Unbroken stretches in which a copy is out of tolerance.
    pub violation: Histogram,
    /// On the wall clock, how late timers fire, in emulated time.
    pub lag: Histogram,
}

impl Histograms {
    pub fn merge(&mut self, other: &Self) {
        self.latency.merge(&other.latency);
        self.queue_wait.merge(&other.queue_wait);
        self.violation.merge(&other.violation);
        self.lag.merge(&other.lag);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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

//! The histograms that each thread fills during a run.

use super::{Histogram, Timeline};

/// The distributions of a run. Each thread fills its own; merging is exact, in any order.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Histograms {
    /// The time from a change at the source until a copy takes the change.
    pub latency: Histogram,
    /// The time that an input waits in a mailbox.
    pub queue_wait: Histogram,
    /// The lengths of the unbroken stretches in which a copy is out of tolerance.
    pub violation: Histogram,
    /// The time from a client's read until the answer.
    pub read_wait: Histogram,
    /// On the wall clock, how late timers fire, in emulated time.
    pub lag: Histogram,
    /// The figures for each interval. Empty unless the world has intervals.
    pub timeline: Timeline,
}

impl Histograms {
    pub fn merge(&mut self, other: &Self) {
        self.latency.merge(&other.latency);
        self.queue_wait.merge(&other.queue_wait);
        self.violation.merge(&other.violation);
        self.read_wait.merge(&other.read_wait);
        self.lag.merge(&other.lag);
        self.timeline.merge(&other.timeline);
    }
}

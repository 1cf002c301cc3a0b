//! Chooses the length of each window. A window's messages cross a link as one batch.
//!
//! A window should hold enough events to make the cost of a hop between actors negligible, and few enough to fit the
//! processor's caches. The rate of events is estimated from the previous windows.

use crate::scenario::World;
use crate::sorting::Arrange;
use crate::units::Time;

/// Every `STRIDE`th change of the sources is a milestone. The stride grows to keep within `MOST_MILESTONES`.
const STRIDE: usize = 8;
const MOST_MILESTONES: usize = 1 << 20;
/// A window aims at `EVENTS_PER_NODE * nodes` events, clamped to `LEAST_EVENTS..=MOST_EVENTS`.
const LEAST_EVENTS: u64 = 60_000;
const EVENTS_PER_NODE: u64 = 150;
/// In a larger window, the messages in flight would take more memory than the nodes do.
const MOST_EVENTS: u64 = 2_000_000;
/// The first window's length is `min(FIRST_LENGTH, FIRST_WAITS * the time of the first event)`.
const FIRST_LENGTH: Time = Time::from_secs(10);
const FIRST_WAITS: i64 = 10_000;
/// A window is at most this many times as large as the previous window.
const MOST_GROWTH: f64 = 8.0;

/// The size of one window, in time and in milestones.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub end: Time,
    length: Time,
    milestones: usize,
}

pub struct Sizer {
    /// The times of a sample of the sources' changes. A cap on the milestones in a window stops a burst after a lull
    /// from filling one huge window.
    milestones: Vec<Time>,
    /// The events to aim for in a window.
    target: f64,
    /// The current cap on a window's length.
    length: Time,
    /// The current cap on a window's milestones.
    reach: usize,
}

impl Sizer {
    /// Aims at `batch` events in a window, or else at a number that suits the count of nodes.
    pub fn new(world: &World, batch: Option<u64>, first_event: Time) -> Self {
        let nodes = world.nodes.len();
        let target = batch.unwrap_or((EVENTS_PER_NODE * nodes as u64).clamp(LEAST_EVENTS, MOST_EVENTS));
        let changes: usize = world.items.iter().map(|item| item.series.changes()).sum();
        let stride = STRIDE.max(changes / MOST_MILESTONES);
        let mut milestones: Vec<Time> =
            world.items.iter().flat_map(|item| &item.series.times()[1..]).step_by(stride).copied().collect();
        milestones.arrange();
        let reach = (target as usize / nodes / stride).max(1);
        let length = FIRST_LENGTH.min(Time(first_event.0.max(1).saturating_mul(FIRST_WAITS)));
        Self { milestones, target: target as f64, length, reach }
    }

    /// The next window from `start`, ending no later than `latest`.
    pub fn next(&self, start: Time, latest: Time) -> Extent {
        let first = self.milestones.partition_point(|&time| time <= start);
        let by_changes = self.milestones.get(first + self.reach - 1).copied().unwrap_or(Time::NEVER);
        let end = by_changes.min(start + self.length).min(latest);
        Extent { end, length: end - start, milestones: self.milestones.partition_point(|&time| time <= end) - first }
    }

    /// Scales the caps towards the target, after a window of size `extent` held `events` events.
    pub fn learn(&mut self, extent: Extent, events: u64) {
        let factor = (self.target / events as f64).min(MOST_GROWTH);
        let length = Time((extent.length.0 as f64 * factor) as i64).max(Time::TICK);
        let reach = ((extent.milestones as f64 * factor) as usize).max(1);
        let was_too_large = factor < 1.0;
        self.length = if was_too_large { length } else { self.length.max(length) };
        self.reach = if was_too_large { reach } else { self.reach.max(reach) };
    }
}

//! Cutting the run into windows of time, each of which crosses a link as one batch.
//!
//! A window should hold enough events to make a hop between actors negligible, and few enough to stay
//! in the processor's caches. How many a stretch of time holds is learnt from the windows before it.

use crate::scenario::World;
use crate::units::Time;

/// One source change in this many is a milestone, or fewer where that would make more than the most.
const STRIDE: usize = 8;
const MOST_MILESTONES: usize = 1 << 20;
const LEAST_EVENTS: u64 = 60_000;
const EVENTS_PER_NODE: u64 = 150;
/// In a larger window, the messages that are under way at once would take more memory than the nodes.
const MOST_EVENTS: u64 = 2_000_000;
/// The first window is at most this long, and at most this many times the wait for the first event.
const FIRST_LENGTH: Time = Time::from_secs(10);
const FIRST_WAITS: i64 = 10_000;

/// What a window covers.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub end: Time,
    length: Time,
    milestones: usize,
}

pub struct Sizer {
    /// Limiting the source changes in a window keeps a burst after a lull from swamping it.
    milestones: Vec<Time>,
    target: f64,
    length: Time,
    reach: usize,
}

impl Sizer {
    /// Aims at `batch` events in a window, or else at as many as suit the overlay.
    pub fn new(world: &World, batch: Option<u64>, first_event: Time) -> Self {
        let nodes = world.nodes.len();
        let target = batch.unwrap_or((EVENTS_PER_NODE * nodes as u64).clamp(LEAST_EVENTS, MOST_EVENTS));
        let changes: usize = world.items.iter().map(|item| item.series.changes()).sum();
        let stride = STRIDE.max(changes / MOST_MILESTONES);
        let mut milestones: Vec<Time> =
            world.items.iter().flat_map(|item| &item.series.times()[1..]).step_by(stride).copied().collect();
        milestones.sort_unstable();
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

    /// Takes note that a window held `events`.
    pub fn learn(&mut self, extent: Extent, events: u64) {
        let factor = (self.target / events as f64).min(8.0);
        let length = Time((extent.length.0 as f64 * factor) as i64).max(Time::TICK);
        let reach = ((extent.milestones as f64 * factor) as usize).max(1);
        (self.length, self.reach) =
            if factor < 1.0 { (length, reach) } else { (self.length.max(length), self.reach.max(reach)) };
    }
}

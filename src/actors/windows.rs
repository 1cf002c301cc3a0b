//! Cutting the run into windows of time, each of which crosses a link as one batch.
//!
//! A window should hold enough events to make a hop between actors negligible, and few enough to stay
//! in the processor's caches. How many a stretch of time holds is learnt from the windows before it.

use super::lookout::Look;
use crate::scenario::World;
use crate::units::Time;

/// One source change in this many is a milestone.
const STRIDE: usize = 8;

/// A promise that no message before `end` will follow.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub index: u64,
    pub end: Time,
    /// The nodes hand in their state when this one closes.
    pub last: bool,
    pub look: Option<Look>,
}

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
    /// Aims at `target` events in a window.
    pub fn new(world: &World, target: u64) -> Self {
        let mut milestones: Vec<Time> =
            world.items.iter().flat_map(|item| &item.series.times()[1..]).step_by(STRIDE).copied().collect();
        milestones.sort_unstable();
        let reach = (target as usize / world.nodes.len() / STRIDE).max(1);
        Self { milestones, target: target as f64, length: Time::from_secs(10), reach }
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

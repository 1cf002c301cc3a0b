//! Triggered polls (section 3.2).

use std::collections::VecDeque;

use crate::units::Time;

/// The heuristic compares how many changes were found over this long.
const MEMORY: Time = Time::from_secs(2 * 3_600);

/// Items whose cached versions should have existed within `within` of each other.
#[derive(Clone, Debug)]
pub struct Companions {
    /// By their place among the proxy's copies.
    pub members: Vec<usize>,
    pub within: Time,
    /// Whether an item whose own poll is due within the tolerance is left to it.
    pub skip_if_due: bool,
    pub heuristic: bool,
}

/// What the polls and pushes of one item have found.
#[derive(Debug, Default)]
pub struct Finds {
    /// When it was last polled or pushed.
    pub last_current: Time,
    changes: VecDeque<Time>,
}

impl Finds {
    pub fn record(&mut self, now: Time) {
        while self.changes.pop_front_if(|found| *found < now - MEMORY).is_some() {}
        self.changes.push_back(now);
    }

    fn recent(&self, now: Time) -> usize {
        self.changes.len() - self.changes.partition_point(|&found| found < now - MEMORY)
    }
}

impl Companions {
    /// Whether finding one item `changed` calls for a poll of an `other`, whose own is `due` then.
    pub fn triggers(&self, now: Time, changed: &Finds, other: &Finds, due: Time) -> bool {
        let covered = now - other.last_current <= self.within || (self.skip_if_due && due - now <= self.within);
        let as_lively = 5 * other.recent(now) >= 4 * changed.recent(now);
        !covered && (as_lively || !self.heuristic)
    }
}

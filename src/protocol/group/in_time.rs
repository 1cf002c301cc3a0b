//! Triggered polls (section 3.2).

use std::collections::VecDeque;

use crate::units::{Time, Tournament};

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
#[derive(Clone, Debug, Default)]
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

/// For each member of a group, a time up to which it is sure to need no poll. A change in a large group then
/// concerns only the members whose time has passed.
#[derive(Clone, Debug)]
pub struct Coverage(Tournament<Time>);

impl Coverage {
    pub fn new(group: &Companions) -> Self {
        let mut until = Tournament::new(group.members.len(), Time::NEVER);
        for member in 0..group.members.len() {
            until.set(member, group.within);
        }
        Self(until)
    }

    /// Takes note of when a member was last current and when its own poll is `due`, as of `now`.
    pub fn update(&mut self, group: &Companions, member: usize, now: Time, finds: &Finds, due: Time) {
        let until = finds.last_current + group.within;
        let is_left_to_its_poll = group.skip_if_due && due - until.max(now) <= group.within;
        self.0.set(member, if is_left_to_its_poll { Time::NEVER } else { until });
    }

    /// In order, the members that may need a poll `now`.
    pub fn uncovered(&self, now: Time) -> Vec<usize> {
        let mut members = Vec::new();
        self.0.find_below(now, &mut members);
        members
    }
}

impl Companions {
    /// Whether finding one item `changed` calls for a poll of an `other`, whose own is `due` then.
    pub fn triggers(&self, now: Time, changed: &Finds, other: &Finds, due: Time) -> bool {
        let covered = now - other.last_current <= self.within || (self.skip_if_due && due - now <= self.within);
        !covered && (!self.heuristic || 5 * other.recent(now) >= 4 * changed.recent(now))
    }
}

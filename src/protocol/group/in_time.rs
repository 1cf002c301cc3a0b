//! Triggered polls, for groups with a tolerance in time (section 3.2 of the mutual-consistency paper).

use std::collections::VecDeque;

use crate::units::{Time, Tournament};

/// The heuristic compares the items' counts of changes over this length of time.
const MEMORY: Time = Time::from_secs(2 * 3_600);
/// The heuristic triggers a poll only of an item with at least this percentage of the changed item's count.
const SIMILAR_RATE_PERCENT: usize = 80;

/// A group of items whose cached versions should have existed at the source within `within` of each other.
#[derive(Clone, Debug)]
pub struct Companions {
    /// Each member's index among the proxy's copies.
    pub members: Vec<usize>,
    pub within: Time,
    /// Whether to skip the triggered poll of an item whose own poll is due within the tolerance.
    pub skip_if_due: bool,
    pub heuristic: bool,
}

/// The changes that one item's polls and pushes have found recently.
#[derive(Clone, Debug, Default)]
pub struct Finds {
    /// When the item was last polled or pushed.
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

/// For each member of a group, the time up to which the member surely needs no triggered poll. A change in a large
/// group then has to check only the members whose time has passed.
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

    /// Updates a member's covered time, from when the member was last current and when its own poll is `due`.
    pub fn update(&mut self, group: &Companions, member: usize, now: Time, finds: &Finds, due: Time) {
        let until = finds.last_current + group.within;
        let is_left_to_its_poll = group.skip_if_due && due - until.max(now) <= group.within;
        self.0.set(member, if is_left_to_its_poll { Time::NEVER } else { until });
    }

    /// The members that may need a triggered poll `now`, in order.
    pub fn uncovered(&self, now: Time) -> Vec<usize> {
        let mut members = Vec::new();
        self.0.find_below(now, &mut members);
        members
    }
}

impl Companions {
    /// Whether a change in the item `changed` triggers a poll of the item `other`. `due` is the time of `other`'s own
    /// next poll.
    pub fn triggers(&self, now: Time, changed: &Finds, other: &Finds, due: Time) -> bool {
        let covered = now - other.last_current <= self.within || (self.skip_if_due && due - now <= self.within);
        !covered && (!self.heuristic || 100 * other.recent(now) >= SIMILAR_RATE_PERCENT * changed.recent(now))
    }
}

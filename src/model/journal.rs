//! The latest versions that a node has stored, kept only while someone is watching.

use std::collections::VecDeque;

use crate::protocol::Sample;
use crate::trace::Series;
use crate::units::{ItemId, Time};

#[derive(Clone, Debug, Default)]
pub struct Journal {
    /// When, which item and which version, oldest first.
    entries: VecDeque<(Time, ItemId, u32)>,
    capacity: usize,
}

impl Journal {
    pub fn keep(&mut self, capacity: usize) {
        self.capacity = self.capacity.max(capacity);
    }

    #[inline]
    pub fn record(&mut self, now: Time, item: ItemId, version: u32) {
        if self.capacity > 0 {
            if self.entries.len() == self.capacity {
                self.entries.pop_front();
            }
            self.entries.push_back((now, item, version));
        }
    }

    /// Records that the node has no copy any more, as a version that no item reaches.
    pub fn record_loss(&mut self, now: Time, item: ItemId) {
        self.record(now, item, u32::MAX);
    }

    /// The history of `item` as far back as it is known. Its copy is now `current`.
    pub fn steps(&self, item: ItemId, truth: &Series, current: Option<Sample>) -> Vec<(Time, Option<Sample>)> {
        let sample = |version: u32| truth.values().get(version as usize).map(|&value| Sample { version, value });
        let entries = self.entries.iter().filter(|entry| entry.1 == item);
        let steps: Vec<_> = entries.map(|&(time, _, version)| (time.max(Time::ZERO), sample(version))).collect();
        let unchanged_since = self.entries.front().map_or(Time::ZERO, |entry| entry.0.max(Time::ZERO));
        if steps.is_empty() { vec![(unchanged_since, current)] } else { steps }
    }
}

//! The versions that a node stored most recently. The journal is kept only for `watch` and for timelines.

use std::collections::VecDeque;
use std::ops::Range;

use crate::protocol::Sample;
use crate::trace::Series;
use crate::units::{ItemId, Time};

/// An excerpt includes this many of the copy's versions before its violation, and this many after.
const STEPS_BESIDE: usize = 8;
/// The most versions that an excerpt includes before the end of its violation.
const MOST_STEPS: usize = 200;
/// The version that marks a lost copy.
const NO_VERSION: u32 = u32::MAX;

#[derive(Clone, Debug, Default)]
pub struct Journal {
    /// The time, item and version of each store, oldest first.
    entries: VecDeque<(Time, ItemId, u32)>,
    capacity: usize,
    /// Excerpts of the copies that had the longest violations.
    pub excerpts: Vec<Excerpt>,
    most_excerpts: usize,
}

/// A copy's history around its longest violation.
#[derive(Clone, Debug)]
pub struct Excerpt {
    pub item: ItemId,
    pub violation: Range<Time>,
    /// Each version, with the time at which the copy took it. The last version is held until `end`.
    versions: Vec<(Time, u32)>,
    pub end: Time,
    steps_to_come: usize,
}

fn sample(version: u32, truth: &Series) -> Option<Sample> {
    truth.values().get(version as usize).map(|&value| Sample { version, value })
}

impl Excerpt {
    pub fn length(&self) -> Time {
        self.violation.end - self.violation.start
    }

    pub fn steps(&self, truth: &Series) -> Vec<(Time, Option<Sample>)> {
        self.versions.iter().map(|&(time, version)| (time.max(Time::ZERO), sample(version, truth))).collect()
    }
}

impl Journal {
    pub fn keep(&mut self, capacity: usize) {
        self.capacity = self.capacity.max(capacity);
    }

    pub fn keep_excerpts(&mut self, most: usize) {
        self.most_excerpts = most;
    }

    #[inline]
    pub fn record(&mut self, now: Time, item: ItemId, version: u32) {
        if self.capacity > 0 {
            if self.entries.len() == self.capacity {
                self.entries.pop_front();
            }
            self.entries.push_back((now, item, version));
            if let Some(excerpt) = self.excerpts.iter_mut().find(|one| one.item == item && one.end == Time::NEVER) {
                match excerpt.steps_to_come.checked_sub(1) {
                    Some(left) => {
                        excerpt.versions.push((now, version));
                        excerpt.steps_to_come = left;
                    }
                    None => excerpt.end = now,
                }
            }
        }
    }

    /// Makes an excerpt if `violation` is among the node's longest. `held` is the copy's current version.
    pub fn note_violation(&mut self, item: ItemId, violation: Range<Time>, held: Option<u32>) {
        let shortest = || (0..self.excerpts.len()).min_by_key(|&at| self.excerpts[at].length());
        let own = self.excerpts.iter().position(|excerpt| excerpt.item == item);
        let is_full = self.excerpts.len() == self.most_excerpts;
        let rival = if own.is_none() && is_full { shortest() } else { own };
        if let Some(rival) = rival {
            if self.excerpts[rival].length() >= violation.end - violation.start {
                return;
            }
            self.excerpts.swap_remove(rival);
        }
        let mut versions = Vec::new();
        let mut before = 0;
        for &(time, _, version) in self.entries.iter().rev().filter(|entry| entry.1 == item).take(MOST_STEPS) {
            versions.push((time, version));
            before += usize::from(time < violation.start);
            if before == STEPS_BESIDE {
                break;
            }
        }
        if versions.is_empty() {
            versions.push((self.known_since(), held.unwrap_or(NO_VERSION)));
        }
        versions.reverse();
        self.excerpts.push(Excerpt { item, violation, versions, end: Time::NEVER, steps_to_come: STEPS_BESIDE });
    }

    fn known_since(&self) -> Time {
        self.entries.front().map_or(Time::ZERO, |entry| entry.0.max(Time::ZERO))
    }

    /// Records that the node has lost its copy of `item`.
    pub fn record_loss(&mut self, now: Time, item: ItemId) {
        self.record(now, item, NO_VERSION);
    }

    /// The history of the copy of `item`, as far back as the journal goes. `current` is the copy now.
    pub fn steps(&self, item: ItemId, truth: &Series, current: Option<Sample>) -> Vec<(Time, Option<Sample>)> {
        let entries = self.entries.iter().filter(|entry| entry.1 == item);
        let steps: Vec<_> = entries.map(|&(time, _, version)| (time.max(Time::ZERO), sample(version, truth))).collect();
        if steps.is_empty() { vec![(self.known_since(), current)] } else { steps }
    }
}

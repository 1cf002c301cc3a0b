//! How long one node took to notice each fault, and to be served again.

use std::collections::BTreeMap;

use crate::units::{ItemId, Time};

/// A node's part in one event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Aftermath {
    /// When it first found a server or parent wanting.
    pub detected: Option<Time>,
    /// When the last of the items that it missed came back.
    pub recovered: Option<Time>,
    /// Items that have yet to.
    pub missing: usize,
}

#[derive(Debug, Default)]
pub struct Recovery {
    /// The event that each missing item is put down to.
    missing: BTreeMap<ItemId, usize>,
    pub by_event: BTreeMap<usize, Aftermath>,
}

impl Recovery {
    /// The node lacks word of `item` because of `event`. It has `noticed` that itself, or else has just started.
    pub fn miss(&mut self, item: ItemId, event: usize, noticed: Option<Time>) {
        let aftermath = self.by_event.entry(event).or_default();
        aftermath.detected = aftermath.detected.or(noticed);
        self.missing.entry(item).or_insert_with(|| {
            aftermath.missing += 1;
            event
        });
    }

    #[inline]
    pub fn hear(&mut self, item: ItemId, now: Time) {
        if !self.missing.is_empty()
            && let Some(aftermath) = self.missing.remove(&item).and_then(|event| self.by_event.get_mut(&event))
        {
            (aftermath.missing, aftermath.recovered) = (aftermath.missing - 1, Some(now));
        }
    }
}

impl Aftermath {
    /// Two nodes' parts as one.
    pub fn merge(self, other: Self) -> Self {
        let detected = self.detected.into_iter().chain(other.detected).min();
        Self { detected, recovered: self.recovered.max(other.recovered), missing: self.missing + other.missing }
    }
}

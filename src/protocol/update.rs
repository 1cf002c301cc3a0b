//! Versions of items, the updates that carry them, and needs for items.

use crate::units::{ItemId, Value};

/// One version of an item. Versions count the changes at the source.
// Packed, so that an update with its envelope fills one cache line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(4))]
pub struct Sample {
    pub version: u32,
    pub value: Value,
}

/// A value pushed through the overlay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Update {
    pub item: ItemId,
    pub sample: Sample,
    /// Under the centralized filter, the loosest tolerance that the update is meant for.
    pub tag: Value,
    /// The update's sequence number for this item on this link. The number wraps around.
    pub serial: u16,
    /// The serial of the oldest update that this update has replaced in a queue, or else its own serial.
    pub first_serial: u16,
    pub tag_state: TagState,
    /// Whether the update was resent in answer to a subscription, instead of caused by a change at the source.
    pub is_resent: bool,
}

/// Whether an update's tag can still be trusted. Only the centralized filter uses this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TagState {
    /// The update has the value that the source tagged.
    Direct,
    /// The update carries the tag of an older update that it replaced.
    Conflated,
    /// Earlier updates may have been missed, so this update goes to every holder below.
    AfterGap,
}

impl Update {
    /// The serial is filled in when the update is sent.
    pub fn new(item: ItemId, sample: Sample, tag: Value, tag_state: TagState) -> Self {
        Self { item, sample, tag, serial: 0, first_serial: 0, tag_state, is_resent: false }
    }

    pub fn resent(item: ItemId, sample: Sample, tag_state: TagState) -> Self {
        Self { is_resent: true, ..Self::new(item, sample, Value::ZERO, tag_state) }
    }

    /// Makes this update replace `older` in a queue. The update must then reach every node that `older` was meant for.
    pub fn replace(&mut self, older: &Self) {
        let own = if older.tag > self.tag { TagState::Conflated } else { TagState::Direct };
        let inherited = if older.tag_state == TagState::AfterGap { TagState::AfterGap } else { TagState::Direct };
        self.tag = self.tag.max(older.tag);
        self.tag_state = self.tag_state.max(own).max(inherited);
        if self.first_serial == older.serial.wrapping_add(1) {
            self.first_serial = older.first_serial;
        }
    }
}

/// An item, and the tolerance at which a node needs the item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Need {
    pub item: ItemId,
    pub tolerance: Value,
}

/// A proxy's id for one of its connections. Each connection carries one item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnectionId(pub u32);

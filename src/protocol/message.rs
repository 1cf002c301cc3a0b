//! What travels over links.

use super::overlay;
use crate::units::{ItemId, Value};

/// One version of an item. Versions count the changes at the source.
// Packed, so that an update with its envelope fills one cache line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(4))]
pub struct Sample {
    pub version: u32,
    pub value: Value,
}

/// A pushed value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Update {
    pub item: ItemId,
    pub sample: Sample,
    /// Under the centralized filter, the loosest tolerance that the update is meant for.
    pub tag: Value,
}

/// An item and the tolerance at which it is to be held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Need {
    pub item: ItemId,
    pub tolerance: Value,
}

#[derive(Clone, Debug)]
pub enum Message {
    Update(Update),
    Overlay(Box<overlay::Message>),
}

/// How the report counts a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    Push,
    Control,
}

impl Message {
    pub fn category(&self) -> Category {
        match self {
            Self::Update(_) => Category::Push,
            Self::Overlay(_) => Category::Control,
        }
    }
}

impl From<overlay::Message> for Message {
    fn from(message: overlay::Message) -> Self {
        Self::Overlay(Box::new(message))
    }
}

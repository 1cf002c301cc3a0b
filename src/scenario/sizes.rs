//! How many bytes each message has.

use crate::protocol::Message;
use crate::units::{ItemId, NodeId};

/// The parts of a message, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub header: u64,
    /// For each value that it carries.
    pub value: u64,
}

#[derive(Debug)]
pub struct Sizes {
    /// The scenario's own, which a message without values always has.
    shared: Size,
    /// These two are empty unless some source has a size of its own.
    by_item: Vec<Size>,
    /// For each node, the item of each of its taps.
    taps: Vec<Vec<ItemId>>,
}

impl Sizes {
    pub fn new(shared: Size, mut by_item: Vec<Size>) -> Self {
        if by_item.iter().all(|&size| size == shared) {
            by_item = Vec::new();
        }
        Self { shared, by_item, taps: Vec::new() }
    }

    /// Takes note of the item that each tap of each node carries.
    pub fn with_taps(self, taps: impl Iterator<Item = Vec<ItemId>>) -> Self {
        if self.by_item.is_empty() { self } else { Self { taps: taps.collect(), ..self } }
    }

    #[inline]
    fn parts(&self, item: ItemId) -> Size {
        self.by_item.get(item.index()).copied().unwrap_or(self.shared)
    }

    /// Of a message that carries no value.
    pub fn of_header(&self) -> u64 {
        self.shared.header
    }

    /// Of a message that carries one value of `item`.
    #[inline]
    pub fn of_value(&self, item: ItemId) -> u64 {
        let Size { header, value } = self.parts(item);
        header + value
    }

    /// Of a message for the node `to`.
    #[inline]
    pub fn of(&self, message: &Message, to: NodeId) -> u64 {
        if let Message::Update(update) = message {
            return self.of_value(update.item);
        }
        let Size { header, value } = self.parts_of(message, to);
        header + value
    }

    fn parts_of(&self, message: &Message, to: NodeId) -> Size {
        match message {
            Message::Update(update) => self.parts(update.item),
            Message::Answer(answer) if answer.sample().is_some() => {
                self.taps.get(to.index()).map_or(self.shared, |taps| self.parts(taps[answer.tap().0 as usize]))
            }
            Message::Batch(pushes) => {
                let add =
                    |sum: Size, one: Size| Size { header: sum.header.max(one.header), value: sum.value + one.value };
                pushes.iter().map(|push| self.parts_of(push, to)).fold(Size { header: 0, value: 0 }, add)
            }
            _ => Size { value: 0, ..self.shared },
        }
    }
}

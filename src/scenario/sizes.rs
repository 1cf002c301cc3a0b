//! How many bytes each message has.

use crate::protocol::{ConnectionId, Message, Push};
use crate::units::{ItemId, NodeId};

/// The parts of a message, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub header: u64,
    /// The bytes for each value that the message carries.
    pub value: u64,
}

impl Size {
    #[inline]
    fn whole(self) -> u64 {
        self.header + self.value
    }
}

#[derive(Debug)]
pub struct Sizes {
    /// The scenario's own size. A message without values always has this header.
    shared: Size,
    /// Each item's size. Empty, like `connections`, unless some source has a size of its own.
    by_item: Vec<Size>,
    /// For each node, the item of each of its connections.
    connections: Vec<Vec<ItemId>>,
}

impl Sizes {
    pub fn new(shared: Size, mut by_item: Vec<Size>) -> Self {
        if by_item.iter().all(|&size| size == shared) {
            by_item = Vec::new();
        }
        Self { shared, by_item, connections: Vec::new() }
    }

    /// Records the item that each connection of each node carries.
    pub fn with_connections(self, connections: impl Iterator<Item = Vec<ItemId>>) -> Self {
        if self.by_item.is_empty() { self } else { Self { connections: connections.collect(), ..self } }
    }

    #[inline]
    fn parts(&self, item: ItemId) -> Size {
        self.by_item.get(item.index()).copied().unwrap_or(self.shared)
    }

    /// The bytes of a message that carries no value.
    pub fn of_header(&self) -> u64 {
        self.shared.header
    }

    /// The bytes of a message that carries one value of `item`.
    #[inline]
    pub fn of_value(&self, item: ItemId) -> u64 {
        self.parts(item).whole()
    }

    /// The bytes of `message`, which is for the node `to`.
    #[inline(always)]
    pub fn of(&self, message: &Message, to: NodeId) -> u64 {
        match message {
            Message::Update(update) => self.of_value(update.item),
            Message::Answer(answer) if answer.sample().is_some() => {
                self.parts_on_connection(to, answer.connection()).whole()
            }
            Message::Batch(pushes) => self.of_batch(pushes, to),
            _ => self.shared.header,
        }
    }

    #[inline]
    fn parts_on_connection(&self, proxy: NodeId, connection: ConnectionId) -> Size {
        self.connections
            .get(proxy.index())
            .map_or(self.shared, |connections| self.parts(connections[connection.0 as usize]))
    }

    /// The bytes of a batch: the longest of its values' headers, plus all the values.
    fn of_batch(&self, pushes: &[Push], to: NodeId) -> u64 {
        let parts = pushes.iter().map(|push| match *push {
            Push::Update(update) => self.parts(update.item),
            Push::ToProxy(connection, _) => self.parts_on_connection(to, connection),
        });
        let add = |sum: Size, one: Size| Size { header: sum.header.max(one.header), value: sum.value + one.value };
        parts.reduce(add).map_or(0, Size::whole)
    }
}

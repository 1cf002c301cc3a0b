//! Ids of nodes and items.

/// A source, repository or proxy, numbered in that order and then as declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

/// A data item, numbered in order of name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemId(pub u32);

impl NodeId {
    /// As an index into a list.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl ItemId {
    /// As an index into a list.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

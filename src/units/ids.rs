//! Ids of nodes and items.

/// The id of a node. Sources come first, then repositories, then proxies, each in the order of the scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

/// The id of a data item. Items are numbered in order of name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemId(pub u32);

impl NodeId {
    /// The id as an index into a list of all nodes.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl ItemId {
    /// The id as an index into a list of all items.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

//! Which source owns each item. Every node knows this from the start.

use crate::units::{ItemId, NodeId};

#[derive(Clone, Debug)]
pub struct Owners {
    of_item: Vec<NodeId>,
    /// Each source's items, indexed by node id. Sources have the lowest ids.
    by_source: Vec<Vec<ItemId>>,
}

impl Owners {
    /// `of_item` gives each item's source, indexed by item id.
    pub fn new(sources: usize, of_item: Vec<NodeId>) -> Self {
        let mut by_source = vec![Vec::new(); sources];
        for (item, source) in (0..).map(ItemId).zip(&of_item) {
            by_source[source.index()].push(item);
        }
        Self { of_item, by_source }
    }

    pub fn source_of(&self, item: ItemId) -> NodeId {
        self.of_item[item.index()]
    }

    pub fn is_source(&self, node: NodeId) -> bool {
        node.index() < self.by_source.len()
    }

    /// The items of `node`, in order. Empty for a node that is no source.
    pub fn items_of(&self, node: NodeId) -> &[ItemId] {
        self.by_source.get(node.index()).map_or(&[], Vec::as_slice)
    }
}

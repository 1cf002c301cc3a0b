//! Ids of nodes and items, and a table keyed by item.

/// A source, repository or proxy, numbered in that order and then as declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

/// A data item, numbered in order of name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl ItemId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A map from the items that one node deals with: two array reads to look up, in item order to walk.
#[derive(Clone, Debug)]
pub struct PerItem<T> {
    slots: Vec<u32>,
    entries: Vec<(ItemId, T)>,
}

const ABSENT: u32 = u32::MAX;

impl<T> Default for PerItem<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), entries: Vec::new() }
    }
}

impl<T> PerItem<T> {
    pub fn get(&self, item: ItemId) -> Option<&T> {
        Some(&self.entries.get(*self.slots.get(item.index())? as usize)?.1)
    }

    pub fn get_mut(&mut self, item: ItemId) -> Option<&mut T> {
        Some(&mut self.entries.get_mut(*self.slots.get(item.index())? as usize)?.1)
    }

    /// The item's entry, made by `new` if it has none.
    pub fn entry(&mut self, item: ItemId, new: impl FnOnce() -> T) -> &mut T {
        if self.slots.len() <= item.index() {
            self.slots.resize(item.index() + 1, ABSENT);
        }
        let slot = &mut self.slots[item.index()];
        if *slot == ABSENT {
            *slot = self.entries.len() as u32;
            self.entries.push((item, new()));
        }
        &mut self.entries[*slot as usize].1
    }

    pub fn iter(&self) -> impl Iterator<Item = (ItemId, &T)> {
        self.slots.iter().filter_map(|&slot| self.entries.get(slot as usize)).map(|(item, entry)| (*item, entry))
    }

    /// Every entry, in the order in which they were made.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (ItemId, &mut T)> {
        self.entries.iter_mut().map(|(item, entry)| (*item, entry))
    }
}

//! A map keyed by item, for the few items that one node deals with.

use super::ItemId;

/// The dense index may grow to this many slots for each entry in the map.
const SLOTS_PER_ENTRY: usize = 16;
/// The dense index may always grow to this many slots.
const FEW_SLOTS: usize = 256;
const ABSENT: u32 = u32::MAX;

/// A map from items to `T`, which iterates in order of item.
///
/// A lookup takes two array reads. If the node deals with only a few of very many items, it takes a binary search.
#[derive(Clone, Debug)]
pub struct PerItem<T> {
    entries: Vec<(ItemId, T)>,
    /// For items with low ids: the position in `entries`, indexed by item.
    dense: Vec<u32>,
    /// The position in `entries` of each item that the dense index does not cover, sorted by item.
    sparse: Vec<(ItemId, u32)>,
}

impl<T> Default for PerItem<T> {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl<T> PerItem<T> {
    pub fn with_capacity(entries: usize) -> Self {
        Self { entries: Vec::with_capacity(entries), dense: Vec::new(), sparse: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    fn place(&self, item: ItemId) -> usize {
        self.dense.get(item.index()).copied().unwrap_or_else(|| self.search(item)) as usize
    }

    fn search(&self, item: ItemId) -> u32 {
        self.sparse.binary_search_by_key(&item, |entry| entry.0).map_or(ABSENT, |at| self.sparse[at].1)
    }

    #[inline]
    pub fn get(&self, item: ItemId) -> Option<&T> {
        Some(&self.entries.get(self.place(item))?.1)
    }

    #[inline]
    pub fn get_mut(&mut self, item: ItemId) -> Option<&mut T> {
        let place = self.place(item);
        Some(&mut self.entries.get_mut(place)?.1)
    }

    /// The item's entry. Calls `new` to create a missing entry.
    #[inline]
    pub fn entry(&mut self, item: ItemId, new: impl FnOnce() -> T) -> &mut T {
        let mut place = self.place(item);
        if place == ABSENT as usize {
            place = self.entries.len();
            self.index(item, place as u32);
            // Grow by a third instead of doubling: every node has such maps, so spare capacity adds up.
            if place == self.entries.capacity() {
                self.entries.reserve_exact(place / 3 + 4);
            }
            self.entries.push((item, new()));
        }
        &mut self.entries[place].1
    }

    /// Records that the entry of `item` is at `place`. Every item in `sparse` stays beyond the end of `dense`.
    fn index(&mut self, item: ItemId, place: u32) {
        let affordable = FEW_SLOTS.max(SLOTS_PER_ENTRY * self.entries.len());
        if (self.dense.len()..affordable).contains(&item.index()) {
            self.dense.resize(item.index() + 1, ABSENT);
            let covered = self.sparse.partition_point(|entry| entry.0 < item);
            for (item, place) in self.sparse.drain(..covered) {
                self.dense[item.index()] = place;
            }
        }
        match self.dense.get_mut(item.index()) {
            Some(slot) => *slot = place,
            None => self.sparse.insert(self.sparse.partition_point(|entry| entry.0 < item), (item, place)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (ItemId, &T)> {
        let places = self.dense.iter().copied().chain(self.sparse.iter().map(|entry| entry.1));
        places.filter_map(|place| self.entries.get(place as usize)).map(|(item, entry)| (*item, entry))
    }

    /// Every entry, in order of insertion.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (ItemId, &mut T)> {
        self.entries.iter_mut().map(|(item, entry)| (*item, entry))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(64))]
        #[test]
        fn agrees_with_an_ordered_map(items in prop::collection::vec((0..1_500_u32).prop_map(ItemId), 0..120)) {
            let mut ours = PerItem::default();
            let mut theirs = BTreeMap::new();
            for item in items {
                *ours.entry(item, || 0) += 1;
                *theirs.entry(item).or_insert(0) += 1;
            }
            prop_assert!(ours.iter().eq(theirs.iter().map(|(item, count)| (*item, count))));
            prop_assert!((0..1_500).map(ItemId).all(|item| ours.get(item) == theirs.get(&item)));
        }
    }
}

//! A tournament tree: the minimum of a set of keys, any of which can change in logarithmic time.

/// A binary tree over numbered slots, in which each inner node holds the lesser of its children.
#[derive(Clone, Debug)]
pub struct Tournament<K> {
    /// The tree in heap order. Index 1 is the root, and the second half holds the slots.
    tree: Vec<K>,
    /// The key of an unused slot. This key must be the greatest of all.
    vacant: K,
}

impl<K: Copy + Ord> Tournament<K> {
    pub fn new(slots: usize, vacant: K) -> Self {
        Self { tree: vec![vacant; 2 * slots.next_power_of_two()], vacant }
    }

    fn slots(&self) -> usize {
        self.tree.len() / 2
    }

    /// Grows the tree to at least `slots` slots.
    pub fn grow(&mut self, slots: usize) {
        if slots > self.slots() {
            let old = std::mem::replace(self, Self::new(slots, self.vacant));
            for slot in 0..old.slots() {
                self.set(slot, old.get(slot));
            }
        }
    }

    #[inline]
    pub fn least(&self) -> K {
        self.tree[1]
    }

    #[inline]
    pub fn get(&self, slot: usize) -> K {
        self.tree[self.slots() + slot]
    }

    #[inline]
    pub fn set(&mut self, slot: usize, mut key: K) {
        let mut at = self.slots() + slot;
        while at > 1 {
            self.tree[at] = key;
            key = key.min(self.tree[at ^ 1]);
            at /= 2;
        }
        self.tree[1] = key;
    }

    /// Sets the slot's key to `key`, unless the slot's key is lower already.
    #[inline]
    pub fn lower(&mut self, slot: usize, key: K) {
        let mut at = self.slots() + slot;
        while at > 0 && key < self.tree[at] {
            self.tree[at] = key;
            at /= 2;
        }
    }

    /// Adds to `found`, in order, the slots whose keys are less than `bound`.
    #[inline]
    pub fn find_below(&self, bound: K, found: &mut Vec<usize>) {
        if self.least() < bound {
            self.descend(1, bound, found);
        }
    }

    fn descend(&self, mut at: usize, bound: K, found: &mut Vec<usize>) {
        while let Some(&[left, right]) = self.tree.get(2 * at..2 * at + 2) {
            let left = left < bound;
            let right = right < bound;
            if left & right {
                self.descend(2 * at, bound, found);
            }
            at = 2 * at + usize::from(right);
        }
        found.push(at - self.slots());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(128))]
        #[test]
        fn agrees_with_a_scan(changes in prop::collection::vec((0..11_usize, 0..9_u8, any::<bool>()), 1..40), bound in 0..9_u8) {
            let mut tournament = Tournament::new(0, u8::MAX);
            let mut keys = [u8::MAX; 11];
            for (slot, key, only_if_less) in changes {
                tournament.grow(slot + 1);
                if only_if_less { tournament.lower(slot, key) } else { tournament.set(slot, key) }
                keys[slot] = if only_if_less { keys[slot].min(key) } else { key };
                let mut found = Vec::new();
                tournament.find_below(bound, &mut found);
                prop_assert_eq!(found, (0..11).filter(|&slot| keys[slot] < bound).collect::<Vec<_>>());
                prop_assert_eq!(Some(&tournament.least()), keys.iter().min());
            }
        }
    }
}

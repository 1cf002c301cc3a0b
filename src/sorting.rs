//! Stable sorts that add almost nothing to the build time.
//!
//! The standard library compiles its sort anew for every element type and comparison. These methods all share one
//! compiled sort, of indices. They run two or three times slower, so hot paths and long lists use the standard sorts.

use std::cmp::Ordering;

pub trait Arrange<T> {
    /// Like [`slice::sort_by`].
    fn arrange_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    /// Like [`slice::sort_by_cached_key`].
    fn arrange_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K);

    /// Like [`slice::sort`].
    fn arrange(&mut self)
    where
        T: Ord,
    {
        self.arrange_by(T::cmp);
    }
}

impl<T> Arrange<T> for [T] {
    fn arrange_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        let order = sorted_indices(self.len(), &|one, other| compare(&self[one], &self[other]));
        permute(order, |one, other| self.swap(one, other));
    }

    fn arrange_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K) {
        let keys: Vec<K> = self.iter().map(key).collect();
        let order = sorted_indices(keys.len(), &|one, other| keys[one].cmp(&keys[other]));
        permute(order, |one, other| self.swap(one, other));
    }
}

#[inline(never)]
fn sorted_indices(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<u32> {
    let mut indices: Vec<u32> = (0..count as u32).collect();
    indices.sort_by(|&one, &other| compare(one as usize, other as usize));
    indices
}

/// Calls `swap` so that position `i` of a list ends up with the element that was at position `order[i]`.
///
/// Each cycle of the permutation is followed in place, so the list is not copied.
pub fn permute(mut order: Vec<u32>, mut swap: impl FnMut(usize, usize)) {
    for start in 0..order.len() {
        let mut at = start;
        loop {
            let from = std::mem::replace(&mut order[at], at as u32) as usize;
            if from == start || from == at {
                break;
            }
            swap(at, from);
            at = from;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn lists_come_out_as_from_the_standard_stable_sort() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for length in 0..100 {
            let unsorted: Vec<(u8, usize)> = (0..length).map(|at| (random.random_range(0..8), at)).collect();
            let mut expected = unsorted.clone();
            expected.sort_by_key(|pair| pair.0);

            let mut by_key = unsorted.clone();
            by_key.arrange_by_key(|pair| pair.0);
            assert_eq!(by_key, expected);

            let mut by_comparison = unsorted;
            by_comparison.arrange_by(|one, other| one.0.cmp(&other.0));
            assert_eq!(by_comparison, expected);
        }
    }
}

//! The items and tolerances that a node holds, as its dependents and load controllers know them.
//!
//! A *sketch* is a dense array with one byte for each item: the tolerance on a coarse logarithmic scale. Comparing two
//! sketches is much faster than comparing two lists of needs.

use std::sync::Arc;

use crate::protocol::Need;
use crate::units::{ItemId, Value};

/// A node gets a sketch only if the sketch has at most this many bytes for each item held.
const PLACES_PER_NEED: usize = 32;
/// The byte for an item that a node does not hold. It is above every coarse tolerance.
const UNHELD: u8 = u8::MAX;
/// The byte for an item that a joiner does not want. It is below every coarse tolerance.
const UNWANTED: u8 = 0;
/// A sketch's length is a multiple of this many bytes, which fill one SIMD register.
const SKETCH_ALIGNMENT: usize = 32;
/// The longest aligned chunk whose count of matches fits a `u8`.
const COUNTED_CHUNK: usize = 7 * SKETCH_ALIGNMENT;

/// The tolerance at which a node holds each of its items.
#[derive(Clone, Debug, Default)]
pub struct Holds {
    /// The tolerances, in order of item.
    needs: Arc<[Need]>,
    /// Each item's coarse tolerance, or [`UNHELD`]. A load controller rules out most nodes by the sketch alone.
    sketch: Option<Arc<[u8]>>,
}

/// The set of items that a node holds, in whichever form is smaller.
#[derive(Clone, Debug)]
pub enum ItemSet {
    Listed(Arc<[Need]>),
    Sketched(Arc<[u8]>),
}

/// A joiner's sketch: the coarse tolerance that it needs for each item, or [`UNWANTED`].
pub struct Sketch(Option<Vec<u8>>);

/// The tolerance on a logarithmic scale with four steps for each doubling, from about 1e-9 to 1e10. The mapping is
/// monotonic.
fn rough(tolerance: Value) -> u8 {
    let coarse = (tolerance.units() >> 28).clamp(4, u64::MAX.into()) as u64;
    let doublings = coarse.ilog2() - 2;
    1 + (4 * doublings + (coarse >> doublings) as u32 % 4) as u8
}

fn sketch(needs: &[Need], absent: u8) -> Option<Vec<u8>> {
    let places = Some((needs.last()?.item.index() + 1).next_multiple_of(SKETCH_ALIGNMENT))
        .filter(|&places| places <= PLACES_PER_NEED * needs.len())?;
    let mut sketch = vec![absent; places];
    for need in needs {
        sketch[need.item.index()] = rough(need.tolerance);
    }
    Some(sketch)
}

/// Counts the items for which `held <= wanted`. Summing in `u8` lets the compiler vectorize the loop.
#[inline]
fn count_within(held: &[u8], wanted: &[u8]) -> usize {
    let count = |(held, wanted): (&[u8], &[u8])| {
        held.iter().zip(wanted).map(|(held, wanted)| u8::from(held <= wanted)).sum::<u8>()
    };
    held.chunks(COUNTED_CHUNK).zip(wanted.chunks(COUNTED_CHUNK)).map(count).map(usize::from).sum()
}

impl Sketch {
    pub fn of(needs: &[Need]) -> Self {
        Self(sketch(needs, UNWANTED))
    }
}

impl Holds {
    /// `needs` must be in order of item.
    pub fn new(needs: Arc<[Need]>) -> Self {
        Self { sketch: sketch(&needs, UNHELD).map(Arc::from), needs }
    }

    pub fn items(&self) -> ItemSet {
        self.sketch.clone().map_or_else(|| ItemSet::Listed(self.needs.clone()), ItemSet::Sketched)
    }

    pub fn tolerance(&self, item: ItemId) -> Option<Value> {
        tolerance_in(&self.needs, item)
    }

    pub fn can_serve(&self, need: &Need) -> bool {
        self.tolerance(need.item).is_some_and(|held| held <= need.tolerance)
    }

    /// How many of `needs` the node can serve. `needs` must be in order of item.
    pub fn servable(&self, needs: &[Need]) -> usize {
        let mut held = &*self.needs;
        let is_servable = |need: &&Need| {
            held = &held[held.iter().take_while(|held| held.item < need.item).count()..];
            held.first().is_some_and(|held| held.item == need.item && held.tolerance <= need.tolerance)
        };
        needs.iter().filter(is_servable).count()
    }

    /// A quick upper bound on [`Holds::servable`].
    #[inline]
    pub fn could_serve(&self, wanted: &Sketch) -> usize {
        match (&self.sketch, &wanted.0) {
            (Some(held), Some(wanted)) => count_within(held, wanted),
            _ => self.needs.len(),
        }
    }
}

impl ItemSet {
    pub fn contains(&self, item: ItemId) -> bool {
        match self {
            Self::Listed(needs) => tolerance_in(needs, item).is_some(),
            Self::Sketched(sketch) => sketch.get(item.index()).is_some_and(|rough| *rough != UNHELD),
        }
    }
}

impl PartialEq for Holds {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.needs, &other.needs) || self.needs == other.needs
    }
}

impl Eq for Holds {}

/// The tolerance for `item` in `needs`, which must be in order of item.
pub fn tolerance_in(needs: &[Need], item: ItemId) -> Option<Value> {
    needs.binary_search_by_key(&item, |need| need.item).ok().map(|at| needs[at].tolerance)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn needs() -> impl Strategy<Value = Vec<Need>> {
        let tolerance = (0..40_i64, 0..=18_u32).prop_map(|(digits, places)| Value::new(digits.pow(11), places));
        prop::collection::btree_map(0..40_u32, tolerance, 0..40)
            .prop_map(|all| all.into_iter().map(|(item, tolerance)| Need { item: ItemId(item), tolerance }).collect())
    }

    proptest! {
        #![proptest_config(crate::seeded(128))]
        #[test]
        fn the_sketch_never_counts_too_few(held in needs(), wanted in needs()) {
            let serves = |need: &&Need| held.iter().any(|held| held.item == need.item && held.tolerance <= need.tolerance);
            let expected = wanted.iter().filter(serves).count();
            let holds = Holds::new(held.clone().into());
            prop_assert_eq!(holds.servable(&wanted), expected);
            prop_assert!(holds.could_serve(&Sketch::of(&wanted)) >= expected);
            prop_assert!((0..70).map(ItemId).all(|item| holds.items().contains(item) == holds.tolerance(item).is_some()));
        }
    }
}

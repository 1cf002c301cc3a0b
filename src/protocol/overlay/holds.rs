//! What a node holds, as its dependents and load controllers know it.

use std::sync::Arc;

use crate::protocol::Need;
use crate::units::{ItemId, Value};

/// A sketch is made unless it would have more than this many places for each item held.
const PLACES_PER_NEED: usize = 32;
/// Above every rough tolerance, and below every one.
const UNHELD: u8 = u8::MAX;
const UNWANTED: u8 = 0;

/// The tolerance at which a node holds each of its items.
#[derive(Clone, Debug, Default)]
pub struct Holds {
    /// In order of item.
    needs: Arc<[Need]>,
    /// By item, the rough tolerance or [`UNHELD`]. A load controller rules out most nodes by this alone.
    sketch: Option<Arc<[u8]>>,
}

/// The items alone, in the smaller of the two forms.
#[derive(Clone, Debug)]
pub enum ItemSet {
    Listed(Arc<[Need]>),
    Sketched(Arc<[u8]>),
}

/// The rough tolerances that a joiner needs, by item, or [`UNWANTED`].
pub struct Sketch(Option<Vec<u8>>);

/// Four steps for each doubling, from about 1e-9 to 1e10. Never less for a greater tolerance.
fn rough(tolerance: Value) -> u8 {
    let coarse = (tolerance.units() >> 28).clamp(4, u64::MAX.into()) as u64;
    let doublings = coarse.ilog2() - 2;
    1 + (4 * doublings + (coarse >> doublings) as u32 % 4) as u8
}

fn sketch(needs: &[Need], absent: u8) -> Option<Vec<u8>> {
    let places = Some((needs.last()?.item.index() + 1).next_multiple_of(32))
        .filter(|&places| places <= PLACES_PER_NEED * needs.len())?;
    let mut sketch = vec![absent; places];
    for need in needs {
        sketch[need.item.index()] = rough(need.tolerance);
    }
    Some(sketch)
}

/// Counts in bytes, many at a time.
#[inline]
fn count_within(held: &[u8], wanted: &[u8]) -> usize {
    let count = |(held, wanted): (&[u8], &[u8])| {
        held.iter().zip(wanted).map(|(held, wanted)| u8::from(held <= wanted)).sum::<u8>()
    };
    held.chunks(224).zip(wanted.chunks(224)).map(count).map(usize::from).sum()
}

impl Sketch {
    pub fn of(needs: &[Need]) -> Self {
        Self(sketch(needs, UNWANTED))
    }
}

impl Holds {
    /// From needs in order of item.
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

    /// How many of `needs`, which are in order of item, it can serve.
    pub fn servable(&self, needs: &[Need]) -> usize {
        let mut held = &*self.needs;
        let is_servable = |need: &&Need| {
            held = &held[held.iter().take_while(|held| held.item < need.item).count()..];
            held.first().is_some_and(|held| held.item == need.item && held.tolerance <= need.tolerance)
        };
        needs.iter().filter(is_servable).count()
    }

    /// No fewer than the needs that it can serve.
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

/// The tolerance for `item` among needs in order of item.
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
            let (expected, holds) = (wanted.iter().filter(serves).count(), Holds::new(held.clone().into()));
            prop_assert_eq!(holds.servable(&wanted), expected);
            prop_assert!(holds.could_serve(&Sketch::of(&wanted)) >= expected);
            prop_assert!((0..70).map(ItemId).all(|item| holds.items().contains(item) == holds.tolerance(item).is_some()));
        }
    }
}

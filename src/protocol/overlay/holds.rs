//! What a node holds, as its dependents and load controllers know it.

use std::sync::Arc;

use crate::protocol::Need;
use crate::units::{ItemId, Value};

/// A sketch is made unless it would have more than this many places for each item held.
const PLACES_PER_NEED: usize = 16;

/// The tolerance at which a node holds each of its items.
#[derive(Clone, Debug, Default)]
pub struct Holds {
    /// In order of item.
    needs: Arc<[Need]>,
    /// By item, the rough tolerance or infinity. A load controller rules out most nodes by this alone.
    sketch: Option<Arc<[f32]>>,
}

/// The items alone, in the smaller of the two forms.
#[derive(Clone, Debug)]
pub enum ItemSet {
    Listed(Arc<[Need]>),
    Sketched(Arc<[f32]>),
}

/// The rough tolerances that a joiner needs, by item, or minus infinity.
pub struct Sketch(Option<Vec<f32>>);

/// Never less for a greater tolerance.
fn rough(tolerance: Value) -> f32 {
    (tolerance.units() >> 24).min(i64::MAX.into()) as i64 as f32
}

fn sketch(needs: &[Need], absent: f32) -> Option<Vec<f32>> {
    let places = Some(needs.last()?.item.index() + 1).filter(|&places| places <= PLACES_PER_NEED * needs.len())?;
    let mut sketch = vec![absent; places];
    for need in needs {
        sketch[need.item.index()] = rough(need.tolerance);
    }
    Some(sketch)
}

impl Sketch {
    pub fn of(needs: &[Need]) -> Self {
        Self(sketch(needs, f32::NEG_INFINITY))
    }
}

impl Holds {
    /// From needs in order of item.
    pub fn new(needs: Arc<[Need]>) -> Self {
        Self { sketch: sketch(&needs, f32::INFINITY).map(Arc::from), needs }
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
            (Some(held), Some(wanted)) => {
                held.iter().zip(wanted).map(|(held, wanted)| u32::from(held <= wanted)).sum::<u32>() as usize
            }
            _ => self.needs.len(),
        }
    }
}

impl ItemSet {
    pub fn contains(&self, item: ItemId) -> bool {
        match self {
            Self::Listed(needs) => tolerance_in(needs, item).is_some(),
            Self::Sketched(sketch) => sketch.get(item.index()).is_some_and(|rough| rough.is_finite()),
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

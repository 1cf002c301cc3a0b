//! How far the pushed items together can move a query's sum unheard, kept up as their windows change.

use std::cmp::Reverse;

use super::term::Term;
use crate::units::{Total, Tournament};

/// For a sum below the threshold, and for one above.
#[derive(Clone, Debug)]
pub struct Exposures([Side; 2]);

#[derive(Clone, Debug)]
struct Side {
    sum: Total,
    /// The largest first, and of equals the earliest item.
    each: Tournament<(Reverse<Total>, usize)>,
}

impl Exposures {
    pub fn new(terms: usize) -> Self {
        Self(
            [(); 2]
                .map(|()| Side { sum: Total::ZERO, each: Tournament::new(terms, (Reverse(Total::ZERO), usize::MAX)) }),
        )
    }

    pub fn update(&mut self, at: usize, term: &Term) {
        for (side, above) in self.0.iter_mut().zip([false, true]) {
            let (Reverse(before), _) = side.each.get(at);
            let exposure = if term.pushed { term.exposure(above) } else { Total::ZERO };
            if exposure != before {
                side.sum = side.sum + exposure - before;
                side.each.set(at, (Reverse(exposure), at));
            }
        }
    }

    pub fn sum(&self, above: bool) -> Total {
        self.0[usize::from(above)].sum
    }

    /// The item with the largest, of which there must be one above zero.
    pub fn largest(&self, above: bool) -> usize {
        self.0[usize::from(above)].each.least().1
    }
}

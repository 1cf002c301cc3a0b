//! A pushed item's *exposure* is how far it can move a query's sum toward the threshold without a push. This file keeps
//! the total and the largest exposure up to date.

use std::cmp::Reverse;

use super::term::Term;
use crate::units::{Total, Tournament};

/// The exposures while the sum is below the threshold, and while it is above.
#[derive(Clone, Debug)]
pub struct Exposures([Side; 2]);

#[derive(Clone, Debug)]
struct Side {
    sum: Total,
    /// Each item's exposure. The tree's minimum is the largest exposure, and a tie goes to the first item.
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

    /// The item with the largest exposure. Some exposure must be above zero.
    pub fn largest(&self, above: bool) -> usize {
        self.0[usize::from(above)].each.least().1
    }
}

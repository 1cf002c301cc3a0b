//! Finds the few items whose state a new allocation really changes.
//!
//! In a query of many items, most shares of the gap are below the floor `c_min`, so an allocation leaves most
//! tolerances as they are. An allocation also reopens the windows that were trimmed shut, and nearly all of those are
//! shut again at once. This index lets the query skip both kinds of item.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::allocation::Allocation;
use super::term::Term;
use crate::sorting::Arrange;
use crate::units::{Total, Value};

/// The order in which equal windows are trimmed: the heaviest item first, and then the lowest index.
type Rank = (Reverse<Value>, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Class {
    /// The tolerance is `c_min`, and the item is polled or has a lopsided window.
    Other,
    /// The window reaches `c_min` on both sides.
    Open,
    /// The window reaches `c_min` on one side, and is shut on the side that faces the threshold. The number is 0 if the
    /// sum was below the threshold, and 1 if above.
    Shut(usize),
    /// Any other tolerance.
    Loose,
}

#[derive(Clone, Debug, Default)]
pub struct Floors {
    c_min: Value,
    /// The indexed items, heaviest first.
    ranked: Vec<Rank>,
    classes: Vec<Option<Class>>,
    open: BTreeSet<Rank>,
    /// The total exposure of the open windows.
    open_exposure: Total,
    shut: [BTreeSet<Rank>; 2],
    loose: BTreeSet<Rank>,
}

fn rank(at: usize, term: &Term) -> Rank {
    (Reverse(term.weight.abs()), at)
}

impl Floors {
    /// Indexes the items for which `is_followed` is true. Those items must take each allocation at once.
    pub fn new(terms: &[Term], c_min: Value, is_followed: impl Fn(&Term) -> bool) -> Self {
        let mut floors = Self { c_min, classes: vec![None; terms.len()], ..Self::default() };
        for (at, term) in terms.iter().enumerate().filter(|(_, term)| is_followed(term)) {
            floors.ranked.push(rank(at, term));
            floors.classes[at] = Some(Class::Other);
            floors.update(at, term);
        }
        floors.ranked.arrange();
        floors
    }

    pub fn follows(&self, at: usize) -> bool {
        self.classes.get(at).is_some_and(Option::is_some)
    }

    fn exposure(&self, &(Reverse(weight), _): &Rank) -> Total {
        Total::product(weight, self.c_min)
    }

    fn class_of(&self, term: &Term) -> Class {
        let is_shut = |above| {
            let facing = term.facing(above);
            term.pushed && term.reach[facing] == Value::ZERO && term.reach[1 - facing] == self.c_min
        };
        match term.tolerance == self.c_min {
            true if term.pushed && term.reach == [self.c_min; 2] => Class::Open,
            true => Class::Other,
            false if is_shut(false) => Class::Shut(0),
            false if is_shut(true) => Class::Shut(1),
            false => Class::Loose,
        }
    }

    fn members(&mut self, class: Class) -> Option<&mut BTreeSet<Rank>> {
        match class {
            Class::Other => None,
            Class::Open => Some(&mut self.open),
            Class::Shut(side) => Some(&mut self.shut[side]),
            Class::Loose => Some(&mut self.loose),
        }
    }

    pub fn update(&mut self, at: usize, term: &Term) {
        let Some(&Some(before)) = self.classes.get(at) else { return };
        let class = self.class_of(term);
        let rank = rank(at, term);
        if class == before {
            return;
        }
        self.classes[at] = Some(class);
        if let Some(members) = self.members(before) {
            members.remove(&rank);
        }
        if let Some(members) = self.members(class) {
            members.insert(rank);
        }
        if before == Class::Open {
            self.open_exposure = self.open_exposure - self.exposure(&rank);
        } else if class == Class::Open {
            self.open_exposure = self.open_exposure + self.exposure(&rank);
        }
    }

    /// The items whose tolerance `allocation` may change. Leaves out the items whose facing side is shut and would only
    /// reopen to `c_min`.
    pub fn changed_by(&self, allocation: &Allocation, above: bool) -> Vec<usize> {
        let greatest = allocation.greatest_share();
        let light = self.ranked.iter().rev().take_while(|rank| self.exposure(rank) < greatest);
        light.chain(&self.loose).chain(&self.shut[usize::from(!above)]).map(|&(_, at)| at).collect()
    }

    /// The shut items that might stay open after trimming to the `allowed` exposure. Trimming shuts an item again if
    /// the open windows that come later in its order exceed `allowed` on their own.
    pub fn to_reopen(&self, allowed: Total, above: bool) -> Vec<usize> {
        let exposure_of = |ranks: &mut dyn Iterator<Item = &Rank>| ranks.map(|rank| self.exposure(rank)).sum::<Total>();
        let mut reopened = Vec::new();
        let mut previous = None;
        let mut later = Total::ZERO;
        for rank in self.shut[usize::from(above)].iter().rev() {
            later = match previous.replace(rank) {
                None => self.open_exposure - exposure_of(&mut self.open.range(..rank)),
                Some(previous) => later + self.exposure(previous) + exposure_of(&mut self.open.range(rank..previous)),
            };
            if later > allowed {
                break;
            }
            reopened.push(rank.1);
        }
        reopened
    }
}

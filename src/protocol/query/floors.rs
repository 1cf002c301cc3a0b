//! Which items a new allocation concerns.
//!
//! In a query of many items, most shares of the gap are below `c_min`, so an allocation gives most items the tolerance
//! that they have. It also reopens the windows that were trimmed shut, only for nearly all to be shut again. Knowing
//! which those are, a query does work only for the items whose state really changes.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::allocation::Allocation;
use super::term::Term;
use crate::units::{Total, Value};

/// The order in which equal windows are trimmed: the heaviest item first, and of equals the earliest.
type Rank = (Reverse<Value>, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Class {
    /// Its tolerance is `c_min`, and it is polled or has a lopsided window.
    Other,
    /// Its window reaches `c_min` both ways.
    Open,
    /// The same, but for the side that faces the threshold while the sum is below it, or above.
    Shut(usize),
    /// Any other tolerance.
    Loose,
}

#[derive(Clone, Debug, Default)]
pub struct Floors {
    c_min: Value,
    /// The items that are followed, the lightest last.
    ranked: Vec<Rank>,
    classes: Vec<Option<Class>>,
    open: BTreeSet<Rank>,
    /// The exposure of the open windows together.
    open_exposure: Total,
    shut: [BTreeSet<Rank>; 2],
    loose: BTreeSet<Rank>,
}

fn rank(at: usize, term: &Term) -> Rank {
    (Reverse(term.weight.abs()), at)
}

impl Floors {
    /// Follows the items that must take each allocation at once.
    pub fn new(terms: &[Term], c_min: Value, is_followed: impl Fn(&Term) -> bool) -> Self {
        let mut floors = Self { c_min, classes: vec![None; terms.len()], ..Self::default() };
        for (at, term) in terms.iter().enumerate().filter(|(_, term)| is_followed(term)) {
            floors.ranked.push(rank(at, term));
            floors.classes[at] = Some(Class::Other);
            floors.update(at, term);
        }
        floors.ranked.sort();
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
        let (class, rank) = (self.class_of(term), rank(at, term));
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

    /// The items to which `allocation` may give a new tolerance, but for those whose facing side is shut and would be
    /// reopened to `c_min`.
    pub fn changed_by(&self, allocation: &Allocation, above: bool) -> Vec<usize> {
        let greatest = allocation.greatest_share();
        let light = self.ranked.iter().rev().take_while(|rank| self.exposure(rank) < greatest);
        light.chain(&self.loose).chain(&self.shut[usize::from(!above)]).map(|&(_, at)| at).collect()
    }

    /// Of those others, the ones that trimming to an `allowed` exposure might leave open. It shuts an item again if
    /// the open ones that it trims later are too many by themselves.
    pub fn to_reopen(&self, allowed: Total, above: bool) -> Vec<usize> {
        let exposure_of = |ranks: &mut dyn Iterator<Item = &Rank>| ranks.map(|rank| self.exposure(rank)).sum::<Total>();
        let (mut reopened, mut previous, mut later) = (Vec::new(), None, Total::ZERO);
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

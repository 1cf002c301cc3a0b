//! The classes of the centralized filter. A *class* is all holders of one item at one tolerance.
//!
//! The source keeps one last-sent value for each class, and assumes that every member holds that value. A join, a
//! repair or conflation can leave a node with another value. The node's parent then also applies the distributed filter
//! to that node, until an update for the node's class puts it back in step. Other nodes get no extra messages.

use super::{TagState, Update};
use crate::units::Value;

/// The source's classes for one item.
#[derive(Clone, Debug, Default)]
pub struct Classes {
    tightest_first: Vec<Class>,
}

#[derive(Clone, Debug)]
struct Class {
    tolerance: Value,
    last: Value,
    /// The count of members. An empty class is not checked, but keeps its last value: a new member's declaration may
    /// still be in flight.
    holders: usize,
}

/// Whether a dependent holds the value that the source has recorded for the dependent's class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Membership {
    InStep,
    /// The dependent was sent a newer value than the one meant for its class.
    Ahead,
    /// The dependent subscribed during the run, or missed updates. The source may not even know of its class.
    Unconfirmed,
}

impl Membership {
    /// The membership of a dependent at `tolerance`, once it has been sent `update` because of the update's tag.
    #[inline]
    pub fn after(self, update: &Update, tolerance: Value) -> Self {
        match (update.tag_state, self) {
            (TagState::Direct, Self::Ahead) => Self::InStep,
            // An update for no class also has a tag of zero, so a zero tag confirms nothing.
            (TagState::Direct, Self::Unconfirmed) if update.tag == tolerance && tolerance > Value::ZERO => Self::InStep,
            (TagState::Conflated, Self::InStep) => Self::Ahead,
            _ => self,
        }
    }
}

impl Classes {
    /// How many classes have members.
    pub fn count(&self) -> usize {
        self.tightest_first.iter().filter(|class| class.holders > 0).count()
    }

    /// Adds a holder at `tolerance`. A new class starts with the source's current `value` as its last value. Returns
    /// true if the class was empty and its last value is now out of tolerance, so that an update is due.
    pub fn add(&mut self, tolerance: Value, value: Value) -> bool {
        let at = self.tightest_first.binary_search_by_key(&tolerance, |class| class.tolerance).unwrap_or_else(|at| {
            self.tightest_first.insert(at, Class { tolerance, last: value, holders: 0 });
            at
        });
        let class = &mut self.tightest_first[at];
        class.holders += 1;
        class.holders == 1 && class.last != value && value.distance(class.last) >= tolerance
    }

    pub fn remove(&mut self, tolerance: Value) {
        if let Ok(at) = self.tightest_first.binary_search_by_key(&tolerance, |class| class.tolerance) {
            self.tightest_first[at].holders -= 1;
        }
    }

    pub fn forget_empty(&mut self) {
        self.tightest_first.retain(|class| class.holders > 0);
    }

    /// The tag for `value`: the loosest tolerance that the value has moved by. Records `value` as the last value of
    /// that class and of all tighter classes. `None` if no class needs the value.
    pub fn tag(&mut self, value: Value) -> Option<Value> {
        let is_reached = |class: &Class| class.holders > 0 && value.distance(class.last) >= class.tolerance;
        let loosest = self.tightest_first.iter().rposition(is_reached)?;
        self.tightest_first[..=loosest].iter_mut().for_each(|class| class.last = value);
        Some(self.tightest_first[loosest].tolerance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cents(cents: i64) -> Value {
        Value::new(cents, 2)
    }

    #[test]
    fn a_loose_tag_refreshes_the_tighter_classes() {
        let mut classes = Classes::default();
        classes.add(cents(50), cents(100));
        classes.add(cents(30), cents(100));
        let tags = [120, 140, 155, 170, 200].map(|value| classes.tag(cents(value)));
        assert_eq!(tags, [None, Some(cents(30)), Some(cents(50)), None, Some(cents(30))]);
    }

    #[test]
    fn an_empty_class_costs_nothing_and_catches_up_when_it_is_joined() {
        let mut classes = Classes::default();
        classes.add(cents(30), cents(100));
        classes.remove(cents(30));
        assert_eq!((classes.count(), classes.tag(cents(150))), (0, None));
        assert!(classes.add(cents(30), cents(150)));
        assert_eq!(classes.tag(cents(150)), Some(cents(30)));
    }
}

//! When an update is forwarded (section 5 of the cooperating-repositories paper).

use serde::{Deserialize, Serialize};

use crate::units::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Filter {
    /// Forward when the dependent is out of tolerance (eq. 3), or could become so without the
    /// parent hearing of it (eq. 7).
    #[default]
    Distributed,
    /// The source tags each update with the loosest tolerance that it reaches.
    Centralized,
    /// Eq. 3 alone, which misses updates.
    Naive,
    /// Forward everything.
    Unfiltered,
}

impl Filter {
    /// Whether a parent that holds an item at `held` forwards an update to a dependent that holds it
    /// at `tolerance`. `drift` is the distance from the last value sent to that dependent.
    #[inline]
    pub fn forwards(self, drift: Value, held: Value, tolerance: Value, tag: Value) -> bool {
        match self {
            Self::Distributed => drift >= tolerance || tolerance - drift < held,
            Self::Centralized => tolerance <= tag,
            Self::Naive => drift >= tolerance,
            Self::Unfiltered => true,
        }
    }
}

/// The distinct tolerances at which one item is held, as the centralized source keeps them.
#[derive(Clone, Debug, Default)]
pub struct Classes {
    tightest_first: Vec<Class>,
}

#[derive(Clone, Debug)]
struct Class {
    tolerance: Value,
    last: Value,
    holders: usize,
}

impl Classes {
    pub fn count(&self) -> usize {
        self.tightest_first.len()
    }

    /// Counts one more holder at `tolerance`; a new class starts from `value`.
    pub fn add(&mut self, tolerance: Value, value: Value) {
        match self.tightest_first.binary_search_by_key(&tolerance, |class| class.tolerance) {
            Ok(at) => self.tightest_first[at].holders += 1,
            Err(at) => self.tightest_first.insert(at, Class { tolerance, last: value, holders: 1 }),
        }
    }

    pub fn remove(&mut self, tolerance: Value) {
        self.tightest_first.retain_mut(|class| {
            class.holders -= usize::from(class.tolerance == tolerance);
            class.holders > 0
        });
    }

    /// The loosest tolerance that `value` reaches. It becomes the last value of all classes up to that.
    pub fn tag(&mut self, value: Value) -> Option<Value> {
        let loosest = self.tightest_first.iter().rposition(|class| value.distance(class.last) >= class.tolerance)?;
        self.tightest_first[..=loosest].iter_mut().for_each(|class| class.last = value);
        Some(self.tightest_first[loosest].tolerance)
    }

    /// Records that every holder is being sent `value`.
    pub fn reset(&mut self, value: Value) {
        self.tightest_first.iter_mut().for_each(|class| class.last = value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cents(cents: i64) -> Value {
        Value::new(cents, 2)
    }

    #[test]
    fn only_the_distributed_rule_forwards_ahead_of_need() {
        // Figure 4: the parent holds at 0.3, the dependent at 0.5, and the value has moved 0.4.
        let forwards = |filter: Filter| filter.forwards(cents(40), cents(30), cents(50), Value::ZERO);
        assert!(forwards(Filter::Distributed));
        assert!(!forwards(Filter::Naive));
        assert!(!Filter::Distributed.forwards(cents(20), cents(30), cents(50), Value::ZERO));
    }

    #[test]
    fn a_loose_tag_refreshes_the_tighter_classes() {
        let mut classes = Classes::default();
        classes.add(cents(50), cents(100));
        classes.add(cents(30), cents(100));
        let tags = [120, 140, 155, 170, 200].map(|value| classes.tag(cents(value)));
        assert_eq!(tags, [None, Some(cents(30)), Some(cents(50)), None, Some(cents(30))]);
    }
}

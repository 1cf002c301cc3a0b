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
            Self::Distributed => drift > tolerance - held.max(Value::from_units(1)),
            Self::Centralized => tolerance <= tag,
            Self::Naive => drift >= tolerance,
            Self::Unfiltered => true,
        }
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
}

//! Shares the gap to the threshold among the items of a weighted sum.

use crate::units::{Total, Value};

/// Eq. 6 of the threshold-queries paper: `|weight| * tolerance = gap * (1 - size / whole) / (count - 1)`.
///
/// An item's *size* is `|weight * value|`. The weighted tolerances add up to at most `gap`. With one item, or with all
/// sizes zero, the shares are equal.
#[derive(Clone, Copy, Debug)]
pub struct Allocation {
    pub gap: Total,
    pub count: usize,
    /// The sum of the sizes.
    pub whole: Total,
}

impl Allocation {
    pub fn tolerance(&self, weight: Value, size: Total) -> Value {
        let Self { gap, count, whole } = *self;
        let is_equal = count == 1 || whole == Total::ZERO;
        if is_equal { gap.split(count) } else { gap.share(whole - size, whole).split(count - 1) }.per(weight)
    }

    /// An upper bound on every item's weighted tolerance.
    pub fn greatest_share(&self) -> Total {
        self.gap.split((self.count - 1).max(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn allocate(gap: Total, terms: &[(Value, Total)]) -> Vec<Value> {
        let allocation = Allocation { gap, count: terms.len(), whole: terms.iter().map(|&(_, size)| size).sum() };
        terms.iter().map(|&(weight, size)| allocation.tolerance(weight, size)).collect()
    }

    fn holding(weight: Value, value: Value) -> (Value, Total) {
        (weight, Total::product(weight, value).abs())
    }

    #[test]
    fn gives_the_papers_example() {
        let terms = [(100, 10), (200, 20)].map(|(shares, price)| holding(Value::new(shares, 0), Value::new(price, 0)));
        assert_eq!(allocate(Value::new(90, 0).into(), &terms), [Value::new(72, 2), Value::new(9, 2)]);
    }

    proptest! {
        #![proptest_config(crate::seeded(512))]
        #[test]
        fn never_exceeds_the_gap_at_any_scale(
            gap in (0..i64::MAX, 0..=18_u32),
            terms in prop::collection::vec((1..999_999_999_999_i64, 0..=18_u32, any::<bool>(), any::<i64>(), 0..=18_u32), 1..9),
        ) {
            let gap = Total::from(Value::new(gap.0, gap.1));
            let term = |(weight, places, negative, value, scale): (i64, _, bool, _, _)| holding(Value::new(if negative { -weight } else { weight }, places), Value::new(value, scale));
            let terms: Vec<_> = terms.into_iter().map(term).collect();
            let tolerances = allocate(gap, &terms);
            prop_assert!(tolerances.iter().all(|&tolerance| tolerance >= Value::ZERO));
            prop_assert!(terms.iter().zip(tolerances).map(|(term, tolerance)| Total::product(term.0.abs(), tolerance)).sum::<Total>() <= gap);
        }
    }
}

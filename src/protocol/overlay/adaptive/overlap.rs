//! How far the updates that one node needs are those that another node gets anyway.

use std::sync::Arc;

use crate::protocol::Need;
use crate::units::Value;

/// How some needs compare with what a node holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overlap {
    /// The share of the updates for the needs that the node would not get anyway.
    pub uncovered: f64,
    /// The share of the needs that the node holds at the very same tolerance.
    pub identical: f64,
    /// How many of the needed items the node does not hold at all.
    pub new_items: usize,
}

impl Overlap {
    /// Both lists are in order of item. A random walk leaves a tolerance `c` at a rate proportional to `1 / c²`.
    pub fn of(needs: &[Need], mut holds: &[Need]) -> Self {
        let mut sum = Self { uncovered: 0.0, identical: 0.0, new_items: 0 };
        for need in needs {
            holds = &holds[holds.iter().take_while(|held| held.item < need.item).count()..];
            match holds.first().filter(|held| held.item == need.item) {
                Some(held) if held.tolerance == need.tolerance => sum.identical += 1.0,
                Some(held) if held.tolerance < need.tolerance => {}
                Some(held) => sum.uncovered += 1.0 - ratio(need.tolerance, held.tolerance).powi(2),
                None => {
                    sum.uncovered += 1.0;
                    sum.new_items += 1;
                }
            }
        }
        let count = needs.len().max(1) as f64;
        Self { uncovered: sum.uncovered / count, identical: sum.identical / count, ..sum }
    }
}

/// `less / more`. Both are first cut to 63 bits, since a 64-bit integer converts many times faster than a wider one.
fn ratio(less: Value, more: Value) -> f64 {
    let surplus_bits = (i128::BITS - more.units().leading_zeros()).saturating_sub(i64::BITS - 1);
    let narrowed = |value: Value| (value.units() >> surplus_bits) as i64 as f64;
    narrowed(less) / narrowed(more)
}

/// Each item of either list, at the tighter of its tolerances.
pub fn tightest(these: &[Need], those: &[Need]) -> Arc<[Need]> {
    let mut needs = [these, those].concat();
    needs.sort();
    needs.dedup_by_key(|need| need.item);
    needs.into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::ItemId;

    #[test]
    fn a_tolerance_half_as_wide_needs_three_more_updates_in_four() {
        let needs = |cents: &[i64]| -> Vec<Need> {
            (0..)
                .zip(cents)
                .map(|(item, &cents)| Need { item: ItemId(item), tolerance: Value::new(cents, 2) })
                .collect()
        };
        // The four items are held as needed, more tightly, twice as loosely, and not at all.
        let overlap = Overlap::of(&needs(&[4, 4, 4, 4]), &needs(&[4, 1, 8]));
        assert_eq!(overlap, Overlap { uncovered: (0.75 + 1.0) / 4.0, identical: 0.25, new_items: 1 });
    }
}

//! A series' values as whole numbers of one step.

use num_integer::Integer;

use crate::units::Value;

/// Up to this many ticks from the first value, every difference is exact as an `f32`.
const MOST_TICKS: u128 = 1 << 23;

/// Prices, readings and versions mostly lie on a coarse grid. Counted in its ticks they stay exact in a quarter of
/// the bytes, and a meter, which passes every change for every copy, needs half the work.
#[derive(Clone, Debug, PartialEq)]
pub struct Ticks {
    /// In a value's smallest steps.
    size: u128,
    /// By version, from the first value.
    counts: Box<[f32]>,
}

impl Ticks {
    /// `None` if the values are all one, or too fine for their range.
    pub fn of(values: &[Value]) -> Option<Self> {
        let offset = |value: &Value| (*value - values[0]).units();
        let (mut size, mut counts) = (offset(values.get(1)?).unsigned_abs(), Vec::with_capacity(values.len()));
        while let Some(offset) = values.get(counts.len()).map(offset) {
            let (distance, count) = (offset.unsigned_abs(), offset.unsigned_abs().checked_div(size)?);
            if count > MOST_TICKS {
                return None;
            } else if count * size == distance {
                counts.push(if offset < 0 { -(count as u32 as f32) } else { count as u32 as f32 });
            } else {
                // The size at least halves, so this happens at most 23 times.
                size = size.gcd(&distance);
                counts.clear();
            }
        }
        Some(Self { size, counts: counts.into() })
    }

    pub fn counts(&self) -> &[f32] {
        &self.counts
    }

    /// Of a tick, in a value's smallest steps.
    pub fn size(&self) -> f64 {
        self.size as f64
    }

    /// The most whole ticks that fit in `length`, or as many as any two values can differ by.
    pub fn within(&self, length: Value) -> f32 {
        (length.units().unsigned_abs() / self.size).min(2 * MOST_TICKS) as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(cents: &[i64]) -> Option<Ticks> {
        Ticks::of(&Vec::from_iter(cents.iter().map(|&cents| Value::new(cents, 2))))
    }

    #[test]
    fn the_tick_is_the_greatest_that_divides_every_move() {
        let found = ticks(&[101, 131, 81, 106]).unwrap();
        assert_eq!((found.counts(), found.size()), (&[0.0, 6.0, -4.0, 1.0][..], 5e16));
        assert_eq!([14, 15].map(|cents| found.within(Value::new(cents, 2))), [2.0, 3.0]);
    }

    #[test]
    fn a_range_too_wide_to_be_exact_has_none() {
        assert!(ticks(&[0, 1, 1 << 23]).is_some() && ticks(&[0, 1, (1 << 23) + 1]).is_none() && ticks(&[7]).is_none());
    }
}

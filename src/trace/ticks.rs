//! A series' values as whole multiples of one step, called a tick.

use num_integer::Integer;

use crate::units::Value;

/// The most ticks that a value may lie from the first value. Within this range every difference is exact as an `f32`.
const MOST_TICKS: u128 = 1 << 23;

/// Prices, readings and versions mostly lie on a coarse grid. Counted in ticks, they stay exact in a quarter of the
/// bytes. That halves the work of a meter, which visits every change for every copy.
#[derive(Clone, Debug, PartialEq)]
pub struct Ticks {
    /// The size of a tick, in [`Value::units`].
    size: u128,
    /// For each version, its distance from the first value, in ticks.
    counts: Box<[f32]>,
}

impl Ticks {
    /// `None` if the series is constant, or if its range is more than [`MOST_TICKS`] ticks.
    pub fn of(values: &[Value]) -> Option<Self> {
        let offset = |value: &Value| (*value - values[0]).units();
        let mut size = offset(values.get(1)?).unsigned_abs();
        let mut counts = Vec::with_capacity(values.len());
        while let Some(offset) = values.get(counts.len()).map(offset) {
            let distance = offset.unsigned_abs();
            let count = offset.unsigned_abs().checked_div(size)?;
            if count > MOST_TICKS {
                return None;
            } else if count * size == distance {
                counts.push(if offset < 0 { -(count as u32 as f32) } else { count as u32 as f32 });
            } else {
                // Start again with a finer tick. The size at least halves, so this happens at most 23 times.
                size = size.gcd(&distance);
                counts.clear();
            }
        }
        Some(Self { size, counts: counts.into() })
    }

    pub fn counts(&self) -> &[f32] {
        &self.counts
    }

    /// The size of a tick, in [`Value::units`].
    pub fn size(&self) -> f64 {
        self.size as f64
    }

    /// The number of whole ticks in `length`, capped at the largest possible difference between two values.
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

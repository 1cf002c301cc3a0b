//! The fewest updates that any sender could get by with.

use crate::trace::Series;
use crate::units::{Time, Tolerance};

/// The fewest updates that keep a copy, exact at time zero, within `tolerance` throughout. The sender
/// knows the future, has no delay, and may send any value, so each update lasts while the series stays
/// in a range of twice the tolerance. Sending as late as possible is optimal.
pub fn fewest_updates(truth: &Series, tolerance: Tolerance, end: Time) -> u64 {
    let mut updates = 0;
    match tolerance {
        Tolerance::Value(distance) => {
            let first = truth.values()[0];
            // The values that the current copy could have.
            let (mut low, mut high) = (first, first);
            for &value in truth.values() {
                (low, high) = (low.max(value - distance), high.min(value + distance));
                if low > high {
                    (low, high) = (value - distance, value + distance);
                    updates += 1;
                }
            }
        }
        Tolerance::Time(age) => {
            let mut deadline = truth.start_of(1) + age;
            while deadline < end {
                deadline = truth.start_of(truth.version_at(deadline) + 1) + age;
                updates += 1;
            }
        }
    }
    updates
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::Samples;
    use crate::units::Value;
    use proptest::prelude::*;

    /// Tries every set of ticks at which to send.
    fn brute_force(ticks: usize, works: impl Fn(&[usize]) -> bool) -> u64 {
        let plans = (0..1_u32 << ticks).map(|set| (0..ticks).filter(|tick| set >> tick & 1 == 1).collect::<Vec<_>>());
        plans.filter(|plan| works(plan)).map(|plan| plan.len() as u64).min().unwrap()
    }

    proptest! {
        #![proptest_config(crate::seeded(128))]
        #[test]
        fn equals_brute_force(values in prop::collection::vec(0..8_i64, 1..9), allowed in 0..3_i64) {
            let (ticks, mut samples) = (values.len(), Samples::default());
            (0..).zip(&values).for_each(|(tick, &value)| samples.push(Time(tick), Value::new(value, 0)));
            let truth = Series::new(samples, Time::ZERO, Value::ONE, Time::NEVER);

            let by_value = brute_force(ticks, |plan| {
                let covers = |copy: i64, from, to| values[from..to].iter().all(|value: &i64| (value - copy).abs() <= allowed);
                let mut ends = plan.iter().copied().chain([ticks]);
                covers(values[0], 0, ends.next().unwrap()) && plan.iter().zip(ends).all(|(&from, to)| (0..8).any(|copy| covers(copy, from, to)))
            });
            prop_assert_eq!(fewest_updates(&truth, Tolerance::Value(Value::new(allowed, 0)), Time(ticks as i64)), by_value);

            let by_time = brute_force(ticks, |plan| {
                let deadlines = (1..ticks).filter(|&tick| values[tick] != values[tick - 1]).map(|tick| tick..=tick + allowed as usize);
                deadlines.filter(|range| *range.end() < ticks).all(|range| plan.iter().any(|tick| range.contains(tick)))
            });
            prop_assert_eq!(fewest_updates(&truth, Tolerance::Time(Time(allowed)), Time(ticks as i64)), by_time);
        }
    }
}

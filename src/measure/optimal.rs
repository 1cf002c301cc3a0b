//! The fewest updates that any sender could get by with.

use std::ops::{Add, Sub};

use rustc_hash::FxHashMap;

use crate::trace::Series;
use crate::units::{Time, Tolerance, Value};

/// With this many tolerances in value, it pays to put an item's values on their grid first.
const MANY_TOLERANCES: usize = 4;

/// The sum of [`fewest_updates`] over copies of one item. Each tolerance comes with its number of copies.
pub fn fewest_for_all(truth: &Series, copies: &FxHashMap<Tolerance, u64>, end: Time) -> u64 {
    let (grid, mut known) =
        ((copies.len() >= MANY_TOLERANCES).then(|| Grid::of(truth)).flatten(), FxHashMap::default());
    let mut fewest = |tolerance| match (tolerance, &grid) {
        (Tolerance::Value(distance), Some(Grid { step, positions })) => {
            let steps = |distance: Value| (distance.units() / step).min(Grid::FARTHEST.into()) as i64;
            let reach = (steps(distance), steps(distance + distance));
            *known.entry(reach).or_insert_with(|| ranges(positions, reach.0, reach.1))
        }
        _ => fewest_updates(truth, tolerance, end),
    };
    copies.iter().map(|(&tolerance, count)| fewest(tolerance) * count).sum()
}

/// The fewest updates that keep a copy, exact at time zero, within `tolerance` throughout. The sender
/// knows the future, has no delay, and may send any value, so each update lasts while the series stays
/// in a range of twice the tolerance. Sending as late as possible is optimal.
fn fewest_updates(truth: &Series, tolerance: Tolerance, end: Time) -> u64 {
    match tolerance {
        Tolerance::Value(distance) => ranges(truth.values(), distance, distance + distance),
        Tolerance::Time(age) => {
            let (mut updates, mut deadline) = (0, truth.start_of(1) + age);
            while deadline < end {
                deadline = truth.start_of(truth.version_at(deadline) + 1) + age;
                updates += 1;
            }
            updates
        }
    }
}

/// How many stretches, each spanning at most `width`, follow the one that stays within `reach` of the first value.
fn ranges<T: Copy + Ord + Add<Output = T> + Sub<Output = T>>(values: &[T], reach: T, width: T) -> u64 {
    let first = values[0] - reach..=values[0] + reach;
    let Some(start) = values.iter().position(|value| !first.contains(value)) else { return 0 };
    let (mut low, mut high, mut count) = (values[start], values[start], 1);
    for &value in &values[start..] {
        let (lower, higher) = (low.min(value), high.max(value));
        let is_new = higher - lower > width;
        (low, high) = std::hint::select_unpredictable(is_new, (value, value), (lower, higher));
        count += u64::from(is_new);
    }
    count
}

/// A series as whole steps from its first value. Tolerances between two multiples of half a step are then alike.
struct Grid {
    step: i128,
    positions: Vec<i64>,
}

impl Grid {
    const FARTHEST: i64 = i64::MAX / 4;

    fn of(truth: &Series) -> Option<Self> {
        let moves = || truth.values().windows(2).map(|pair| (pair[1] - pair[0]).units());
        let step =
            moves().map(i128::abs).reduce(|step, size| if size == step { step } else { common_divisor(size, step) })?;
        let mut positions = vec![0];
        for size in moves() {
            let steps = if size.abs() == step { size.signum() } else { size / step };
            let position = i64::try_from(i128::from(positions[positions.len() - 1]) + steps).ok();
            positions.push(position.filter(|position| position.unsigned_abs() <= Self::FARTHEST as u64 / 2)?);
        }
        Some(Self { step, positions })
    }
}

fn common_divisor(mut one: i128, mut other: i128) -> i128 {
    while other != 0 {
        (one, other) = (other, one % other);
    }
    one
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::Samples;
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

        #[test]
        fn the_grid_changes_no_count(values in prop::collection::vec(-9..9_i64, 1..40), step in 1..9_i64) {
            let mut samples = Samples::default();
            (0..).zip(&values).for_each(|(tick, &value)| samples.push(Time(tick), Value::new(value * step + 1, 0)));
            let truth = Series::new(samples, Time::ZERO, Value::ONE, Time::NEVER);
            let copies: FxHashMap<_, _> = (0..50).map(|at| (Tolerance::Value(Value::new(at * 7, 1)), at as u64 + 1)).collect();
            let each = copies.iter().map(|(&tolerance, count)| fewest_updates(&truth, tolerance, Time::NEVER) * count);
            prop_assert_eq!(fewest_for_all(&truth, &copies, Time::NEVER), each.sum::<u64>());
        }
    }
}

//! A lower bound on messages: the fewest updates that a sender who knows the future would need.

use rustc_hash::FxHashMap;

use crate::trace::Series;
use crate::units::{Time, Tolerance, Value};

/// From this many distinct tolerances on, converting an item's values to a [`Grid`] is faster.
const MANY_TOLERANCES: usize = 4;
/// How many tolerances one pass over a grid handles, in SIMD lanes.
const LANES: usize = 8;

/// The sum of [`fewest_updates`] over all copies of one item. `copies` maps each tolerance to its count of copies.
pub fn fewest_for_all(truth: &Series, copies: &FxHashMap<Tolerance, u64>, end: Time) -> u64 {
    let grid = (copies.len() >= MANY_TOLERANCES).then(|| Grid::of(truth)).flatten();
    let mut sum = 0;
    let mut by_reach = FxHashMap::<u32, u64>::default();
    for (&tolerance, count) in copies {
        match (tolerance, &grid) {
            (Tolerance::Value(distance), Some(grid)) => *by_reach.entry(grid.reach(distance)).or_default() += count,
            _ => sum += fewest_updates(truth, tolerance, end) * count,
        }
    }
    if let Some(grid) = grid {
        for classes in Vec::from_iter(by_reach).chunks(LANES) {
            let updates = grid.fewest_updates(std::array::from_fn(|lane| classes[lane % classes.len()].0 as f32));
            sum += classes.iter().zip(updates).map(|((_, count), updates)| count * u64::from(updates)).sum::<u64>();
        }
    }
    sum
}

/// The fewest updates that keep a copy within `tolerance`, if the copy is exact at time zero.
///
/// The sender knows the future, has no delay, and may send any value. So one update lasts while the series stays within
/// a range of twice the tolerance. The greedy choice, to send as late as possible, is optimal.
fn fewest_updates(truth: &Series, tolerance: Tolerance, end: Time) -> u64 {
    let mut updates = 0;
    match tolerance {
        Tolerance::Value(distance) => {
            let first = truth.values()[0];
            // `low..=high` holds every value that would have served since the last update.
            let mut low = first;
            let mut high = first;
            for &value in truth.values() {
                low = low.max(value - distance);
                high = high.min(value + distance);
                if low > high {
                    low = value - distance;
                    high = value + distance;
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

/// A series as whole numbers of half-steps from its first value. The step is the greatest common divisor of the
/// changes.
///
/// Tolerances that round down to the same number of half-steps need the same updates. The positions are small integers,
/// so `f32` holds them exactly and the compiler can vectorize the walk.
struct Grid {
    step: i128,
    positions: Vec<f32>,
}

impl Grid {
    const FARTHEST: i128 = 1 << 21;

    fn of(truth: &Series) -> Option<Self> {
        let moves = || truth.values().windows(2).map(|pair| (pair[1] - pair[0]).units());
        let step =
            moves().map(i128::abs).reduce(|step, size| if size == step { step } else { common_divisor(size, step) })?;
        let mut position = 0;
        let mut positions = Vec::with_capacity(truth.changes());
        for size in moves() {
            position += 2 * if size.abs() == step { size.signum() } else { size / step };
            positions.push((position.abs() <= Self::FARTHEST).then_some(position as i32 as f32)?);
        }
        Some(Self { step, positions })
    }

    fn reach(&self, tolerance: Value) -> u32 {
        (2 * tolerance.units() / self.step).min(2 * Self::FARTHEST) as u32
    }

    /// Runs the greedy walk of [`fewest_updates`] for each of `reaches`, which are tolerances in half-steps.
    fn fewest_updates(&self, reaches: [f32; LANES]) -> [u32; LANES] {
        let mut lows = [0.0; LANES];
        let mut highs = [0.0; LANES];
        let mut updates = [0; LANES];
        for &position in &self.positions {
            for lane in 0..LANES {
                let least = position - reaches[lane];
                let most = position + reaches[lane];
                let low = if lows[lane] > least { lows[lane] } else { least };
                let high = if highs[lane] < most { highs[lane] } else { most };
                lows[lane] = if low > high { least } else { low };
                highs[lane] = if low > high { most } else { high };
                updates[lane] += u32::from(low > high);
            }
        }
        updates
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

    /// The independent model: tries every set of ticks at which to send.
    fn brute_force(ticks: usize, works: impl Fn(&[usize]) -> bool) -> u64 {
        let plans = (0..1_u32 << ticks).map(|set| (0..ticks).filter(|tick| set >> tick & 1 == 1).collect::<Vec<_>>());
        plans.filter(|plan| works(plan)).map(|plan| plan.len() as u64).min().unwrap()
    }

    proptest! {
        #![proptest_config(crate::seeded(128))]
        #[test]
        fn equals_brute_force(values in prop::collection::vec(0..8_i64, 1..9), allowed in 0..3_i64) {
            let ticks = values.len();
            let mut samples = Samples::default();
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

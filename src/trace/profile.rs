//! Statistics of an item's samples, and a tolerance that suits them.

use super::Samples;
use crate::units::{Time, Tolerance, Value};

#[derive(Clone, Debug)]
pub struct Profile {
    pub min: Value,
    pub max: Value,
    pub changes: usize,
    /// The median size of a change.
    pub step: Value,
    pub tolerance: Tolerance,
}

/// The greatest of 1, 2, 5, 10, 20... that is not above `units`.
fn round_down(units: i128) -> i128 {
    let decade = 10_i128.pow(units.max(1).ilog10());
    [5, 2, 1].into_iter().map(|step| step * decade).find(|&round| round <= units).unwrap_or(0)
}

fn median<T: Ord + Copy + Default>(mut all: Vec<T>) -> T {
    let middle = all.len() / 2;
    if all.is_empty() { T::default() } else { *all.select_nth_unstable(middle).1 }
}

impl Profile {
    /// The samples must be sorted by time.
    ///
    /// The tolerance is five median steps, as in the papers, but at most a tenth of the range. For page `versions` it
    /// is half the median time between versions.
    pub fn new(samples: &Samples, versions: bool) -> Self {
        let min = samples.values.iter().copied().min().unwrap_or_default();
        let max = samples.values.iter().copied().max().unwrap_or_default();
        let standing = || {
            (0..samples.times.len())
                .filter(|&row| samples.times.get(row + 1) != Some(&samples.times[row]))
                .map(|row| samples.values[row])
        };
        let steps: Vec<Value> =
            standing().zip(standing().skip(1)).map(|(a, b)| a.distance(b)).filter(|&step| step > Value::ZERO).collect();
        let changes = steps.len();
        let step = median(steps);
        let tolerance = if versions {
            let gap = median(samples.times.windows(2).map(|pair| pair[1] - pair[0]).collect());
            Tolerance::Time(Time(round_down((gap.0 / 2).into()) as i64).max(Time::SECOND))
        } else {
            let suited = if changes == 0 {
                max.abs().units() / 100
            } else {
                (step.units() * 5).min((max - min).units() / 10).max(step.units())
            };
            Tolerance::Value(Value::from_units(round_down(suited)).min(Value::LARGEST))
        };
        Self { min, max, changes, step, tolerance }
    }
}

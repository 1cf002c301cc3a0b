//! Statistics of an item's samples, and a tolerance that suits them.

use super::Samples;
use super::gaps;
use crate::units::{Time, Tolerance, Value};

/// A step below the item's size divided by this is float noise. A double has about 16 digits.
const NOISE_DIVISOR: i128 = 10_i128.pow(13);
/// The significant digits that a typical step keeps.
const STEP_DIGITS: u32 = 6;

#[derive(Clone, Debug)]
pub struct Profile {
    pub min: Value,
    pub max: Value,
    pub changes: usize,
    /// The median size of a change, not counting float noise. Zero if there is no other change.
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

/// `step` rounded to its first few digits, so that 0.09999999999999 counts as 0.1.
fn without_noise(step: Value) -> Value {
    let last_digit = 10_i128.pow(step.units().max(1).ilog10().saturating_sub(STEP_DIGITS - 1));
    Value::from_units((step.units() + last_digit / 2) / last_digit * last_digit)
}

impl Profile {
    /// Whether the item changes by more than float noise.
    pub fn moves(&self) -> bool {
        self.step > Value::ZERO
    }

    /// The samples must be sorted by time.
    ///
    /// The tolerance is five median steps, as in the papers, but at most a tenth of the range and at least one step. It
    /// never exceeds half the range, so that a switch can break it. For page `versions` it is half the median time
    /// between versions.
    pub fn new(samples: &Samples, versions: bool) -> Self {
        let min = samples.values.iter().copied().min().unwrap_or_default();
        let max = samples.values.iter().copied().max().unwrap_or_default();
        let standing = || {
            (0..samples.times.len())
                .filter(|&row| samples.times.get(row + 1) != Some(&samples.times[row]))
                .map(|row| samples.values[row])
        };
        let mut steps: Vec<Value> =
            standing().zip(standing().skip(1)).map(|(a, b)| a.distance(b)).filter(|&step| step > Value::ZERO).collect();
        let changes = steps.len();
        // A round number that may stand for a gap sets no tolerance.
        let codes =
            if gaps::is_round(max) || gaps::is_round(min) { gaps::codes(&samples.values, &[]) } else { Vec::new() };
        let readings = || standing().filter(|value| !codes.contains(value));
        let mut range = max - min;
        if !codes.is_empty() {
            steps = readings().zip(readings().skip(1)).map(|(a, b)| a.distance(b)).collect();
            range = readings().max().unwrap_or_default() - readings().min().unwrap_or_default();
        }
        let noise = min.abs().max(max.abs()).units() / NOISE_DIVISOR;
        steps.retain(|step| step.units() > noise);
        let step = without_noise(median(steps));
        let tolerance = if versions {
            let gap = median(samples.times.windows(2).map(|pair| pair[1] - pair[0]).collect());
            Tolerance::Time(Time(round_down((gap.0 / 2).into()) as i64).max(Time::SECOND))
        } else {
            let range = without_noise(range).units();
            let suited = if step == Value::ZERO {
                max.abs().units() / 100
            } else {
                (step.units() * 5).min(range / 10).max(step.units()).min(range / 2)
            };
            Tolerance::Value(Value::from_units(round_down(suited)).min(Value::LARGEST))
        };
        Self { min, max, changes, step, tolerance }
    }
}

//! Detects from the age of updates that a link may have changed, so that a settled overlay needs no periodic pings.

/// The gains of the moving mean and of the moving deviation.
const MEAN_GAIN: f64 = 0.25;
const DEVIATION_GAIN: f64 = 0.125;
/// An age is unusual if `|age - mean| > max(UNUSUAL_DEVIATIONS * deviation, UNUSUAL_SHARE * mean)`.
const UNUSUAL_DEVIATIONS: f64 = 4.0;
const UNUSUAL_SHARE: f64 = 0.3;

/// A moving mean and deviation of the age. A jump in the age may come from any link or queue upstream, so a ping then
/// checks whether the node's own link changed.
#[derive(Clone, Copy, Debug, Default)]
pub struct AgeMonitor {
    /// The moving mean, in seconds.
    mean: Option<f64>,
    deviation: f64,
}

impl AgeMonitor {
    /// Records the least age on arrival of some recent updates, and returns whether that age is unusual.
    pub fn is_unusual(&mut self, age: f64) -> bool {
        let mean = self.mean.unwrap_or(age);
        let error = age - mean;
        let is_unusual = error.abs() > (UNUSUAL_DEVIATIONS * self.deviation).max(UNUSUAL_SHARE * mean);
        self.mean = Some(if is_unusual { age } else { mean + MEAN_GAIN * error });
        self.deviation += DEVIATION_GAIN * (error.abs() - self.deviation);
        is_unusual
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_up_and_a_step_down_each_raise_one_alarm() {
        let ages = [[0.02; 30], [2.02; 30], [0.02; 30]].concat();
        let mut monitor = AgeMonitor::default();
        let alarms: Vec<usize> = (0..ages.len()).filter(|&at| monitor.is_unusual(ages[at])).collect();
        assert_eq!(alarms, [30, 60]);
    }
}

//! Polling to keep one item within its tolerance (section 2.3 of the threshold-queries paper).

use super::method::HyCea;
use crate::units::{Time, Value};

/// The state of one item's adaptive TTR.
#[derive(Clone, Debug)]
pub struct AdaptiveTtr {
    pub ttr: Time,
    least: Time,
    answered: Time,
    /// When the item last moved by more than its tolerance, or its tolerance was last loosened.
    pub last_moved: Time,
}

impl AdaptiveTtr {
    pub fn new(tuning: &HyCea) -> Self {
        Self { ttr: tuning.ttr_min.0, least: tuning.ttr_max.0, answered: Time::ZERO, last_moved: Time::ZERO }
    }

    pub fn begin(&mut self, now: Time) {
        self.answered = now;
        self.last_moved = now;
    }

    /// Updates the TTR after a poll, by eqs. 7 and 8.
    pub fn observe(&mut self, now: Time, moved: Value, tolerance: Value, tuning: &HyCea) {
        let elapsed = now - std::mem::replace(&mut self.answered, now);
        let estimate =
            if moved == Value::ZERO { Time::NEVER } else { elapsed.scaled(tolerance, moved) }.min(tuning.ttr_max.0);
        self.least = self.least.min(estimate);
        self.ttr = tuning.f.blend(tuning.w.blend(estimate, self.ttr), self.least).max(tuning.ttr_min.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No change at 1 s; then a move of 0.6 against a tolerance of 0.575.
    #[test]
    fn follows_the_worked_case() {
        let tuning = HyCea::default();
        let mut pace = AdaptiveTtr::new(&tuning);
        pace.observe(Time::SECOND, Value::ZERO, Value::new(5, 1), &tuning);
        assert_eq!(pace.ttr, Time::from_millis(54_100));
        pace.observe(Time::from_millis(55_100), Value::new(6, 1), Value::new(575, 3), &tuning);
        assert!((pace.ttr.secs() - 52.0712).abs() < 1e-4);
    }
}

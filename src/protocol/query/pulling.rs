//! PullCEA: adapting each item's tolerance (section 2.2 of the threshold-queries paper), and polling to
//! keep it (section 2.3).

use super::method::HyCea;
use super::{Move, Query};
use crate::units::{Time, Value};

/// The state of one item's adaptive TTR.
#[derive(Debug)]
pub struct Pace {
    pub ttr: Time,
    least: Time,
    answered: Time,
    /// When the item last moved by more than its tolerance, or had that loosened.
    stirred: Time,
}

impl Pace {
    pub fn new(tuning: &HyCea) -> Self {
        Self { ttr: tuning.ttr_min.0, least: tuning.ttr_max.0, answered: Time::ZERO, stirred: Time::ZERO }
    }

    pub fn begin(&mut self, now: Time) {
        (self.answered, self.stirred) = (now, now);
    }

    /// Eqs. 7 and 8.
    fn observe(&mut self, now: Time, moved: Value, tolerance: Value, tuning: &HyCea) {
        let elapsed = now - std::mem::replace(&mut self.answered, now);
        let estimate =
            if moved == Value::ZERO { Time::NEVER } else { elapsed.scaled(tolerance, moved) }.min(tuning.ttr_max.0);
        self.least = self.least.min(estimate);
        self.ttr = tuning.f.blend(tuning.w.blend(estimate, self.ttr), self.least).max(tuning.ttr_min.0);
    }
}

impl Query {
    /// The first of the paper's scenarios 4, 1, 2 and 3 that applies.
    pub(super) fn adapt(&mut self, at: usize, moved: Move, now: Time) {
        let (HyCea { gamma, beta, delta, .. }, term) = (self.tuning, &mut self.terms[at]);
        let (tolerance, big) = (term.tolerance, moved.size > term.tolerance);
        if big {
            term.pace.stirred = now;
        }
        if moved.flipped && now - self.flipped >= delta.0 {
            self.set_tolerance(at, tolerance.times(beta.0));
        } else if big && moved.toward {
            self.allocate();
        } else if (moved.size > Value::ZERO && !moved.toward) || now - term.pace.stirred >= delta.0 {
            term.pace.stirred = now;
            self.set_tolerance(at, tolerance.times(gamma.0));
        }
    }

    pub(super) fn plan_poll(&mut self, at: usize, moved: Move, now: Time) {
        let term = &mut self.terms[at];
        term.pace.observe(now, moved.size, term.tolerance, &self.tuning);
        term.tap.wake_at = now + term.pace.ttr;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No change at 1 s; then a move of 0.6 against a tolerance of 0.575.
    #[test]
    fn follows_the_worked_case() {
        let tuning = HyCea::default();
        let mut pace = Pace::new(&tuning);
        pace.observe(Time::SECOND, Value::ZERO, Value::new(5, 1), &tuning);
        assert_eq!(pace.ttr, Time::from_millis(54_100));
        pace.observe(Time::from_millis(55_100), Value::new(6, 1), Value::new(575, 3), &tuning);
        assert!((pace.ttr.secs() - 52.0712).abs() < 1e-4);
    }
}

//! Adaptive TTR (section 2.1 of the push-pull paper).

use serde::{Deserialize, Serialize};

use super::{Observation, Rule, Schedule};
use crate::notation::{Flaw, Fraction, Period};
use crate::units::{Time, Tolerance, Value};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Pull {
    pub ttr_min: Period,
    pub ttr_max: Period,
    /// The weight of the least TTR so far.
    pub a: Fraction,
    /// The weight of the newest estimate.
    pub w: Fraction,
}

impl Default for Pull {
    fn default() -> Self {
        Self { ttr_min: Period::secs(1), ttr_max: Period::secs(60), a: Fraction::percent(90), w: Fraction::percent(50) }
    }
}

impl Rule for Pull {
    fn start(&self, tolerance: Tolerance) -> Option<Box<dyn Schedule>> {
        let Tolerance::Value(tolerance) = tolerance else { return None };
        Some(Box::new(State { rule: *self, tolerance, ttr: self.ttr_min.0 }))
    }

    fn check(&self) -> Result<(), Flaw> {
        Flaw::unless_ordered(("ttr_min", self.ttr_min.0), ("ttr_max", self.ttr_max.0))
    }
}

impl Pull {
    /// The next TTR, given an `estimate` of the time that the value takes to move by its tolerance.
    /// The first TTR is `ttr_min`, so that is also the least so far.
    pub fn smooth(&self, estimate: Time, elapsed: Time) -> Time {
        self.a.blend(self.ttr_min.0, self.w.blend(estimate, elapsed)).clamp(self.ttr_min.0, self.ttr_max.0)
    }
}

#[derive(Clone, Debug)]
struct State {
    rule: Pull,
    tolerance: Value,
    ttr: Time,
}

impl Schedule for State {
    fn ttr(&self) -> Time {
        self.ttr
    }

    fn observe(&mut self, Observation { elapsed, moved, .. }: Observation) {
        self.ttr = match moved {
            Value::ZERO => self.rule.ttr_max.0,
            _ => self.rule.smooth(elapsed.scaled(self.tolerance, moved), elapsed),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_worked_case() {
        let mut schedule = Pull::default().start(Tolerance::Value(Value::new(5, 2))).unwrap();
        for (elapsed, cents, ttr) in [(1_000, 1, 1_200), (1_200, 10, 1_000), (1_000, 0, 60_000), (60_000, 10, 5_400)] {
            schedule.observe(Observation {
                elapsed: Time::from_millis(elapsed),
                moved: Value::new(cents, 2),
                ..Observation::default()
            });
            assert_eq!(schedule.ttr(), Time::from_millis(ttr));
        }
    }
}

//! Linear increase, multiplicative decrease, for tolerances in time (section 3.1 of the mutual-consistency paper).

use super::{Observation, Rule, Schedule};
use crate::notation::{Fraction, Period, settings};
use crate::units::{Time, Tolerance};

settings!(Limd {
    ttr_max: Period = Period::secs(3_600),
    /// The growth when nothing has changed (eq. 6).
    l: Fraction = Fraction::percent(20),
    /// The factor after a violation (eq. 7); by default, the tolerance over the age of the change.
    #[serde(skip_serializing_if = "Option::is_none")]
    m: Option<Fraction> = None,
    /// The growth when a change was found in time (eq. 8).
    epsilon: Fraction = Fraction::percent(2),
    /// Whether the server tells when the first missed change was, and not only the last.
    history: bool = true,
});

impl Rule for Limd {
    fn start(&self, tolerance: Tolerance) -> Option<Box<dyn Schedule>> {
        match tolerance {
            Tolerance::Time(tolerance) if tolerance > Time::ZERO => {
                Some(Box::new(State { rule: *self, tolerance, ttr: tolerance }))
            }
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
struct State {
    rule: Limd,
    tolerance: Time,
    ttr: Time,
}

impl Schedule for State {
    fn ttr(&self) -> Time {
        self.ttr
    }

    fn observe(&mut self, Observation { changed, age, .. }: Observation) {
        let Self { rule, tolerance, ttr } = *self;
        let greatest = rule.ttr_max.0.max(tolerance);
        let next = if !changed {
            ttr + ttr.times(rule.l.0)
        } else if ttr == greatest {
            tolerance
        } else if age > tolerance {
            rule.m.map_or_else(|| ttr.scaled(tolerance.exact_secs(), age.exact_secs()), |m| ttr.times(m.0))
        } else {
            ttr + ttr.times(rule.epsilon.0)
        };
        self.ttr = next.clamp(tolerance, greatest);
    }

    fn wants_history(&self) -> bool {
        self.rule.history
    }
}

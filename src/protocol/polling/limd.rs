//! Linear increase, multiplicative decrease, for tolerances in time (section 3.1 of the mutual-consistency paper).

use super::{Observation, Rule, Schedule};
use crate::notation::{Fraction, Period, is_default, settings};
use crate::protocol::dials::{Dial, Range, by_number};
use crate::units::{Time, Tolerance};

settings!(Limd {
    ttr_max: Period = Period::secs(3_600),
    /// The TTR's growth after a poll that found no change (eq. 6).
    l: Fraction = Fraction::percent(20),
    /// The TTR's factor after a violation (eq. 7). The default is `tolerance / age of the change`.
    #[serde(skip_serializing_if = "Option::is_none")]
    m: Option<Fraction> = None,
    /// The TTR's growth after a poll that found a change in time (eq. 8).
    epsilon: Fraction = Fraction::percent(2),
    /// Whether the server reports the time of the first missed change, instead of the last change.
    history: bool = true,
    /// Whether the proxy asks for no history, and estimates when the first missed change was.
    #[serde(skip_serializing_if = "is_default")]
    infer: bool = false,
});

/// The decay of the change-rate estimate's counts at each poll.
const MEMORY: f64 = 31.0 / 32.0;

/// An estimate of how often an item changes, from the times of last modification alone.
#[derive(Clone, Copy, Debug, Default)]
struct ChangeRate {
    /// The count of polls that found a change.
    changes: f64,
    /// The seconds that are known to have had no change.
    quiet: f64,
}

impl ChangeRate {
    /// Updates the estimate. Returns the expected age of the first change since the last poll, for Poisson changes at
    /// this rate.
    fn observe(&mut self, Observation { changed, elapsed, age, .. }: Observation) -> Time {
        let quiet = if changed { age.min(elapsed) } else { elapsed };
        *self = Self {
            changes: self.changes * MEMORY + f64::from(u8::from(changed)),
            quiet: self.quiet * MEMORY + quiet.secs(),
        };
        let unseen = (elapsed - quiet).secs();
        let mean_gap = self.quiet / self.changes;
        if unseen == 0.0 {
            return age;
        }
        age + Time::from_secs_f64(unseen + mean_gap * (-unseen / mean_gap).exp_m1())
    }
}

impl Rule for Limd {
    fn dials(_: Range) -> Vec<Dial> {
        vec![by_number(1.0, 0.005, |l| format!("Limd(l: {l})"))]
    }

    fn needs_history(&self) -> bool {
        true
    }

    fn start(&self, tolerance: Tolerance) -> Option<Box<dyn Schedule>> {
        match tolerance {
            Tolerance::Time(tolerance) if tolerance > Time::ZERO => {
                Some(Box::new(State { rule: *self, tolerance, ttr: tolerance, rate: ChangeRate::default() }))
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
    rate: ChangeRate,
}

impl Schedule for State {
    fn ttr(&self) -> Time {
        self.ttr
    }

    fn observe(&mut self, observation: Observation) {
        let Self { rule, tolerance, ttr, .. } = *self;
        let age = if rule.infer { self.rate.observe(observation) } else { observation.age };
        let greatest = rule.ttr_max.0.max(tolerance);
        let next = if !observation.changed {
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
        self.rule.history && !self.rule.infer
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The poll comes 30 s after the one before, and finds a change that is 10 s old. So the estimated mean gap is 10 s,
    /// and earlier changes may hide in the first 20 s.
    #[test]
    fn infers_how_old_the_first_missed_change_is() {
        let seen = Observation {
            changed: true,
            elapsed: Time::from_secs(30),
            age: Time::from_secs(10),
            ..Observation::default()
        };
        let expected = 10.0 + 20.0 - 10.0 * (1.0 - (-2.0_f64).exp());
        assert!((ChangeRate::default().observe(seen).secs() - expected).abs() < 1e-6);
        let just_now = Observation { age: Time::ZERO, ..seen };
        assert_eq!(ChangeRate::default().observe(just_now), Time::from_secs(30));
    }
}

//! Polling after a fraction of an item's age: HTTP's heuristic freshness (RFC 9111, section 4.2.2).

use serde::{Deserialize, Serialize};

use super::{Observation, Rule, Schedule};
use crate::notation::{Flaw, Fraction, Period};
use crate::protocol::dials::{Dial, Range, by_number};
use crate::units::{Time, Tolerance};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Freshness {
    pub fraction: Fraction,
    pub ttr_min: Period,
    pub ttr_max: Period,
}

impl Default for Freshness {
    fn default() -> Self {
        Self { fraction: Fraction::percent(10), ttr_min: Period::secs(1), ttr_max: Period::secs(86_400) }
    }
}

impl Rule for Freshness {
    fn dials(range: Range) -> Vec<Dial> {
        let ttr_min = range.ttr_min();
        vec![by_number(1.0, 0.01, |fraction| format!("Freshness(ttr_min: {ttr_min}, fraction: {fraction})"))]
    }

    fn start(&self, _: Tolerance) -> Option<Box<dyn Schedule>> {
        Some(Box::new(State { rule: *self, age: Time::ZERO }))
    }

    fn check(&self) -> Result<(), Flaw> {
        Flaw::unless_ordered(("ttr_min", self.ttr_min.0), ("ttr_max", self.ttr_max.0))
    }
}

#[derive(Clone, Debug)]
struct State {
    rule: Freshness,
    age: Time,
}

impl Schedule for State {
    fn ttr(&self) -> Time {
        self.age.times(self.rule.fraction.0).clamp(self.rule.ttr_min.0, self.rule.ttr_max.0)
    }

    fn observe(&mut self, observation: Observation) {
        self.age = observation.age;
    }
}

//! Polling at a fixed period.

use serde::{Deserialize, Serialize};

use super::{Observation, Rule, Schedule};
use crate::notation::Period;
use crate::protocol::dials::{Dial, Range};
use crate::units::{Time, Tolerance};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Periodic {
    pub every: Period,
}

impl Rule for Periodic {
    fn dials(range: Range) -> Vec<Dial> {
        vec![range.by_period(range.slowest, |every| format!("Periodic(every: {every})"))]
    }

    fn keeps_beat(&self) -> bool {
        true
    }

    fn start(&self, _: Tolerance) -> Option<Box<dyn Schedule>> {
        Some(Box::new(*self))
    }
}

impl Schedule for Periodic {
    fn ttr(&self) -> Time {
        self.every.0
    }

    fn observe(&mut self, _: Observation) {}

    fn keeps_beat(&self) -> bool {
        true
    }
}

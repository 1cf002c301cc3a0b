//! The square-root rule: the polling rate is proportional to the square root of an item's diffusion rate.
//!
//! A random walk leaves its tolerance `c` after a time proportional to `c² / σ²`. Polling at that pace keeps every item
//! equally fresh. For a fixed budget of polls, the total loss is least with `TTR = sqrt(k * c² / σ²)`.

use super::{Observation, Rule, Schedule};
use crate::notation::{Flaw, Period, Positive, settings};
use crate::protocol::dials::{Dial, Range, by_number};
use crate::units::{Time, Tolerance, Value};

/// The weight of the newest poll in the running means.
const NEWEST: f64 = 1.0 / 32.0;
/// One move counts as at most this many tolerances, so that a single jump does not dominate the mean.
const MOST_TOLERANCES: f64 = 2.0;

settings!(Diffusion {
    /// The constant `k`, in seconds. Multiplying `k` by four halves the polls.
    k: Positive = Positive(Value::new(40, 0)),
    ttr_min: Period = Period::secs(1),
    ttr_max: Period = Period::secs(600),
});

impl Rule for Diffusion {
    fn dials(range: Range) -> Vec<Dial> {
        let ttr_min = range.ttr_min();
        let ttr_max = Time::from_secs(range.slowest.ceil() as i64);
        let design = |k| format!("Diffusion(ttr_min: {ttr_min}, ttr_max: \"{ttr_max}\", k: {k})");
        vec![by_number(range.slowest * 100.0, range.quickest / 100.0, design)]
    }

    fn start(&self, tolerance: Tolerance) -> Option<Box<dyn Schedule>> {
        let Tolerance::Value(tolerance) = tolerance else { return None };
        Some(Box::new(State {
            rule: *self,
            k: self.k.0.to_f64(),
            tolerance,
            squared_move: 0.0,
            gap: 0.0,
            ttr: self.ttr_min.0,
        }))
    }

    fn check(&self) -> Result<(), Flaw> {
        Flaw::unless_ordered(("ttr_min", self.ttr_min.0), ("ttr_max", self.ttr_max.0))
    }
}

#[derive(Clone, Debug)]
struct State {
    rule: Diffusion,
    k: f64,
    tolerance: Value,
    /// The running mean of `min(move / tolerance, MOST_TOLERANCES)²`.
    squared_move: f64,
    /// The running mean of the seconds between polls.
    gap: f64,
    ttr: Time,
}

impl Schedule for State {
    fn ttr(&self) -> Time {
        self.ttr
    }

    fn observe(&mut self, Observation { elapsed, moved, .. }: Observation) {
        let tolerances = (moved.units() as f64 / self.tolerance.units().max(1) as f64).min(MOST_TOLERANCES);
        self.squared_move += NEWEST * (tolerances * tolerances - self.squared_move);
        self.gap += NEWEST * (elapsed.secs() - self.gap);
        let root = if self.squared_move > 0.0 {
            Time::from_secs_f64((self.k * self.gap / self.squared_move).sqrt())
        } else {
            Time::NEVER
        };
        self.ttr = root.min(self.ttr + self.ttr).clamp(self.rule.ttr_min.0, self.rule.ttr_max.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A move of one tolerance in 10 s gives a TTR of `sqrt(40 * 10)` = 20 s. Doubling from 1 s reaches that in five
    /// polls.
    #[test]
    fn doubles_up_to_the_root() {
        let mut schedule = Diffusion::default().start(Tolerance::Value(Value::ONE)).unwrap();
        let ttrs = [(); 6].map(|()| {
            schedule.observe(Observation { elapsed: Time::from_secs(10), moved: Value::ONE, ..Observation::default() });
            schedule.ttr().secs()
        });
        assert_eq!(ttrs, [2.0, 4.0, 8.0, 16.0, 20.0, 20.0]);
    }
}

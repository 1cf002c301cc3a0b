//! Adaptive TTR (section 2.1 of the push-pull paper).

use serde::{Deserialize, Serialize};

use super::{Observation, Rule, Schedule};
use crate::notation::{Flaw, Fraction, Period, Weight};
use crate::protocol::dials::{Dial, Range};
use crate::units::{Time, Tolerance, Value};

/// An adaptive `w` starts at `EVEN`, and stays between `EVEN` and `HEAVIEST`.
const EVEN: Fraction = Fraction::percent(50);
const HEAVIEST: Fraction = Fraction::percent(99);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Pull {
    pub ttr_min: Period,
    pub ttr_max: Period,
    /// The weight of the least TTR so far.
    pub a: Fraction,
    /// The weight of the newest estimate.
    pub w: Weight,
}

impl Default for Pull {
    fn default() -> Self {
        Self { ttr_min: Period::secs(1), ttr_max: Period::secs(60), a: Fraction::percent(90), w: Weight::Fixed(EVEN) }
    }
}

impl Rule for Pull {
    fn dials(range: Range) -> Vec<Dial> {
        let ttr_min = range.ttr_min();
        vec![range.by_period(range.slowest, |ttr_max| format!("Pull(ttr_min: {ttr_min}, ttr_max: {ttr_max})"))]
    }

    fn start(&self, tolerance: Tolerance) -> Option<Box<dyn Schedule>> {
        let Tolerance::Value(tolerance) = tolerance else { return None };
        Some(Box::new(AdaptiveTtr::new(*self, tolerance)))
    }

    fn check(&self) -> Result<(), Flaw> {
        Flaw::unless_ordered(("ttr_min", self.ttr_min.0), ("ttr_max", self.ttr_max.0))
    }
}

impl Pull {
    /// The next TTR: `a * ttr_min + (1 - a) * (w * estimate + (1 - w) * elapsed)`, clamped to the bounds.
    ///
    /// `estimate` is the time that the value takes to move by its tolerance. The paper uses the least TTR so far, which
    /// is always `ttr_min` because the first TTR is.
    pub fn smooth(&self, estimate: Time, elapsed: Time) -> Time {
        self.smooth_with(EVEN, estimate, elapsed)
    }

    fn smooth_with(&self, adapted: Fraction, estimate: Time, elapsed: Time) -> Time {
        let w = if let Weight::Fixed(w) = self.w { w } else { adapted };
        self.a.blend(self.ttr_min.0, w.blend(estimate, elapsed)).clamp(self.ttr_min.0, self.ttr_max.0)
    }
}

/// The state of [`Pull`] for one item.
#[derive(Clone, Debug)]
pub struct AdaptiveTtr {
    rule: Pull,
    tolerance: Value,
    ttr: Time,
    /// Under an adaptive `w`: the move that the previous poll found.
    last_move: Option<Value>,
}

impl AdaptiveTtr {
    pub fn new(rule: Pull, tolerance: Value) -> Self {
        Self { rule, tolerance, ttr: rule.ttr_min.0, last_move: None }
    }

    /// `w = max(move, last move) / (move + last move)`, so that a change of pace discounts the past. The paper gives
    /// only the range of `w`.
    fn adapt_weight(&mut self, moved: Value) -> Fraction {
        match self.last_move.replace(moved) {
            Some(last) if last != moved => Fraction(Value::ONE.scaled(moved.max(last), moved + last).min(HEAVIEST.0)),
            _ => EVEN,
        }
    }
}

impl Schedule for AdaptiveTtr {
    fn ttr(&self) -> Time {
        self.ttr
    }

    fn observe(&mut self, Observation { elapsed, moved, .. }: Observation) {
        let adapted = if self.rule.w == Weight::Adaptive { self.adapt_weight(moved) } else { EVEN };
        self.ttr = match moved {
            Value::ZERO => self.rule.ttr_max.0,
            _ => self.rule.smooth_with(adapted, elapsed.scaled(self.tolerance, moved), elapsed),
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

    /// With `a` at 0 the TTR is `w * 10 s * 0.12 / move + (1 - w) * 10 s`, and `w` is 1/2, then 3/4, 1/2 and 3/4.
    #[test]
    fn an_adaptive_weight_follows_the_ratio_of_the_last_two_moves() {
        let rule = Pull { a: Fraction::percent(0), w: Weight::Adaptive, ..Pull::default() };
        let mut schedule = AdaptiveTtr::new(rule, Value::new(12, 2));
        for (cents, ttr) in [(4, 20_000), (12, 10_000), (12, 10_000), (4, 25_000)] {
            let moved = Value::new(cents, 2);
            schedule.observe(Observation { elapsed: Time::from_secs(10), moved, ..Observation::default() });
            assert_eq!(schedule.ttr(), Time::from_millis(ttr));
        }
    }
}

//! SlackBand: each source keeps a band around its own last report, so most pushes need no answer.

use super::energies::Energies;
use super::state::{Query, SumChange};
use crate::protocol::Context;
use crate::units::{Total, Value};

/// How many times wider a band is on the side away from the threshold.
const SAFE_SIDE: Value = Value::new(3, 0);
const WIDEST: Value = Value::from_units(Value::LARGEST.units() / 10);
/// The relative error that is allowed for in floating-point estimates.
const FLOAT_MARGIN: f64 = 1e-6;

/// The current slack, exactly and as a float. `whole` caches the exact sum of the items' roots.
#[derive(Clone)]
struct Slack {
    allowed: Total,
    rough: f64,
    whole: Option<f64>,
}

impl Query {
    /// Assigns every band at the start (`pushed` is `None`), or adjusts the bands after an item has pushed.
    pub(super) fn rebalance(&mut self, pushed: Option<(usize, SumChange)>, context: &mut impl Context) {
        if let Some((at, moved)) = pushed {
            self.energies.add(at, self.terms[at].weight.units() as f64 * moved.size.units() as f64);
        }
        let above = self.is_above();
        let allowed = self.allowed_exposure();
        let slack = &mut Slack { allowed, rough: allowed.rough_units(), whole: None };
        match pushed {
            Some((at, SumChange { flipped: false, .. })) => {
                let facing = self.terms[at].reach[self.terms[at].facing(above)];
                if let Some(fair) = self.fair_side_above(facing + facing, at, slack) {
                    self.grant(at, fair);
                }
            }
            _ => {
                for at in 0..self.terms.len() {
                    let fair = self.fair_side_above(Value::ZERO, at, slack);
                    self.grant(at, fair.unwrap_or_default());
                }
            }
        }
        while self.exposures.sum(above) > allowed {
            let (at, fair) = self.most_overdrawn(slack);
            self.grant(at, fair);
        }
        self.send_windows(context);
    }

    fn grant(&mut self, at: usize, facing: Value) {
        let above = self.is_above();
        let term = &mut self.terms[at];
        let mut reach = [facing.times(SAFE_SIDE); 2];
        reach[term.facing(above)] = facing;
        let rough_weight = &mut self.energies.rough_terms[at].0;
        if std::mem::replace(&mut term.reach, reach) != reach || *rough_weight == 0.0 {
            let exposures = [false, true].map(|above| term.exposure(above).rough_units());
            self.energies.rough_terms[at] = (term.weight.abs().units() as f64, exposures);
            self.note_change(at);
        }
    }

    /// The item's fair width for the side of its band that faces the threshold. `None` unless that width exceeds
    /// `least` and reaches `c_min`.
    fn fair_side_above(&self, least: Value, at: usize, slack: &mut Slack) -> Option<Value> {
        let weight = self.terms[at].weight;
        let c_min = self.tuning.c_min.0;
        let rough = slack.rough * self.energies.share(at, self.energies.rough_whole) / weight.abs().units() as f64;
        if rough * (1.0 + FLOAT_MARGIN) < least.max(c_min).units() as f64 {
            return None;
        }
        let whole = *slack.whole.get_or_insert_with(|| self.energies.roots.iter().sum());
        let fraction = Value::from_units((self.energies.share(at, whole) * 1e18) as i128);
        Some(slack.allowed.times(fraction).per(weight).min(WIDEST)).filter(|&side| side >= c_min && side > least)
    }

    /// The item whose exposure most exceeds its fair exposure, with its fair width. A tie goes to the last item. Float
    /// estimates rule out most items before the exact comparison.
    fn most_overdrawn(&self, slack: &mut Slack) -> (usize, Value) {
        let above = self.is_above();
        let Energies { rough_terms, rough_whole, .. } = &self.energies;
        let c_min = self.tuning.c_min.0.units() as f64;
        let widest = WIDEST.units() as f64;
        let mut bounds = Vec::new();
        let mut surely = 0.0_f64;
        for (at, &(weight, exposures)) in rough_terms.iter().enumerate() {
            let exposure = exposures[usize::from(above)];
            if exposure * (1.0 + FLOAT_MARGIN) <= surely {
                continue;
            }
            // Subtracting `weight` allows for the rounding of a width down to a multiple of 10^-18.
            let fair = (slack.rough * self.energies.share(at, *rough_whole)).min(weight * widest);
            let less = fair * (1.0 - FLOAT_MARGIN) - weight;
            let more = fair * (1.0 + FLOAT_MARGIN);
            let [less, more] = [less, more].map(|fair| if fair >= weight * c_min { fair } else { 0.0 });
            surely = surely.max(exposure * (1.0 - FLOAT_MARGIN) - more);
            bounds.push((at, exposure * (1.0 + FLOAT_MARGIN) - less));
        }
        let exact = bounds.into_iter().filter(|&(_, at_most)| at_most >= surely).map(|(at, _)| {
            let term = &self.terms[at];
            let fair = self.fair_side_above(Value::ZERO, at, slack).unwrap_or_default();
            (term.exposure(above) - Total::product(term.weight.abs(), fair), at, fair)
        });
        exact
            .max()
            .map(|(_, at, fair)| (at, fair))
            .expect("bands that exceed the slack are not all within their shares")
    }
}

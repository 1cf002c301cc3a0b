//! SlackBand: each source keeps a band round its own last report, so most pushes need no answer.

use super::{Move, Query, Term};
use crate::protocol::Context;
use crate::units::{Total, Value};

/// Only this much of the slack is handed out, so that small moves toward the threshold change no band.
const SHARED: f64 = 0.75;
/// How many times wider a band is on the side away from the threshold.
const SAFE_SIDE: Value = Value::new(3, 0);
/// Every item gets this much of the mean share on top of its own, so that a quiet one has some.
const FLOOR: f64 = 0.25;

impl Query {
    /// Hands out bands at the start, or mends them after the item `pushed` has moved.
    pub(super) fn rebalance(&mut self, pushed: Option<(usize, Move)>, context: &mut impl Context) {
        if let Some((at, moved)) = pushed {
            let term = &mut self.terms[at];
            term.energy += (term.weight.units() as f64 * moved.size.units() as f64).powi(2);
        }
        let (above, allowed) = (self.is_above(), self.slack().times(self.tuning.sigma.0));
        let fair = self.fair_shares(allowed);
        let grant = |term: &mut Term, facing: Value| {
            term.reach = [facing.times(SAFE_SIDE); 2];
            term.reach[term.facing(above)] = facing;
        };
        match pushed {
            Some((at, Move { flipped: false, .. })) => {
                let facing = self.terms[at].reach[self.terms[at].facing(above)];
                if fair[at] > facing + facing {
                    grant(&mut self.terms[at], fair[at]);
                }
            }
            _ => self.terms.iter_mut().zip(&fair).for_each(|(term, &fair)| grant(term, fair)),
        }
        while self.terms.iter().map(|term| term.exposure(above)).sum::<Total>() > allowed {
            let overdraft =
                |(term, fair): &(&mut Term, &Value)| term.exposure(above) - Total::product(term.weight.abs(), **fair);
            self.terms
                .iter_mut()
                .zip(&fair)
                .max_by_key(overdraft)
                .into_iter()
                .for_each(|(term, &fair)| grant(term, fair));
        }
        self.send_windows(context);
    }

    /// Each item's facing side, by the root of its summed squared moves. One below `c_min` is nothing.
    fn fair_shares(&self, allowed: Total) -> Vec<Value> {
        let (count, whole) = (self.terms.len() as f64, self.terms.iter().map(|term| term.energy.sqrt()).sum::<f64>());
        let share = |term: &Term| {
            let own = if whole > 0.0 { term.energy.sqrt() / whole } else { 1.0 / count };
            let fraction = Value::from_units((SHARED * (own + FLOOR / count) / (1.0 + FLOOR) * 1e18) as i128);
            Some(allowed.times(fraction).per(term.weight).min(Value::LARGEST.times(Value::new(1, 1))))
                .filter(|&side| side >= self.tuning.c_min.0)
                .unwrap_or_default()
        };
        self.terms.iter().map(share).collect()
    }
}

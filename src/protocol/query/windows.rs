//! PushCEA: a window round each item, outside which its source pushes (section 3 of the threshold-queries paper).

use std::cmp::Reverse;

use super::{Method, Move, Query, Term};
use crate::protocol::Context;
use crate::protocol::server::{Terms, Trigger};
use crate::units::{Total, Value};

impl Term {
    /// How far the sum can move toward the threshold without a word from this item.
    pub(super) fn exposure(&self, above: bool) -> Total {
        Total::product(self.weight.abs(), self.reach[self.facing(above)])
    }
}

impl Query {
    /// Widens the window of an item that has pushed. The factors act on its reach, not on its edges.
    pub(super) fn stretch(&mut self, at: usize, moved: Move) {
        let (facing, tuning) = (self.terms[at].facing(self.is_above()), self.tuning);
        for (side, reach) in self.terms[at].reach.iter_mut().enumerate().filter(|_| moved.size > Value::ZERO) {
            let factor = if side == facing && moved.toward { tuning.alpha_prime } else { tuning.alpha };
            *reach = (*reach).max(tuning.c_min.0).times(factor.0).min(tuning.c_max.0);
        }
    }

    /// The fidelity check: trims the facing sides, largest first, until all together fit the slack.
    pub(super) fn settle(&mut self, context: &mut impl Context) {
        let (above, allowed) = (self.is_above(), self.slack().times(self.tuning.sigma.0));
        let mut pushed: Vec<&mut Term> = self.terms.iter_mut().filter(|term| term.pushed).collect();
        let mut excess = pushed.iter().map(|term| term.exposure(above)).sum::<Total>() - allowed;
        if excess > Total::ZERO {
            pushed.sort_by_cached_key(|term| Reverse(term.exposure(above)));
        }
        for term in pushed {
            if excess > Total::ZERO {
                let before = term.exposure(above);
                term.reach[term.facing(above)] = (before - excess).max(Total::ZERO).per(term.weight);
                excess = excess - (before - term.exposure(above));
            }
            term.tolerance = Value::from_units((term.reach[0] + term.reach[1]).units() / 2);
        }
        debug_assert!(excess <= Total::ZERO, "the windows exceed the slack");
        self.send_windows(context);
    }

    /// Sends each window whose edges have changed, or each band whose reach has.
    pub(super) fn send_windows(&mut self, context: &mut impl Context) {
        let silence = self.method.silence();
        for term in self.terms.iter_mut().filter(|term| term.pushed) {
            let (known, [below, above]) = (term.value(), term.reach);
            let (low, high) = (known - below, known + above);
            let (shape, trigger) = match self.method {
                Method::SlackBand(_) => (term.reach, Trigger::Band { below, above, known }),
                _ => ([low, high], Trigger::Window { low, high, known }),
            };
            if term.sent.replace(shape) != Some(shape) {
                term.tap.amend(Terms { trigger, silence, claim: None }, context);
            }
        }
    }
}

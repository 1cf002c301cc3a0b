//! PushCEA: each item has a window, and its source pushes when the value leaves that window (section 3 of the
//! threshold-queries paper).

use super::method::Method;
use super::state::{Query, SumChange};
use crate::protocol::Context;
use crate::protocol::terms::{Terms, Trigger};
use crate::units::{Total, Value};

impl Query {
    /// Widens the window of an item that has pushed. The factors multiply the widths of the two sides, not the edges'
    /// values.
    pub(super) fn stretch(&mut self, at: usize, moved: SumChange) {
        let facing = self.terms[at].facing(self.is_above());
        let tuning = self.tuning;
        if moved.size > Value::ZERO {
            for (side, reach) in self.terms[at].reach.iter_mut().enumerate() {
                let factor = if side == facing && moved.toward { tuning.alpha_prime } else { tuning.alpha };
                *reach = (*reach).max(tuning.c_min.0).times(factor.0).min(tuning.c_max.0);
            }
        }
        self.note_change(at);
    }

    /// The paper's fidelity check: trims the sides that face the threshold, largest first, until the total exposure
    /// fits the slack.
    pub(super) fn settle(&mut self, context: &mut impl Context) {
        let above = self.is_above();
        let allowed = self.allowed_exposure();
        while self.exposures.sum(above) > allowed {
            let at = self.exposures.largest(above);
            let excess = self.exposures.sum(above) - allowed;
            let term = &mut self.terms[at];
            term.reach[term.facing(above)] = (term.exposure(above) - excess).max(Total::ZERO).per(term.weight);
            self.note_change(at);
        }
        for &at in &self.unsent {
            let term = &mut self.terms[at];
            if term.pushed {
                term.tolerance = Value::from_units((term.reach[0] + term.reach[1]).units() / 2);
                self.floors.update(at, term);
                self.learning.note_change(at);
            }
        }
        self.send_windows(context);
    }

    /// Sends each window whose edges have changed, or each band whose widths have changed.
    pub(super) fn send_windows(&mut self, context: &mut impl Context) {
        let silence = self.method.silence();
        self.unsent.sort_unstable();
        for at in self.unsent.drain(..) {
            let term = &mut self.terms[at];
            let known = term.value();
            let [below, above] = term.reach;
            let low = known - below;
            let high = known + above;
            let (shape, trigger) = match self.method {
                Method::SlackBand(_) => (term.reach, Trigger::Band { below, above, known }),
                _ => ([low, high], Trigger::Window { low, high, known }),
            };
            if term.pushed && term.sent.replace(shape) != Some(shape) {
                term.connection.amend(Terms::new(trigger, silence), context);
            }
        }
    }
}

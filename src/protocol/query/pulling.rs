//! PullCEA: adapting each item's tolerance (section 2.2 of the threshold-queries paper).

use super::method::HyCea;
use super::state::{Query, SumChange};
use crate::units::{Time, Value};

impl Query {
    /// Adapts one item's tolerance by the first of the paper's scenarios 4, 1, 2 and 3 that applies.
    pub(super) fn adapt(&mut self, at: usize, moved: SumChange, now: Time) {
        let HyCea { gamma, beta, delta, .. } = self.tuning;
        let term = &mut self.terms[at];
        let tolerance = term.tolerance;
        let big = moved.size > term.tolerance;
        if big {
            term.polling.last_moved = now;
        }
        if moved.flipped && now - self.flipped >= delta.0 {
            self.set_tolerance(at, tolerance.times(beta.0));
        } else if big && moved.toward {
            self.allocate();
            self.apply_allocation(at);
        } else if (moved.size > Value::ZERO && !moved.toward) || now - term.polling.last_moved >= delta.0 {
            term.polling.last_moved = now;
            self.set_tolerance(at, tolerance.times(gamma.0));
        }
    }

    pub(super) fn plan_poll(&mut self, at: usize, moved: SumChange, now: Time) {
        let term = &mut self.terms[at];
        term.polling.observe(now, moved.size, term.tolerance, &self.tuning);
        term.connection.due_at = now + term.polling.ttr;
    }
}

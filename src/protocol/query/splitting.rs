//! HyCEA: which items are pushed and which are polled (section 4.2 of the threshold-queries paper).

use std::cmp::Reverse;

use super::learning::Learning;
use super::method::Split;
use super::state::Query;
use crate::protocol::terms::{Terms, Trigger};
use crate::protocol::{Context, Timer};
use crate::sorting::Arrange;
use crate::units::{Time, Value};

impl Query {
    pub(super) fn split_first(&mut self, context: &mut impl Context) {
        if self.tuning.split != Split::Static {
            return self.learn(context);
        }
        let mut largest_first: Vec<usize> = (0..self.terms.len()).collect();
        largest_first.arrange_by_key(|&at| Reverse(self.terms[at].size()));
        let share = Value::new(self.terms.len() as i64, 0).times(self.tuning.ppc.0);
        let pushed = largest_first.into_iter().zip(0..).take_while(|&(_, rank)| Value::new(rank, 0) < share);
        for (at, _) in pushed {
            self.assign(at, true, context);
        }
        self.follow(false);
        self.settle(context);
    }

    fn learn(&mut self, context: &mut impl Context) {
        let now = context.now_or_zero();
        self.follow(true);
        self.learning = Learning::since(now, self.terms.len());
        context.set_timer(Timer::Learned(self.index), now + self.tuning.learning.0);
    }

    /// Pushes the items whose mean tolerance lay in the lowest `ppc` of the range seen.
    pub fn split_by_learning(&mut self, context: &mut impl Context) {
        self.learning.observe(context.now(), &self.terms);
        let were_tight = std::mem::take(&mut self.learning).were_tight(self.tuning.ppc.0.to_f64(), context.now());
        for (at, was_tight) in were_tight.enumerate() {
            self.assign(at, was_tight, context);
        }
        self.follow(false);
        self.settle(context);
        if self.tuning.split == Split::Relearned {
            self.learn(context);
        }
    }

    fn assign(&mut self, at: usize, pushed: bool, context: &mut impl Context) {
        let term = &mut self.terms[at];
        let now = context.now_or_zero();
        match (std::mem::replace(&mut term.pushed, pushed), pushed) {
            (false, true) => term.connection.due_at = Time::NEVER,
            (true, false) => {
                let boundless = Trigger::Window { low: -Value::HUGE, high: Value::HUGE, known: term.value() };
                term.connection.amend(Terms::new(boundless, None), context);
                term.connection.trigger = None;
                term.polling.begin(now);
                term.sent = None;
                term.connection.due_at = now + term.polling.ttr;
                term.tolerance = self.tuning.bounded(term.tolerance);
            }
            _ => {}
        }
        term.connection.arm(context);
        self.note_change(at);
    }
}

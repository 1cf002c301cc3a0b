//! HyCEA: which items are pushed and which are polled (section 4.2 of the threshold-queries paper).

use std::cmp::Reverse;

use super::method::Split;
use super::{Query, Term};
use crate::protocol::server::{Terms, Trigger};
use crate::protocol::{Context, Timer};
use crate::units::{Time, Value};

/// The tolerances seen since learning began.
#[derive(Debug, Default)]
pub struct Learning {
    /// Each item's tolerance, integrated over time. Empty while nothing is being learnt.
    integrals: Vec<f64>,
    began: Time,
    observed: Time,
    extremes: (f64, f64),
}

impl Learning {
    /// Takes note of the tolerances that have held up to `now`.
    pub(super) fn observe(&mut self, now: Time, terms: &[Term]) {
        for (integral, term) in self.integrals.iter_mut().zip(terms) {
            let tolerance = term.tolerance.units() as f64;
            *integral += tolerance * (now - self.observed).secs();
            self.extremes = (self.extremes.0.min(tolerance), self.extremes.1.max(tolerance));
        }
        self.observed = now;
    }
}

impl Query {
    pub(super) fn split_first(&mut self, context: &mut impl Context) {
        if self.tuning.split != Split::Static {
            return self.learn(context);
        }
        let mut largest_first: Vec<usize> = (0..self.terms.len()).collect();
        largest_first.sort_by_cached_key(|&at| Reverse(self.terms[at].size()));
        let share = Value::new(self.terms.len() as i64, 0).times(self.tuning.ppc.0);
        let pushed = largest_first.into_iter().zip(0..).take_while(|&(_, rank)| Value::new(rank, 0) < share);
        pushed.for_each(|(at, _)| self.assign(at, true, context));
        self.settle(context);
    }

    fn learn(&mut self, context: &mut impl Context) {
        let now = context.now_or_zero();
        self.learning = Learning {
            integrals: vec![0.0; self.terms.len()],
            began: now,
            observed: now,
            extremes: (f64::INFINITY, 0.0),
        };
        context.set_timer(Timer::Learned(self.index), now + self.tuning.learning.0);
    }

    /// Pushes the items whose mean tolerance lay in the lowest `ppc` of the range seen.
    pub fn split_by_learning(&mut self, context: &mut impl Context) {
        self.learning.observe(context.now(), &self.terms);
        let Learning { integrals, began, extremes: (low, high), .. } = std::mem::take(&mut self.learning);
        // The margin keeps rounding from splitting tolerances that never differed.
        let cutoff = (low + self.tuning.ppc.0.to_f64() * (high - low)) * (context.now() - began).secs() * (1.0 - 1e-9);
        integrals.into_iter().enumerate().for_each(|(at, integral)| self.assign(at, integral < cutoff, context));
        self.settle(context);
        if self.tuning.split == Split::Relearned {
            self.learn(context);
        }
    }

    fn assign(&mut self, at: usize, pushed: bool, context: &mut impl Context) {
        let (term, now) = (&mut self.terms[at], context.now_or_zero());
        match (std::mem::replace(&mut term.pushed, pushed), pushed) {
            (false, true) => term.tap.wake_at = Time::NEVER,
            (true, false) => {
                let boundless = Trigger::Window { low: -Value::HUGE, high: Value::HUGE, known: term.value() };
                term.tap.amend(Terms { trigger: boundless, silence: None, claim: None }, context);
                term.tap.trigger = None;
                term.pace.begin(now);
                (term.sent, term.tap.wake_at, term.tolerance) =
                    (None, now + term.pace.ttr, self.tuning.bounded(term.tolerance));
            }
            _ => {}
        }
        term.tap.arm(context);
    }
}

//! HyCEA: which items are pushed and which are polled (section 4.2 of the threshold-queries paper).

use std::cmp::Reverse;

use super::Query;
use super::method::Split;
use super::term::Term;
use crate::protocol::server::{Terms, Trigger};
use crate::protocol::{Context, Timer};
use crate::units::{Time, Value};

/// The tolerances seen since learning began.
#[derive(Clone, Debug, Default)]
pub struct Learning {
    /// By item. Empty while nothing is being learnt.
    integrals: Vec<Integral>,
    /// The items whose tolerance may have changed since it was last observed.
    changed: Vec<usize>,
    began: Time,
    observed: Time,
    extremes: (f64, f64),
}

/// A tolerance, since when it has held, and its integral over the time before.
#[derive(Clone, Copy, Debug)]
struct Integral {
    tolerance: f64,
    since: Time,
    before: f64,
}

impl Integral {
    fn until(&self, time: Time) -> f64 {
        self.before + self.tolerance * (time - self.since).secs()
    }
}

impl Learning {
    pub(super) fn note_change(&mut self, at: usize) {
        self.changed.extend((at < self.integrals.len()).then_some(at));
    }

    /// Takes note of the tolerances that have held from the last observation up to `now`.
    pub(super) fn observe(&mut self, now: Time, terms: &[Term]) {
        for at in self.changed.drain(..) {
            let (tolerance, before) = (terms[at].tolerance.units() as f64, self.integrals[at].until(self.observed));
            self.integrals[at] = Integral { tolerance, since: self.observed, before };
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
        for (at, _) in pushed {
            self.assign(at, true, context);
        }
        self.follow(false);
        self.settle(context);
    }

    fn learn(&mut self, context: &mut impl Context) {
        let now = context.now_or_zero();
        self.follow(true);
        self.learning = Learning {
            integrals: vec![Integral { tolerance: 0.0, since: now, before: 0.0 }; self.terms.len()],
            changed: (0..self.terms.len()).collect(),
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
        for (at, integral) in integrals.into_iter().enumerate() {
            self.assign(at, integral.until(context.now()) < cutoff, context);
        }
        self.follow(false);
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
                term.tap.amend(Terms::new(boundless, None), context);
                term.tap.trigger = None;
                term.pace.begin(now);
                (term.sent, term.tap.wake_at, term.tolerance) =
                    (None, now + term.pace.ttr, self.tuning.bounded(term.tolerance));
            }
            _ => {}
        }
        term.tap.arm(context);
        self.note_change(at);
    }
}

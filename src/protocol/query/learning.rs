//! HyCEA's record of its items' tolerances over a learning period.

use super::term::Term;
use crate::units::Time;

/// The tolerances seen since learning began.
#[derive(Clone, Debug, Default)]
pub struct Learning {
    /// Each item's integral. Empty outside a learning period.
    integrals: Vec<Integral>,
    /// The items whose tolerance may have changed since it was last observed.
    changed: Vec<usize>,
    began: Time,
    observed: Time,
    extremes: (f64, f64),
}

/// An item's current tolerance, the time since which it has held, and the integral over time of the earlier tolerances.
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
    pub fn since(now: Time, terms: usize) -> Self {
        Self {
            integrals: vec![Integral { tolerance: 0.0, since: now, before: 0.0 }; terms],
            changed: (0..terms).collect(),
            began: now,
            observed: now,
            extremes: (f64::INFINITY, 0.0),
        }
    }

    /// For each item, whether its mean tolerance up to `now` lay in the lowest `share` of the range seen.
    pub fn were_tight(self, share: f64, now: Time) -> impl Iterator<Item = bool> {
        let (low, high) = self.extremes;
        // The margin keeps rounding from splitting tolerances that never differed.
        let cutoff = (low + share * (high - low)) * (now - self.began).secs() * (1.0 - 1e-9);
        self.integrals.into_iter().map(move |integral| integral.until(now) < cutoff)
    }

    pub fn note_change(&mut self, at: usize) {
        self.changed.extend((at < self.integrals.len()).then_some(at));
    }

    /// Records the changed tolerances as having held from the last observation up to `now`.
    pub fn observe(&mut self, now: Time, terms: &[Term]) {
        for at in self.changed.drain(..) {
            let tolerance = terms[at].tolerance.units() as f64;
            let before = self.integrals[at].until(self.observed);
            self.integrals[at] = Integral { tolerance, since: self.observed, before };
            self.extremes = (self.extremes.0.min(tolerance), self.extremes.1.max(tolerance));
        }
        self.observed = now;
    }
}

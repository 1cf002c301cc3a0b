//! Integrating how long one copy is out of tolerance, how wrong it is and how old.

use std::ops::Range;

use super::accuracy::{Accuracy, ErrorIntegral, Mean};
use crate::protocol::Sample;
use crate::trace::Series;
use crate::units::{Time, Tolerance, Value};

/// The tally of one wanted copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Score {
    pub wanted: Time,
    pub stale: Time,
    pub violations: u64,
    /// Polls, and those of them that found the copy out of tolerance.
    pub polls: u64,
    pub late_polls: u64,
    /// Whether it was wanted for only part of the run, or at several tolerances.
    pub partial: bool,
}

impl Score {
    /// Eq. 13 of the mutual-consistency paper, as a share, if there was a poll.
    pub fn fidelity_by_polls(&self) -> Option<f64> {
        (self.polls > 0).then(|| 1.0 - self.late_polls as f64 / self.polls as f64)
    }

    /// The share of the time that the copy was out of tolerance.
    pub fn loss(&self) -> f64 {
        self.stale.0 as f64 / self.wanted.0.max(1) as f64
    }
}

/// Where each violation goes as it ends.
pub trait Violations {
    /// The copy is then `held`.
    fn record(&mut self, during: Range<Time>, held: Option<Sample>);
}

/// Walks along the true series beside one copy. Only stretches of positive length are judged, and sums are cut only
/// where the source or the copy changes, so the result does not depend on when or how often the meter is advanced.
#[derive(Clone, Debug)]
pub struct Meter {
    tolerance: Tolerance,
    is_wanted: bool,
    /// The last value that the node held, and whether it has lost that since.
    last: Option<Sample>,
    is_lost: bool,
    /// Everything before this has been judged.
    judged: Time,
    /// The source's version at `judged`.
    version: u32,
    /// The length of the violation that is under way.
    open: Time,
    /// Of those that are over: their count, their lengths, and the squares of those.
    violations: u32,
    stale: Time,
    stale_squares: f64,
    /// At the present tolerance, in a value's smallest steps, up to when the source or the copy last changed.
    error: ErrorIntegral,
    changed: Time,
    /// Over the versions held, the square of the age at the end less that at the start: twice its integral.
    age_squares: f64,
    /// The ages just before each refresh.
    peaks: f64,
    refreshes: u32,
    rare: Option<Box<Rare>>,
}

/// What a pushed copy that is wanted alike throughout has no need of.
#[derive(Clone, Copy, Debug, Default)]
struct Rare {
    polls: u64,
    late_polls: u64,
    partial: bool,
    unwanted: Time,
    /// For how long it was wanted before it had any value.
    valueless: Time,
    /// Under earlier tolerances, the error and the time that it covers; and the same in multiples of each.
    absolute: (ErrorIntegral, Time),
    relative: (ErrorIntegral, Time),
}

/// Many times quicker than a cast from 128 bits.
#[inline]
fn float(units: u128) -> f64 {
    (units >> 64) as i64 as f64 * 2_f64.powi(64) + units as u64 as f64
}

#[inline]
fn distance(one: Value, other: Value) -> u128 {
    (one - other).units().unsigned_abs()
}

impl Meter {
    pub fn new(tolerance: Tolerance) -> Self {
        Self {
            tolerance,
            is_wanted: true,
            last: None,
            is_lost: false,
            judged: Time::ZERO,
            version: 0,
            open: Time::ZERO,
            violations: 0,
            stale: Time::ZERO,
            stale_squares: 0.0,
            error: ErrorIntegral::default(),
            changed: Time::ZERO,
            age_squares: 0.0,
            peaks: 0.0,
            refreshes: 0,
            rare: None,
        }
    }

    /// For a copy that has not been wanted so far.
    pub fn unwanted(tolerance: Tolerance, copy: Option<Sample>) -> Self {
        Self { is_wanted: false, last: copy, ..Self::new(tolerance) }
    }

    /// From `now` on the copy is wanted at `tolerance`, or not at all.
    pub fn want(&mut self, now: Time, tolerance: Option<Tolerance>, truth: &Series, violations: &mut impl Violations) {
        self.advance(now, truth, violations);
        if tolerance == self.is_wanted.then_some(self.tolerance) {
            return;
        }
        let (absolute, relative) = self.errors(truth);
        *self.rare() = Rare { partial: true, absolute, relative, ..*self.rare() };
        (self.error, self.changed) = (ErrorIntegral::default(), self.judged);
        self.age_squares += self.age(truth).powi(2);
        (self.is_wanted, self.tolerance) = (tolerance.is_some(), tolerance.unwrap_or(self.tolerance));
        self.age_squares -= self.age(truth).powi(2);
        if !self.is_wanted {
            self.close(violations);
        }
    }

    /// The reply to a poll is about to be taken.
    pub fn polled(&mut self, now: Time, truth: &Series, violations: &mut impl Violations) {
        self.advance(now, truth, violations);
        self.rare().polls += 1;
        self.rare().late_polls += u64::from(self.open > Time::ZERO);
    }

    pub fn copy(&self) -> Option<Sample> {
        self.last.filter(|_| !self.is_lost)
    }

    pub fn tolerance(&self) -> Tolerance {
        self.tolerance
    }

    fn rare(&mut self) -> &mut Rare {
        self.rare.get_or_insert_default()
    }

    /// The tally up to where the meter has been advanced.
    pub fn score(&self) -> Score {
        let (stale, violations) = (self.stale + self.open, self.violations.into());
        let score = Score { wanted: self.judged, stale, violations, ..Score::default() };
        self.rare.as_deref().map_or(score, |&Rare { polls, late_polls, partial, unwanted, .. }| Score {
            wanted: self.judged - unwanted,
            polls,
            late_polls,
            partial,
            ..score
        })
    }

    /// Likewise.
    pub fn accuracy(&self, truth: &Series) -> Accuracy {
        let ((absolute, measured), (relative, with_tolerance)) = self.errors(truth);
        let wanted = self.score().wanted.0 as f64;
        Accuracy {
            absolute: absolute.per(Value::ONE.units() as f64).over(measured),
            relative: relative.over(with_tolerance),
            age: Mean::of((self.age_squares + self.age(truth).powi(2)) / 2e9, measured.0 as f64),
            peak_age: Mean::of(self.peaks / 1e9, self.refreshes.into()),
            incorrect_age: Mean::of((self.stale_squares + (self.open.0 as f64).powi(2)) / 2e9, wanted),
            valueless: Mean::of(wanted - measured.0 as f64, wanted),
        }
    }

    /// As [`Rare`] has them, but up to `judged`.
    fn errors(&self, truth: &Series) -> ((ErrorIntegral, Time), (ErrorIntegral, Time)) {
        let Rare { unwanted, valueless, absolute, relative, .. } = self.rare.as_deref().copied().unwrap_or_default();
        let (error, measured) = (self.error_so_far(truth), self.judged - unwanted - valueless);
        let relative = match self.tolerance {
            Tolerance::Value(unit) if unit > Value::ZERO => {
                (relative.0.and(error.per(unit.units() as f64)), relative.1 + (measured - absolute.1))
            }
            _ => relative,
        };
        ((absolute.0.and(error), measured), relative)
    }

    #[inline]
    fn error_so_far(&self, truth: &Series) -> ErrorIntegral {
        let mut error = self.error;
        if let Some(last) = self.last.filter(|_| self.judged > self.changed) {
            error.add(float(distance(truth.values()[self.version as usize], last.value)), self.judged - self.changed);
        }
        error
    }

    /// In nanoseconds at `judged`, or zero while it does not count.
    #[inline]
    fn age(&self, truth: &Series) -> f64 {
        let last = self.last.filter(|_| self.is_wanted);
        last.map_or(0.0, |last| (self.judged.0 - truth.times()[last.version as usize].0) as f64)
    }

    /// From `now` on the copy is `copy`. Without one, error and age run on from the last.
    #[inline]
    pub fn store(&mut self, now: Time, copy: Option<Sample>, truth: &Series, violations: &mut impl Violations) {
        self.advance(now, truth, violations);
        self.is_lost = copy.is_none();
        let Some(copy) = copy else { return };
        (self.error, self.changed) = (self.error_so_far(truth), self.judged);
        let before = self.age(truth);
        if self.is_wanted && self.last.is_some_and(|last| last.version < copy.version) {
            (self.peaks, self.refreshes) = (self.peaks + before, self.refreshes + 1);
        }
        self.last = Some(copy);
        let after = self.age(truth);
        self.age_squares += (before - after) * (before + after);
    }

    #[inline]
    pub fn advance(&mut self, now: Time, truth: &Series, violations: &mut impl Violations) {
        let Some(last) = self.last.filter(|_| self.is_wanted) else { return self.skip_to(now, truth, violations) };
        let band = match self.tolerance {
            Tolerance::Value(band) if !self.is_lost => band.units() as u128,
            _ => u128::MAX,
        };
        let (mut version, mut error, mut changed) = (self.version as usize, self.error, self.changed);
        let mut gap = distance(truth.values()[version], last.value);
        let mut stale = gap > band;
        let ahead = truth.times()[version + 1..].iter().zip(&truth.values()[version + 1..]);
        for (&time, &value) in ahead.take_while(|&(&time, _)| time <= now) {
            error.add(float(gap), Time(time.0 - changed.0));
            (version, changed, gap) = (version + 1, time, distance(value, last.value));
            if (gap > band) != stale {
                self.judge(time, stale, violations);
                stale = !stale;
            }
        }
        (self.version, self.error, self.changed) = (version as u32, error, changed);
        if let (Tolerance::Time(age), false) = (self.tolerance, self.is_lost) {
            self.judge(now.min(truth.start_of(last.version as usize + 1) + age), false, violations);
        }
        self.judge(now, stale || band == u128::MAX, violations);
    }

    /// Moves on over a time in which the copy is not wanted, or has yet to get a value.
    #[inline(never)]
    fn skip_to(&mut self, now: Time, truth: &Series, violations: &mut impl Violations) {
        let length = now - self.judged;
        if length <= Time::ZERO {
            return;
        }
        if self.is_wanted {
            self.rare().valueless += length;
            self.judge(now, true, violations);
        } else {
            self.rare().unwanted += length;
        }
        (self.judged, self.changed, self.version) = (now, now, truth.version_at(now) as u32);
    }

    /// Ends the measurement at `end`, counting a violation that is still under way.
    pub fn finish(&mut self, end: Time, truth: &Series, violations: &mut impl Violations) {
        self.advance(end, truth, violations);
        self.close(violations);
    }

    #[inline]
    fn judge(&mut self, until: Time, stale: bool, violations: &mut impl Violations) {
        if until > self.judged {
            if stale {
                self.open.0 += until.0 - self.judged.0;
            } else {
                self.close(violations);
            }
            self.judged = until;
        }
    }

    #[inline]
    fn close(&mut self, violations: &mut impl Violations) {
        if self.open > Time::ZERO {
            let length = std::mem::take(&mut self.open);
            violations.record(self.judged - length..self.judged, self.copy());
            (self.violations, self.stale) = (self.violations + 1, self.stale + length);
            self.stale_squares += (length.0 as f64).powi(2);
        }
    }
}

#[cfg(test)]
mod tests;

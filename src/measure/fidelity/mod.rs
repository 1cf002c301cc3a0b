//! Integrating how long one copy is out of tolerance, how wrong it is and how old.

use std::ops::Range;

use super::accuracy::{Accuracy, ErrorIntegral, Mean};
use crate::protocol::Sample;
use crate::trace::{Series, Ticks};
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
    /// The copy is then of the version `held`.
    fn record(&mut self, during: Range<Time>, held: Option<u32>);
}

/// Walks along the true series beside one copy. Only stretches of positive length are judged, and sums are cut only
/// where the source or the copy changes, so the result does not depend on when or how often the meter is advanced.
#[derive(Clone, Debug)]
pub struct Meter {
    tolerance: Tolerance,
    is_estimate: bool,
    band_in_ticks: f32,
    is_wanted: bool,
    /// The last version that the node held, and whether it has lost that since.
    last: u32,
    has_held: bool,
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
    /// At the present tolerance, up to when the source or the copy last changed. It is in ticks if it counts them,
    /// and else in a value's smallest steps.
    error: ErrorIntegral,
    changed: Time,
    /// Over the versions held, the square of the age at the end less that at the start: twice its integral.
    age_squares: f64,
    /// The ages just before each refresh.
    peaks: f64,
    refreshes: u32,
    rare: Option<Box<Rare>>,
}

/// Fields that only a polled copy needs, or one whose tolerance changes. They are boxed to keep [`Meter`] small.
#[derive(Clone, Copy, Debug, Default)]
struct Rare {
    polls: u64,
    late_polls: u64,
    partial: bool,
    /// The last value held, for a meter that cannot look it up by its version.
    estimate: Option<Value>,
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
    /// For a copy whose values are those of `truth` at their versions.
    pub fn of_copy(tolerance: Tolerance, truth: &Series) -> Self {
        let band_in_ticks = truth.ticks().map_or(0.0, |ticks| ticks.within(tolerance.distance()));
        Self { is_estimate: false, band_in_ticks, ..Self::of_estimate(tolerance) }
    }

    /// For any values at all, such as a function of several copies.
    pub fn of_estimate(tolerance: Tolerance) -> Self {
        Self {
            tolerance,
            is_estimate: true,
            band_in_ticks: 0.0,
            is_wanted: true,
            last: 0,
            has_held: false,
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
    pub fn unwanted(tolerance: Tolerance, copy: Option<Sample>, truth: &Series) -> Self {
        let (last, has_held) = (copy.map_or(0, |copy| copy.version), copy.is_some());
        Self { is_wanted: false, last, has_held, ..Self::of_copy(tolerance, truth) }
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
        self.band_in_ticks = Self::of_copy(self.tolerance, truth).band_in_ticks;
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

    /// The version that is held.
    pub fn version(&self) -> Option<u32> {
        (self.has_held && !self.is_lost).then_some(self.last)
    }

    pub fn value(&self, truth: &Series) -> Option<Value> {
        self.version().map(|_| self.last_value(truth))
    }

    fn last_value(&self, truth: &Series) -> Value {
        self.rare.as_ref().and_then(|rare| rare.estimate).unwrap_or_else(|| truth.values()[self.last as usize])
    }

    /// Empty unless the copy is out of tolerance.
    pub fn open_violation(&self) -> Range<Time> {
        self.judged - self.open..self.judged
    }

    pub fn tolerance(&self) -> Tolerance {
        self.tolerance
    }

    #[inline]
    fn ticks<'a>(&self, truth: &'a Series) -> Option<&'a Ticks> {
        truth.ticks().filter(|_| !self.is_estimate)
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
            stale: Mean::of(self.score().stale.0 as f64, wanted),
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

    /// In a value's smallest steps.
    fn error_so_far(&self, truth: &Series) -> ErrorIntegral {
        let mut error = self.error.times(self.ticks(truth).map_or(1.0, Ticks::size));
        if self.has_held && self.judged > self.changed {
            error.add(
                float(distance(truth.values()[self.version as usize], self.last_value(truth))),
                self.judged - self.changed,
            );
        }
        error
    }

    /// In nanoseconds at `judged`, or zero while it does not count.
    #[inline]
    fn age(&self, truth: &Series) -> f64 {
        if self.has_held && self.is_wanted { (self.judged.0 - truth.times()[self.last as usize].0) as f64 } else { 0.0 }
    }

    /// From `now` on the copy is `copy`. Without one, error and age run on from the last.
    #[inline]
    pub fn store(&mut self, now: Time, copy: Option<Sample>, truth: &Series, violations: &mut impl Violations) {
        let gap = self.judge_to(now, truth, violations);
        self.is_lost = copy.is_none();
        let Some(copy) = copy else { return };
        if self.judged > self.changed {
            self.error.add(gap, Time(self.judged.0 - self.changed.0));
            self.changed = self.judged;
        }
        let before = self.age(truth);
        if self.is_wanted && self.has_held && self.last < copy.version {
            (self.peaks, self.refreshes) = (self.peaks + before, self.refreshes + 1);
        }
        (self.last, self.has_held) = (copy.version, true);
        if self.is_estimate {
            self.rare().estimate = Some(copy.value);
        }
        let after = self.age(truth);
        self.age_squares += (before - after) * (before + after);
    }

    #[inline(never)]
    pub fn advance(&mut self, now: Time, truth: &Series, violations: &mut impl Violations) {
        self.judge_to(now, truth, violations);
    }

    /// Returns the distance from the copy to the source at `now`, in the units of `error`.
    #[inline(always)]
    fn judge_to(&mut self, now: Time, truth: &Series, violations: &mut impl Violations) -> f64 {
        if !(self.has_held && self.is_wanted) {
            self.skip_to(now, truth, violations);
            return 0.0;
        }
        let band = match self.tolerance {
            Tolerance::Value(band) if !self.is_lost => Some(band),
            _ => None,
        };
        let (gap, stale) = match self.ticks(truth).map(Ticks::counts) {
            Some(counts) => {
                let held = f64::from(counts[self.last as usize]);
                let band = band.map_or(f64::INFINITY, |_| self.band_in_ticks.into());
                self.walk(now, truth.times(), counts, violations, |count| {
                    let gap = (f64::from(count) - held).abs();
                    (gap, gap > band)
                })
            }
            None => {
                let (held, band) = (self.last_value(truth), band.map_or(u128::MAX, |band| band.units() as u128));
                self.walk(now, truth.times(), truth.values(), violations, |value| {
                    let gap = distance(value, held);
                    (float(gap), gap > band)
                })
            }
        };
        if let (Tolerance::Time(age), false) = (self.tolerance, self.is_lost) {
            self.judge(now.min(truth.start_of(self.last as usize + 1) + age), false, violations);
        }
        self.judge(now, stale || band.is_none(), violations);
        gap
    }

    /// Passes the source's changes up to `now`. `compare` gives a value's distance from the copy, and whether that is
    /// too far. Returns what it gives for the last.
    #[inline(always)]
    fn walk<V: Copy>(
        &mut self,
        now: Time,
        times: &[Time],
        values: &[V],
        violations: &mut impl Violations,
        compare: impl Fn(V) -> (f64, bool),
    ) -> (f64, bool) {
        let values = &values[..times.len()];
        let (mut gap, mut stale) = compare(values[self.version as usize]);
        loop {
            // This is the hottest loop of a run. With no call in it, all that it needs stays in registers.
            let (mut next, mut error, mut changed) = (self.version as usize + 1, self.error, self.changed);
            let crosses = loop {
                let Some(&time) = times.get(next).filter(|&&time| time <= now) else { break false };
                error.add(gap, Time(time.0 - changed.0));
                let (distance, is_too_far) = compare(values[next]);
                (gap, changed, next) = (distance, time, next + 1);
                if is_too_far != stale {
                    break true;
                }
            };
            (self.version, self.error, self.changed) = (next as u32 - 1, error, changed);
            if !crosses {
                return (gap, stale);
            }
            self.judge(changed, stale, violations);
            stale = !stale;
        }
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
            violations.record(self.judged - length..self.judged, self.version());
            (self.violations, self.stale) = (self.violations + 1, self.stale + length);
            self.stale_squares += (length.0 as f64).powi(2);
        }
    }
}

#[cfg(test)]
mod tests;

//! Integrates one copy's time out of tolerance, its error and its age.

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
    /// The replies to polls that the copy took.
    pub polls: u64,
    /// How many of those replies found the copy out of tolerance.
    pub late_polls: u64,
    /// Whether the copy was wanted for only part of the run, or at several tolerances.
    pub partial: bool,
}

impl Score {
    /// `1 - late_polls / polls`, which is Eq. 13 of the mutual-consistency paper. `None` without a poll.
    pub fn fidelity_by_polls(&self) -> Option<f64> {
        (self.polls > 0).then(|| 1.0 - self.late_polls as f64 / self.polls as f64)
    }

    /// The share of the time that the copy was out of tolerance.
    pub fn loss(&self) -> f64 {
        self.stale.0 as f64 / self.wanted.0.max(1) as f64
    }
}

/// Receives each violation when it ends. A violation is an unbroken stretch of time out of tolerance.
pub trait Violations {
    /// `held` is the copy's version at the end of the violation.
    fn record(&mut self, during: Range<Time>, held: Option<u32>);
}

/// Scores one copy by walking along the true series.
///
/// Only stretches of positive length are judged. Float sums are split only where the source or the copy changes, so the
/// result does not depend on when or how often the meter is advanced.
#[derive(Clone, Debug)]
pub struct Meter {
    tolerance: Tolerance,
    is_estimate: bool,
    band_in_ticks: f32,
    is_wanted: bool,
    /// The last version that the node held. `is_lost` says whether a crash has since destroyed the copy.
    last: u32,
    has_held: bool,
    is_lost: bool,
    /// The time up to which the copy has been judged.
    judged: Time,
    /// The source's version at `judged`.
    version: u32,
    /// The length so far of the open violation.
    open: Time,
    /// The count of finished violations. `stale` sums their lengths, and `stale_squares` sums their squared lengths.
    violations: u32,
    stale: Time,
    stale_squares: f64,
    /// The error under the current tolerance, integrated up to `changed`. The unit is the series' tick if the series
    /// has ticks, and else 10^-18.
    error: ErrorIntegral,
    /// When the source or the copy last changed.
    changed: Time,
    /// Twice the integral of the age: the sum of `(age at the end)^2 - (age at the start)^2` over the versions held.
    age_squares: f64,
    /// The sum of the ages just before each refresh.
    peaks: f64,
    refreshes: u32,
    extras: Option<Box<Extras>>,
}

/// Fields that few copies need, boxed to keep [`Meter`] small. Only polled copies, estimates, and copies whose
/// tolerance changes use them.
#[derive(Clone, Copy, Debug, Default)]
struct Extras {
    polls: u64,
    late_polls: u64,
    partial: bool,
    /// The last value held, for a meter that cannot look the value up by version.
    estimate: Option<Value>,
    unwanted: Time,
    /// How long the copy was wanted before it had any value.
    valueless: Time,
    /// The error under earlier tolerances, with the length of time that the integral covers.
    absolute: (ErrorIntegral, Time),
    /// The same error in multiples of each tolerance.
    relative: (ErrorIntegral, Time),
}

/// Converts to a float through two 64-bit halves, which is many times faster than `units as f64`.
#[inline]
fn float(units: u128) -> f64 {
    (units >> 64) as i64 as f64 * 2_f64.powi(64) + units as u64 as f64
}

#[inline]
fn distance(one: Value, other: Value) -> u128 {
    (one - other).units().unsigned_abs()
}

impl Meter {
    /// A meter for a copy, whose values can be looked up in `truth` by version.
    pub fn of_copy(tolerance: Tolerance, truth: &Series) -> Self {
        let band_in_ticks = truth.ticks().map_or(0.0, |ticks| ticks.within(tolerance.distance()));
        Self { is_estimate: false, band_in_ticks, ..Self::of_estimate(tolerance) }
    }

    /// A meter for values that are not versions of the series, such as a function of several copies.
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
            extras: None,
        }
    }

    /// A meter for a copy that has not been wanted so far.
    pub fn unwanted(tolerance: Tolerance, copy: Option<Sample>, truth: &Series) -> Self {
        let last = copy.map_or(0, |copy| copy.version);
        let has_held = copy.is_some();
        Self { is_wanted: false, last, has_held, ..Self::of_copy(tolerance, truth) }
    }

    /// From `now` on the copy is wanted at `tolerance`, or not at all.
    pub fn want(&mut self, now: Time, tolerance: Option<Tolerance>, truth: &Series, violations: &mut impl Violations) {
        self.advance(now, truth, violations);
        if tolerance == self.is_wanted.then_some(self.tolerance) {
            return;
        }
        let (absolute, relative) = self.errors(truth);
        *self.extras() = Extras { partial: true, absolute, relative, ..*self.extras() };
        self.error = ErrorIntegral::default();
        self.changed = self.judged;
        self.age_squares += self.age(truth).powi(2);
        self.is_wanted = tolerance.is_some();
        self.tolerance = tolerance.unwrap_or(self.tolerance);
        self.band_in_ticks = Self::of_copy(self.tolerance, truth).band_in_ticks;
        self.age_squares -= self.age(truth).powi(2);
        if !self.is_wanted {
            self.close(violations);
        }
    }

    /// Counts a poll. Call this just before the reply is stored.
    pub fn polled(&mut self, now: Time, truth: &Series, violations: &mut impl Violations) {
        self.advance(now, truth, violations);
        self.extras().polls += 1;
        self.extras().late_polls += u64::from(self.open > Time::ZERO);
    }

    /// The version that the copy holds, if any.
    pub fn version(&self) -> Option<u32> {
        (self.has_held && !self.is_lost).then_some(self.last)
    }

    pub fn value(&self, truth: &Series) -> Option<Value> {
        self.version().map(|_| self.last_value(truth))
    }

    fn last_value(&self, truth: &Series) -> Value {
        self.extras.as_ref().and_then(|extras| extras.estimate).unwrap_or_else(|| truth.values()[self.last as usize])
    }

    /// The time so far of the open violation. The range is empty while the copy is within tolerance.
    pub fn open_violation(&self) -> Range<Time> {
        self.judged - self.open..self.judged
    }

    pub fn tolerance(&self) -> Tolerance {
        self.tolerance
    }

    #[inline]
    fn ticks<'a>(&self, truth: &'a Series) -> Option<&'a Ticks> {
        if self.is_estimate { None } else { truth.ticks() }
    }

    fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    /// The score up to the time that has been judged.
    pub fn score(&self) -> Score {
        let stale = self.stale + self.open;
        let violations = self.violations.into();
        let score = Score { wanted: self.judged, stale, violations, ..Score::default() };
        self.extras.as_deref().map_or(score, |&Extras { polls, late_polls, partial, unwanted, .. }| Score {
            wanted: self.judged - unwanted,
            polls,
            late_polls,
            partial,
            ..score
        })
    }

    /// The error and age up to the time that has been judged.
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

    /// The absolute and the relative error up to `judged`, each with the length of time that it covers.
    fn errors(&self, truth: &Series) -> ((ErrorIntegral, Time), (ErrorIntegral, Time)) {
        let Extras { unwanted, valueless, absolute, relative, .. } =
            self.extras.as_deref().copied().unwrap_or_default();
        let error = self.error_so_far(truth);
        let measured = self.judged - unwanted - valueless;
        let relative = match self.tolerance {
            Tolerance::Value(unit) if unit > Value::ZERO => {
                (relative.0.and(error.per(unit.units() as f64)), relative.1 + (measured - absolute.1))
            }
            _ => relative,
        };
        ((absolute.0.and(error), measured), relative)
    }

    /// The error under the current tolerance up to `judged`, in units of 10^-18.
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

    /// The copy's age at `judged`, in nanoseconds. Zero while the copy is unwanted or has had no value.
    #[inline]
    fn age(&self, truth: &Series) -> f64 {
        if self.has_held && self.is_wanted { (self.judged.0 - truth.times()[self.last as usize].0) as f64 } else { 0.0 }
    }

    /// Records that the node holds `copy` from `now` on. After `None`, error and age go on from the last value held.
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
            self.peaks += before;
            self.refreshes += 1;
        }
        self.last = copy.version;
        self.has_held = true;
        if self.is_estimate {
            self.extras().estimate = Some(copy.value);
        }
        let after = self.age(truth);
        self.age_squares += (before - after) * (before + after);
    }

    #[inline(never)]
    pub fn advance(&mut self, now: Time, truth: &Series, violations: &mut impl Violations) {
        self.judge_to(now, truth, violations);
    }

    /// Judges the time up to `now`. Returns the distance from the copy to the source at `now`, in the unit of `error`.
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
                let held = self.last_value(truth);
                let band = band.map_or(u128::MAX, |band| band.units() as u128);
                self.walk(now, truth.times(), truth.values(), violations, |value| {
                    let gap = distance(value, held);
                    (float(gap), gap > band)
                })
            }
        };
        if let Tolerance::Time(age) = self.tolerance
            && !self.is_lost
        {
            self.judge(now.min(truth.start_of(self.last as usize + 1) + age), false, violations);
        }
        self.judge(now, stale || band.is_none(), violations);
        gap
    }

    /// Walks over the source's changes up to `now`.
    ///
    /// `compare` gives a true value's distance from the copy, and whether that distance breaks the tolerance. Returns
    /// the result of `compare` for the true value at `now`.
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
            // This is the hottest loop of a run. It makes no call, so its variables stay in registers.
            let mut next = self.version as usize + 1;
            let mut error = self.error;
            let mut changed = self.changed;
            let crosses = loop {
                let Some(&time) = times.get(next).filter(|&&time| time <= now) else { break false };
                error.add(gap, Time(time.0 - changed.0));
                let (distance, is_too_far) = compare(values[next]);
                gap = distance;
                changed = time;
                next += 1;
                if is_too_far != stale {
                    break true;
                }
            };
            self.version = next as u32 - 1;
            self.error = error;
            self.changed = changed;
            if !crosses {
                return (gap, stale);
            }
            self.judge(changed, stale, violations);
            stale = !stale;
        }
    }

    /// Advances over a time in which the copy is unwanted, or has had no value yet.
    #[inline(never)]
    fn skip_to(&mut self, now: Time, truth: &Series, violations: &mut impl Violations) {
        let length = now - self.judged;
        if length <= Time::ZERO {
            return;
        }
        if self.is_wanted {
            self.extras().valueless += length;
            self.judge(now, true, violations);
        } else {
            self.extras().unwanted += length;
        }
        self.judged = now;
        self.changed = now;
        self.version = truth.version_at(now) as u32;
    }

    /// Ends the measurement at `end`, and counts a violation that is still open.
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
            self.violations += 1;
            self.stale += length;
            self.stale_squares += (length.0 as f64).powi(2);
        }
    }
}

#[cfg(test)]
mod tests;

//! Integrating the time for which one copy is out of tolerance.

use super::Histogram;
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

/// Where the length of each violation goes.
pub trait Lengths {
    fn record(&mut self, length: Time);
}

impl Lengths for Histogram {
    #[inline]
    fn record(&mut self, length: Time) {
        Histogram::record(self, length);
    }
}

/// For violations whose lengths are not reported.
pub struct Unrecorded;

impl Lengths for Unrecorded {
    fn record(&mut self, _: Time) {}
}

/// Walks along the true series beside one copy. Only stretches of positive length are judged, so the
/// result does not depend on when or how often the meter is advanced.
#[derive(Clone, Debug)]
pub struct Meter {
    tolerance: Tolerance,
    is_wanted: bool,
    copy: Option<Sample>,
    /// Everything before this has been judged.
    judged: Time,
    /// The source's version at `judged`.
    version: usize,
    /// The length of the violation that is under way.
    open: Time,
    /// Its `wanted` holds only the time skipped, as a negative, and its `stale` leaves out `open`.
    score: Score,
}

impl Meter {
    pub fn new(tolerance: Tolerance) -> Self {
        Self {
            tolerance,
            is_wanted: true,
            copy: None,
            judged: Time::ZERO,
            version: 0,
            open: Time::ZERO,
            score: Score::default(),
        }
    }

    /// For a copy that has not been wanted so far.
    pub fn unwanted(tolerance: Tolerance, copy: Option<Sample>) -> Self {
        Self { is_wanted: false, copy, ..Self::new(tolerance) }
    }

    /// From `now` on the copy is wanted at `tolerance`, or not at all.
    pub fn want(&mut self, now: Time, tolerance: Option<Tolerance>, truth: &Series, violations: &mut impl Lengths) {
        self.advance(now, truth, violations);
        self.score.partial |= tolerance != self.is_wanted.then_some(self.tolerance);
        (self.is_wanted, self.tolerance) = (tolerance.is_some(), tolerance.unwrap_or(self.tolerance));
        if !self.is_wanted {
            self.close(violations);
        }
    }

    /// The reply to a poll is about to be taken.
    pub fn polled(&mut self, now: Time, truth: &Series, violations: &mut impl Lengths) {
        self.advance(now, truth, violations);
        self.score.polls += 1;
        self.score.late_polls += u64::from(self.open > Time::ZERO);
    }

    pub fn copy(&self) -> Option<Sample> {
        self.copy
    }

    /// Moves on to `now` without judging the time in between.
    fn skip_to(&mut self, now: Time, truth: &Series) {
        self.score.wanted = self.score.wanted - (now - self.judged);
        (self.judged, self.version) = (now, truth.version_at(now));
    }

    pub fn tolerance(&self) -> Tolerance {
        self.tolerance
    }

    /// The tally up to where the meter has been advanced.
    pub fn score(&self) -> Score {
        Score { wanted: self.score.wanted + self.judged, stale: self.score.stale + self.open, ..self.score }
    }

    /// From `now` on the copy is `copy`.
    #[inline]
    pub fn store(&mut self, now: Time, copy: Option<Sample>, truth: &Series, violations: &mut impl Lengths) {
        self.advance(now, truth, violations);
        self.copy = copy;
    }

    #[inline]
    pub fn advance(&mut self, now: Time, truth: &Series, violations: &mut impl Lengths) {
        match (self.copy, self.tolerance) {
            _ if !self.is_wanted => self.skip_to(now.max(self.judged), truth),
            (None, _) => self.judge(now, true, violations),
            (Some(copy), Tolerance::Time(age)) => {
                self.judge(now.min(truth.start_of(copy.version as usize + 1) + age), false, violations);
                self.judge(now, true, violations);
            }
            (Some(copy), Tolerance::Value(distance)) => {
                // One unsigned comparison tests both edges of the band.
                let (low, width) = (copy.value - distance, 2 * distance.units() as u128);
                let is_stale = |value: Value| (value - low).units() as u128 > width;
                let mut stale = is_stale(truth.values()[self.version]);
                let ahead = truth.times()[self.version + 1..].iter().zip(&truth.values()[self.version + 1..]);
                for (&time, &value) in ahead.take_while(|&(&time, _)| time <= now) {
                    if is_stale(value) != stale {
                        self.judge(time, stale, violations);
                        stale = !stale;
                    }
                    self.version += 1;
                }
                self.judge(now, stale, violations);
            }
        }
    }

    /// Ends the measurement at `end`, counting a violation that is still under way.
    pub fn finish(&mut self, end: Time, truth: &Series, violations: &mut impl Lengths) {
        self.advance(end, truth, violations);
        self.close(violations);
    }

    #[inline]
    fn judge(&mut self, until: Time, stale: bool, violations: &mut impl Lengths) {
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
    fn close(&mut self, violations: &mut impl Lengths) {
        if self.open > Time::ZERO {
            violations.record(self.open);
            self.score.stale += std::mem::take(&mut self.open);
            self.score.violations += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::Samples;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]
        /// The model looks at every nanosecond of a 40 ns run.
        #[test]
        fn agrees_with_a_look_at_every_tick(
            values in prop::collection::vec(0..4_i64, 40),
            refreshes in prop::collection::vec(prop::option::weighted(0.2, 0..4_i64), 40),
            allowed in 0..3_i64,
            in_time: bool,
        ) {
            let mut samples = Samples::default();
            (0..).zip(&values).for_each(|(tick, &value)| samples.push(Time(tick), Value::new(value, 0)));
            let truth = Series::new(samples, Time::ZERO, Value::ONE, Time(40));
            let mut meter = Meter::new(if in_time { Tolerance::Time(Time(allowed)) } else { Tolerance::Value(Value::new(allowed, 0)) });
            let (mut histogram, mut taken_at, mut stale) = (Histogram::default(), None, Vec::new());
            for (tick, refresh) in (0..).zip(refreshes) {
                if let Some(age) = refresh {
                    let at = (tick - age).max(0);
                    let sample = Sample { version: truth.version_at(Time(at)) as u32, value: Value::new(values[at as usize], 0) };
                    meter.store(Time(tick), Some(sample), &truth, &mut histogram);
                    taken_at = Some(at as usize);
                }
                stale.push(taken_at.is_none_or(|at| match in_time {
                    true => (at..40).any(|missed| values[missed] != values[at] && missed as i64 + allowed <= tick),
                    false => (values[tick as usize] - values[at]).abs() > allowed,
                }));
            }
            meter.finish(Time(40), &truth, &mut histogram);
            prop_assert_eq!(meter.score().stale.0 as usize, stale.iter().filter(|&&stale| stale).count());
            prop_assert_eq!(meter.score().violations as usize, stale.chunk_by(|a, b| a == b).filter(|run| run[0]).count());
        }
    }
}

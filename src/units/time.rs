//! Emulated time in whole nanoseconds.

use std::ops::{Add, AddAssign, Sub};
use std::time::Duration;

use super::Value;
use super::value::{POWERS, short_decimal};

/// An instant, counted from time zero, or a length of time. Sums saturate at [`Time::NEVER`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[doc(hidden)]
pub struct Time(pub i64);

impl Time {
    pub const ZERO: Self = Self(0);
    pub const TICK: Self = Self(1);
    pub const SECOND: Self = Self(1_000_000_000);
    /// The longest run or delay: 250 years. An `i64` of nanoseconds holds 292 years.
    pub const LONGEST: Self = Self(250 * 31_557_600 * Self::SECOND.0);
    pub const NEVER: Self = Self(i64::MAX);

    pub const fn from_secs(seconds: i64) -> Self {
        Self(seconds * Self::SECOND.0)
    }

    pub const fn from_millis(millis: i64) -> Self {
        Self(millis * 1_000_000)
    }

    pub fn from_secs_f64(seconds: f64) -> Self {
        Self((seconds * 1e9).round() as i64)
    }

    /// The time nearest to an exact number of seconds, if it fits.
    pub fn from_exact_secs(seconds: Value) -> Option<Self> {
        let nanos = (seconds.units() + 500_000_000).div_euclid(1_000_000_000);
        i64::try_from(nanos).ok().map(Self)
    }

    /// The fast path for reading a number of `unit`s. Returns `None` unless the text is a short decimal that makes a
    /// whole number of nanoseconds.
    #[inline]
    pub fn from_short_count(text: &[u8], unit: Self) -> Option<Self> {
        let (digits, places) = short_decimal(text)?;
        let step = if unit == Self::SECOND {
            *POWERS.get(9_usize.checked_sub(places)?)?
        } else if places == 0 {
            unit.0
        } else {
            return None;
        };
        digits.checked_mul(step).map(Self)
    }

    pub fn exact_secs(self) -> Value {
        Value::from_units(i128::from(self.0) * 1_000_000_000)
    }

    pub fn secs(self) -> f64 {
        self.0 as f64 / 1e9
    }

    pub fn millis(self) -> f64 {
        self.0 as f64 / 1e6
    }

    /// `self * factor`, rounded down.
    pub fn times(self, factor: Value) -> Self {
        self.scaled(factor, Value::ONE)
    }

    /// `self * numerator / denominator`, rounded down.
    pub fn scaled(self, numerator: Value, denominator: Value) -> Self {
        let nanos = Value::from_units(self.0.into()).scaled(numerator, denominator).units();
        Self(nanos.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }

    /// The first multiple of `period` that is later than `self`. `self` must not be negative.
    pub fn next_multiple_of(self, period: Self) -> Self {
        Self(self.0 - self.0 % period.0) + period
    }
}

impl Add for Time {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl From<Time> for Duration {
    fn from(time: Time) -> Self {
        Self::from_nanos(time.0.max(0) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]
        #[test]
        fn reads_what_it_writes(nanos in 0..Time::LONGEST.0, shift in 0..60) {
            let time = Time(nanos >> shift);
            prop_assert_eq!(Time::parse(&time.to_string()), Ok(time));
        }
    }
}

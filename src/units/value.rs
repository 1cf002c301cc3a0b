//! Exact decimal values.

use std::fmt;
use std::ops::{Add, Neg, Sub};
use std::str::FromStr;

use ethnum::I256;

const DECIMALS: i32 = 18;
/// Inputs stay below 10^19, so that sums and differences of a few of them cannot overflow.
const INPUT_BOUND: i128 = 10_i128.pow(37);

/// A decimal number with 18 places. `60.12 - 60.09` is exactly `0.03`.
// Eight-byte alignment keeps a message in one cache line.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C, packed(8))]
pub struct Value(i128);

impl Value {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(10_i128.pow(DECIMALS as u32));
    /// The largest value that an input may have.
    pub const LARGEST: Self = Self(INPUT_BOUND - 1);
    /// A value greater than every input, and than every difference of two inputs.
    pub const HUGE: Self = Self(4 * INPUT_BOUND);

    /// `digits / 10^places`.
    pub const fn new(digits: i64, places: u32) -> Self {
        Self(digits as i128 * 10_i128.pow(DECIMALS as u32 - places))
    }

    /// The value `units * 10^-18`.
    pub const fn from_units(units: i128) -> Self {
        Self(units)
    }

    pub const fn units(self) -> i128 {
        self.0
    }

    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        // Fast path: both operands of the division are exact floats, so the quotient equals what parsing would give.
        let nanos = self.0 / 1_000_000_000;
        match nanos * 1_000_000_000 == self.0 && nanos.abs() < 1 << 53 {
            true => nanos as i64 as f64 / 1e9,
            false => self.to_string().parse().unwrap_or_default(),
        }
    }

    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    pub fn distance(self, other: Self) -> Self {
        (self - other).abs()
    }

    /// `self * factor`, rounded down.
    pub fn times(self, factor: Self) -> Self {
        self.scaled(factor, Self::ONE)
    }

    /// `self * numerator / denominator`, rounded down and kept within [`Value::HUGE`].
    pub fn scaled(self, numerator: Self, denominator: Self) -> Self {
        // Fast path: most durations and fractions fit 64 bits, so their product fits 128 bits.
        if let (Ok(one), Ok(other), Ok(divisor)) =
            (u64::try_from(self.0), u64::try_from(numerator.0), u128::try_from(denominator.0))
        {
            return Self((u128::from(one) * u128::from(other) / divisor).min(Self::HUGE.0 as u128) as i128);
        }
        let units = match self.0.checked_mul(numerator.0) {
            Some(product) => I256::from(product.div_euclid(denominator.0)),
            None => (I256::from(self.0) * numerator.0).div_euclid(denominator.0.into()),
        };
        Self::saturating(units)
    }

    /// The value `units * 10^-18`, clamped to plus or minus [`Value::HUGE`].
    pub fn saturating(units: I256) -> Self {
        Self(units.clamp((-Self::HUGE.0).into(), Self::HUGE.0.into()).as_i128())
    }

    /// The fast path for reading a plain decimal of up to 18 digits. Returns `None` for any other text.
    #[inline]
    pub fn from_short(text: &[u8]) -> Option<Self> {
        short_decimal(text).map(|(digits, places)| Self::from_digits(digits, places))
    }

    /// The same as [`Value::new`], but faster where `places` is not a constant.
    #[inline]
    pub fn from_digits(digits: i64, places: usize) -> Self {
        Self(i128::from(digits) * i128::from(POWERS[18 - places]))
    }

    /// Reads `-12.5` or `1e-9`. Digits past the 18th place are rounded.
    pub fn from_ascii(text: &[u8]) -> Result<Self, ValueError> {
        let (negative, text) = match text {
            [b'-', rest @ ..] => (true, rest),
            [b'+', rest @ ..] => (false, rest),
            _ => (false, text),
        };
        let mut digits = 0_i128;
        let mut exponent = i64::from(DECIMALS);
        let mut any_digit = false;
        let mut past_point = false;
        for (at, &byte) in text.iter().enumerate() {
            match byte {
                b'0'..=b'9' => {
                    any_digit = true;
                    let fits = digits < INPUT_BOUND;
                    if fits {
                        digits = digits * 10 + i128::from(byte - b'0');
                    }
                    exponent += i64::from(!fits) - i64::from(past_point);
                }
                b'.' if !past_point => past_point = true,
                b'e' | b'E' if any_digit => {
                    let power = str::from_utf8(&text[at + 1..]).ok().and_then(|t| t.parse::<i32>().ok());
                    exponent += i64::from(power.ok_or(ValueError::NotANumber)?);
                    break;
                }
                _ => return Err(ValueError::NotANumber),
            }
        }
        if !any_digit {
            return Err(ValueError::NotANumber);
        }
        let units = shift(digits, exponent).filter(|&units| units < INPUT_BOUND).ok_or(ValueError::TooLarge)?;
        Ok(Self(if negative { -units } else { units }))
    }
}

pub(super) const POWERS: [i64; 19] = {
    let mut powers = [1; 19];
    let mut at = 1;
    while at < powers.len() {
        powers[at] = powers[at - 1] * 10;
        at += 1;
    }
    powers
};

/// Splits a plain decimal of up to 18 characters: `-12.5` gives the digits -125 and 1 decimal place.
#[inline]
pub(super) fn short_decimal(text: &[u8]) -> Option<(i64, usize)> {
    let (sign, text) = if let [b'-', rest @ ..] = text { (-1, rest) } else { (1, text) };
    let mut digits = 0;
    let mut point = None;
    if text.len() > 18 || !text.first()?.is_ascii_digit() {
        return None;
    }
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if point.is_none() => point = Some(at),
            _ => return None,
        }
    }
    Some((sign * digits, point.map_or(0, |point| text.len() - 1 - point)))
}

/// `digits * 10^exponent`, rounded to the nearest whole number.
fn shift(digits: i128, exponent: i64) -> Option<i128> {
    let power = u32::try_from(exponent.unsigned_abs()).ok().and_then(|e| 10_i128.checked_pow(e));
    match power {
        Some(power) if exponent >= 0 => digits.checked_mul(power),
        Some(power) => Some((digits + power / 2) / power),
        None => (digits == 0 || exponent < 0).then_some(0),
    }
}

/// Why a text is not a [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ValueError {
    #[error("is not a finite decimal number")]
    NotANumber,
    #[error("is too large: values must stay below 1e19")]
    TooLarge,
}

impl FromStr for Value {
    type Err = ValueError;
    fn from_str(text: &str) -> Result<Self, ValueError> {
        Self::from_ascii(text.as_bytes())
    }
}

impl Add for Value {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Value {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Neg for Value {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.units() < 0 { "-" } else { "" };
        let whole = self.0.abs() / Self::ONE.0;
        let fraction = self.0.abs() % Self::ONE.0;
        let text = format!("{sign}{whole}.{fraction:018}");
        f.pad(text.trim_end_matches('0').trim_end_matches('.'))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn value(text: &str) -> Value {
        text.parse().unwrap()
    }

    #[test]
    fn differences_are_exact_at_every_scale() {
        assert_eq!(value("60.12") - value("60.09"), value("0.03"));
        assert_eq!(value("1.5e-9") - value("1e-9"), value("0.0000000005"));
        assert_eq!(value("1000000000000001") - value("1e15"), Value::ONE);
        assert_eq!(value("1e15").times(value("0.001")), value("1e12"));
    }

    #[test]
    fn long_fractions_round() {
        assert_eq!(value("0.0000000000000000015").units(), 2);
        assert_eq!(value(&format!("1.{}", "0".repeat(60))), Value::ONE);
        assert_eq!(value("1e-400"), Value::ZERO);
    }

    #[test]
    fn refuses_what_is_not_a_finite_number() {
        for text in ["", "-", ".", "inf", "NaN", "1.2.3", "1e", "e5", "1 2"] {
            assert_eq!(text.parse::<Value>(), Err(ValueError::NotANumber), "{text}");
        }
        for text in ["1e19", "-1e400", &"9".repeat(60)] {
            assert_eq!(text.parse::<Value>(), Err(ValueError::TooLarge), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]
        #[test]
        fn reads_what_it_writes(digits: i64, places in 0..=18_u32) {
            let value = Value::new(digits, places);
            prop_assert_eq!(value.to_string().parse(), Ok(value));
        }
    }
}

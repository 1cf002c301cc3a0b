//! Exact weighted sums.

use ethnum::I256;

use super::Value;

/// A sum of products of two [`Value`]s, with all 36 decimal places.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Total(I256);

impl Total {
    pub const ZERO: Self = Self(I256::ZERO);
    /// The smallest positive total, 10^-36.
    pub const STEP: Self = Self(I256::ONE);
    /// A weight's absolute value must stay below this bound, so that no total overflows.
    pub const WEIGHT_BOUND: Value = Value::new(1_000_000_000_000, 0);

    pub fn product(weight: Value, value: Value) -> Self {
        Self(I256::from(weight.units()) * value.units())
    }

    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    /// `self / |weight|`, rounded down.
    pub fn per(self, weight: Value) -> Value {
        Value::saturating(self.0.div_euclid(weight.abs().units().into()))
    }

    pub fn to_value(self) -> Value {
        self.per(Value::ONE)
    }

    pub fn to_f64(self) -> f64 {
        let one = I256::from(Value::ONE.units()).pow(2);
        (self.0 / one).as_f64() + Self(self.0 % one).to_value().to_f64()
    }

    /// The total in multiples of [`Total::STEP`], as a float.
    pub fn rough_units(self) -> f64 {
        self.0.as_f64()
    }

    /// `self * factor`, for `|factor| < 1000`.
    pub fn times(self, factor: Value) -> Self {
        if factor == Value::ONE {
            return self;
        }
        let one = I256::from(Value::ONE.units());
        Self(self.0 / one * factor.units() + self.0 % one * factor.units() / one)
    }

    /// `self * part / whole` for `0 <= part <= whole`. The result is exact where possible, and otherwise rounded down.
    pub fn share(self, part: Self, whole: Self) -> Self {
        let mut part = part.0;
        let mut whole = whole.0;
        // Scale both down until `whole * part` fits 256 bits. Dividing decimals by a power of ten usually loses
        // nothing.
        while whole.leading_zeros() < 136 {
            part /= 1_000;
            whole = (whole + 999) / 1_000;
        }
        Self(self.0 / whole * part + self.0 % whole * part / whole)
    }

    /// `self / count`, rounded down.
    pub fn split(self, count: usize) -> Self {
        Self(self.0 / count as i128)
    }
}

impl From<Value> for Total {
    fn from(value: Value) -> Self {
        Self::product(Value::ONE, value)
    }
}

impl std::ops::Add for Total {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl std::ops::Sub for Total {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl std::iter::Sum for Total {
    fn sum<I: Iterator<Item = Self>>(totals: I) -> Self {
        totals.fold(Self::ZERO, |sum, total| sum + total)
    }
}

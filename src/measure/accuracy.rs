//! How wrong and how old copies are.

use std::ops::AddAssign;

use super::report::{Age, ErrorSize};
use crate::units::Time;

/// The integrals over time of an error and of its square, and the error's maximum. Time is in nanoseconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct ErrorIntegral {
    sum: f64,
    squares: f64,
    max: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Mean {
    sum: f64,
    count: u32,
    /// The sum of all numerators and the sum of all denominators, for [`Mean::since`].
    totals: (f64, f64),
}

/// The time averages of the error of some copies.
#[derive(Clone, Copy, Debug, Default)]
pub struct ErrorMeans {
    pub size: Mean,
    square: Mean,
    max: f64,
}

/// The error and age of one copy, or their means over many copies with equal weights. Times are in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy {
    /// The error in the item's own units.
    pub absolute: ErrorMeans,
    /// The error in multiples of the tolerance.
    pub relative: ErrorMeans,
    pub age: Mean,
    pub peak_age: Mean,
    pub incorrect_age: Mean,
    /// The share of the time for which the copy was out of tolerance.
    pub stale: Mean,
    /// The share of the time before the copy had its first value.
    pub valueless: Mean,
}

impl ErrorIntegral {
    #[inline]
    pub fn add(&mut self, distance: f64, length: Time) {
        let area = distance * length.0 as f64;
        self.sum += area;
        self.squares += area * distance;
        self.max = if distance > self.max { distance } else { self.max };
    }

    /// The integrals with every error divided by `unit`.
    pub fn per(self, unit: f64) -> Self {
        Self { sum: self.sum / unit, squares: self.squares / unit / unit, max: self.max / unit }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { sum: self.sum * factor, squares: self.squares * factor * factor, max: self.max * factor }
    }

    pub fn and(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, squares: self.squares + other.squares, max: self.max.max(other.max) }
    }

    pub fn over(self, length: Time) -> ErrorMeans {
        let nanos = length.0 as f64;
        ErrorMeans { size: Mean::of(self.sum, nanos), square: Mean::of(self.squares, nanos), max: self.max }
    }
}

impl Mean {
    /// One observation of the ratio `part / whole`. If `whole` is zero, there is no observation.
    pub fn of(part: f64, whole: f64) -> Self {
        if whole > 0.0 { Self { sum: part / whole, count: 1, totals: (part, whole) } } else { Self::default() }
    }

    /// The ratio over the time since the snapshot `earlier`. `None` if nothing was measured in that time.
    pub fn since(self, earlier: Self) -> Option<f64> {
        let part = self.totals.0 - earlier.totals.0;
        let whole = self.totals.1 - earlier.totals.1;
        (whole > 1e-9 * self.totals.1).then(|| part / whole)
    }

    pub fn get(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / f64::from(self.count))
    }
}

impl ErrorMeans {
    pub fn summary(self) -> Option<ErrorSize> {
        Some(ErrorSize { mean: self.size.get()?, rms: self.square.get()?.sqrt(), max: self.max })
    }
}

impl Accuracy {
    pub fn ages(self) -> Option<Age> {
        Some(Age { mean: self.age.get(), peak: self.peak_age.get(), incorrect: self.incorrect_age.get()? })
    }
}

impl AddAssign for Mean {
    fn add_assign(&mut self, other: Self) {
        self.sum = self.sum + other.sum;
        self.count = self.count + other.count;
        self.totals = (self.totals.0 + other.totals.0, self.totals.1 + other.totals.1);
    }
}

impl AddAssign for ErrorMeans {
    fn add_assign(&mut self, other: Self) {
        self.size += other.size;
        self.square += other.square;
        self.max = self.max.max(other.max);
    }
}

impl std::iter::Sum for Accuracy {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        let mut sum = Self::default();
        for one in all {
            sum.absolute += one.absolute;
            sum.relative += one.relative;
            sum.age += one.age;
            sum.peak_age += one.peak_age;
            sum.incorrect_age += one.incorrect_age;
            sum.stale += one.stale;
            sum.valueless += one.valueless;
        }
        sum
    }
}

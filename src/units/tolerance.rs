//! Tolerances, in value or in time.

use std::fmt;

use super::{Time, Value};

/// How far a copy may be from its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tolerance {
    /// The greatest distance between the two values.
    Value(Value),
    /// How long a copy may stay behind a change at the source.
    Time(Time),
}

impl Tolerance {
    /// The tighter of two tolerances, or `None` if one is in value and the other in time.
    pub fn tighter(self, other: Self) -> Option<Self> {
        (std::mem::discriminant(&self) == std::mem::discriminant(&other)).then(|| self.min(other))
    }

    /// The distance at which a sender must push. A tolerance in time is kept by pushing every change.
    pub fn distance(self) -> Value {
        match self {
            Self::Value(distance) => distance,
            Self::Time(_) => Value::ZERO,
        }
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Value(distance) => distance.fmt(f),
            Self::Time(age) => age.fmt(f),
        }
    }
}

//! How settings are written in RON, for the scenario and for the protocols that have settings.

mod literals;
pub mod outline;

pub use literals::{Count, Degree, Delay, Fraction, NonNegative, Number, Pairs, Period, Positive, Raw, Whole, Within};

use crate::units::Time;

/// Settings that are each valid but make no sense together.
#[derive(Clone, Debug)]
pub struct Flaw {
    /// The field to point at.
    pub field: &'static str,
    pub cause: String,
    pub remedy: String,
}

impl Flaw {
    /// Checks that the duration in one field is not above that in another.
    pub fn unless_ordered((low, least): (&'static str, Time), (high, most): (&str, Time)) -> Result<(), Self> {
        if least <= most {
            return Ok(());
        }
        Err(Self {
            field: low,
            cause: format!("`{low}` ({least}) is above `{high}` ({most})"),
            remedy: format!("lower `{low}` or raise `{high}`"),
        })
    }
}

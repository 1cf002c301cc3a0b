//! Numbers that count seconds, or parts of a second, since 1970.

use std::ops::Range;

use crate::units::{Time, Value};

/// The years 1973 to 2099. A count falls in this range in at most one of the [`EPOCH_UNITS`].
pub const RECENT: Range<Time> = Time::from_secs(100_000_000)..Time::from_secs(4_100_000_000);
pub const EPOCH_UNITS: [Time; 4] = [Time::SECOND, Time::from_millis(1), Time(1_000), Time::TICK];

pub fn in_unit(count: Value, unit: Time) -> Option<Time> {
    Time::from_exact_secs(count.times(unit.exact_secs()))
}

/// The unit in which `count` is a recent time, if there is one.
pub fn epoch_unit(count: Value) -> Option<Time> {
    EPOCH_UNITS.into_iter().find(|&unit| in_unit(count, unit).is_some_and(|time| RECENT.contains(&time)))
}

/// Whether a number is a time since 1970 beyond reasonable doubt, even without a heading: one from 2001 to 2039.
pub fn is_epoch_text(text: &str) -> bool {
    let time = text.parse().ok().and_then(|count| in_unit(count, epoch_unit(count)?));
    time.is_some_and(|time| (1e9..2.2e9).contains(&time.secs()))
}

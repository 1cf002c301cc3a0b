//! Columns of pandas periods. Parquet holds only each period's number, and pandas' own metadata gives its length.

use std::collections::BTreeMap;

use jiff::civil::Date;
use jiff::tz::Offset;
use parquet::file::metadata::FileMetaData;

use crate::error::{Error, Result};
use crate::tabular::dates::{DAY, instant};
use crate::text::quoted;
use crate::units::Time;

/// The length of a period. Period 0 contains 1970-01-01, except that weeks count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Period {
    Fixed(Time),
    /// From Monday to Sunday.
    Week,
    Months(i64),
}

impl Period {
    fn named(frequency: &str) -> Option<Self> {
        // A multiple, as in `5min`, is still numbered in single units.
        Some(match frequency.trim_start_matches(|c: char| c.is_ascii_digit()) {
            "Y-DEC" | "A-DEC" => Self::Months(12),
            "Q-DEC" => Self::Months(3),
            "M" => Self::Months(1),
            "W-SUN" => Self::Week,
            "T" => Self::Fixed(Time::from_secs(60)),
            unit @ ("D" | "H" | "h" | "min" | "S" | "s" | "ms" | "us" | "ns") => {
                Self::Fixed(Time::parse(&format!("1{}", unit.to_lowercase())).ok()?)
            }
            _ => return None,
        })
    }

    /// The start of the period with this `number`.
    pub fn start(self, number: i64) -> Option<Time> {
        match self {
            Self::Fixed(length) => number.checked_mul(length.0).map(Time),
            // Week 1 starts on Monday 1969-12-29, which is day -3.
            Self::Week => Self::Fixed(DAY).start(number.checked_mul(7)?.checked_sub(10)?),
            Self::Months(length) => {
                let months = number.checked_mul(length)?;
                let year = i16::try_from(1970 + months.div_euclid(12)).ok()?;
                instant(Date::new(year, months.rem_euclid(12) as i8 + 1, 1).ok()?.into(), Offset::UTC)
            }
        }
    }
}

/// The columns of periods, by name.
pub fn find(file: &FileMetaData) -> Result<BTreeMap<String, Period>> {
    let entry = file.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let metadata: serde_json::Value =
        entry.and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok()).unwrap_or_default();
    let mut periods = BTreeMap::new();
    for column in metadata["columns"].as_array().into_iter().flatten() {
        let name = column["field_name"].as_str().unwrap_or_default();
        let frequency = column["numpy_type"].as_str().and_then(|kind| kind.strip_prefix("period[")?.strip_suffix(']'));
        if let Some(frequency) = frequency {
            let unknown = || {
                let cause = format!("{} holds periods of {}, which are not known", quoted(name), quoted(frequency));
                Error::input(cause, "convert them with pandas' `to_timestamp`")
            };
            periods.insert(name.to_owned(), Period::named(frequency).ok_or_else(unknown)?);
        }
    }
    Ok(periods)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2024-01-01 was a Monday, day 19,723 of the epoch, and 54 years after its start.
    #[test]
    fn each_kind_of_period_starts_on_its_first_day() {
        for (frequency, number) in
            [("Y-DEC", 54), ("Q-DEC", 216), ("M", 648), ("W-SUN", 2_819), ("D", 19_723), ("6h", 473_352)]
        {
            assert_eq!(Period::named(frequency).unwrap().start(number), Some(Time(19_723 * DAY.0)), "{frequency}");
        }
    }
}

//! Reading times by a strftime pattern. A field that the pattern omits takes its lowest value.

use jiff::civil::{self, Date};
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::Offset;

use super::dates::{DAY, HOUR, instant, zone};
use crate::units::Time;

#[derive(Clone, Debug)]
pub struct Pattern {
    pub text: String,
}

impl Pattern {
    /// `None` if the text has no directive.
    pub fn new(text: &str) -> Option<Self> {
        text.contains('%').then(|| Self { text: text.to_owned() })
    }

    /// Whether the pattern has a directive with any of these `letters`.
    fn has(&self, letters: &str) -> bool {
        let mut directives = self.text.split("%%").flat_map(|part| part.split('%').skip(1));
        directives
            .any(|rest| rest.chars().find(char::is_ascii_alphabetic).is_some_and(|letter| letters.contains(letter)))
    }

    pub fn has_zone(&self) -> bool {
        self.has("szZQ")
    }

    /// The period after which the times start again, such as a day for a pattern without a date.
    pub fn cycle(&self) -> Option<Time> {
        if self.has("sYyGgFDcxC") {
            None
        } else if self.has("jmbBh") {
            Some(Time(365 * DAY.0))
        } else if self.has("de") {
            None
        } else if self.has("HIklTRXr") {
            Some(DAY)
        } else {
            Some(if self.has("M") { HOUR } else { Time::from_secs(60) })
        }
    }

    /// The time, or why the text has none.
    pub fn read(&self, text: &str) -> Result<Time, String> {
        // The name of a zone is removed before parsing, since the parser has no table of zones.
        let (pattern, text, named) = match self.text.strip_suffix("%Z") {
            Some(pattern) => {
                let (text, name) = text.split_at(text.trim_end_matches(|c: char| c.is_ascii_alphabetic()).len());
                let offset = if self.has("z") { Some(Time::ZERO) } else { zone(name) };
                (pattern.trim_end(), text.trim_end(), offset.ok_or("the zone is not known by that name")?)
            }
            None => (&*self.text, text, Time::ZERO),
        };
        let parsed = strtime::parse(pattern, text).map_err(|error| error.to_string())?;
        assemble(parsed).map(|time| time - named).ok_or_else(|| "there is no such date".to_owned())
    }
}

fn assemble(mut parsed: BrokenDownTime) -> Option<Time> {
    let fraction = Time(parsed.subsec_nanosecond().unwrap_or(0).into());
    if let Some(stamp) = parsed.timestamp() {
        return Some(Time(stamp.as_second().checked_mul(Time::SECOND.0)?) + fraction);
    }
    let has_weeks = parsed.iso_week().or(parsed.sunday_based_week()).or(parsed.monday_based_week()).is_some();
    let year = parsed.year().unwrap_or(1970);
    let date = if has_weeks {
        let first_day =
            if parsed.sunday_based_week().is_some() { civil::Weekday::Sunday } else { civil::Weekday::Monday };
        parsed.set_weekday(parsed.weekday().or(Some(first_day)));
        parsed.to_date().ok()?
    } else if let Some(day) = parsed.day_of_year() {
        Date::new(year, 1, 1).ok()?.with().day_of_year(day).build().ok()?
    } else {
        Date::new(year, parsed.month().unwrap_or(1), parsed.day().unwrap_or(1)).ok()?
    };
    let hour = parsed.to_time().ok().map(|time| time.hour()).or(parsed.hour());
    let clock =
        civil::Time::new(hour.unwrap_or(0), parsed.minute().unwrap_or(0), parsed.second().unwrap_or(0), 0).ok()?;
    Some(instant(date.to_datetime(clock), parsed.offset().unwrap_or(Offset::UTC))? + fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2019-11-05 is day 18,205 of the epoch, the 309th of its year, and the Tuesday of ISO week 45.
    #[test]
    fn a_pattern_means_what_strftime_says() {
        let day = 18_205.0 * 86_400.0;
        for (pattern, text, seconds) in [
            ("%d.%m.%Y", "05.11.2019", day),
            ("%G-W%V-%u %H", "2019-W45-2 10", day + 36_000.0),
            ("%Y %j", "2019 309", day),
            ("%Y-%m", "2019-11", day - 4.0 * 86_400.0),
            ("%F %I:%M %p", "2019-11-05 01:30 PM", day + 48_600.0),
            ("%F %R %Z", "2019-11-05 08:30 EST", day + 48_600.0),
            ("%F %R %z %Z", "2019-11-05 21:30 +0800 CST", day + 48_600.0),
            ("%j %H:%M:%S", "002 00:00:05", 86_405.0),
            ("%M:%S%.f", "10:01.5", 601.5),
            ("%s.%f", "1700000000.25", 1_700_000_000.25),
        ] {
            assert_eq!(
                Pattern::new(pattern).unwrap().read(text).map(|time| time.exact_secs().to_f64()),
                Ok(seconds),
                "{pattern}"
            );
        }
    }
}

//! The table of units of time, and the parser of durations such as "1h 30m".

use std::fmt;

use super::{Time, Value};
use crate::text::quoted;

const SECOND: i64 = Time::SECOND.0;
const DAY: i64 = 86_400 * SECOND;

/// A unit of time.
#[derive(Clone, Copy, Debug)]
pub struct TimeUnit {
    /// The unit's names, separated by spaces. The first name is the symbol.
    pub names: &'static str,
    pub length: Time,
}

const fn unit(names: &'static str, nanos: i64) -> TimeUnit {
    TimeUnit { names, length: Time(nanos) }
}

/// All units, shortest first. A month is 30.44 days, and a year is 365.25 days.
const UNITS: [TimeUnit; 10] = [
    unit("ns nsec nanos nanosecond nanoseconds", 1),
    unit("us µs μs usec micros microsecond microseconds", 1_000),
    unit("ms msec millis millisecond milliseconds", 1_000_000),
    unit("s sec secs second seconds", SECOND),
    unit("m min mins minute minutes", 60 * SECOND),
    unit("h hr hrs hour hours", 3_600 * SECOND),
    unit("d day days", DAY),
    unit("w wk wks week weeks", 7 * DAY),
    unit("month months", 2_630_016 * SECOND),
    unit("y yr yrs year years", 31_557_600 * SECOND),
];

impl TimeUnit {
    pub fn named(name: &str) -> Option<Self> {
        UNITS.into_iter().find(|unit| unit.names.split(' ').any(|known| known == name))
    }

    /// The second and its fractions, shortest first.
    pub fn up_to_second() -> impl Iterator<Item = Self> {
        UNITS.into_iter().take_while(|unit| unit.length <= Time::SECOND)
    }

    fn symbol(self) -> &'static str {
        self.names.split(' ').next().unwrap_or_default()
    }
}

impl Time {
    /// Reads `"12.5ms"`, `"1h 30m"` and the like. The error says what to write instead.
    pub fn parse(text: &str) -> Result<Self, String> {
        parse(text)
    }
}

/// Writes the exact duration, in a form that [`Time::parse`] reads back.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fitting = TimeUnit::up_to_second()
            .filter(|unit| self.0 == 0 || unit.length.0.unsigned_abs() <= self.0.unsigned_abs());
        let unit = fitting.last().expect("any time but zero is at least a nanosecond");
        let number = Value::from_units(i128::from(self.0) * (Value::ONE.units() / i128::from(unit.length.0)));
        write!(f, "{number}{}", unit.symbol())
    }
}

/// Parses a duration to the nearest nanosecond. An error is a cause and a remedy on two lines.
fn parse(text: &str) -> Result<Time, String> {
    let text = text.trim();
    let shown = quoted(text);
    if text.starts_with('-') {
        return Err(format!("the duration {shown} is negative\nuse zero or more, such as \"0s\""));
    }
    if text.parse::<Value>().is_ok() {
        return Err(format!("the duration {text} has no unit\nwrite \"{text}s\" or \"{text}ms\""));
    }
    let too_long = || format!("the duration {shown} is past the limit\nuse at most 250 years");
    let mut rest = text;
    let mut nanos = Value::ZERO;
    loop {
        let (number, unit, after) = term(rest).map_err(|cause| {
            format!("{shown} is not a duration: {cause}\nwrite a number and one of ns, us, ms, s, m, h, d")
        })?;
        nanos = nanos + number.parse::<Value>().map_err(|_| too_long())?.times(Value::new(unit, 0));
        if nanos > Value::new(Time::LONGEST.0, 0) {
            return Err(too_long());
        }
        rest = after.trim_start();
        if rest.is_empty() {
            break;
        }
    }
    match Time(((nanos.units() + Value::ONE.units() / 2) / Value::ONE.units()) as i64) {
        Time::ZERO if nanos > Value::ZERO => {
            Err(format!("the duration {shown} is below a nanosecond\nwrite \"1ns\" or more, or \"0s\""))
        }
        time => Ok(time),
    }
}

/// Splits off the first term of a duration. Returns its number, its unit in nanoseconds, and the rest of `text`.
fn term(text: &str) -> Result<(&str, i64, &str), String> {
    let (number, rest) = split_while(text, |c| c.is_ascii_digit() || c == '.');
    if !number.contains(|c: char| c.is_ascii_digit()) || number.matches('.').count() > 1 {
        return Err(if text.is_empty() { "it is empty".to_owned() } else { format!("{} is no number", quoted(text)) });
    }
    let (name, rest) = split_while(rest.trim_start(), char::is_alphabetic);
    match TimeUnit::named(name) {
        Some(unit) => Ok((number, unit.length.0, rest)),
        None if name == "M" => Err("`M` could be minutes or months".to_owned()),
        None if name.is_empty() && rest.starts_with(',') => Err("a comma could mark decimals or thousands".to_owned()),
        None if name.is_empty() => Err(format!("{} has no unit", quoted(number))),
        None => Err(format!("unknown unit {}", quoted(name))),
    }
}

fn split_while(text: &str, belongs: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !belongs(c)).unwrap_or(text.len()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn reads_any_decimal_of_any_unit() {
        for (text, nanos) in [
            ("12.5ms", 12_500_000),
            ("1h 30m", 5_400 * SECOND),
            ("1h30 min", 5_400 * SECOND),
            ("1.333h", 4_798_800_000_000),
            ("0.0001d", 8_640_000_000),
            (".5s", SECOND / 2),
            ("1.0000000006s", SECOND + 1),
            ("2 weeks", 14 * DAY),
        ] {
            assert_eq!(parse(text), Ok(Time(nanos)), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_ambiguous_or_out_of_range() {
        for (text, cause) in [
            ("10", "no unit"),
            ("-1s", "negative"),
            ("10M", "months"),
            ("1M30s", "months"),
            ("1 30s", "`1` has no unit"),
            ("1m30", "`30` has no unit"),
            ("1,500s", "comma"),
            ("1.2.3s", "no number"),
            ("1h -5m", "no number"),
            ("", "empty"),
            ("0.1ns", "below a nanosecond"),
            ("300y", "limit"),
            ("18446744073709551615s 1000000000ns", "limit"),
        ] {
            assert!(parse(text).unwrap_err().contains(cause), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(1024))]
        #[test]
        fn any_text_is_refused_or_within_the_limit(text in "([0-9]{0,22}[. ,]{0,2}[0-9]{0,22} ?(ns|s|M|h|y|µ)?){1,3}") {
            prop_assert!(parse(&text).ok().is_none_or(|time| (Time::ZERO..=Time::LONGEST).contains(&time)));
        }
    }
}

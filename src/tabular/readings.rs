//! What a cell of values can hold: a number, with a unit or not; a flag; or a word in place of a reading.

use super::dates::is_time;
use super::numbers;
use crate::units::{Time, Value};

const FLAGS: [[&str; 2]; 3] = [["off", "on"], ["false", "true"], ["no", "yes"]];
/// What a prefix multiplies a unit by.
const PREFIXES: [(&str, Value); 15] = [
    ("", Value::ONE),
    ("Ki", Value::new(1 << 10, 0)),
    ("Mi", Value::new(1 << 20, 0)),
    ("Gi", Value::new(1 << 30, 0)),
    ("Ti", Value::new(1 << 40, 0)),
    ("n", Value::new(1, 9)),
    ("µ", Value::new(1, 6)),
    ("μ", Value::new(1, 6)),
    ("u", Value::new(1, 6)),
    ("m", Value::new(1, 3)),
    ("k", Value::new(1_000, 0)),
    ("K", Value::new(1_000, 0)),
    ("M", Value::new(1_000_000, 0)),
    ("G", Value::new(1_000_000_000, 0)),
    ("T", Value::new(1_000_000_000_000, 0)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading<'a> {
    /// A number and its unit, which may be empty.
    Number(Value, &'a str),
    Missing,
    /// A word such as `unavailable` or `I/O Timeout`.
    Status,
    Unreadable,
}

/// 1 for on, true or yes, and 0 for their opposites.
pub fn flag(cell: &str) -> Option<Value> {
    let level = FLAGS.iter().find_map(|pair| pair.iter().position(|word| word.eq_ignore_ascii_case(cell)))?;
    Some(Value::new(level as i64, 0))
}

/// `13.6 °C` as its number and its unit.
pub fn split_unit(cell: &str) -> Option<(&str, &str)> {
    let end = cell.find(|c: char| !c.is_ascii_digit() && !"+-−.,' \u{a0}\u{202f}".contains(c))?;
    let number = cell[..end].trim();
    let unit = &cell[end..];
    // An exponent may end a unit, as in m3 and m/s2.
    let letters = unit.strip_suffix(['2', '3']).unwrap_or(unit);
    let is_unit = letters.chars().count() <= 10
        && letters.chars().all(|c| c.is_alphabetic() || "°℃℉/²³%‰·^ ".contains(c))
        && letters.matches(' ').count() <= usize::from(letters.starts_with(['°', '%']) || letters.starts_with("deg"));
    (is_unit && number.ends_with(|c: char| c.is_ascii_digit())).then_some((number, unit))
}

pub fn read(cell: &str, mark: char) -> Reading<'_> {
    let with_unit =
        || split_unit(cell).and_then(|(number, unit)| Some(Reading::Number(numbers::parse(number, mark)?, unit)));
    if let Some(value) = numbers::parse(cell, mark).or_else(|| flag(cell)) {
        Reading::Number(value, "")
    } else if numbers::is_missing(cell) {
        Reading::Missing
    } else if let Some(reading) = with_unit() {
        reading
    } else if is_word(cell) || is_time(cell) {
        Reading::Status
    } else {
        Reading::Unreadable
    }
}

/// Whether the cell is a word and not a damaged number. A damaged number starts with a digit or ends in decimals.
fn is_word(cell: &str) -> bool {
    let has_decimals = cell.rsplit_once(['.', ',']).is_some_and(|(whole, part)| {
        whole.ends_with(|c: char| c.is_ascii_digit()) && part.starts_with(|c: char| c.is_ascii_digit())
    });
    cell.chars().find(|c| c.is_alphanumeric()).is_some_and(char::is_alphabetic) && !has_decimals
}

/// `value` in the unit `to`, if that differs from `from` only in scale, as `W` does from `kW`.
pub fn convert(value: Value, from: &str, to: &str) -> Option<Value> {
    fn splits(unit: &str) -> impl Iterator<Item = (&str, Value)> {
        PREFIXES.iter().filter_map(move |(prefix, scale)| Some((unit.strip_prefix(prefix)?, *scale)))
    }
    // A lone `m` is a metre or a minute, and not the prefix milli.
    let alike = |(base, up): (&str, Value)| {
        splits(to)
            .find(|(other, _)| *other == base && (!base.is_empty() || ![from, to].contains(&"m")))
            .map(|(_, down)| (up, down))
    };
    let length = |unit: &str| Time::parse(&format!("1{unit}")).ok().map(Time::exact_secs);
    match splits(from).find_map(alike).or_else(|| length(from).zip(length(to))) {
        Some((up, down)) => Some(value.scaled(up, down)).filter(|value| value.abs() <= Value::LARGEST),
        // A number without a unit is taken to be in the unit of the other numbers.
        None => (from.is_empty() || to.is_empty()).then_some(value),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_readings_from_words_and_from_damage() {
        let number = |tenths, unit| Reading::Number(Value::new(tenths, 1), unit);
        for (cell, reading) in [
            ("13.6 °C", number(136, "°C")),
            ("-2.5m/s2", number(-25, "m/s2")),
            ("ON", number(10, "")),
            ("false", number(0, "")),
            ("NaN", Reading::Missing),
            ("I/O Timeout", Reading::Status),
            ("#DIV/0!", Reading::Status),
            ("1O.5", Reading::Unreadable),
            ("l2.5", Reading::Unreadable),
            ("1.2.3", Reading::Unreadable),
            ("1e400", Reading::Unreadable),
        ] {
            assert_eq!(read(cell, '.'), reading, "{cell}");
        }
    }

    #[test]
    fn units_that_differ_in_scale_are_converted() {
        let convert = |from, to| convert(Value::new(15, 1), from, to).map(Value::to_f64);
        let pairs =
            [("kW", "W"), ("ms", "s"), ("GiB", "MiB"), ("min", "s"), ("K", ""), ("m", ""), ("km", "m"), ("°F", "°C")];
        let expected = [1_500.0, 0.0015, 1_536.0, 90.0, 1_500.0, 1.5, 1_500.0].map(Some);
        assert_eq!(pairs.map(|(from, to)| convert(from, to)), [&expected[..], &[None]].concat()[..]);
    }
}

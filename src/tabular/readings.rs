//! What a cell of values can hold: a number, with a unit or not; a flag; or a word in place of a reading.

use super::dates::is_time;
use super::numbers;
use crate::units::Value;

const FLAGS: [[&str; 2]; 3] = [["off", "on"], ["false", "true"], ["no", "yes"]];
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
}

//! Finding the codes, such as 999 or -200, that instruments write in place of a reading.
//!
//! A code is a round number that comes more than once, and lies far outside the range of the other values.

use crate::units::Value;

/// The other values must take at least this many levels. Otherwise the round number may be one state of a switch.
const LEAST_LEVELS: usize = 3;
/// A positive number such as 1000 is a code only if it is this many times the size of every other value.
const PLAIN_FACTOR: f64 = 10.0;
/// The limits of 16-bit and 32-bit integers.
const INTEGER_LIMITS: [&str; 6] = ["32767", "32768", "65535", "2147483647", "2147483648", "4294967295"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Roundness {
    /// Nines, the limit of an integer type, or a negative number such as -200 or -9900.
    Usual,
    /// A positive number such as 1000, which is often a true reading.
    Plain,
}

fn roundness(value: Value) -> Option<Roundness> {
    let text = value.abs().to_string();
    let digits = if value < Value::ZERO { text.trim_end_matches('0') } else { &text };
    let is_nines = digits.starts_with("99") && digits.chars().all(|c| c == '9' || c == '.');
    let is_hundreds = text.len() >= 3 && text[1..].chars().all(|c| c == '0');
    if is_nines || INTEGER_LIMITS.contains(&&*text) || (is_hundreds && value < Value::ZERO) {
        Some(Roundness::Usual)
    } else {
        is_hundreds.then_some(Roundness::Plain)
    }
}

pub fn is_round(value: Value) -> bool {
    roundness(value).is_some()
}

/// Whether `code` is safe to leave out. A plain number may be a timeout, or a kettle that is switched on.
pub fn is_usual(code: Value) -> bool {
    roundness(code) == Some(Roundness::Usual)
}

/// The codes among one item's `values`. Less evidence is needed for a code that is `known` from another item.
pub fn codes(values: &[Value], known: &[Value]) -> Vec<Value> {
    let mut found = Vec::new();
    // Most items are cleared by this one tight pass.
    if !range(values.iter().copied()).is_some_and(|(least, most)| is_round(least) || is_round(most)) {
        return found;
    }
    loop {
        let rest = values.iter().copied().filter(|value| !found.contains(value));
        let Some((least, most)) = range(rest.clone()) else { return found };
        match [most, least].into_iter().find(|&extreme| is_code(extreme, rest.clone(), known.contains(&extreme))) {
            Some(code) => found.push(code),
            None => return found,
        }
    }
}

fn range(mut values: impl Iterator<Item = Value>) -> Option<(Value, Value)> {
    let first = values.next()?;
    let mut least = first;
    let mut most = first;
    for value in values {
        // New extremes are rare, so these branches cost less than `min` and `max`.
        if value < least {
            least = value;
        } else if value > most {
            most = value;
        }
    }
    Some((least, most))
}

/// Whether `extreme`, which is the least or the greatest of `values`, is a code.
fn is_code(extreme: Value, values: impl Iterator<Item = Value> + Clone, is_known: bool) -> bool {
    let Some(roundness) = roundness(extreme) else { return false };
    let others = values.clone().filter(|&value| value != extreme);
    let Some((least, most)) = range(others.clone()) else { return is_known && roundness == Roundness::Usual };

    let size = extreme.abs().to_f64();
    let distance = extreme.distance(least).min(extreme.distance(most)).to_f64();
    let width = (most - least).to_f64();
    let is_far = match roundness {
        // The test of size keeps a true 999 hPa among pressures of 1010 to 1012.
        Roundness::Usual => distance > size / 3.0 && distance > if is_known { width / 2.0 } else { width },
        Roundness::Plain => size > PLAIN_FACTOR * least.abs().max(most.abs()).to_f64(),
    };
    let repeats = || values.filter(|&value| value == extreme).nth(1).is_some();
    is_far && (is_known || (repeats() && has_levels(others)))
}

fn has_levels(values: impl Iterator<Item = Value>) -> bool {
    let mut levels = Vec::new();
    for value in values {
        if !levels.contains(&value) {
            levels.push(value);
        }
        if levels.len() == LEAST_LEVELS {
            return true;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(text: &str) -> Vec<Value> {
        text.split_whitespace().map(|number| number.parse().unwrap()).collect()
    }

    #[test]
    fn a_code_is_round_repeated_and_far_from_the_rest() {
        for (values, known, expected) in [
            ("1.5 99 1.7 99 1.6", "", "99"),
            ("10 999 350 999 180", "", "999"),
            ("1 2 3 99.9 99.9 999 999", "", "999 99.9"),
            ("1 2 3 1000 1000", "", "1000"),
            ("1 2 3 -9900 -9900", "", "-9900"),
            ("650 2000 900 -200 -200", "", ""),
            ("650 2000 900 -200", "-200", "-200"),
            ("99 99", "99", "99"),
            ("1.5 99 1.7 1.6", "", ""),
            ("0 99 0 99 0", "", ""),
            ("1010 1011 1012 999 999", "999", ""),
            ("20 30 40 100 100", "", ""),
            ("1 2 3 987 987", "", ""),
        ] {
            assert_eq!(codes(&numbers(values), &numbers(known)), numbers(expected), "{values}");
        }
    }
}

//! Formats numbers, and escapes users' text, for messages to people.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Escapes control characters and bidirectional overrides, so that the text cannot act on a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    let acts = |c: char| {
        c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if !text.contains(acts) {
        return text.into();
    }
    text.chars().map(|c| if acts(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// Quotes a user's text for a message: escaped, in backticks, and truncated if long.
pub fn quoted(text: &str) -> String {
    format!("`{}`", clipped(text, 60))
}

/// The first `characters` characters of the text, escaped, with an ellipsis if there are more.
pub fn clipped(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", printable(&text[..end])),
        None => printable(text).into_owned(),
    }
}

/// Fits the text into `columns` terminal columns. The middle is cut, since names often differ only at their ends.
pub fn shortened(text: &str, columns: usize) -> String {
    let text = printable(text);
    if text.width() <= columns {
        return text.into_owned();
    }
    let within = |characters: &mut dyn Iterator<Item = char>, mut left: usize| {
        let fits =
            |character: &char| left.checked_sub(character.width().unwrap_or(0)).map(|rest| left = rest).is_some();
        characters.take_while(fits).map(char::len_utf8).sum::<usize>()
    };
    let head = within(&mut text.chars(), columns.saturating_sub(1) / 2);
    let tail = within(&mut text.chars().rev(), columns / 2);
    format!("{}…{}", &text[..head], &text[text.len() - tail..])
}

/// Escapes the text for HTML or SVG.
pub fn markup(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Quotes the word for a POSIX shell, if it needs quoting.
pub fn shell_word(word: &str) -> String {
    let plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "_-./=,:+@%".contains(c));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// A list such as `a, b and 3 more`, which shows at most `most` names.
pub fn listed(names: &[impl AsRef<str>], most: usize) -> String {
    let shown: Vec<String> = names.iter().take(most).map(|name| clipped(name.as_ref(), 40)).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {} more", shown.join(", "), grouped(more as u64)),
    }
}

/// The choice nearest to a mistyped `word`, if one is near.
pub fn nearest<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(80).collect();
    let near = (word.chars().count() / 3).max(1);
    let distances = choices.into_iter().map(|choice| (strsim::osa_distance(&word, &choice.to_lowercase()), choice));
    distances.filter(|&(distance, _)| distance <= near).min_by_key(|&(distance, _)| distance).map(|(_, choice)| choice)
}

/// The remedy for an unknown `word`. Suggests the nearest choice, or else lists the first few choices.
pub fn suggest<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 16;
    let choices: Vec<&str> = choices.into_iter().collect();
    if let Some(choice) = nearest(word, choices.iter().copied()) {
        return format!("did you mean {}?", quoted(choice));
    }
    let shown: Vec<String> = choices.iter().take(SHOWN).map(|choice| quoted(choice)).collect();
    match choices.len() {
        0 => "remove it: there is nothing to choose from here".to_owned(),
        1..=SHOWN => format!("choose from {}", shown.join(", ")),
        all => format!("choose from {} and {} more", shown.join(", "), all - SHOWN),
    }
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// `56 B`, `1.23 MB`.
pub fn bytes(count: f64) -> String {
    with_prefix(count, "B")
}

/// Formats bytes a second as a bit rate, such as `9.6 kbit/s`.
pub fn bit_rate(bytes_per_second: f64) -> String {
    with_prefix(8.0 * bytes_per_second, "bit/s")
}

fn with_prefix(mut amount: f64, unit: &str) -> String {
    let mut prefixes = &["", "k", "M", "G", "T", "P"][..];
    while amount >= 999.5 && prefixes.len() > 1 {
        amount /= 1e3;
        prefixes = &prefixes[1..];
    }
    format!("{} {}{unit}", rounded(amount), prefixes[0])
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// `1 item`, `2 items`, `3 proxies`.
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix('y').filter(|stem| !stem.ends_with(['a', 'e', 'o']))) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{} {stem}ies", grouped(count as u64)),
        (_, None) => format!("{} {noun}s", grouped(count as u64)),
    }
}

/// Three significant digits, without an exponent or trailing zeros.
pub fn rounded(number: f64) -> String {
    if number == 0.0 || !number.is_finite() {
        return number.abs().to_string();
    }
    if number.abs() >= 999.5 {
        return format!("{}{}", if number < 0.0 { "-" } else { "" }, grouped(number.abs().round() as u64));
    }
    let places = (2.0 - number.abs().log10().floor()).clamp(1.0, 18.0) as usize;
    let number = if number.abs() >= 100.0 { number.round() } else { number };
    format!("{number:.places$}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// Rounds to three significant digits, so that a setting found by a search is easy to read.
pub fn three_digits(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}

/// The best unit for showing a duration. Returns the unit's length in seconds, and its symbol.
pub fn unit_of_time(seconds: f64) -> (f64, &'static str) {
    match seconds {
        ..0.9995e-6 => (1e-9, "ns"),
        ..0.9995e-3 => (1e-6, "us"),
        ..0.9995 => (1e-3, "ms"),
        ..600.0 => (1.0, "s"),
        ..7_200.0 => (60.0, "min"),
        ..259_200.0 => (3_600.0, "h"),
        _ => (86_400.0, "d"),
    }
}

/// Formats a duration in the unit that suits it, such as `12.5 ms`.
pub fn span(seconds: f64) -> String {
    let (length, unit) = unit_of_time(seconds);
    let amount = if length < 1.0 { seconds * length.recip().round() } else { seconds / length };
    if seconds == 0.0 { "0".to_owned() } else { format!("{} {unit}", rounded(amount)) }
}

/// Formats a fidelity with enough decimal places that a small loss does not show as 100%.
pub fn fidelity(percent: f64) -> String {
    let loss = 100.0 - percent;
    if loss <= 0.0 {
        return "100%".to_owned();
    }
    format!("{percent:.*}%", (1.0 - loss.log10().floor()).clamp(2.0, 12.0) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_what_a_terminal_would_obey() {
        assert_eq!(printable("a\u{1b}[2J\nb\u{202e}é"), r"a\u{1b}[2J\nb\u{202e}é");
    }

    #[test]
    fn a_long_name_keeps_its_number() {
        assert_eq!(
            ["warehouse-sensor-12", "株式会社倉庫-12", "short"].map(|name| shortened(name, 8)),
            ["war…r-12", "株…-12", "short"]
        );
    }

    #[test]
    fn suggests_only_what_is_near() {
        assert_eq!(suggest("degre", ["band", "degree"]), "did you mean `degree`?");
        assert_eq!(suggest("colour", ["band", "degree"]), "choose from `band`, `degree`");
    }

    #[test]
    fn numbers_read_at_a_glance() {
        let texts = [0.0, 0.08912, 12.0, 100.0, 123.4, 1234.5].map(rounded);
        assert_eq!(texts, ["0", "0.0891", "12", "100", "123", "1,235"]);
        assert_eq!([0.0125, 0.99999, 10_000.0].map(span), ["12.5 ms", "1 s", "2.78 h"]);
        assert_eq!([56.0, 999.9, 1_234_000.0].map(bytes), ["56 B", "1 kB", "1.23 MB"]);
        assert_eq!([100.0, 99.99991, 91.666].map(fidelity), ["100%", "99.999910%", "91.67%"]);
    }
}

//! Finding the delimiter of a text.

use std::collections::BTreeMap;

use csv::ByteRecord;

use super::cells::cell;
use super::dates::is_time;
use super::delimited::{Delimited, Quoting, SPACES};
use super::numbers;
use crate::error::{Error, Result};
use crate::text::quoted;

/// In order of preference: a comma may be a decimal mark, and a space part of a date.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', SPACES];

/// The delimiter that the user has `stated`, or that the file declares with `sep=`, or else the best fit for its
/// `head`.
pub fn delimiter(stated: Option<&str>, head: &[u8]) -> Result<u8> {
    match (stated, head) {
        (Some("tab" | "\\t"), _) => Ok(b'\t'),
        (Some("space" | "spaces"), _) => Ok(SPACES),
        (Some(one), _) if one.len() == 1 => Ok(one.as_bytes()[0]),
        (Some(other), _) => {
            Err(Error::input(format!("{} is not a delimiter", quoted(other)), "give one character, `tab` or `spaces`"))
        }
        (None, [b's', b'e', b'p', b'=', stated, b'\n', ..]) => Ok(*stated),
        (None, head) => Ok(sniff(head)),
    }
}

pub fn describe(delimiter: u8) -> String {
    match delimiter {
        b'\t' => "text separated by tabs".to_owned(),
        SPACES => "text separated by spaces".to_owned(),
        other => format!("text separated by `{}`", char::from(other)),
    }
}

/// The commonest of `widths` and its count. A tie goes to the greater width.
pub fn commonest(widths: impl Iterator<Item = usize>) -> Option<(usize, usize)> {
    let mut counts = BTreeMap::new();
    widths.for_each(|width| *counts.entry(width).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count)
}

/// The first of [`DELIMITERS`] that gives at least 60% as many rows of equal width as the best delimiter does.
///
/// Spaces win over commas if they leave clearly more cells that are numbers or times: the commas are then decimal
/// marks.
fn sniff(head: &[u8]) -> u8 {
    let lines = head.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.starts_with(b"#")).take(300);
    let sample: Vec<u8> = lines.flatten().copied().collect();
    let rows = |delimiter| {
        let mut text = Delimited::new(Box::new(std::io::Cursor::new(sample.clone())), delimiter, Quoting::WithinLine);
        let mut row = ByteRecord::new();
        std::iter::from_fn(move || text.next(&mut row).ok().flatten().map(|_| row.clone())).filter(|row| row.len() > 1)
    };
    let scores =
        DELIMITERS.map(|delimiter| commonest(rows(delimiter).map(|row| row.len())).map_or(0, |(_, count)| count));
    let best = scores.into_iter().max().unwrap_or(0).max(1);
    let mut fitting =
        DELIMITERS.into_iter().zip(scores).filter(|&(_, score)| score * 5 >= best * 3).map(|(delimiter, _)| delimiter);
    let typed_share = |delimiter| {
        let is_typed =
            |text: &str| is_time(text) || ['.', ','].iter().any(|&mark| numbers::parse(text, mark).is_some());
        let cells: Vec<bool> =
            rows(delimiter).take(50).flat_map(|row| (0..row.len()).map(move |at| is_typed(cell(&row, at)))).collect();
        cells.iter().filter(|&&typed| typed).count() as f64 / cells.len().max(1) as f64
    };
    let [.., by_commas, by_spaces] = scores;
    let has_parting_commas = || {
        let is_parting = |text: &&[u8]| text[1] == b',' && !(text[0].is_ascii_digit() && text[2].is_ascii_digit());
        sample.windows(3).filter(is_parting).count() * 2 > by_commas
    };
    let are_decimal_marks =
        || by_spaces >= by_commas && typed_share(SPACES) > typed_share(b',') + 0.15 && !has_parting_commas();
    match (fitting.next(), fitting.next()) {
        (Some(b','), Some(SPACES)) if are_decimal_marks() => SPACES,
        (first, _) => first.unwrap_or(b','),
    }
}

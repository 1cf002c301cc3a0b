//! Cutting text into rows of cells.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read};

use csv::ByteRecord;

use super::records::Records;
use crate::decode::{Decoded, unreadable};
use crate::error::{Error, Result};
use crate::limits;
use crate::text::{grouped, quoted};

/// Stands for runs of spaces.
const SPACES: u8 = b' ';
/// In order of preference: a comma may be a decimal mark, and a space part of a date.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', SPACES];

pub enum Rows {
    Delimited(Box<csv::Reader<Bounded>>),
    Spaced { text: BufReader<Bounded>, line: usize, buffer: Vec<u8> },
    Json(Records),
}

/// A reader that fails once a row has taken more than its share.
pub struct Bounded {
    text: Box<dyn Read>,
    taken: usize,
}

impl Read for Bounded {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.taken > limits::ROW_BYTES {
            return Err(std::io::Error::other(format!(
                "a row is longer than {} bytes, or a quote is not closed",
                grouped(limits::ROW_BYTES as u64)
            )));
        }
        self.text.read(buffer).inspect(|count| self.taken += count)
    }
}

impl Rows {
    /// The rows, and the name of their form.
    pub fn new(Decoded { head, text, .. }: Decoded, delimiter: Option<&str>) -> Result<(Self, String)> {
        if delimiter.is_none()
            && matches!(head.trim_ascii_start(), [b'{', ..] | [b'[', b'{' | b'[' | b' ' | b'\n' | b']', ..])
        {
            return Ok((Self::Json(Records::new(text)?), "JSON records".to_owned()));
        }
        let delimiter = match (delimiter, &head[..]) {
            (Some("tab" | "\\t"), _) => b'\t',
            (Some("space" | "spaces"), _) => SPACES,
            (Some(one), _) if one.len() == 1 => one.as_bytes()[0],
            (Some(other), _) => {
                return Err(Error::input(
                    format!("{} is not a delimiter", quoted(other)),
                    "give one character, `tab` or `spaces`",
                ));
            }
            (None, [b's', b'e', b'p', b'=', stated, b'\n', ..]) => *stated,
            (None, head) => sniff(head),
        };
        let form = match delimiter {
            b'\t' => "tabs".to_owned(),
            SPACES => "spaces".to_owned(),
            other => format!("`{}`", char::from(other)),
        };
        Ok((Self::split_by(delimiter, text), format!("text separated by {form}")))
    }

    fn split_by(delimiter: u8, text: Box<dyn Read>) -> Self {
        // With a last line end, the reader is always one line past the row that it has read.
        let text = Bounded { text: Box::new(text.chain(&b"\n"[..])), taken: 0 };
        if delimiter == SPACES {
            return Self::Spaced { text: BufReader::new(text), line: 0, buffer: Vec::new() };
        }
        let mut builder = csv::ReaderBuilder::new();
        Self::Delimited(Box::new(
            builder.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(1 << 16).from_reader(text),
        ))
    }

    /// Reads the next row into `row`, and returns its line.
    #[inline]
    pub fn next(&mut self, row: &mut ByteRecord) -> Result<Option<usize>> {
        match self {
            Self::Json(records) => records.next(row),
            Self::Delimited(reader) => {
                reader.get_mut().taken = 0;
                let start = reader.position().line() as usize;
                let found = reader.read_byte_record(row).map_err(|error| unreadable(&error.into()).on_line(start))?;
                Ok(found.then(|| reader.position().line() as usize - 1))
            }
            Self::Spaced { text, line, buffer } => {
                (text.get_mut().taken, *line) = (0, *line + 1);
                buffer.clear();
                let count = text.read_until(b'\n', buffer).map_err(|error| unreadable(&error).on_line(*line))?;
                split_at_spaces(buffer, row);
                Ok((count > 0).then_some(*line))
            }
        }
    }
}

fn split_at_spaces(mut line: &[u8], row: &mut ByteRecord) {
    row.clear();
    while let rest @ [first, ..] = line.trim_ascii_start() {
        let (quoted, rest) = if *first == b'"' { (true, &rest[1..]) } else { (false, rest) };
        let end = rest
            .iter()
            .position(|byte| if quoted { *byte == b'"' } else { byte.is_ascii_whitespace() })
            .unwrap_or(rest.len());
        row.push_field(&rest[..end]);
        line = rest.get(end + 1..).unwrap_or_default();
    }
}

/// The commonest of `widths`, the widest among equals, and how often it comes.
pub fn commonest(widths: impl Iterator<Item = usize>) -> Option<(usize, usize)> {
    let mut counts = BTreeMap::new();
    widths.for_each(|width| *counts.entry(width).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count)
}

/// The first delimiter that cuts about as many rows alike as any does.
fn sniff(head: &[u8]) -> u8 {
    let lines = head.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.starts_with(b"#")).take(300);
    let sample: Vec<u8> = lines.flatten().copied().collect();
    let scores = DELIMITERS.map(|delimiter| {
        let (mut rows, mut row) =
            (Rows::split_by(delimiter, Box::new(std::io::Cursor::new(sample.clone()))), ByteRecord::new());
        let widths = std::iter::from_fn(|| rows.next(&mut row).ok().flatten().map(|_| row.len()));
        commonest(widths.filter(|&width| width > 1)).map_or(0, |(_, count)| count)
    });
    let best = scores.into_iter().max().unwrap_or(0).max(1);
    DELIMITERS
        .into_iter()
        .zip(scores)
        .find(|&(_, score)| score * 5 >= best * 3)
        .map_or(b',', |(delimiter, _)| delimiter)
}

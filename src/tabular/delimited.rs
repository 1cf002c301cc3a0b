//! Cutting delimited text into rows of cells.

use std::io::{BufRead, BufReader, Read};

use csv::ByteRecord;

use crate::decode::unreadable;
use crate::error::{Error, Result};
use crate::limits;
use crate::text::grouped;

/// The delimiter that stands for any run of white space.
pub const SPACES: u8 = b' ';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quoting {
    /// A quoted cell may span lines.
    AcrossLines,
    /// Each line is a row, and a quote that is not closed on it is an ordinary character.
    WithinLine,
}

pub struct Delimited {
    reader: Reader,
    pub delimiter: u8,
    /// The number of cells in the previous row.
    width: usize,
    /// The line of an unclosed quote, which ended the reading.
    pub stray_quote: Option<usize>,
}

enum Reader {
    Csv(Box<csv::Reader<Bounded>>),
    Lines { text: BufReader<Bounded>, line: usize, buffer: Vec<u8> },
}

/// A reader that fails once a single row exceeds [`limits::ROW_BYTES`].
struct Bounded {
    text: Box<dyn Read>,
    taken: usize,
}

impl Read for Bounded {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.taken > limits::ROW_BYTES {
            return Err(std::io::Error::other(format!(
                "a row or a run of empty lines is longer than {} bytes, or a quote is not closed",
                grouped(limits::ROW_BYTES as u64)
            )));
        }
        self.text.read(buffer).inspect(|count| self.taken += count)
    }
}

impl Delimited {
    pub fn new(text: Box<dyn Read>, delimiter: u8, quoting: Quoting) -> Self {
        let reader = if delimiter == SPACES || quoting == Quoting::WithinLine {
            Reader::Lines { text: BufReader::new(Bounded { text, taken: 0 }), line: 0, buffer: Vec::new() }
        } else {
            // Append a line end, so that the CSV reader's position is always one line past the row that it has read.
            let text = Bounded { text: Box::new(text.chain(&b"\n"[..])), taken: 0 };
            let mut builder = csv::ReaderBuilder::new();
            builder.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(1 << 16);
            Reader::Csv(Box::new(builder.from_reader(text)))
        };
        Self { reader, delimiter, width: 0, stray_quote: None }
    }

    /// Reads the next row into `row`, and returns its line.
    #[inline]
    pub fn next(&mut self, row: &mut ByteRecord) -> Result<Option<usize>> {
        match &mut self.reader {
            Reader::Csv(reader) => {
                reader.get_mut().taken = 0;
                let start = reader.position().line() as usize;
                let found = reader.read_byte_record(row);
                let end = reader.position().line() as usize;
                let is_too_long = reader.get_ref().taken > limits::ROW_BYTES;
                if end > start + 1 && (is_too_long || self.has_swallowed_rows(row)) {
                    self.stray_quote = Some(start);
                    return Err(Error::input("a quote is not closed", "close it, or remove it").on_line(start));
                }
                self.width = row.len();
                Ok(found.map_err(|error| unreadable(&error.into()).on_line(start))?.then(|| end - 1))
            }
            Reader::Lines { text, line, buffer } => loop {
                // A run of empty lines counts towards the size of the row after it.
                if buffer.len() != 1 {
                    text.get_mut().taken = 0;
                }
                *line += 1;
                buffer.clear();
                if text.read_until(b'\n', buffer).map_err(|error| unreadable(&error).on_line(*line))? == 0 {
                    return Ok(None);
                }
                match buffer.strip_suffix(b"\n").unwrap_or(buffer) {
                    [] => continue,
                    text if self.delimiter == SPACES => split_at_spaces(text, row),
                    text => split(text, self.delimiter, row),
                }
                return Ok(Some(*line));
            },
        }
    }

    /// Whether an unclosed quote has pulled later rows into one cell: most of the cell's lines are as wide as the
    /// table.
    /// A real note of several lines has few delimiters, and passes.
    #[cold]
    fn has_swallowed_rows(&self, row: &ByteRecord) -> bool {
        let width = self.width.max(row.len()).max(2);
        row.iter().any(|cell| {
            let lines = || cell.split(|&byte| byte == b'\n').skip(1).filter(|line| !line.is_empty());
            let is_row = |line: &&[u8]| line.iter().filter(|&&byte| byte == self.delimiter).count() + 1 >= width;
            let swallowed = lines().filter(is_row).count();
            // An unclosed quote on the last line swallows only the appended line end.
            (swallowed > 0 && swallowed * 2 >= lines().count()) || cell.ends_with(b"\n\n")
        })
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

fn split(line: &[u8], delimiter: u8, row: &mut ByteRecord) {
    row.clear();
    let mut rest = Some(line);
    while let Some(text) = rest {
        let (mut cell, after) = unquote(text).unwrap_or((Vec::new(), text.strip_prefix(b"\"").unwrap_or(text)));
        let end = memchr::memchr(delimiter, after);
        cell.extend(&after[..end.unwrap_or(after.len())]);
        row.push_field(&cell);
        rest = end.map(|end| &after[end + 1..]);
    }
}

/// If `text` starts with a quoted cell, returns the cell's contents and the text after it.
fn unquote(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut rest = text.strip_prefix(b"\"")?;
    let mut cell = Vec::new();
    loop {
        let end = memchr::memchr(b'"', rest)?;
        cell.extend(&rest[..end]);
        if rest.get(end + 1) != Some(&b'"') {
            return Some((cell, &rest[end + 1..]));
        }
        cell.push(b'"');
        rest = &rest[end + 2..];
    }
}

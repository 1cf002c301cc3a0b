//! Streaming JSON Lines and arrays of records.

use std::collections::VecDeque;
use std::io::{BufReader, Bytes, Read};

use csv::ByteRecord;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::flatten::{self, Fields};
use super::is_comment;
use crate::decode::{ensure_memory, unreadable};
use crate::error::{Error, Result};
use crate::limits;
use crate::tabular::cells::NOT_JSON;
use crate::text::quoted;
use crate::trace::file::options::spelled;

/// The header is made from the keys of the first `SURVEYED` records.
const SURVEYED: usize = 20_000;
/// The number of fields surveyed between two checks of the memory.
const FIELDS_BETWEEN_CHECKS: usize = 50_000;
/// The memory of one field: a key and a value, each with its allocation.
const BYTES_PER_FIELD: u64 = 128;

/// Splits the text into records by matching brackets, so that a large array is never held in memory whole.
pub struct Cutter {
    text: Bytes<BufReader<Box<dyn Read>>>,
    line: usize,
    in_array: bool,
    /// Whether the first record was on a line of its own. If so, every line end ends a record, so that a truncated line
    /// does not swallow the next.
    by_lines: Option<bool>,
}

enum Entry {
    Row(Fields),
    /// A comment or an unreadable record, as the single cell that stands for it.
    Other(&'static str),
}

pub struct Records {
    cutter: Cutter,
    columns: IndexSet<String, FxBuildHasher>,
    header: Option<ByteRecord>,
    waiting: VecDeque<(usize, Entry)>,
}

impl Records {
    pub fn new(text: Box<dyn Read>) -> Result<Self> {
        let mut records =
            Self { cutter: Cutter::new(text), columns: IndexSet::default(), header: None, waiting: VecDeque::new() };
        let mut surveyed = 0;
        let mut unchecked_fields = 0;
        while records.waiting.len() < SURVEYED && records.read_record()? {
            for (line, entry) in records.waiting.range(surveyed..) {
                if let Entry::Row(fields) = entry {
                    records.columns.extend(fields.iter().map(|(key, _)| key.clone()));
                    unchecked_fields += fields.len();
                }
                if records.columns.len() * records.waiting.len() > limits::COPIES as usize {
                    return Err(too_many_keys().on_line(*line));
                }
            }
            surveyed = records.waiting.len();
            if unchecked_fields > FIELDS_BETWEEN_CHECKS {
                let remedy = "leave long lists out of the records, or export them as CSV";
                ensure_memory(std::mem::take(&mut unchecked_fields), BYTES_PER_FIELD, remedy)?;
            }
        }
        // Records that are arrays have no keys, and so the table has no header.
        records.header =
            records.columns.iter().any(|key| !key.starts_with('#')).then(|| records.columns.iter().collect());
        Ok(records)
    }

    pub fn next(&mut self, row: &mut ByteRecord) -> Result<Option<usize>> {
        if let Some(header) = self.header.take() {
            *row = header;
            return Ok(Some(0));
        }
        while self.waiting.is_empty() && self.read_record()? {}
        let Some((line, entry)) = self.waiting.pop_front() else { return Ok(None) };
        row.clear();
        match entry {
            Entry::Other(cell) => row.push_field(cell.as_bytes()),
            Entry::Row(fields) => {
                let mut cells = vec![""; self.columns.len()];
                for (key, value) in &fields {
                    let late = || {
                        let cause = format!("the key {} first comes after {SURVEYED} records", quoted(key));
                        Error::input(cause, "add it to the first record, as null").on_line(line)
                    };
                    cells[self.columns.get_index_of(key).ok_or_else(late)?] = value;
                }
                row.extend(cells);
            }
        }
        Ok(Some(line))
    }

    /// Queues the rows of the next record. Returns `false` at the end of the text.
    fn read_record(&mut self) -> Result<bool> {
        let Some((line, text)) = self.cutter.next()? else { return Ok(false) };
        match str::from_utf8(&text).ok().and_then(|text| flatten::rows(&super::without_nans(text), usize::MAX)) {
            Some(rows) => self.waiting.extend(rows.into_iter().map(|fields| (line, Entry::Row(fields)))),
            None => self.waiting.push_back((line, Entry::Other(if is_comment(&text) { "#" } else { NOT_JSON }))),
        }
        Ok(true)
    }
}

pub fn too_many_keys() -> Error {
    Error::input("the records have too many different keys", "give every record the same keys")
}

impl Cutter {
    pub fn new(text: Box<dyn Read>) -> Self {
        Self { text: BufReader::new(text).bytes(), line: 1, in_array: false, by_lines: None }
    }

    pub fn is_in_array(&self) -> bool {
        self.in_array
    }

    /// The next record or comment, and its line.
    pub fn next(&mut self) -> Result<Option<(usize, Vec<u8>)>> {
        let mut text = Vec::new();
        let mut line = self.line;
        let mut depth = 0;
        let mut in_string = false;
        let mut escaped = false;
        while let Some(byte) = self.text.next().transpose().map_err(|error| unreadable(&error).on_line(line))? {
            self.line += usize::from(byte == b'\n');
            if text.is_empty() && (byte.is_ascii_whitespace() || b",]".contains(&byte)) {
                line = self.line;
                continue;
            }
            if !self.in_array && depth == 1 && b"{[".contains(&byte) && text.trim_ascii() == b"[" {
                self.in_array = true;
                text = Vec::new();
                depth = 0;
                line = self.line;
            }
            text.push(byte);
            match byte {
                b'\n' if in_string || depth == 0 || self.by_lines == Some(true) => break,
                // Text that does not start with a bracket runs to the end of its line.
                _ if !b"{[".contains(&text[0]) => {}
                _ if escaped => escaped = false,
                b'\\' => escaped = in_string,
                b'"' => in_string = !in_string,
                b'{' | b'[' if !in_string => depth += 1,
                b'}' | b']' if !in_string && depth <= 1 => {
                    self.by_lines.get_or_insert(!self.in_array && line == self.line);
                    break;
                }
                b'}' | b']' if !in_string => depth -= 1,
                _ => {}
            }
            if depth > limits::NESTING || text.len() > limits::ROW_BYTES {
                let remedy = format!(
                    "give an array of flat records, or one a line; for delimited text, set {}",
                    spelled("delimiter", ",")
                );
                return Err(Error::input("a record is nested too deeply, too long or not closed", remedy).on_line(line));
            }
        }
        Ok((!text.is_empty()).then_some((line, text)))
    }
}

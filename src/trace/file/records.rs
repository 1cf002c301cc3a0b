//! JSON Lines and JSON arrays of records, as rows under a header of their keys.

use std::collections::VecDeque;
use std::io::{BufReader, Bytes, Read};

use csv::ByteRecord;
use rustc_hash::FxHashMap;
use serde_json::value::RawValue;

use super::options::spelled;
use crate::decode::unreadable;
use crate::error::{Error, Result};
use crate::limits;
use crate::notation::Pairs;
use crate::text::quoted;

/// The keys of this many records make the header.
const SURVEYED: usize = 20_000;

type Fields = Vec<(String, String)>;

pub struct Records {
    text: Bytes<BufReader<Box<dyn Read>>>,
    line: usize,
    in_array: bool,
    columns: FxHashMap<String, usize>,
    header: Option<ByteRecord>,
    /// `None` for a record that is not valid JSON.
    surveyed: VecDeque<(usize, Option<Fields>)>,
}

impl Records {
    pub fn new(text: Box<dyn Read>) -> Result<Self> {
        let text = BufReader::new(text).bytes();
        let mut records = Self {
            text,
            line: 1,
            in_array: false,
            columns: FxHashMap::default(),
            header: None,
            surveyed: VecDeque::new(),
        };
        let mut header = ByteRecord::new();
        while records.surveyed.len() < SURVEYED
            && let Some((line, fields)) = records.record()?
        {
            for (key, _) in fields.iter().flatten() {
                records.columns.entry(key.clone()).or_insert_with(|| {
                    header.push_field(key.as_bytes());
                    header.len() - 1
                });
            }
            if header.len() * records.surveyed.len() > limits::COPIES as usize {
                return Err(Error::input(
                    "the records have too many different keys",
                    "give every record the same keys",
                )
                .on_line(line));
            }
            records.surveyed.push_back((line, fields));
        }
        // Arrays have positions, and no names.
        records.header = header.iter().any(|key| !key.starts_with(b"#")).then_some(header);
        Ok(records)
    }

    pub fn next(&mut self, row: &mut ByteRecord) -> Result<Option<usize>> {
        if let Some(header) = self.header.take() {
            *row = header;
            return Ok(Some(0));
        }
        let Some((line, fields)) =
            self.surveyed.pop_front().map_or_else(|| self.record(), |record| Ok(Some(record)))?
        else {
            return Ok(None);
        };
        let mut cells = vec![if fields.is_some() { "" } else { "not valid JSON" }; self.columns.len()];
        for (key, value) in fields.iter().flatten() {
            let late = || {
                Error::input(
                    format!("the key {} first comes after {SURVEYED} records", quoted(key)),
                    "add it to the first record, as null",
                )
            };
            cells[*self.columns.get(key).ok_or_else(|| late().on_line(line))?] = value;
        }
        row.clear();
        row.extend(cells);
        Ok(Some(line))
    }

    /// Cuts out the next record by its brackets, so that a large array is never held whole.
    fn record(&mut self) -> Result<Option<(usize, Option<Fields>)>> {
        let (mut text, mut line, mut depth, mut in_string, mut escaped) = (Vec::new(), self.line, 0, false, false);
        while let Some(byte) = self.text.next().transpose().map_err(|error| unreadable(&error).on_line(line))? {
            self.line += usize::from(byte == b'\n');
            if text.is_empty() && (byte.is_ascii_whitespace() || b",]".contains(&byte)) {
                line = self.line;
                continue;
            }
            if !self.in_array && depth == 1 && text.trim_ascii() == b"[" && b"{[".contains(&byte) {
                (self.in_array, text, depth, line) = (true, Vec::new(), 0, self.line);
            }
            text.push(byte);
            match byte {
                // A torn line of JSON Lines must not swallow the next.
                b'\n' if in_string || depth == 0 => break,
                _ if escaped => escaped = false,
                b'\\' => escaped = in_string,
                b'"' => in_string = !in_string,
                b'{' | b'[' if !in_string => depth += 1,
                b'}' | b']' if !in_string && depth <= 1 => break,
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
        let mut fields = Fields::new();
        let read = str::from_utf8(&text)
            .ok()
            .filter(|text| text.starts_with(['{', '[']))
            .and_then(|text| flatten("", text, &mut fields));
        Ok((!text.is_empty()).then(|| (line, read.map(|()| fields))))
    }
}

/// Nested keys are joined by dots. Numbers keep their text, and so stay exact.
fn flatten(key: &str, json: &str, fields: &mut Fields) -> Option<()> {
    let within = |inner: &str| if key.is_empty() { inner.to_owned() } else { format!("{key}.{inner}") };
    match json.as_bytes().first()? {
        b'{' => serde_json::from_str::<Pairs<&RawValue>>(json)
            .ok()?
            .0
            .iter()
            .try_for_each(|(inner, value)| flatten(&within(inner), value.get(), fields))?,
        b'[' => (1..)
            .zip(serde_json::from_str::<Vec<&RawValue>>(json).ok()?)
            .try_for_each(|(at, value)| flatten(&within(&format!("#{at}")), value.get(), fields))?,
        b'"' => fields.push((key.to_owned(), serde_json::from_str(json).ok()?)),
        _ => fields.push((key.to_owned(), json.to_owned())),
    }
    Some(())
}

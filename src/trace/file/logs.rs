//! Logs: text whose lines are cut into cells by a regular expression.

use std::io::{BufRead, BufReader, Read};

use csv::ByteRecord;
use regex::bytes::{CaptureLocations, Regex};

use crate::decode::unreadable;
use crate::error::{Error, Result};
use crate::formats::first_lines;
use crate::limits;
use crate::text::{grouped, quoted, shell_word};

/// The common log format of web servers. The combined format only adds fields at the end.
/// A virtual host or a list of proxies may come before the client's address.
const ACCESS_LOG: &str =
    r#"(?-u)^[^\[]+ \[(?<time>\d+/\w+/\d+:\d+:\d+:\d+ [+-]\d+)\] "[A-Z]+ (?<path>[^ "]+)[^"]*" \d{3} "#;

/// The ways in which logs write a time, each with the `time_format` that it needs, if any.
const TIMES: [(&str, Option<&str>); 5] = [
    (r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?", None),
    (r"\d\d[./-]\w+[./-]\d{4}[ :]\d\d:\d\d:\d\d(?:[.,]\d+)?", None),
    (r"[A-Z][a-z]{2} +\d+ \d\d:\d\d:\d\d", Some("%b %e %H:%M:%S")),
    (r"\d{10,19}(?:\.\d+)?", None),
    (r"\d\d:\d\d:\d\d(?:[.,]\d+)?", None),
];
const NUMBER: &str = r"-?\d+(?:\.\d+)?";

pub struct Log {
    text: BufReader<Box<dyn Read>>,
    pattern: Regex,
    /// The index of each named group, which is a column.
    groups: Vec<usize>,
    found: CaptureLocations,
    header: Option<ByteRecord>,
    buffer: Vec<u8>,
    line: usize,
    has_matched: bool,
}

impl Log {
    /// The columns are the named groups of `pattern`.
    pub fn new(text: Box<dyn Read>, pattern: &str) -> Result<Self> {
        let example = r"write it as in --line '^(?<time>\S+) .* took (?<value>\d+)'";
        let pattern = Regex::new(pattern).map_err(|error| {
            // The library's message draws the pattern over several lines, and ends with the cause.
            let message = error.to_string();
            let cause = message.lines().last().unwrap_or_default().trim_start_matches("error: ");
            Error::input(format!("`line` is not a regular expression: {cause}"), example)
        })?;
        let named = pattern.capture_names().enumerate().filter_map(|(group, name)| Some((group, name?)));
        let (groups, header): (Vec<usize>, Vec<&str>) = named.unzip();
        if groups.is_empty() {
            return Err(Error::input("`line` has no named group, and so gives no column", example));
        }
        Ok(Self {
            text: BufReader::with_capacity(1 << 16, text),
            header: Some(header.into()),
            found: pattern.capture_locations(),
            pattern,
            groups,
            buffer: Vec::new(),
            line: 0,
            has_matched: false,
        })
    }

    /// A web server's access log, as the columns `time` and `path`.
    pub fn of_accesses(text: Box<dyn Read>) -> Result<Self> {
        Self::new(text, ACCESS_LOG)
    }

    /// Reads the next line into `row`, and returns its number. A line that does not match gives a blank row.
    pub fn next(&mut self, row: &mut ByteRecord) -> Result<Option<usize>> {
        if let Some(header) = self.header.take() {
            *row = header;
            return Ok(Some(0));
        }
        if !self.read_line()? {
            return if self.has_matched { Ok(None) } else { Err(self.without_match()) };
        }
        row.clear();
        let line = self.buffer.strip_suffix(b"\n").unwrap_or(&self.buffer);
        if self.pattern.captures_read(&mut self.found, line).is_some() {
            self.has_matched = true;
            let cell = |&group: &usize| self.found.get(group).map_or(&[][..], |(start, end)| &line[start..end]);
            row.extend(self.groups.iter().map(cell));
        }
        Ok(Some(self.line))
    }

    /// Returns `false` at the end of the text.
    fn read_line(&mut self) -> Result<bool> {
        self.line += 1;
        self.buffer.clear();
        let mut bounded = (&mut self.text).take(limits::ROW_BYTES as u64 + 1);
        bounded.read_until(b'\n', &mut self.buffer).map_err(|error| unreadable(&error).on_line(self.line))?;
        if self.buffer.len() > limits::ROW_BYTES {
            let cause = format!("the line is longer than {} bytes", grouped(limits::ROW_BYTES as u64));
            return Err(Error::input(cause, "check that this is the right file").on_line(self.line));
        }
        Ok(!self.buffer.is_empty())
    }

    fn without_match(&self) -> Error {
        let cause = format!("no line matches {}", quoted(self.pattern.as_str()));
        Error::input(cause, "shorten `line` (--line) until it matches, and then add to it")
    }
}

pub fn is_access_log(head: &str) -> bool {
    let may_be_one = first_lines(head).any(|line| line.contains("] \""));
    may_be_one && Regex::new(ACCESS_LOG).is_ok_and(|pattern| matches_most_lines(&pattern, head))
}

pub fn has_time(line: &str) -> bool {
    TIMES.iter().any(|(time, _)| Regex::new(time).is_ok_and(|time| time.is_match(line.as_bytes())))
}

fn matches_most_lines(pattern: &Regex, head: &str) -> bool {
    first_lines(head).filter(|line| pattern.is_match(line.as_bytes())).count() * 2 > first_lines(head).count()
}

/// Command-line options that read a time and a number from the text, if most of its lines have a time.
pub fn options_to_start_from(head: &str) -> Option<String> {
    let (time, format) =
        TIMES.into_iter().find(|(time, _)| Regex::new(time).is_ok_and(|time| matches_most_lines(&time, head)))?;
    let mut pattern = format!("(?<time>{time})");
    // The value is the last number that follows a word, as in `took 12` or `"heat":21.5`.
    let labelled = Regex::new(&format!(r#"{time}.*[^\w](?<label>[A-Za-z_]\w*"?[ =:]+){NUMBER}"#)).ok()?;
    if let Some(found) = first_lines(head).find_map(|line| labelled.captures(line.as_bytes())) {
        let label = regex::escape(&String::from_utf8_lossy(&found["label"]));
        pattern += &format!(".*{label}(?<value>{NUMBER})");
    }
    let format = format.map_or_else(String::new, |format| format!(" --time-format {}", shell_word(format)));
    Some(format!("--line {}{format}", shell_word(&pattern)))
}

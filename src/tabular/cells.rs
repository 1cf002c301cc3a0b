//! One row's cells, whether they are text or already typed.

use std::borrow::Cow;

use csv::ByteRecord;

use crate::units::{Time, Value};

/// The single cell of the row that stands for an unreadable JSON record.
pub const NOT_JSON: &str = "not valid JSON";

/// A row of cells. The `plain_*` methods are fast paths, which return `None` if the cell needs any interpretation.
pub trait Cells {
    fn width(&self) -> usize;
    fn bytes(&self, column: usize) -> Cow<'_, [u8]>;
    /// The cell's text, without surrounding spaces and quotes.
    fn text(&self, column: usize) -> Cow<'_, str>;
    fn plain_number(&self, column: usize) -> Option<Value>;
    fn plain_count(&self, column: usize, unit: Time) -> Option<Time>;
    fn plain_instant(&self, _column: usize) -> Option<Time> {
        None
    }

    /// Whether the row is empty, or is a Markdown rule such as `---|:--:`.
    fn is_blank(&self) -> bool {
        let is_rule = |text: &str| text.len() >= 3 && text.chars().all(|c| "-=+:".contains(c));
        (0..self.width()).map(|column| self.text(column)).all(|text| text.is_empty() || is_rule(&text))
    }

    fn is_comment(&self) -> bool {
        ["#", "//", "```"].iter().any(|start| self.text(0).starts_with(start))
    }
}

/// A consumer of the rows of a table.
pub trait Sink {
    fn take(&mut self, line: usize, row: &impl Cells) -> crate::Result<()>;
}

pub fn trimmed(bytes: &[u8]) -> &str {
    let text = str::from_utf8(bytes).unwrap_or("\u{fffd}");
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\0' || c == '\u{feff}');
    text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
}

/// The cell's text, without surrounding spaces and quotes.
pub fn cell(row: &ByteRecord, column: usize) -> &str {
    trimmed(row.get(column).unwrap_or_default())
}

impl Cells for ByteRecord {
    #[inline]
    fn width(&self) -> usize {
        self.len()
    }

    #[inline]
    fn bytes(&self, column: usize) -> Cow<'_, [u8]> {
        self.get(column).unwrap_or_default().into()
    }

    fn text(&self, column: usize) -> Cow<'_, str> {
        cell(self, column).into()
    }

    #[inline(always)]
    fn plain_number(&self, column: usize) -> Option<Value> {
        Value::from_short(self.get(column)?)
    }

    #[inline(always)]
    fn plain_count(&self, column: usize, unit: Time) -> Option<Time> {
        let text = self.get(column)?;
        // Nanoseconds since 1970 have 19 digits, one more than the fast parser takes.
        Time::from_short_count(text, unit)
            .or_else(|| str::from_utf8(text).ok()?.parse::<i64>().ok()?.checked_mul(unit.0).map(Time))
    }
}

//! One row's cells, whether they are text or already typed.

use std::borrow::Cow;

use csv::ByteRecord;

use crate::units::{Time, Value};

/// What stands in a row of JSON that cannot be read.
pub const NOT_JSON: &str = "not valid JSON";

/// The `plain` methods are quick, and answer only where no interpretation is needed.
pub trait Cells {
    fn width(&self) -> usize;
    fn bytes(&self, column: usize) -> Cow<'_, [u8]>;
    /// Without the spaces and quotes round it.
    fn text(&self, column: usize) -> Cow<'_, str>;
    fn plain_number(&self, column: usize) -> Option<Value>;
    fn plain_count(&self, column: usize, unit: Time) -> Option<Time>;
    fn plain_instant(&self, _column: usize) -> Option<Time> {
        None
    }

    /// Whether it is empty, or a rule such as `---|:--:`.
    fn is_blank(&self) -> bool {
        let is_rule = |text: &str| text.len() >= 3 && text.chars().all(|c| "-=+:".contains(c));
        (0..self.width()).map(|column| self.text(column)).all(|text| text.is_empty() || is_rule(&text))
    }

    fn is_comment(&self) -> bool {
        ["#", "//", "```"].iter().any(|start| self.text(0).starts_with(start))
    }
}

/// What takes the rows of a table, each with its line.
pub trait Sink {
    fn take(&mut self, line: usize, row: &impl Cells) -> crate::Result<()>;
}

pub fn trimmed(bytes: &[u8]) -> &str {
    let text = str::from_utf8(bytes).unwrap_or("\u{fffd}");
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\0' || c == '\u{feff}');
    text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
}

/// A cell as text, without the spaces and quotes round it.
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
        // Nanoseconds since 1970 have one digit more than a short count.
        Time::from_short_count(text, unit)
            .or_else(|| str::from_utf8(text).ok()?.parse::<i64>().ok()?.checked_mul(unit.0).map(Time))
    }
}

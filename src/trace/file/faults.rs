//! The rows that cannot be read, and whether they spoil the file.

use crate::error::{Error, Result};
use crate::text::counted;
use crate::warning::Warning;

/// Unreadable rows are left out with a warning if they are at most one in `TOLERATED`. More of them are an error.
const TOLERATED: usize = 100;
/// The number of unreadable rows that get a warning of their own.
const NAMED: usize = 5;
/// Reading stops once the unreadable rows exceed both this number and the good rows.
const GIVE_UP_AFTER: usize = 10_000;
/// The most rows in a footer.
const FOOTER_ROWS: usize = 30;

/// What an unreadable row looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// The row has words where the time should be, like a row of totals.
    Words,
    /// The row is cut short: it has too few cells, or only part of a time.
    Fragment,
    /// The row has a valid time, and the fault is in another cell.
    Row,
}

#[derive(Debug, Default)]
pub struct Faults {
    count: usize,
    first: Vec<(usize, String)>,
    /// The number of good rows before the latest run of unreadable rows, and the line and shape of each row in that
    /// run.
    tail: (usize, Vec<(usize, Shape)>),
}

/// The numbers of rows left out, and the warnings about them.
pub struct LeftOut {
    pub unreadable: usize,
    pub footer: usize,
    pub warnings: Vec<Warning>,
}

impl Faults {
    /// Records an unreadable row, after `good` readable rows. Fails early if most of a large file is unreadable.
    pub fn note(&mut self, line: usize, shape: Shape, cause: String, good: usize) -> Result<()> {
        self.count += 1;
        self.first.extend((self.first.len() < NAMED).then_some((line, cause)));
        if self.tail.0 != good {
            self.tail = (good, Vec::new());
        }
        self.tail.1.extend((self.tail.1.len() <= FOOTER_ROWS).then_some((line, shape)));
        if self.count > good.max(GIVE_UP_AFTER) { Err(self.refusal()) } else { Ok(()) }
    }

    fn refusal(&self) -> Error {
        let (line, cause) = &self.first[0];
        let rows = counted(self.count, "row");
        let remedy =
            format!("{rows} cannot be read; mend the file, or set `missing`, `time_format` or `value` to suit it");
        Error::input(cause, remedy).on_line(*line)
    }

    /// Fails if too many rows are unreadable. A footer or a truncated last line does not count, even in a short file.
    pub fn weigh(mut self, good: usize) -> Result<LeftOut> {
        let tail = std::mem::take(&mut self.tail.1);
        let mut warnings = Vec::new();
        let count = |shape: Shape| tail.iter().filter(|fault| fault.1 == shape).count();
        let is_ending = self.tail.0 == good
            && good > 0
            && tail.len() <= FOOTER_ROWS.min(2 * good)
            && count(Shape::Row) == 0
            && count(Shape::Fragment) <= 1;
        let mut footer = 0;
        let mut cut = 0;
        if is_ending && let Some(&(start, _)) = tail.first() {
            self.count -= tail.len();
            self.first.truncate(self.count);
            (footer, cut) = if count(Shape::Words) == 0 { (0, 1) } else { (tail.len(), 0) };
            warnings.push(match footer {
                0 => format!("the last line, {start}, is cut short and left out"),
                _ => format!("left out as a footer: {} with no time, from line {start}", counted(footer, "row")),
            });
        }
        if self.count * TOLERATED > good + self.count {
            return Err(self.refusal());
        }
        let named = self.first.iter().map(|(line, cause)| format!("line {line} is left out: {cause}"));
        let more = (self.count > self.first.len()).then(|| format!("so are {} more", self.count - self.first.len()));
        Ok(LeftOut {
            unreadable: self.count + cut,
            footer,
            warnings: named.chain(more).chain(warnings).map(Warning::without_remedy).collect(),
        })
    }
}

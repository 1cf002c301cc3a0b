//! The rows of a topology that is a table: first a sample, to detect the form, and then all rows.

use std::io::{Cursor, Read};

use csv::ByteRecord;

use super::quantity::{self, Quantity};
use crate::decode::HEAD_BYTES;
use crate::error::{Error, Result};
use crate::formats::first_lines;
use crate::tabular::cells::{Cells, cell};
use crate::tabular::delimited::{Delimited, Quoting, SPACES};
use crate::tabular::dialect;
use crate::tabular::numbers::{Mark, decimal_mark, parse as parse_number};
use crate::text::quoted;
use crate::units::Value;

pub type Row = (usize, Vec<String>);

pub fn number(cell: &str) -> Option<Value> {
    parse_number(cell, if cell.contains('.') { '.' } else { ',' })
}

/// A name reduced to lower-case letters and digits, so that `US East` and `us-east` compare equal.
pub fn essence(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn is_summary(name: &str) -> bool {
    let name = name.trim_matches(|c: char| !c.is_alphanumeric());
    ["total", "sum", "average", "avg", "mean", "median", "minimum", "maximum"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(name))
}

pub struct Sample {
    /// The first rows, starting at the header if there is one. Rows of a single cell are left out.
    pub rows: Vec<Row>,
    /// Whether the sample is the whole file.
    pub is_whole: bool,
    pub delimiter: u8,
    /// Whether each row begins and ends with a bar, as in Markdown.
    framed: bool,
}

impl Sample {
    pub fn new(head: &[u8]) -> Result<Self> {
        let is_whole = (head.len() as u64) < HEAD_BYTES / 2;
        let head = if is_whole { head } else { &head[..memchr::memrchr(b'\n', head).unwrap_or(head.len())] };
        let text = String::from_utf8_lossy(head);
        let framed = first_lines(&text).filter(|line| line.starts_with('|') && line.ends_with('|')).count() >= 2;
        let delimiter =
            if framed { b'|' } else { by_first_line(&text).map_or_else(|| dialect::delimiter(None, head), Ok)? };
        let mut sample = Self { rows: Vec::new(), is_whole, delimiter, framed };
        let mut rows = Vec::<Row>::new();
        sample.each_row(Box::new(Cursor::new(head.to_vec())), 0, |line, cells| {
            rows.extend((cells.len() > 1).then(|| (line, cells.iter().map(|&cell| cell.to_owned()).collect())));
            Ok(())
        })?;
        // Skip the titles: the header is a row that names a link's ends, or else the last full row above the data.
        let width = dialect::commonest(rows.iter().map(|row| row.1.len())).map_or(0, |(width, _)| width);
        let is_data = |(_, cells): &Row| cells.len() + 1 >= width && cells.iter().any(|cell| number(cell).is_some());
        let is_header = |(_, cells): &Row| quantity::ends(cells.iter().map(String::as_str)).is_some();
        let first_data = rows.iter().take(20).position(is_data).unwrap_or(0);
        let is_full = |(_, cells): &Row| cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
        let above = &rows[..first_data];
        // A table of places may come before the table of links.
        let heads_table = |pair: &[Row]| {
            !is_data(&pair[0])
                && is_header(&pair[0])
                && pair[0].1.len() == pair[1].1.len()
                && pair[0].1.len() != rows[0].1.len()
                && is_data(&pair[1])
        };
        let first = above
            .iter()
            .position(is_header)
            .or_else(|| rows.windows(2).position(heads_table))
            .or_else(|| above.iter().rposition(is_full))
            .unwrap_or(first_data);
        sample.rows = rows.split_off(first);
        let header = commented_header(&text, &sample.rows);
        sample.rows.splice(0..0, header);
        Ok(sample)
    }

    /// Calls `take` on each row from line `first` on, except blank rows and comments.
    pub fn each_row(
        &self,
        text: Box<dyn Read>,
        first: usize,
        mut take: impl FnMut(usize, &[&str]) -> Result<()>,
    ) -> Result<()> {
        let mut text = Delimited::new(text, self.delimiter, Quoting::WithinLine);
        let mut row = ByteRecord::new();
        while let Some(line) = text.next(&mut row)? {
            if line < first || row.is_blank() || row.is_comment() || cell(&row, 0).starts_with('%') {
                continue;
            }
            let cells: Vec<&str> = match self.framed {
                true => (1..row.len().saturating_sub(1)).map(|at| cell(&row, at).trim_matches(['*', '`'])).collect(),
                false => (0..row.len()).map(|at| cell(&row, at)).collect(),
            };
            take(line, &cells).map_err(|error| error.on_line(line))?;
        }
        Ok(())
    }

    pub fn first_line(&self) -> usize {
        self.rows.first().map_or(0, |row| row.0)
    }

    pub fn decimal_mark(&self, is_delay: impl Fn(usize) -> bool) -> Result<char> {
        let cells = self.rows.iter().flat_map(|(_, cells)| cells.iter().enumerate()).filter(|(at, _)| is_delay(*at));
        match decimal_mark(cells.map(|(_, cell)| cell.trim_end_matches(char::is_alphabetic))) {
            Mark::Is(mark) => Ok(mark),
            Mark::Unclear(cell) if !cell.contains(',') => Ok('.'),
            Mark::Unclear(_) if self.delimiter == b';' => Ok(','),
            Mark::Unclear(cell) => Err(Error::input(
                format!("the comma in {} may mark decimals or thousands", quoted(&cell)),
                "write numbers with a decimal point, and without separators",
            )),
        }
    }
}

/// A header in a comment on the line above the first link, such as `# from to delay_us`.
fn commented_header(text: &str, rows: &[Row]) -> Option<Row> {
    let (line, first) = rows.first().filter(|(_, cells)| cells.iter().any(|cell| number(cell).is_some()))?;
    let comment = text.lines().nth(line.checked_sub(2)?)?.trim().strip_prefix(['#', '%'])?;
    let cut = |marks: &[char]| {
        comment.split(marks).map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned).collect::<Vec<_>>()
    };
    let names = [cut(&[',', ';', '\t']), cut(&[' '])].into_iter().find(|names| names.len() == first.len())?;
    let heads_number = |(name, cell): (&String, &String)| Quantity::named(name).is_some() && number(cell).is_some();
    names.iter().zip(first).skip(2).any(heads_number).then_some((line - 1, names))
}

/// The delimiter of a NetworkX or Rocketfuel list. Sniffing fails on those, since their attributes and names contain
/// commas.
fn by_first_line(text: &str) -> Option<u8> {
    let before_attributes =
        first_lines(text).take(3).filter(|line| line.ends_with('}')).find_map(|line| line.split_once('{'));
    if let Some(delimiter) =
        before_attributes.and_then(|(before, _)| before.bytes().last()).filter(|byte| b" \t,;|".contains(byte))
    {
        return Some(delimiter);
    }
    let line = first_lines(text).next()?;
    let words: Vec<&str> = line.split_whitespace().collect();
    let is_link =
        matches!(words[..], [first, _, last] if last.parse::<Value>().is_ok() && !first.ends_with([',', ';']));
    (is_link && line.matches('\t').count() < 2).then_some(SPACES)
}

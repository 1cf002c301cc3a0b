//! Stage 2: examining the first rows of a table, to find where the data starts and each column's name and kind.

use csv::ByteRecord;

use super::header;
use super::kinds::{self, Kind};
use super::options::Options;
use super::rows::Rows;
use crate::error::{Error, Result};
use crate::tabular::cells::{Cells, NOT_JSON, cell};
use crate::tabular::dialect::commonest;
use crate::tabular::heading::Heading;
use crate::tabular::numbers;
use crate::tabular::pattern::Pattern;
use crate::tabular::readings;
use crate::text::{quoted, suggest};

/// The survey ends after `ROWS` rows, `CELLS` cells or `BYTES` bytes, whichever comes first.
const ROWS: usize = 2_000;
const CELLS: usize = 200_000;
const BYTES: usize = 16 << 20;

#[derive(Debug)]
pub struct Column {
    pub name: String,
    pub heading: Heading,
    pub kind: Kind,
    /// Whether the table has a header but this column has no heading, like the index that pandas writes.
    pub is_index: bool,
    /// Whether the column labels a whole series of a JSON document.
    pub is_context: bool,
}

pub struct Survey {
    pub columns: Vec<Column>,
    /// The surveyed rows, starting at the first row of data, each with its line.
    pub rows: Vec<(usize, ByteRecord)>,
    pub headers: Vec<ByteRecord>,
    /// The number of titles, headers and blank rows, which are not in `rows`.
    pub skipped: usize,
    /// Whether the survey reached the end of the file.
    pub is_whole: bool,
}

impl Survey {
    pub fn new(source: &mut Rows, options: &Options) -> Result<Self> {
        let mut rows = Vec::new();
        let mut row = ByteRecord::new();
        let mut cells = 0;
        let mut bytes = 0;
        let mut blank = 0;
        let mut is_whole = false;
        while !is_whole && (rows.len() < 8 || (rows.len() < ROWS && cells < CELLS && bytes < BYTES)) {
            match source.next(&mut row)? {
                None => is_whole = true,
                Some(_) if row.is_blank() => blank += 1,
                Some(line) => {
                    cells += row.len();
                    bytes += row.as_slice().len();
                    rows.push((line, row.clone()));
                }
            }
        }
        let pattern = options.time_format.as_deref().and_then(Pattern::new);
        let kinds_of = |row: &ByteRecord| {
            (0..row.len()).map(|at| kinds::of_cell(cell(row, at), options, pattern.as_ref())).collect()
        };
        let kinds: Vec<Vec<Kind>> = rows.iter().map(|(_, row)| kinds_of(row)).collect();
        let has_data = |(kinds, (_, row)): &(&Vec<Kind>, &(usize, ByteRecord))| {
            kinds.iter().any(|&kind| kind > Kind::Text) && !row.is_comment()
        };
        let with_data = || kinds.iter().zip(&rows).filter(has_data).map(|(kinds, _)| kinds);
        let (width, _) = commonest(with_data().map(Vec::len)).ok_or_else(|| without_data(&rows))?;
        let typical: Vec<Kind> = (0..width)
            .map(|at| kinds::of_column(with_data().filter(|kinds| kinds.len() == width).map(|kinds| kinds[at])))
            .collect();

        let (start, headers) = find_start(&rows, &kinds, &typical);
        let skipped = blank + rows[..start].iter().filter(|(line, _)| *line > 0).count();
        let column = |(at, name): (usize, String)| {
            let heading = Heading::new(headers.iter().map(|header| cell(header, at)));
            let is_index = heading.is_empty() && !headers.is_empty();
            let is_context = at + source.context_columns() >= width;
            Column { name, heading, kind: typical[at], is_index, is_context }
        };
        let columns = header::names(&headers, width).into_iter().enumerate().map(column).collect();
        let mut survey = Self { columns, rows: rows.split_off(start), headers, skipped, is_whole };
        let has_two_dates = typical.iter().filter(|&&kind| kind == Kind::Date).count() > 1;
        for at in 0..width {
            let Column { kind, heading, .. } = &survey.columns[at];
            survey.columns[at].kind = kinds::refine(*kind, heading, survey.cells(at), has_two_dates);
        }
        Ok(survey)
    }

    pub fn whole_rows(&self) -> impl Iterator<Item = &ByteRecord> + Clone {
        self.rows.iter().map(|(_, row)| row).filter(|row| row.len() == self.columns.len() && !row.is_comment())
    }

    /// The column's cells that are not missing, from the rows of full width.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.whole_rows().map(move |row| cell(row, column)).filter(|cell| !numbers::is_missing(cell))
    }

    pub fn is_constant(&self, column: usize) -> bool {
        let mut cells = self.cells(column);
        cells.next().is_none_or(|first| cells.all(|cell| cell == first))
    }

    /// Whether every cell is a whole number. pandas writes those with `.0` if the column has a gap.
    pub fn holds_integers(&self, column: usize) -> bool {
        self.cells(column).all(|cell| cell.strip_suffix(".0").unwrap_or(cell).bytes().all(|byte| byte.is_ascii_digit()))
    }

    /// Whether the column holds words such as on and off, and no numbers.
    pub fn holds_flags(&self, column: usize) -> bool {
        let is_number = |cell: &str| {
            cell.starts_with(|c: char| c.is_ascii_digit() || c == '-') || numbers::parse(cell, '.').is_some()
        };
        !self.cells(column).any(is_number) && self.cells(column).any(|cell| readings::flag(cell).is_some())
    }

    /// The columns that the user lists in `names`. One entry may name several columns, joined by any of `separators`.
    pub fn find_all(&self, names: &[String], separators: &[char]) -> Result<Vec<usize>> {
        let each = names.iter().flat_map(|names| {
            if self.find(names).is_ok() { vec![&**names] } else { names.split(separators).collect() }
        });
        each.map(|name| self.find(name)).collect()
    }

    /// The column that a user calls `name`.
    pub fn find(&self, name: &str) -> Result<usize> {
        let name = name.trim();
        let lower = name.trim_start_matches('#').to_lowercase();
        let numbered = || lower.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < self.columns.len());
        let named = self
            .columns
            .iter()
            .position(|column| column.name == name)
            .or_else(|| if name.starts_with('#') { numbered() } else { None });
        named
            .or_else(|| {
                self.columns.iter().position(|column| column.name.to_lowercase() == lower || column.heading.is(&lower))
            })
            .or_else(numbered)
            .ok_or_else(|| {
                Error::input(
                    format!("there is no column {}", quoted(name)),
                    suggest(name, self.columns.iter().map(|column| column.name.as_str())),
                )
            })
    }
}

fn without_data(rows: &[(usize, ByteRecord)]) -> Error {
    match rows.iter().find(|(_, row)| cell(row, 0) == NOT_JSON) {
        Some((line, _)) => Error::input("the record is not valid JSON", "mend it, or export it again").on_line(*line),
        None if rows.is_empty() => {
            Error::input("the file is empty", "give it rows such as `0,IBM,181.85` under `time,item,value`")
        }
        None if rows.len() == 1 => Error::input("the file has a header and no rows", "add rows such as `0,IBM,181.85`"),
        None => Error::input(
            "no cell is a time or a number on its own",
            "set `delimiter` (--delimiter) or `time_format` (--time-format)",
        ),
    }
}

/// Returns the index of the first row of data, and the header rows above it.
///
/// A row is data if it has no words in the columns of numbers and times. Below a header, a row with a date or with
/// fewer words than numbers is data too.
fn find_start(rows: &[(usize, ByteRecord)], kinds: &[Vec<Kind>], typical: &[Kind]) -> (usize, Vec<ByteRecord>) {
    let mut headers = Vec::new();
    let mut start = 0;
    let has_date = |kinds: &[Kind]| kinds.iter().zip(typical).any(|pair| pair == (&Kind::Date, &Kind::Date));
    let later_rows = |start: usize| kinds.iter().skip(start + 1).take(2);
    for ((line, row), kinds) in rows.iter().zip(kinds) {
        let measured =
            || kinds.iter().zip(typical).filter(|&(_, &typical)| typical > Kind::Text).map(|(&kind, _)| kind);
        let words = measured().filter(|&kind| kind == Kind::Text).count();
        let numbers = measured().filter(|&kind| kind > Kind::Text).count();
        let filled = kinds.iter().filter(|&&kind| kind != Kind::Empty).count();
        let is_named =
            headers.iter().any(|header: &ByteRecord| header.iter().filter(|cell| !cell.is_empty()).count() >= filled);
        let is_dated = has_date(kinds);
        // The lines of a log differ in width, but each has a date. A title with a date stands alone.
        let is_logged = is_dated
            && !row.is_comment()
            && later_rows(start).any(|next| has_date(next) && next.len() != typical.len());
        let is_data = numbers > 0
            && (kinds.len() == typical.len() || is_named)
            && !row.is_comment()
            && (words == 0 || (is_named && (words <= numbers || is_dated)));
        // A header made from keys, on line 0, is the only header, whatever the next row looks like.
        if *line > 0 && (is_data || is_logged || rows[0].0 == 0) {
            break;
        }
        headers.extend(header::aligned(row, typical));
        start += 1;
    }
    if headers.is_empty() && start > 0 && kinds[start - 1].iter().all(|&kind| kind == Kind::Text) {
        headers.extend(header::completed(&rows[start - 1].1, typical));
    }
    (start, headers)
}

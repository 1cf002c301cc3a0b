//! The first rows of a table: where its data starts, what its columns hold and what they are called.

use csv::ByteRecord;

use super::dates::{Moment, Order};
use super::numbers;
use super::options::Options;
use super::rows::{Rows, commonest};
use crate::error::{Error, Result};
use crate::text::{quoted, suggest};

/// The survey ends at this many rows, or cells.
const ROWS: usize = 2_000;
const CELLS: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Empty,
    Text,
    Clock,
    Date,
    Number,
}

#[derive(Debug)]
pub struct Column {
    pub name: String,
    /// What each header row calls it, in lower case.
    pub headings: Vec<String>,
    pub kind: Kind,
}

pub struct Survey {
    pub columns: Vec<Column>,
    /// The rows from the first with data, each with its line.
    pub rows: Vec<(usize, ByteRecord)>,
    pub headers: Vec<ByteRecord>,
}

/// A cell as text, without the spaces and quotes round it.
pub fn cell(row: &ByteRecord, column: usize) -> &str {
    let text = row
        .get(column)
        .map_or("", |cell| str::from_utf8(cell).unwrap_or("\u{fffd}"))
        .trim_matches(|c: char| c.is_whitespace() || c == '\0' || c == '\u{feff}');
    text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
}

pub fn is_blank(row: &ByteRecord) -> bool {
    (0..row.len()).all(|column| cell(row, column).is_empty())
}

pub fn is_comment(row: &ByteRecord) -> bool {
    ["#", "//", "```"].iter().any(|start| cell(row, 0).starts_with(start))
}

fn kind_of(cell: &str, options: &Options) -> Kind {
    let is_valid =
        |moment: &Moment| [Order::DayFirst, Order::MonthFirst].iter().any(|&order| moment.time(order).is_some());
    if numbers::is_missing(cell) || options.missing.0.iter().any(|marker| marker == cell) {
        Kind::Empty
    } else if numbers::parse(cell, '.').or_else(|| numbers::parse(cell, ',')).is_some() {
        Kind::Number
    } else {
        Moment::parse(cell)
            .filter(is_valid)
            .map_or(Kind::Text, |moment| if moment.has_date() { Kind::Date } else { Kind::Clock })
    }
}

impl Survey {
    pub fn new(source: &mut Rows, options: &Options) -> Result<Self> {
        let (mut rows, mut row, mut cells) = (Vec::new(), ByteRecord::new(), 0);
        while (rows.len() < 8 || (rows.len() < ROWS && cells < CELLS))
            && let Some(line) = source.next(&mut row)?
        {
            cells += row.len();
            rows.extend((!is_blank(&row)).then(|| (line, row.clone())));
        }
        let kinds: Vec<Vec<Kind>> = rows
            .iter()
            .map(|(_, row)| (0..row.len()).map(|column| kind_of(cell(row, column), options)).collect())
            .collect();
        let with_data = || {
            kinds
                .iter()
                .zip(&rows)
                .filter(|(kinds, (_, row))| kinds.iter().any(|&kind| kind > Kind::Text) && !is_comment(row))
                .map(|(kinds, _)| kinds)
        };
        let width = match (commonest(with_data().map(Vec::len)), rows.len()) {
            (Some((width, _)), _) => width,
            (None, 0) => {
                return Err(Error::input(
                    "the file is empty",
                    "give it rows such as `0,IBM,181.85` under `time,item,value`",
                ));
            }
            (None, _) => {
                return Err(Error::input(
                    "no row has a time or a number",
                    "give it rows such as `0,IBM,181.85`, or set `delimiter`",
                ));
            }
        };
        let column_kind = |column: usize| {
            let seen = with_data()
                .filter(|kinds| kinds.len() == width)
                .map(|kinds| kinds[column])
                .filter(|&kind| kind != Kind::Empty);
            let commonest = commonest(seen.map(|kind| kind as usize)).map_or(0, |(kind, _)| kind);
            [Kind::Empty, Kind::Text, Kind::Clock, Kind::Date, Kind::Number][commonest]
        };
        let typical: Vec<Kind> = (0..width).map(column_kind).collect();

        // Data starts at a row with no words where others have numbers, or, after a header, with few.
        let (mut headers, mut start) = (Vec::new(), 0);
        for ((_, row), kinds) in rows.iter().zip(&kinds) {
            let measured =
                || kinds.iter().zip(&typical).filter(|&(_, &typical)| typical > Kind::Text).map(|(&kind, _)| kind);
            let (words, numbers) = (
                measured().filter(|&kind| kind == Kind::Text).count(),
                measured().filter(|&kind| kind > Kind::Text).count(),
            );
            let filled = kinds.iter().filter(|&&kind| kind != Kind::Empty).count();
            let is_named = headers
                .iter()
                .any(|header: &ByteRecord| header.iter().filter(|cell| !cell.is_empty()).count() >= filled);
            if numbers > 0
                && (kinds.len() == width || is_named)
                && !is_comment(row)
                && (words == 0 || (is_named && words <= numbers))
            {
                break;
            }
            headers.extend(aligned(row, &typical));
            start += 1;
        }
        Ok(Self { columns: name_columns(&headers, &typical), rows: rows.split_off(start), headers })
    }

    /// The cells of a column that are not missing, in the rows that are whole.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        let whole = self.rows.iter().filter(|(_, row)| row.len() == self.columns.len() && !is_comment(row));
        whole.map(move |(_, row)| cell(row, column)).filter(|cell| !numbers::is_missing(cell))
    }

    /// The column that a user calls `name`.
    pub fn find(&self, name: &str) -> Result<usize> {
        let (name, lower) = (name.trim(), name.trim().trim_start_matches('#').to_lowercase());
        let numbered = || lower.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < self.columns.len());
        let named = self
            .columns
            .iter()
            .position(|column| column.name == name)
            .or_else(|| numbered().filter(|_| name.starts_with('#')));
        named
            .or_else(|| {
                self.columns
                    .iter()
                    .position(|column| column.name.to_lowercase() == lower || column.headings.contains(&lower))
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

/// The row as a header with a cell for each column, if it can be one.
fn aligned(row: &ByteRecord, kinds: &[Kind]) -> Option<ByteRecord> {
    let mut cells: Vec<&str> = (0..row.len()).map(|column| cell(row, column)).collect();
    if cells.len() > kinds.len() && cells[0] == "#" {
        cells.remove(0);
    }
    // Spaces cut a date from its time of day, but not the one heading over both.
    if let Some(date) =
        kinds.windows(2).position(|pair| pair == [Kind::Date, Kind::Clock]).filter(|_| cells.len() + 1 == kinds.len())
    {
        cells.insert(date + 1, "");
    }
    let needed = kinds.iter().rposition(|&kind| kind != Kind::Empty).map_or(0, |last| last + 1);
    let fits = cells.len() >= needed && cells.iter().skip(kinds.len()).all(|cell| cell.is_empty());
    cells.resize(kinds.len(), "");
    cells[0] = cells[0].trim_start_matches(['#', ' ']);
    fits.then(|| cells.into_iter().collect())
}

/// Names come from the header row that tells most columns apart, and from the others where it does not.
fn name_columns(headers: &[ByteRecord], kinds: &[Kind]) -> Vec<Column> {
    let distinct = |header: &&ByteRecord| {
        header.iter().filter(|cell| !cell.is_empty()).collect::<std::collections::BTreeSet<_>>().len()
    };
    let main = headers.iter().rev().max_by_key(distinct);
    let mut names: Vec<String> =
        (0..kinds.len()).map(|at| main.map_or("", |header| cell(header, at)).to_owned()).collect();
    let headings = |at: usize| headers.iter().map(move |header| cell(header, at)).filter(|heading| !heading.is_empty());
    for by_number in [false, true] {
        let rename = |at: usize, name: &str| {
            if by_number { format!("{name}#{}", at + 1) } else { headings(at).collect::<Vec<_>>().join(" ") }
        };
        let mut counts = rustc_hash::FxHashMap::<String, usize>::default();
        names.iter().for_each(|name| *counts.entry(name.clone()).or_default() += 1);
        names
            .iter_mut()
            .enumerate()
            .filter(|(_, name)| name.is_empty() || counts[&**name] > 1)
            .for_each(|(at, name)| *name = rename(at, name));
    }
    let column = |(at, (name, &kind))| Column { name, headings: headings(at).map(str::to_lowercase).collect(), kind };
    names.into_iter().zip(kinds).enumerate().map(column).collect()
}

impl Column {
    /// The words of its headings: `Time (ms)` and `time_ms` both have `time` and `ms`.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.headings
            .iter()
            .flat_map(|heading| heading.split(|c: char| !c.is_alphanumeric()))
            .filter(|word| !word.is_empty())
    }

    pub fn is_called(&self, names: &[&str]) -> bool {
        self.headings.iter().any(|heading| names.contains(&heading.as_str()))
    }
}

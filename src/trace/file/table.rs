//! Reading one file's rows into items.

use std::path::Path;

use csv::ByteRecord;
use rustc_hash::FxHashMap;

use super::layout::Layout;
use super::numbers::{self, SENTINELS};
use super::options::{Options, spelled};
use super::rows::Rows;
use super::survey::{self, Survey, cell};
use crate::error::{Error, Result};
use crate::text::{counted, grouped, quoted};
use crate::trace::Samples;
use crate::units::{Time, Value};
use crate::{decode, limits};

/// Rows that cannot be read are left out with a warning while they are at most one in this many.
const TOLERATED: usize = 100;
/// How many of them are named.
const NAMED_FAULTS: usize = 5;
const DAY: Time = Time::from_secs(86_400);

/// How a file was read.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Account {
    pub path: String,
    pub form: String,
    pub time_columns: Vec<String>,
    pub time_form: String,
    pub item_column: Option<String>,
    pub value_columns: Vec<String>,
    pub ignored_columns: Vec<String>,
    pub rows: usize,
    pub missing: usize,
    pub unreadable: usize,
}

pub struct Table {
    pub items: Vec<(String, Samples)>,
    pub account: Account,
    pub warnings: Vec<String>,
}

struct Reader<'a> {
    survey: &'a Survey,
    layout: &'a Layout,
    options: &'a Options,
    /// The numbers that the user says stand for no value.
    markers: Vec<Value>,
    /// Where the items of each cell of the item column start.
    starts: FxHashMap<Vec<u8>, usize>,
    table: Table,
    samples: u64,
    sentinel: Option<Value>,
    /// The last time of day, and the days that have passed.
    day: (Time, Time),
    faults: Vec<(usize, String)>,
}

/// `samples` counts those of all files so far.
pub fn read(path: &Path, options: &Options, samples: &mut u64) -> Result<Table> {
    let open = || {
        let decoded = decode::open(path, limits::TRACE_BYTES, options.encoding.as_deref())?;
        let guessed = decoded.guessed;
        Rows::new(decoded, options.delimiter.as_deref()).map(|(rows, form)| (rows, form, guessed))
    };
    let (mut rows, form, guessed) = open()?;
    let guessed = guessed.map(|name| {
        format!(
            "the file is not UTF-8, and is taken as {name}; if names look wrong, set {}",
            spelled("encoding", "windows-1252")
        )
    });
    let (survey, mut warnings) = (Survey::new(&mut rows, options)?, Vec::from_iter(guessed));
    let mut layout = Layout::new(&survey, options, !form.ends_with("`;`"), &mut warnings)?;
    let mut again = None;
    layout.timing.settle_order(|row| match &mut again {
        Some(rows) => Rows::next(rows, row),
        None => again.insert(open()?.0).next(row),
    })?;

    let name = |at: &usize| survey.columns[*at].name.clone();
    let used: std::collections::BTreeSet<usize> =
        layout.timing.columns.iter().chain(&layout.item).chain(&layout.values).copied().collect();
    let account = Account {
        path: path.display().to_string(),
        form,
        time_columns: layout.timing.columns.iter().map(name).collect(),
        time_form: layout.timing.describe(),
        item_column: layout.item.as_ref().map(name),
        value_columns: layout.values.iter().map(name).collect(),
        ignored_columns: (0..survey.columns.len()).filter(|at| !used.contains(at)).map(|at| name(&at)).collect(),
        ..Account::default()
    };
    let markers = options.missing.0.iter().filter_map(|marker| numbers::parse(marker, layout.mark)).collect();
    let table = Table { items: Vec::new(), account, warnings };
    let (starts, day) = (FxHashMap::default(), Default::default());
    let mut reader = Reader {
        survey: &survey,
        layout: &layout,
        options,
        markers,
        starts,
        table,
        samples: *samples,
        sentinel: None,
        day,
        faults: Vec::new(),
    };
    survey.rows.iter().try_for_each(|(line, row)| reader.take(*line, row))?;
    let mut row = ByteRecord::new();
    while let Some(line) = rows.next(&mut row)? {
        reader.take(line, &row)?;
    }
    *samples = reader.samples;
    reader.finish()
}

impl Reader<'_> {
    #[inline]
    fn take(&mut self, line: usize, row: &ByteRecord) -> Result<()> {
        match self.sample(row) {
            Ok(()) => self.table.account.rows += 1,
            Err(fault) => self.note(line, row, fault)?,
        }
        if self.samples > limits::SAMPLES || self.table.items.len() as u64 > limits::ITEMS {
            let cause =
                format!("the limits are {} samples and {} items", grouped(limits::SAMPLES), grouped(limits::ITEMS));
            return Err(Error::input(cause, "check the `item` column, or use a part of the file").on_line(line));
        }
        Ok(())
    }

    #[cold]
    fn note(&mut self, line: usize, row: &ByteRecord, fault: String) -> Result<()> {
        let repeats = |header: &ByteRecord| (0..header.len()).all(|at| cell(header, at) == cell(row, at));
        if survey::is_blank(row) || survey::is_comment(row) || self.survey.headers.iter().any(repeats) {
            return Ok(());
        }
        let account = &mut self.table.account;
        account.unreadable += 1;
        self.faults.extend((self.faults.len() < NAMED_FAULTS).then_some((line, fault)));
        // A file that is mostly unreadable is not read to its end.
        if account.unreadable > account.rows.max(10_000) { Err(self.refusal()) } else { Ok(()) }
    }

    fn refusal(&self) -> Error {
        let ((line, fault), count) = (&self.faults[0], self.table.account.unreadable);
        let remedy = format!(
            "{} cannot be read; mend the file, or set `missing`, `time_format` or `value` to suit it",
            counted(count, "row")
        );
        Error::input(fault, remedy).on_line(*line)
    }

    #[inline]
    fn sample(&mut self, row: &ByteRecord) -> Result<(), String> {
        let (layout, width) = (self.layout, self.survey.columns.len());
        let is_idle = |at: usize| {
            self.survey
                .columns
                .get(at)
                .map_or_else(|| cell(row, at).is_empty(), |column| column.kind == survey::Kind::Empty)
        };
        if row.len() != width && !(row.len().min(width)..row.len().max(width)).all(is_idle) {
            return Err(format!("the row has {}, and the table {width}", counted(row.len(), "cell")));
        }
        let mut time =
            layout.timing.read(row).map_err(|text| format!("{} is not a time like the others", quoted(&text)))?;
        if layout.timing.is_time_of_day() {
            // A jump of most of a day is a midnight, forwards or backwards.
            let jump = (time - self.day.0).0 * i64::from(self.table.account.rows > 0) / (DAY.0 / 6 * 5);
            self.day = (time, self.day.1 - Time(jump * DAY.0));
            time += self.day.1;
        }
        let key = layout.item.and_then(|at| row.get(at)).unwrap_or_default();
        let start = self.starts.get(key).copied().map_or_else(|| self.introduce(key, row), Ok)?;
        if layout.values.is_empty() {
            self.table.items[start].1.push(time, Value::ZERO);
            self.samples += 1;
        }
        let mut fault = Ok(());
        for (offset, &column) in layout.values.iter().enumerate() {
            match self.value(row, column) {
                Ok(Some(value)) => {
                    self.table.items[start + offset].1.push(time, value);
                    self.samples += 1;
                }
                Ok(None) => self.table.account.missing += 1,
                Err(cause) => fault = Err(cause),
            }
        }
        fault
    }

    #[inline]
    fn value(&mut self, row: &ByteRecord, column: usize) -> Result<Option<Value>, String> {
        let plain = row.get(column).filter(|_| self.layout.mark == '.').and_then(Value::from_short);
        let Some(value) = plain.or_else(|| numbers::parse(cell(row, column), self.layout.mark)) else {
            let text = cell(row, column);
            let is_missing = numbers::is_missing(text)
                || self.options.missing.0.iter().any(|marker| marker.eq_ignore_ascii_case(text));
            return if is_missing {
                Ok(None)
            } else {
                Err(format!(
                    "{} in {} is not a number below 1e19",
                    quoted(text),
                    quoted(&self.survey.columns[column].name)
                ))
            };
        };
        if value < Value::ZERO && self.options.missing.is_empty() && SENTINELS.contains(&value) {
            self.sentinel = Some(value);
            return Ok(None);
        }
        Ok(Some(value).filter(|value| !self.markers.contains(value)))
    }

    /// Makes the items that a new cell of the item column stands for.
    #[cold]
    fn introduce(&mut self, key: &[u8], row: &ByteRecord) -> Result<usize, String> {
        let (columns, name) = (&self.table.account.value_columns, self.layout.item.map(|at| cell(row, at)));
        let names: Vec<String> = match name {
            Some("") => return Err("the row names no item".to_owned()),
            Some(_) if str::from_utf8(key).is_err() => {
                return Err(format!("the item's name is not UTF-8; set {}", spelled("encoding", "windows-1252")));
            }
            Some(name) if columns.len() <= 1 => vec![name.to_owned()],
            Some(name) => columns.iter().map(|column| format!("{name}.{column}")).collect(),
            None if columns.is_empty() => vec!["page".to_owned()],
            None => columns.clone(),
        };
        // The same name may come again with other spaces round it.
        let start = self.starts.get(name.unwrap_or_default().as_bytes()).copied().unwrap_or_else(|| {
            self.table.items.extend(names.iter().map(|name| (name.clone(), Samples::default())));
            self.table.items.len() - names.len()
        });
        self.starts.extend([key, name.unwrap_or_default().as_bytes()].map(|key| (key.to_owned(), start)));
        Ok(start)
    }

    fn finish(mut self) -> Result<Table> {
        let Account { rows, unreadable, .. } = self.table.account;
        if unreadable * TOLERATED > rows + unreadable {
            return Err(self.refusal());
        }
        let warnings = &mut self.table.warnings;
        warnings.extend(self.faults.iter().map(|(line, fault)| format!("line {line} is left out: {fault}")));
        warnings.extend((unreadable > NAMED_FAULTS).then(|| format!("so are {} more", unreadable - NAMED_FAULTS)));
        warnings.extend(
            self.sentinel.map(|value| {
                format!("{value} is taken as a missing value; to keep it, set {}", spelled("missing", "NA"))
            }),
        );
        self.table.items.retain(|(_, samples)| !samples.times.is_empty());
        if self.table.items.is_empty() {
            return Err(Error::input("the file has no samples", "add rows such as `0,IBM,181.85`"));
        }
        Ok(self.table)
    }
}

//! Stage 6: reading every row into samples, once the layout is known.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::faults::{Faults, Shape};
use super::kinds::Kind;
use super::layout::Layout;
use super::options::{Options, spelled};
use super::survey::Survey;
use super::timing::{Rollover, Timing};
use crate::error::{Error, Result};
use crate::tabular::cells::{Cells, NOT_JSON, Sink, cell};
use crate::tabular::numbers::{self, SENTINELS};
use crate::tabular::readings::{self, Reading};
use crate::tabular::units;
use crate::text::{counted, grouped, quoted};
use crate::trace::Samples;
use crate::units::{Time, Value};
use crate::{limits, memory};

/// How many different status words are remembered.
const NAMED_WORDS: usize = 4;
const SAMPLES_BETWEEN_CHECKS: u64 = 100_000;

/// The samples and counts gathered from the rows. The samples are in the file's order.
#[derive(Default)]
pub struct Collected {
    /// For each name in the item columns, one consecutive entry per value column.
    pub items: Vec<(String, Samples)>,
    /// The distinct names in the item columns. Without such columns, there is one empty name.
    pub names: Vec<String>,
    /// For each name, at the index of its first entry in `items`: the number of rows that gave the name a value.
    /// Counted only if there are several value columns.
    pub group_rows: Vec<usize>,
    pub samples: u64,
    pub rows: usize,
    pub empty: usize,
    pub skipped: usize,
    pub missing: usize,
    pub status_words: usize,
    /// The line of the first status word, and the first few distinct words.
    pub status_seen: Option<(usize, IndexSet<String>)>,
    pub sentinel: Option<Value>,
    pub faults: Faults,
    /// The first unit of each item, by the item's index.
    pub units: FxHashMap<usize, String>,
    /// The watched columns that have changed after being constant in the survey.
    pub changed_columns: Vec<usize>,
    /// The first change of unit that cannot be converted: its line, and the units before and after.
    pub unit_change: Option<(usize, [String; 2])>,
}

pub struct Collector<'a> {
    survey: &'a Survey,
    timing: &'a Timing,
    layout: &'a Layout,
    options: &'a Options,
    /// The numbers that the user has listed in `missing`.
    markers: Vec<Value>,
    /// For each value column, whether the fast parser applies: the decimal mark is a point, and no cell has a unit.
    plain: Vec<bool>,
    /// The index of the first item for the raw bytes of the item columns.
    starts: FxHashMap<Vec<u8>, usize>,
    /// The same index, by the trimmed name.
    named: FxHashMap<String, usize>,
    key: Vec<u8>,

    /// The watched columns, each with the cell that it has held so far.
    watched: Vec<(usize, Vec<u8>)>,
    cycle: Option<Time>,
    rollover: Rollover,
    next_memory_check: u64,
    pub collected: Collected,
}

impl<'a> Collector<'a> {
    /// The `watched` columns are checked for a change, and so are the unread columns that are constant in the survey.
    /// `samples` is the number of samples in earlier files, which count towards the limit.
    pub fn new(
        survey: &'a Survey,
        timing: &'a Timing,
        layout: &'a Layout,
        options: &'a Options,
        watched: &[usize],
        samples: u64,
    ) -> Self {
        let is_plain = |&at: &usize| {
            layout.mark == '.'
                && layout.unit.is_none()
                && !survey
                    .cells(at)
                    .any(|cell| matches!(readings::read(cell, '.'), Reading::Number(_, unit) if !unit.is_empty()))
        };
        let is_unread = |at: &usize| {
            ![&timing.columns, &layout.naming.columns, &layout.values].iter().any(|read| read.contains(at))
        };
        let is_watched =
            |at: &usize| watched.contains(at) || (!survey.is_whole && is_unread(at) && survey.is_constant(*at));
        let first_cell = |at: usize| (at, survey.cells(at).next().unwrap_or_default().as_bytes().to_vec());
        Self {
            survey,
            timing,
            layout,
            options,
            markers: options.missing.0.iter().filter_map(|marker| numbers::parse(marker, layout.mark)).collect(),
            plain: layout.values.iter().map(is_plain).collect(),
            starts: FxHashMap::default(),
            named: FxHashMap::default(),
            key: Vec::new(),

            watched: (0..survey.columns.len()).filter(is_watched).map(first_cell).collect(),
            cycle: timing.cycle(),
            next_memory_check: samples + SAMPLES_BETWEEN_CHECKS,
            rollover: Rollover::default(),
            collected: Collected { samples, ..Collected::default() },
        }
    }

    /// Records a row that could not be read, unless the row is blank, a comment or a repeated header.
    #[cold]
    fn note(&mut self, line: usize, row: &impl Cells, cause: String) -> Result<()> {
        let repeats = |header: &csv::ByteRecord| (0..header.len()).all(|at| cell(header, at) == row.text(at));
        if row.is_blank() || row.is_comment() || self.survey.headers.iter().any(repeats) {
            self.collected.skipped += 1;
            return Ok(());
        }
        let is_short = row.width() < self.survey.columns.len();
        let has_time_cell = self.timing.columns.iter().all(|&at| at < row.width());
        let (shape, cause) = match self.timing.text(row) {
            _ if row.text(0) == NOT_JSON => (Shape::Fragment, "the record is not valid JSON".to_owned()),
            _ if row.width() >= self.survey.columns.len() && self.timing.read(row).is_ok() => (Shape::Row, cause),
            time if time.starts_with(|c: char| c.is_ascii_digit())
                || (is_short && !has_time_cell && row.width() > 1) =>
            {
                (Shape::Fragment, cause)
            }
            _ => (Shape::Words, cause),
        };
        self.collected.faults.note(line, shape, cause, self.collected.rows)
    }

    /// Adds the row's samples, or returns why the row cannot be read.
    #[inline(always)]
    fn sample(&mut self, line: usize, row: &impl Cells) -> Result<(), String> {
        if row.width() != self.survey.columns.len() {
            self.check_width(row)?;
        }
        let mut time = self.timing.read(row)?;
        if let Some(cycle) = self.cycle {
            time = self.rollover.carry(time, cycle);
        }
        let start = self.find_items(row)?;
        let before = self.collected.samples;
        let layout = self.layout;
        if layout.values.is_empty() {
            self.push(start, time, Value::ZERO);
        }
        let mut fault = Ok(());
        for (offset, &column) in layout.values.iter().enumerate() {
            let plain = if self.plain[offset] { row.plain_number(column) } else { None };
            match plain.map_or_else(|| self.interpret(line, row, column, start + offset), |value| Ok(Some(value))) {
                Ok(Some(value)) if !self.is_marker(value) => self.push(start + offset, time, value),
                Ok(_) => self.collected.missing += 1,
                Err(cause) => fault = Err(cause),
            }
        }
        if self.collected.samples == before {
            self.collected.empty += usize::from(fault.is_ok());
        } else if layout.values.len() > 1 {
            self.collected.group_rows[start] += 1;
        }
        if self.watched.iter().any(|(column, constant)| *row.bytes(*column) != **constant) {
            self.note_changes(row);
        }
        fault
    }

    /// Stops watching the columns that hold something new in `row`. A gap or other padding is not new.
    #[inline(never)]
    fn note_changes(&mut self, row: &impl Cells) {
        let has_changed = |(column, constant): &mut (usize, Vec<u8>)| {
            let text = row.text(*column);
            text.as_bytes() != constant && !numbers::is_missing(&text)
        };
        self.collected.changed_columns.extend(self.watched.extract_if(.., has_changed).map(|(column, _)| column));
    }

    /// A row may be shorter or longer than the table if all the cells that it lacks or adds are empty.
    #[cold]
    fn check_width(&self, row: &impl Cells) -> Result<(), String> {
        let found = row.width();
        let width = self.survey.columns.len();
        let is_idle = |at: usize| {
            self.survey.columns.get(at).map_or_else(|| row.text(at).is_empty(), |column| column.kind == Kind::Empty)
        };
        match (found.min(width)..found.max(width)).all(is_idle) {
            true => Ok(()),
            false => Err(format!("the row has {}, and the table {width}", counted(found, "cell"))),
        }
    }

    #[inline(always)]
    fn push(&mut self, item: usize, time: Time, value: Value) {
        self.collected.items[item].1.push(time, value);
        self.collected.samples += 1;
    }

    /// Whether `value` is a code for a missing reading.
    #[inline(always)]
    fn is_marker(&mut self, value: Value) -> bool {
        if value < Value::ZERO && self.options.missing.is_empty() && SENTINELS.contains(&value) {
            self.collected.sentinel = Some(value);
            return true;
        }
        self.markers.contains(&value)
    }

    /// Reads a cell that the fast parser cannot. The value is converted to the unit of the item's first value.
    #[inline(never)]
    fn interpret(
        &mut self,
        line: usize,
        row: &impl Cells,
        column: usize,
        item: usize,
    ) -> Result<Option<Value>, String> {
        let text = row.text(column);
        let name = || quoted(&self.survey.columns[column].name);
        match readings::read(&text, self.layout.mark) {
            Reading::Missing => Ok(None),
            _ if self.options.missing.0.iter().any(|marker| marker.eq_ignore_ascii_case(&text)) => Ok(None),
            Reading::Number(value, "") if let Some(stated) = self.layout.unit.map(|at| row.text(at)) => {
                let first = self.collected.units.entry(item).or_insert_with(|| stated.to_string());
                let converted = if *first == stated { Some(value) } else { units::convert(value, &stated, first) };
                if converted.is_none() {
                    self.collected.unit_change.get_or_insert_with(|| (line, [first.clone(), stated.into_owned()]));
                }
                Ok(converted.or(Some(value)))
            }
            Reading::Number(value, unit) => {
                let is_first = self.collected.items[item].1.times.is_empty();
                match self
                    .collected
                    .units
                    .entry(item)
                    .or_insert_with(|| if is_first { unit.to_owned() } else { String::new() })
                {
                    first if first == unit => Ok(Some(value)),
                    // Earlier bare numbers are taken to be in the first unit that comes, unless that is a multiplier.
                    first if first.is_empty() && units::convert(Value::ONE, unit, "") == Some(Value::ONE) => {
                        *first = unit.to_owned();
                        Ok(Some(value))
                    }
                    first => units::convert(value, unit, first).map(Some).ok_or_else(|| {
                        format!(
                            "{} in {} is not in {}, as the values before it are",
                            quoted(&text),
                            name(),
                            quoted(first)
                        )
                    }),
                }
            }
            Reading::Status => {
                self.collected.status_words += 1;
                let (_, words) = self.collected.status_seen.get_or_insert_with(|| (line, IndexSet::new()));
                if words.len() < NAMED_WORDS && !words.contains(&*text) {
                    words.insert(text.into_owned());
                }
                Ok(None)
            }
            Reading::Unreadable => Err(format!("{} in {} is not a number below 1e19", quoted(&text), name())),
        }
    }

    /// Checks that the samples have room to grow by a third, for the next reallocation and for sorting.
    #[cold]
    fn check_memory(&mut self) -> Result<()> {
        let samples = self.collected.samples;
        self.next_memory_check = samples + SAMPLES_BETWEEN_CHECKS;
        memory::ensure(samples * Samples::GROWING_BYTES / 3).map_err(|shortage| {
            let remedy = "use a part of the file, or name the columns that matter with `value`";
            shortage.exceeded(format!("the first {} samples have filled it", grouped(samples)), remedy)
        })
    }

    /// The index of the row's first item.
    #[inline(always)]
    fn find_items(&mut self, row: &impl Cells) -> Result<usize, String> {
        if let [only] = self.layout.naming.columns[..] {
            let key = row.bytes(only);
            return self.starts.get(&*key).copied().map_or_else(|| self.introduce(key.to_vec(), row), Ok);
        }
        self.key.clear();
        for &column in &self.layout.naming.columns {
            self.key.extend_from_slice(&row.bytes(column));
            self.key.push(b'\n');
        }
        self.starts.get(&self.key).copied().map_or_else(|| self.introduce(self.key.clone(), row), Ok)
    }

    /// Adds the items for a name that has not been seen before, and returns the index of the first.
    #[cold]
    fn introduce(&mut self, key: Vec<u8>, row: &impl Cells) -> Result<usize, String> {
        let layout = self.layout;
        let heading = |at: usize| &self.survey.columns[at].name;
        let parts: Vec<_> =
            layout.naming.columns.iter().map(|&at| row.text(at)).filter(|part| !part.is_empty()).collect();
        let name = parts.join(".");
        let names: Vec<String> = match (layout.naming.columns.is_empty(), layout.values.is_empty()) {
            (true, true) => vec!["page".to_owned()],
            (true, false) => layout.values.iter().map(|&at| heading(at).clone()).collect(),
            _ if name.is_empty() => return Err("the row names no item".to_owned()),
            _ if str::from_utf8(&key).is_err() => {
                return Err(format!("the item's name is not UTF-8; set {}", spelled("encoding", "windows-1252")));
            }
            (false, true) => vec![name.clone()],
            (false, false) => layout
                .values
                .iter()
                .map(|&at| if layout.main == Some(at) { name.clone() } else { format!("{name}.{}", heading(at)) })
                .collect(),
        };
        // A known name may come again with different padding, and so with a different key.
        let items = &mut self.collected.items;
        let rows = &mut self.collected.group_rows;
        let start = *self.named.entry(name.clone()).or_insert(items.len());
        if start == items.len() {
            self.collected.names.push(name);
            items.extend(names.into_iter().map(|name| (name, Samples::default())));
            rows.resize(items.len(), 0);
        }
        self.starts.insert(key, start);
        Ok(start)
    }
}

impl Sink for Collector<'_> {
    #[inline]
    fn take(&mut self, line: usize, row: &impl Cells) -> Result<()> {
        match self.sample(line, row) {
            Ok(()) => self.collected.rows += 1,
            Err(cause) => self.note(line, row, cause)?,
        }
        if self.collected.samples > limits::SAMPLES || self.collected.items.len() as u64 > limits::ITEMS {
            let cause =
                format!("the limits are {} samples and {} items", grouped(limits::SAMPLES), grouped(limits::ITEMS));
            return Err(Error::input(cause, "check the `item` column, or use a part of the file").on_line(line));
        }
        if self.collected.samples >= self.next_memory_check {
            self.check_memory().map_err(|error| error.on_line(line))?;
        }
        Ok(())
    }
}

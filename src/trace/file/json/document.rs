//! A JSON document as one table: the rows of all series at one path, with extra columns that tell the series apart.

use std::collections::BTreeMap;
use std::io::Read;

use csv::ByteRecord;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use serde_json::value::RawValue;

use super::after_comments;
use super::flatten::Fields;
use super::records::too_many_keys;
use super::scalars::is_scalar;
use super::series::{self, ONE_A_LINE, Series, Step, is_time_text};
use crate::error::{Error, Result};
use crate::progress::Task;
use crate::sorting::Arrange;
use crate::tabular::cells::NOT_JSON;
use crate::tabular::dates::is_time;
use crate::tabular::heading::Heading;
use crate::text::{grouped, listed, quoted};
use crate::trace::file::options::spelled;
use crate::warning::Warning;
use crate::{decode, limits};

pub struct Document {
    /// The path to the series, with `*` for each step that differs among them.
    path: String,
    header: Option<ByteRecord>,
    columns: IndexSet<String, FxBuildHasher>,
    /// The text of all cells, concatenated.
    text: String,
    /// For each cell, its column and its end in `text`.
    cells: Vec<(u32, u32)>,
    rows: Vec<Row>,
    /// For each series, the cells that are appended to each of its rows.
    contexts: Vec<ByteRecord>,
    read: usize,
}

struct Row {
    line: u32,
    /// The end of the row's cells in [`Document::cells`].
    end: u32,
    /// The index of the row's series, or `None` if the entry is not a valid record.
    series: Option<u32>,
}

/// Searching a document for records takes at least this multiple of its size, on top of the text itself.
const PARSING_FACTOR: u64 = 2;
const BYTES_BETWEEN_CHECKS: u64 = 4 << 20;
const CELLS_BETWEEN_CHECKS: usize = 200_000;
/// The memory that the search takes per key of a long object.
const BYTES_PER_KEY: usize = 200;
/// The memory that the search takes per element of a long array of objects or arrays.
const BYTES_PER_ELEMENT: usize = 32;
/// The memory that grouping and labelling take per series.
const BYTES_PER_SERIES: u64 = 2_000;
/// The least number of entries of a container that counts in the memory estimate. Shorter containers are freed at once.
const LONG_CONTAINER: usize = 1_000;

/// Series that belong in one table.
type Family<'a> = Vec<Series<'a>>;

impl Document {
    /// `wanted` is the user's path to the records.
    pub fn read(reader: Box<dyn Read>, wanted: Option<&str>, warnings: &mut Vec<Warning>) -> Result<Self> {
        let mut bytes = Vec::new();
        let mut reader = reader.take(limits::DOCUMENT_BYTES + 1);
        while (&mut reader)
            .take(BYTES_BETWEEN_CHECKS)
            .read_to_end(&mut bytes)
            .map_err(|error| decode::unreadable(&error))?
            > 0
        {
            decode::ensure_memory(bytes.len(), PARSING_FACTOR, ONE_A_LINE)?;
        }
        if bytes.len() as u64 > limits::DOCUMENT_BYTES {
            let cause = format!("a JSON document may have at most {} bytes", grouped(limits::DOCUMENT_BYTES));
            return Err(Error::input(cause, ONE_A_LINE));
        }
        let task = Task::begin("looking for the records", 2 * bytes.len());
        let text = String::from_utf8_lossy(&bytes);
        let text = super::without_nans(&text);
        let is_wanted =
            |path: &[Step]| wanted.is_some_and(|wanted| consumes(&normalized(wanted), path) == Some(path.len()));
        let mut found = Vec::new();
        for root in roots(&text)? {
            found.extend(series::find(root, &is_wanted)?);
        }
        decode::ensure_memory(found.len(), BYTES_PER_SERIES, ONE_A_LINE)?;
        let family = choose(found, wanted, warnings)?;
        decode::ensure_memory(family.iter().map(Series::bytes_to_read).sum(), 1, ONE_A_LINE)?;
        Self::of(&family, &text, &task)
    }

    fn of(family: &Family<'_>, source: &str, task: &Task) -> Result<Self> {
        let breaks = || memchr::memchr_iter(b'\n', source.as_bytes());
        decode::ensure_memory(breaks().count(), 2 * size_of::<usize>() as u64, ONE_A_LINE)?;
        let breaks: Vec<usize> = breaks().collect();
        let line_of = |json: &str| {
            breaks.partition_point(|&at| at < json.as_ptr() as usize - source.as_ptr() as usize) as u32 + 1
        };
        let mut columns = IndexSet::default();
        let mut text = String::new();
        let mut cells = Vec::new();
        let mut rows = Vec::new();
        let mut next_check = CELLS_BETWEEN_CHECKS;
        for (number, series) in (0..).zip(family) {
            for (json, entry) in (0..series.len()).map(|at| series.rows(at)) {
                if rows.len() + cells.len() >= next_check {
                    next_check = rows.len() + cells.len() + CELLS_BETWEEN_CHECKS;
                    task.set_done(source.len() + (json.as_ptr() as usize - source.as_ptr() as usize));
                    let held = text.len() + size_of_val(&*cells) + size_of_val(&*rows);
                    decode::ensure_memory(held, 1, ONE_A_LINE)?;
                }
                let line = line_of(json);
                let series = entry.is_some().then_some(number);
                for fields in entry.unwrap_or_else(|| vec![Fields::new()]) {
                    for (key, value) in fields {
                        text += &value;
                        cells.push((columns.insert_full(key).0 as u32, text.len() as u32));
                    }
                    rows.push(Row { line, end: cells.len() as u32, series });
                    if text.len() as u64 > limits::DOCUMENT_BYTES
                        || columns.len() * rows.len() > 8 * cells.len() + limits::COPIES as usize
                    {
                        return Err(too_many_keys().on_line(line as usize));
                    }
                }
            }
        }
        let labels = labels(family)?;
        let contexts = (0..family.len()).map(|at| labels.values().map(|cells| &cells[at]).collect()).collect();
        let header = headings(&columns, &family[0]).into_iter().chain(labels.into_keys()).collect();
        Ok(Self { path: path_of(family), header: Some(header), columns, text, cells, rows, contexts, read: 0 })
    }

    pub fn describe(&self) -> String {
        if self.path.is_empty() { "JSON".to_owned() } else { format!("JSON, at {}", quoted(&self.path)) }
    }

    pub fn context_columns(&self) -> usize {
        self.contexts[0].len()
    }

    pub fn next(&mut self, row: &mut ByteRecord) -> Option<usize> {
        if let Some(header) = self.header.take() {
            *row = header;
            return Some(0);
        }
        let Row { line, end, series } = *self.rows.get(self.read)?;
        let first = self.read.checked_sub(1).map_or(0, |before| self.rows[before].end as usize);
        self.read += 1;
        let mut cells = vec![""; self.columns.len()];
        let mut start = first.checked_sub(1).map_or(0, |before| self.cells[before].1);
        for &(column, end) in &self.cells[first..end as usize] {
            cells[column as usize] = &self.text[std::mem::replace(&mut start, end) as usize..end as usize];
        }
        row.clear();
        match series {
            Some(series) => row.extend(cells.into_iter().map(str::as_bytes).chain(&self.contexts[series as usize])),
            None => row.push_field(NOT_JSON.as_bytes()),
        }
        Some(line as usize)
    }
}

/// An object or array whose closing bracket has not been reached.
struct OpenContainer {
    commas: usize,
    /// Zero for an array that has held only scalars so far.
    bytes_per_entry: usize,
}

/// Checks that the text is not nested too deeply, and that there is memory to list the entries of its long containers.
fn check_structure(text: &str) -> Result<()> {
    let mut open = Vec::<OpenContainer>::new();
    let mut bytes_for_lists = 0;
    let mut in_string = false;
    let mut escaped = false;
    for byte in text.bytes() {
        match byte {
            _ if std::mem::take(&mut escaped) => {}
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'\n' => in_string = false,
            _ if in_string => {}
            b',' => open.last_mut().into_iter().for_each(|container| container.commas += 1),
            b'{' | b'[' => {
                if let Some(outer) = open.last_mut() {
                    outer.bytes_per_entry = outer.bytes_per_entry.max(BYTES_PER_ELEMENT);
                }
                open.push(OpenContainer { commas: 0, bytes_per_entry: if byte == b'{' { BYTES_PER_KEY } else { 0 } });
            }
            b'}' | b']' => {
                let long = open.pop().filter(|container| container.commas >= LONG_CONTAINER);
                bytes_for_lists += long.map_or(0, |container| container.commas * container.bytes_per_entry);
            }
            _ => {}
        }
        if open.len() > limits::NESTING {
            let remedy = format!("keep it within {} levels", limits::NESTING);
            return Err(Error::input("the JSON is nested too deeply", remedy));
        }
    }
    decode::ensure_memory(bytes_for_lists, 1, ONE_A_LINE)
}

/// The top-level objects and arrays of `text`: one for a document, or one per line for JSON Lines.
fn roots(text: &str) -> Result<Vec<&str>> {
    check_structure(text)?;
    let json = after_comments(text);
    let lines_before = text[..text.len() - json.len()].matches('\n').count();
    // A Markdown fence may close the text.
    let json = json.trim_end().trim_end_matches('`');
    let invalid = |error: serde_json::Error| {
        let line = error.line() + lines_before;
        let remedy = if error.is_eof() { "it is cut short: export it again" } else { "mend it, or export it again" };
        Error::input(format!("the JSON is not valid: {error}"), remedy).on_line(line)
    };
    serde_json::Deserializer::from_str(json)
        .into_iter::<&RawValue>()
        .map(|root| root.map(RawValue::get).map_err(invalid))
        .filter(|root| !root.as_ref().is_ok_and(|root| is_scalar(root)))
        .collect()
}

/// Rewrites a path such as `$.a[0].b[]` to `a.0.b.*`.
fn normalized(path: &str) -> String {
    path.trim_start_matches('$').replace("[]", ".*").replace('[', ".").replace(']', "").trim_matches('.').to_owned()
}

/// The number of steps at the start of `path` that the user's `pattern` matches, or `None` if it does not match.
/// The pattern may omit array indices.
fn consumes(pattern: &str, path: &[Step]) -> Option<usize> {
    if pattern.is_empty() || (path.is_empty() && pattern == "*") {
        return Some(0);
    }
    let (step, rest) = path.split_first()?;
    let after = |name: &str| {
        let more = pattern.strip_prefix(name).filter(|more| more.is_empty() || more.starts_with('.'))?;
        Some(more.strip_prefix('.').unwrap_or(more))
    };
    let left = match step {
        Step::Key(key) => after(key).or_else(|| after("*"))?,
        Step::Index(at) => after(&at.to_string()).or_else(|| after("*")).unwrap_or(pattern),
    };
    Some(1 + consumes(left, rest)?)
}

fn path_of(family: &[Series<'_>]) -> String {
    let step = |(at, step): (usize, &Step)| match step {
        Step::Key(key) if family.iter().all(|series| series.path[at] == *step) => key.clone(),
        _ => "*".to_owned(),
    };
    family[0].path.iter().enumerate().map(step).collect::<Vec<_>>().join(".")
}

/// Groups the series into families. Series are one family if their paths differ only in array indices, or if they have
/// the same depth and the same columns.
fn families(found: Vec<Series<'_>>) -> Vec<Family<'_>> {
    let mut by_path = IndexMap::<Vec<Step>, Family<'_>>::new();
    for series in found {
        let any_index = |step: &Step| if matches!(step, Step::Index(_)) { Step::Index(0) } else { step.clone() };
        by_path.entry(series.path.iter().map(any_index).collect()).or_default().push(series);
    }
    let mut by_columns = IndexMap::<_, Family<'_>>::new();
    for (path, family) in by_path {
        let columns: Vec<String> = family[0].first_row().into_iter().map(|(key, _)| key).collect();
        by_columns.entry((path.len(), family[0].is_timed, columns)).or_default().extend(family);
    }
    by_columns.into_values().collect()
}

/// Picks the family to read: among those that match `wanted`, the one that has times and the most rows.
fn choose<'a>(found: Vec<Series<'a>>, wanted: Option<&str>, warnings: &mut Vec<Warning>) -> Result<Family<'a>> {
    let pattern = normalized(wanted.unwrap_or_default());
    let (fitting, others): (Vec<_>, Vec<_>) =
        found.into_iter().partition(|series| consumes(&pattern, &series.path).is_some());
    let size = |family: &Family<'_>| {
        (family.iter().any(|series| series.is_timed), family.iter().map(Series::len).sum::<usize>())
    };
    let mut fitting = families(fitting);
    fitting.arrange_by_key(|family| std::cmp::Reverse(size(family)));
    let mut fitting = fitting.into_iter();
    let Some(best) = fitting.next() else {
        let paths: Vec<String> = families(others).iter().map(|family| path_of(family)).collect();
        return Err(match wanted {
            Some(wanted) if !paths.is_empty() => Error::input(
                format!("no records lie at {}", quoted(wanted)),
                format!("there are some at {}", listed(&paths, 8)),
            ),
            _ => Error::input(
                "the JSON has no list of records, of [time, value] pairs or of columns",
                "check that it is the data, and not an error message",
            ),
        });
    };
    let rivals: Vec<String> =
        fitting.filter(|family| size(family) >= (true, 2)).map(|family| path_of(&family)).collect();
    if let Some(rival) = rivals.first() {
        let taken = quoted(&path_of(&best));
        let others = listed(&rivals, 4);
        warnings.push(Warning::new(
            format!("the records at {taken} are taken, and not those at {others}"),
            format!("choose with {}", spelled("records", rival)),
        ));
    }
    Ok(best)
}

/// The names of the columns. The elements of a `[time, value]` pair are named `time` and `value`.
fn headings(columns: &IndexSet<String, FxBuildHasher>, first: &Series<'_>) -> Vec<String> {
    let pair = first.first_row();
    let heading = |(at, key): (usize, &String)| match key.strip_prefix('#') {
        Some(_) if columns.len() == 2 && pair.len() == 2 && is_time_text(&pair[0].1) != is_time_text(&pair[1].1) => {
            if is_time_text(&pair[at].1) { "time" } else { "value" }.to_owned()
        }
        Some(number) => format!("column {number}"),
        None => key.clone(),
    };
    columns.iter().enumerate().map(heading).collect()
}

/// The columns that tell the series of a family apart, each with one cell per series.
///
/// They come from the keys on the series' paths, from the scalars around the series, and from their positions. A column
/// that is the same for all series is kept only if its heading suggests a name.
fn labels(family: &Family<'_>) -> Result<IndexMap<String, Vec<String>>> {
    let mut labels = IndexMap::<String, Vec<String>>::new();
    let differs: Vec<bool> =
        (0..family[0].path.len()).map(|at| family.iter().any(|series| series.path[at] != family[0].path[at])).collect();
    let keys = |series: &Series<'_>| {
        let differing = series.path.iter().zip(&differs).filter(|(_, differs)| **differs);
        differing
            .filter_map(|(step, _)| if let Step::Key(key) = step { Some(&**key) } else { None })
            .collect::<Vec<_>>()
            .join(".")
    };
    labels.insert("key".to_owned(), family.iter().map(keys).collect());
    // A level of context that all series share is read from the first series only.
    let is_shared = |level: usize| {
        family.iter().all(|series| {
            series.context.get(level).zip(family[0].context.get(level)).is_some_and(|(a, b)| std::rc::Rc::ptr_eq(a, b))
        })
    };
    let shared: BTreeMap<usize, bool> = (0..family[0].context.len()).map(|level| (level, is_shared(level))).collect();
    for (at, series) in family.iter().enumerate() {
        for (level, fields) in series.context.iter().enumerate() {
            let is_shared = shared.get(&level) == Some(&true);
            if is_shared && at > 0 {
                continue;
            }
            for (key, value) in fields.iter().filter(|(key, _)| {
                !is_shared || (Heading::new([&**key]).suggests_item() && !Heading::new([&**key]).mentions("schema"))
            }) {
                let cells = labels.entry(key.clone()).or_insert_with(|| vec![String::new(); family.len()]);
                let places = if is_shared { &mut cells[..] } else { &mut cells[at..=at] };
                places.iter_mut().filter(|cell| cell.is_empty()).for_each(|cell| cell.clone_from(value));
                if labels.len() * family.len() > limits::COPIES as usize {
                    return Err(too_many_keys());
                }
            }
        }
    }
    labels.insert("position".to_owned(), (1..=family.len()).map(|number| number.to_string()).collect());
    labels.retain(|key, cells| {
        let heading = Heading::new([&**key]);
        let is_name = !cells[0].is_empty() && heading.suggests_item();
        (is_name || cells.iter().any(|cell| *cell != cells[0])) && !is_time(&cells[0]) && !heading.suggests_time()
    });
    Ok(labels)
}

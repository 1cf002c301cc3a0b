//! Finding the series in a JSON document, at any depth and in any of the known shapes.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::flatten::{self, Fields, elements, entries, scalar};
use super::scalars::{Scalars, is_scalar};
use crate::decode::ensure_memory;
use crate::error::{Error, Result};
use crate::tabular::dates::is_time;
use crate::tabular::epoch::is_epoch_text;
use crate::tabular::heading::Heading;

/// A list inside a record becomes columns of the row only if it has at most this many elements.
const SHORT_LIST: usize = 32;
/// The number of leading elements that are examined to decide what an array or object holds.
const PROBED: usize = 8;
/// The number of series found between two checks of the memory.
const SERIES_BETWEEN_CHECKS: usize = 10_000;
pub const ONE_A_LINE: &str = "write its records one a line, as `jq -c` does";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Step {
    Key(String),
    Index(usize),
}

enum Shape<'a> {
    /// `[{"t": 1, "v": 2}]`, or `[[1, 2]]`, perhaps with the names of the columns and an index beside it.
    Records { records: Vec<&'a str>, names: Vec<String>, index: Option<Scalars<'a>> },
    /// `{"2024-06-04": 2}`, or `{"2024-06-04": {"v": 2}}`.
    ByTime(Vec<(String, &'a str)>),
    /// `{"t": [1], "v": [2]}`, or `{"t": {"0": 1}, "v": {"0": 2}}`, whose keys are the index.
    Columns { columns: Vec<(String, Scalars<'a>)>, index: Vec<String> },
}

pub struct Series<'a> {
    pub path: Vec<Step>,
    /// The scalars in each enclosing object, innermost first.
    pub context: Vec<Rc<Fields>>,
    /// Whether a column of the series holds times.
    pub is_timed: bool,
    shape: Shape<'a>,
}

impl<'a> Series<'a> {
    pub fn len(&self) -> usize {
        match &self.shape {
            Shape::Records { records, .. } => records.len(),
            Shape::ByTime(entries) => entries.len(),
            Shape::Columns { columns, .. } => columns[0].1.len,
        }
    }

    /// The memory that reading the rows takes, not counting the rows themselves.
    pub fn bytes_to_read(&self) -> usize {
        match &self.shape {
            Shape::Records { index, .. } => index.as_ref().map_or(0, Scalars::bytes_to_list),
            Shape::ByTime(_) => 0,
            Shape::Columns { columns, .. } => columns.iter().map(|(_, cells)| cells.bytes_to_list()).sum(),
        }
    }

    /// The text of entry `at`, and the rows that the entry gives. The rows are `None` if the entry is not a record.
    pub fn rows(&self, at: usize) -> (&'a str, Option<Vec<Fields>>) {
        let field = |key: &str, json: &str| (key.to_owned(), scalar(json).unwrap_or_default());
        match &self.shape {
            Shape::Records { records, names, index } => {
                let mut rows = flatten::rows(records[at], SHORT_LIST);
                for fields in rows.iter_mut().flatten() {
                    fields.iter_mut().zip(names).for_each(|((key, _), name)| key.clone_from(name));
                    fields.splice(0..0, index.as_ref().map(|index| field("", index.get(at))));
                }
                (records[at], rows)
            }
            Shape::ByTime(entries) => {
                let (time, json) = &entries[at];
                let mut rows =
                    if is_scalar(json) { Some(vec![vec![field("#2", json)]]) } else { flatten::rows(json, SHORT_LIST) };
                rows.iter_mut().flatten().for_each(|fields| fields.insert(0, ("time".to_owned(), time.clone())));
                (json, rows)
            }
            Shape::Columns { columns, index } => {
                let cells = columns.iter().map(|(name, cells)| field(name, cells.get(at)));
                (
                    columns[0].1.get(at),
                    Some(vec![
                        index.get(at).map(|key| (String::new(), key.clone())).into_iter().chain(cells).collect(),
                    ]),
                )
            }
        }
    }

    /// Whether the times are dates, or are under a key for times or no key. A large number under another key may be anything.
    pub fn has_named_time(&self) -> bool {
        let is_for_times = |key: &str| key.is_empty() || key.starts_with('#') || Heading::new([key]).suggests_time();
        self.first_row().iter().any(|(key, value)| is_time(value) || (is_for_times(key) && holds_time(key, value)))
    }

    pub fn first_row(&self) -> Fields {
        self.rows(0).1.into_iter().flatten().next().unwrap_or_default()
    }
}

pub fn is_time_text(text: &str) -> bool {
    is_time(text) || is_epoch_text(text)
}

fn holds_time(key: &str, value: &str) -> bool {
    is_time_text(value) || (Heading::new([key]).suggests_time() && value.parse::<f64>().is_ok())
}

/// Every series in `json`, which must be within the nesting limit. A series whose path `is_wanted` counts as having
/// times.
pub fn find<'a>(json: &'a str, is_wanted: &dyn Fn(&[Step]) -> bool) -> Result<Vec<Series<'a>>> {
    let mut finder = Finder { path: Vec::new(), found: Vec::new(), is_wanted, shortage: None };
    finder.visit(json);
    finder.shortage.map_or(Ok(finder.found), Err)
}

struct Finder<'a, 'b> {
    path: Vec<Step>,
    found: Vec<Series<'a>>,
    is_wanted: &'b dyn Fn(&[Step]) -> bool,
    /// Set if memory runs short, which ends the search.
    shortage: Option<Error>,
}

impl<'a> Finder<'a, '_> {
    fn visit(&mut self, json: &'a str) {
        if self.shortage.is_some() || Scalars::of(json).is_some() {
            return;
        }
        if let Some(list) = elements(json) {
            self.visit_array(list);
        } else if let Some(entries) = entries(json) {
            self.visit_object(entries);
        }
    }

    /// Searches a child, and returns whether the child holds a series with times.
    fn visit_child(&mut self, step: Step, json: &'a str) -> bool {
        let before = self.found.len();
        self.path.push(step);
        self.visit(json);
        self.path.pop();
        self.found[before..].iter().any(|series| series.is_timed)
    }

    fn add(&mut self, shape: Shape<'a>) {
        let mut series = Series { path: self.path.clone(), context: Vec::new(), is_timed: false, shape };
        series.is_timed =
            series.first_row().iter().any(|(key, value)| holds_time(key, value)) || (self.is_wanted)(&self.path);
        self.found.push(series);
        if self.found.len().is_multiple_of(SERIES_BETWEEN_CHECKS)
            && let Err(shortage) = ensure_memory(size_of_val(&*self.found), 1, ONE_A_LINE)
        {
            self.shortage = Some(shortage);
        }
    }

    fn visit_array(&mut self, list: Vec<&'a str>) {
        if list.is_empty() {
            return;
        }
        if let Some(shape) = unnamed_columns(&list) {
            return self.add(shape);
        }
        let before = self.found.len();
        let mut holds_series = false;
        for (at, json) in list.iter().enumerate() {
            if at < PROBED || holds_series {
                holds_series |= self.visit_child(Step::Index(at), json);
            }
        }
        // The array is a list of series only if an inner series has at least two rows. Otherwise it is a list of
        // records.
        let inner = &self.found[before..];
        if holds_series
            && inner.iter().any(|series| series.is_timed && series.len() >= 2)
            && (list.len() == 1 || !has_own_time(list[0]))
        {
            return;
        }
        if !holds_series {
            self.found.truncate(before);
        }
        self.add(Shape::Records { records: list, names: Vec::new(), index: None });
    }

    fn visit_object(&mut self, entries: Vec<(String, &'a str)>) {
        if entries.len() >= 2
            && entries.iter().take(PROBED).all(|(key, _)| is_time_text(key))
            && !entries[0].1.starts_with("[{")
        {
            return self.add(Shape::ByTime(entries));
        }
        let is_flat =
            |json: &str| flatten::entries(json).is_some_and(|fields| fields.iter().all(|(_, json)| is_scalar(json)));
        if entries.len() >= 2
            && entries
                .iter()
                .take(PROBED)
                .all(|(key, json)| key.parse::<u32>().is_ok() && is_flat(json) && has_own_time(json))
        {
            let records = entries.into_iter().map(|(_, json)| json).collect();
            return self.add(Shape::Records { records, names: Vec::new(), index: None });
        }
        if let Some(shape) = keyed_columns(&entries) {
            return self.add(shape);
        }
        let before = self.found.len();
        let mut beside = Vec::new();
        let lists: Vec<(&str, Scalars<'_>)> =
            entries.iter().filter_map(|(key, json)| Some((&**key, Scalars::of(json)?))).collect();
        for (key, json) in &entries {
            let first = self.found.len();
            let mut is_timed = self.visit_child(Step::Key(key.clone()), json);
            if let [series] = &mut self.found[first..] {
                is_timed |= name_columns(series, &lists);
            }
            beside.extend((!is_timed).then_some((key, *json)));
        }
        if beside.len() == entries.len()
            && let Some(shape) = listed_columns(&lists, &beside)
        {
            self.add(shape);
        }
        if self.found.len() > before {
            let mut context = Fields::new();
            for (key, json) in beside.into_iter().filter(|(_, json)| Scalars::of(json).is_none()) {
                flatten::flatten(key, json, SHORT_LIST, &mut context);
            }
            let context = Rc::new(context);
            self.found[before..].iter_mut().for_each(|series| series.context.push(context.clone()));
        }
    }
}

pub fn has_own_time(record: &str) -> bool {
    let mut own = entries(record).into_iter().flatten().filter(|(_, json)| is_scalar(json));
    own.any(|(key, json)| Heading::new([&*key]).is_time() && holds_time(&key, &scalar(json).unwrap_or_default()))
}

/// Gives a series of arrays the column names and the index that lie beside it in `lists`. Returns whether the series
/// then has times.
fn name_columns<'a>(series: &mut Series<'a>, lists: &[(&str, Scalars<'a>)]) -> bool {
    let Shape::Records { records, names, index } = &mut series.shape else { return false };
    let Some(width) = Scalars::of(records[0]).map(|cells| cells.len) else { return false };
    let text = |json: &str| scalar(json).unwrap_or_default();
    let lists = || lists.iter().map(|(_, list)| list);
    let are_names =
        |list: &&Scalars<'_>| list.len == width && list.first.starts_with('"') && !is_time_text(&text(list.first));
    let named = lists().find(are_names).map(|list| list.leading(flatten::MOST_FIELDS));
    *names = named.into_iter().flatten().map(text).collect();
    *index = lists().find(|list| list.len == records.len() && is_time_text(&text(list.first))).cloned();
    series.is_timed |= series.first_row().iter().any(|(key, value)| holds_time(key, value));
    series.is_timed
}

/// Recognises `[[t1, t2, t3], [v1, v2, v3]]`, in which only the first list holds times.
fn unnamed_columns<'a>(lists: &[&'a str]) -> Option<Shape<'a>> {
    let is_time = |json: &&str| scalar(json).is_some_and(|text| is_time_text(&text));
    let times =
        Scalars::of(lists.first()?).filter(|times| times.len >= 2 && times.leading(PROBED).iter().all(is_time))?;
    let values = |json: &&'a str| Scalars::of(json).filter(|cells| cells.len == times.len && !is_time(&cells.first));
    let values = lists[1..].iter().map(values).collect::<Option<Vec<_>>>().filter(|values| !values.is_empty())?;
    let name = |number: usize| if lists.len() == 2 { "value".to_owned() } else { format!("column {number}") };
    let columns = [("time".to_owned(), times)].into_iter().chain((2..).map(name).zip(values)).collect();
    Some(Shape::Columns { columns, index: Vec::new() })
}

/// Recognises columns that are objects with the same keys, which are times or row numbers.
fn keyed_columns<'a>(columns: &[(String, &'a str)]) -> Option<Shape<'a>> {
    let keys_of = |json: &'a str| entries(json).filter(|cells| cells.iter().all(|(_, json)| is_scalar(json)));
    let index: Vec<String> = keys_of(columns.first()?.1)?.into_iter().map(|(key, _)| key).collect();
    let is_index = index.len() >= 2 && index.iter().take(PROBED).all(|key| is_time(key) || key.parse::<f64>().is_ok());
    let column = |(name, json): &(String, &'a str)| {
        let cells = keys_of(json).filter(|cells| cells.iter().map(|(key, _)| key).eq(&index))?;
        Some((name.clone(), Scalars::listed(cells.into_iter().map(|(_, json)| json).collect())))
    };
    let columns = is_index.then(|| columns.iter().map(column).collect::<Option<_>>())??;
    Some(Shape::Columns { columns, index })
}

/// Recognises columns that are arrays of one length. The value columns may be nested deeper than the time column.
fn listed_columns<'a>(lists: &[(&str, Scalars<'a>)], children: &[(&String, &'a str)]) -> Option<Shape<'a>> {
    fn gather<'a>(path: String, json: &'a str, length: usize, columns: &mut Vec<(String, Scalars<'a>)>) {
        match (Scalars::of(json), entries(json)) {
            (Some(cells), _) => columns.extend((cells.len == length).then_some((path, cells))),
            (_, Some(entries)) => {
                entries.into_iter().for_each(|(key, json)| gather(format!("{path}.{key}"), json, length, columns))
            }
            _ => {
                if let Some([only]) = elements(json).as_deref() {
                    gather(path, only, length, columns);
                }
            }
        }
    }
    let timed = lists.iter().find(|(key, list)| holds_time(key, &scalar(list.first).unwrap_or_default()));
    let length = timed.or(lists.iter().max_by_key(|(_, list)| list.len))?.1.len;
    let mut columns = Vec::new();
    children.iter().for_each(|(key, json)| gather((*key).clone(), json, length, &mut columns));
    // A nested column is named by its last key alone, if those keys are unique.
    let last_keys: Vec<String> =
        columns.iter().map(|(path, _)| path.rsplit('.').next().unwrap_or_default().to_owned()).collect();
    if last_keys.iter().collect::<FxHashSet<_>>().len() == columns.len() {
        let nested =
            columns.iter_mut().zip(last_keys).filter(|((path, _), _)| lists.iter().all(|(key, _)| key != path));
        nested.for_each(|((path, _), key)| *path = key);
    }
    (columns.len() >= 2 && length >= 2).then_some(Shape::Columns { columns, index: Vec::new() })
}

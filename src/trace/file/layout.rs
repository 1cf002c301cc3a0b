//! Stage 5: which columns hold values, and the role of every column.
//!
//! A column of numbers holds values unless it names the item, repeats the time, counts the rows or is an id.

use rustc_hash::FxHashSet;

use super::account::Role;
use super::census::Census;
use super::kinds::Kind;
use super::naming::{self, Naming};
use super::options::Options;
use super::survey::Survey;
use super::timing::{self, Timing};
use crate::error::Result;
use crate::sorting::Arrange;
use crate::tabular::cells::cell;
use crate::text::quoted;
use crate::warning::Warning;

/// Without a heading to support it, a column must count this many rows to be taken as a counter.
pub const LEAST_COUNTED: usize = 10;
/// The most value columns whose smoothness is measured.
const MOST_PROBES: usize = 6;

/// The columns other than the time, which can name items or hold values.
pub struct OtherColumns<'a> {
    survey: &'a Survey,
    timing: &'a Timing,
    mark: char,
    rest: Vec<usize>,
    /// The value columns that the user has stated.
    stated: Vec<usize>,
    /// The columns of numbers that repeat the time.
    other_times: Vec<usize>,
    /// The columns that could hold values.
    readings: Vec<usize>,
}

#[derive(Debug)]
pub struct Layout {
    pub naming: Naming,
    /// The value columns. If there are none, each row is a new version of a page.
    pub values: Vec<usize>,
    /// Whether the user has stated `values`.
    pub is_stated: bool,
    /// The value column whose items are called `name`. The items of the others are called `name.heading`.
    pub main: Option<usize>,
    /// The column of units, if there is exactly one value column.
    pub unit: Option<usize>,
    pub mark: char,
}

/// The differences between consecutive cells, or `None` where a cell is not an integer.
fn steps(survey: &Survey, at: usize) -> impl Iterator<Item = Option<i64>> + Clone {
    let counts = survey.cells(at).map(|cell| cell.parse::<i64>().ok());
    counts.clone().zip(counts.skip(1)).map(|(one, next)| next?.checked_sub(one?))
}

/// Whether a column only numbers the rows: nine in ten of its steps are 1, or are -1.
/// Without a heading to support it, the column must also never turn back.
fn is_counter(survey: &Survey, at: usize) -> bool {
    let column = &survey.columns[at];
    let count = steps(survey, at).count();
    let is_one_way = || steps(survey, at).map(|step| step.map(i64::signum)).collect::<FxHashSet<_>>().len() == 1;
    let has_evidence =
        if column.heading.suggests_counter() { count >= 2 } else { count >= LEAST_COUNTED && is_one_way() };
    let counts_by = |step| steps(survey, at).filter(|&found| found == Some(step)).count() * 10 >= count * 9;
    column.is_index || (has_evidence && (counts_by(1) || counts_by(-1)))
}

/// Whether a column of integers rises in every row although items take turns, as the id of a record does.
fn is_serial(survey: &Survey, at: usize, naming: &Naming) -> bool {
    let rows = survey.whole_rows();
    let pairs = rows.clone().zip(rows.skip(1));
    let turns = pairs.filter(|(one, next)| naming.columns.iter().any(|&key| cell(one, key) != cell(next, key))).count();
    let always = |sign: i64| steps(survey, at).all(|step| step.map(i64::signum) == Some(sign));
    let count = steps(survey, at).count();
    count >= LEAST_COUNTED && turns * 3 >= count && (always(1) || always(-1))
}

/// Removes the `columns` that `is_spare` picks, unless that would leave no column of numbers.
fn remove_unless_last(survey: &Survey, columns: &mut Vec<usize>, is_spare: impl Fn(usize) -> bool) {
    let kept: Vec<usize> = columns.iter().copied().filter(|&at| !is_spare(at)).collect();
    if kept.iter().any(|&at| survey.columns[at].kind == Kind::Number) {
        *columns = kept;
    }
}

impl<'a> OtherColumns<'a> {
    pub fn new(survey: &'a Survey, timing: &'a Timing, options: &Options, mark: char) -> Result<Self> {
        let stated = survey.find_all(&options.value.0, &[','])?;
        let rest: Vec<usize> = (0..survey.columns.len()).filter(|at| !timing.columns.contains(at)).collect();
        let heading = |at: usize| &survey.columns[at].heading;
        let is_reading = |&at: &usize| {
            let column = &survey.columns[at];
            let is_time = column.heading.suggests_time() && timing::is_epoch(survey, at);
            matches!(column.kind, Kind::Number | Kind::Empty) && !column.is_context && !column.is_index && !is_time
        };
        let mut readings: Vec<usize> = rest.iter().copied().filter(is_reading).collect();
        let mut other_times = timing::repeating_columns(survey, timing, mark, &readings);
        let is_spare =
            |at: usize| heading(at).value_rank().is_none() && (other_times.contains(&at) || is_counter(survey, at));
        // A ramp is the data if nothing else moves, unless its heading says that it counts.
        let others_move = readings.iter().any(|&at| !is_spare(at) && !survey.is_constant(at));
        let is_headed = |at: usize| heading(at).suggests_counter() || heading(at).is_only_of_time();
        remove_unless_last(survey, &mut readings, |at| is_spare(at) && (others_move || is_headed(at)));
        other_times.retain(|at| !readings.contains(at));

        // A constant column before the time is metadata, if it is an id or if another column is headed as the value.
        let has_value = readings.iter().any(|&at| heading(at).value_rank().is_some());
        let describes = |at: usize| {
            let is_id = heading(at).mentions("id no nr code") && heading(at).words().count() > 1;
            let is_in_front = timing.columns.iter().all(|&time| at < time);
            let has_rows = survey.cells(at).count() > 1;
            is_in_front
                && (has_value || is_id)
                && heading(at).value_rank().is_none()
                && has_rows
                && survey.is_constant(at)
        };
        remove_unless_last(survey, &mut readings, describes);
        Ok(Self { survey, timing, mark, rest, stated, other_times, readings })
    }

    /// The columns that could name items.
    pub fn candidates(&self) -> Vec<usize> {
        let is_free = |at: &usize| !self.stated.contains(at) && !self.other_times.contains(at);
        naming::candidates(self.survey, &self.rest.iter().copied().filter(is_free).collect::<Vec<_>>())
    }

    fn called_value(&self) -> Option<usize> {
        let free = self.rest.iter().copied().filter(|&at| !self.survey.columns[at].is_context);
        free.filter_map(|at| Some((self.survey.columns[at].heading.value_rank()?, at))).min().map(|(_, at)| at)
    }

    /// An empty census of the columns that could name items, with the likeliest value columns.
    pub fn census(&self) -> Census<'a> {
        let survey = self.survey;
        let mut probes = match self.called_value() {
            _ if !self.stated.is_empty() => self.stated.clone(),
            Some(called) => vec![called],
            None => self.readings.iter().copied().filter(|&at| survey.columns[at].kind == Kind::Number).collect(),
        };
        probes.arrange_by_key(|&at| (survey.is_constant(at), survey.holds_flags(at), survey.holds_integers(at)));
        probes.truncate(MOST_PROBES);
        Census::new(self.timing, self.mark, &probes, &self.candidates())
    }

    pub fn name_by(&self, census: &Census<'_>) -> Naming {
        naming::choose(self.survey, census, &self.readings)
    }

    fn values(&self, naming: &Naming) -> Vec<usize> {
        let survey = self.survey;
        let is_long = !naming.columns.is_empty();
        let is_number = |at: &usize| survey.columns[*at].kind == Kind::Number;
        let mut free: Vec<usize> = self.readings.iter().copied().filter(|at| !naming.columns.contains(at)).collect();
        let is_id = |at: usize| {
            let is_headed = survey.columns[at].heading.mentions("id") && survey.holds_integers(at);
            is_number(&at) && (is_headed || is_serial(survey, at, naming))
        };
        remove_unless_last(survey, &mut free, is_id);
        match self.called_value() {
            _ if !self.stated.is_empty() => self.stated.clone(),
            Some(called) if is_long || self.readings.is_empty() => vec![called],
            // In a wide table, a column that is empty at first may be an item that starts late.
            _ if !is_long && free.iter().any(is_number) => free,
            _ => free.into_iter().filter(is_number).collect(),
        }
    }

    pub fn lay_out(&self, mut naming: Naming) -> Layout {
        let survey = self.survey;
        let is_stated = !self.stated.is_empty();
        let mut values = self.values(&naming);
        let mut seen = FxHashSet::default();
        values.retain(|&at| seen.insert(at));
        let measures: Vec<usize> = values.iter().copied().filter(|&at| is_stated || !survey.holds_flags(at)).collect();
        let main = if let ([only], _) | (_, [only]) = (&values[..], &measures[..]) { Some(*only) } else { None };

        let is_free_text = |at: &usize| survey.columns[*at].kind == Kind::Text && !naming.columns.contains(at);
        let mut texts = self.rest.iter().copied().filter(is_free_text);
        let is_unit =
            |at: &usize| survey.columns[*at].heading.rank_among("unit units uom unit_of_measurement einheit").is_some();
        let unit = if values.len() == 1 { texts.clone().find(is_unit) } else { None };
        if values.is_empty()
            && let Some(words) = texts.next()
        {
            let words = quoted(&survey.columns[words].name);
            naming.warnings.push(Warning::new(
                format!(
                    "no column holds numbers, so each row is taken as a new version of a page, whatever {words} says"
                ),
                "write states as numbers, or as on and off",
            ));
        }
        Layout { naming, values, is_stated, main, unit, mark: self.mark }
    }

    /// The role of the column `at`. `has_changed` says whether it changed after being constant in the survey.
    pub fn role(&self, layout: &Layout, at: usize, has_changed: bool) -> Role {
        let survey = self.survey;
        let kind = survey.columns[at].kind;
        match at {
            _ if self.timing.columns.contains(&at) => Role::Time,
            _ if layout.naming.columns.contains(&at) && layout.naming.is_label => Role::Label,
            _ if layout.naming.columns.contains(&at) => Role::Item,
            _ if layout.values.contains(&at) => Role::Value,
            _ if layout.unit == Some(at) => Role::Unit,
            _ if self.timing.passed_over.contains(&at) || self.other_times.contains(&at) => Role::OtherTime,
            _ if matches!(kind, Kind::Date | Kind::Clock) => Role::OtherTime,
            _ if has_changed => Role::Ignored,
            _ if kind == Kind::Empty => Role::Empty,
            _ if survey.is_constant(at) => Role::Constant,
            _ if is_counter(survey, at) => Role::RowNumber,
            _ => Role::Ignored,
        }
    }
}

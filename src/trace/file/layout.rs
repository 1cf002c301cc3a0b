//! Stage 5: which columns hold values, and the role of every column.

use rustc_hash::FxHashSet;

use super::account::Role;
use super::census::Census;
use super::kinds::Kind;
use super::naming::{self, Naming};
use super::options::{Options, spelled};
use super::survey::Survey;
use super::timing::{self, Timing};
use crate::error::{Error, Result};
use crate::tabular::numbers::{self, Mark};
use crate::tabular::readings;
use crate::text::quoted;
use crate::warning::Warning;

/// The columns other than the time, which can name items or hold values.
pub struct OtherColumns<'a> {
    survey: &'a Survey,
    timing: &'a Timing,
    mark: char,
    rest: Vec<usize>,
    /// The value columns that the user has stated.
    stated: Vec<usize>,
    /// The columns that could hold values.
    readings: Vec<usize>,
}

#[derive(Debug)]
pub struct Layout {
    pub naming: Naming,
    /// The value columns. If there are none, each row is a new version of a page.
    pub values: Vec<usize>,
    /// The value column whose items are called `name`. The items of the others are called `name.heading`.
    pub main: Option<usize>,
    /// The column of units, if there is exactly one value column.
    pub unit: Option<usize>,
    pub mark: char,
}

fn is_flags(survey: &Survey, at: usize) -> bool {
    survey.cells(at).next().is_some()
        && survey.cells(at).all(|cell| numbers::parse(cell, '.').is_none())
        && survey.cells(at).any(|cell| readings::flag(cell).is_some())
        && survey.cells(at).all(|cell| !cell.starts_with(|c: char| c.is_ascii_digit() || c == '-'))
}

fn is_constant(survey: &Survey, at: usize) -> bool {
    survey.cells(at).count() > 1 && survey.cells(at).min() == survey.cells(at).max()
}

/// Whether a column only numbers the rows.
fn is_counter(survey: &Survey, at: usize) -> bool {
    let column = &survey.columns[at];
    let counts = || survey.cells(at).map(|cell| cell.parse::<i64>().ok());
    let steps = || counts().zip(counts().skip(1)).map(|(one, next)| next?.checked_sub(one?));
    let counts_by =
        |step| steps().count() >= 2 && steps().filter(|&found| found == Some(step)).count() * 10 >= steps().count() * 9;
    column.is_index || (column.heading.suggests_counter() && (counts_by(1) || counts_by(-1)))
}

impl<'a> OtherColumns<'a> {
    pub fn new(survey: &'a Survey, timing: &'a Timing, options: &Options, mark: char) -> Result<Self> {
        let stated = survey.find_all(&options.value.0, &[','])?;
        let rest: Vec<usize> = (0..survey.columns.len()).filter(|at| !timing.columns.contains(at)).collect();
        let is_reading = |&at: &usize| {
            let column = &survey.columns[at];
            let is_time = column.heading.suggests_time() && timing::is_epoch(survey, at);
            matches!(column.kind, Kind::Number | Kind::Empty) && !column.is_context && !column.is_index && !is_time
        };
        let mut readings: Vec<usize> = rest.iter().copied().filter(is_reading).collect();
        if readings.iter().any(|&at| survey.columns[at].kind == Kind::Number && !is_counter(survey, at)) {
            readings.retain(|&at| !is_counter(survey, at));
        }
        // A constant column before the time is metadata, if it is an id or if another column is headed as the value.
        let heading = |at: usize| &survey.columns[at].heading;
        let has_value = readings.iter().any(|&at| heading(at).value_rank().is_some());
        let describes = |at: usize| {
            let is_id = readings.len() > 1 && heading(at).mentions("id no nr code") && heading(at).words().count() > 1;
            let is_in_front = timing.columns.iter().all(|&time| at < time);
            is_in_front && (has_value || is_id) && heading(at).value_rank().is_none() && is_constant(survey, at)
        };
        let readings = readings.iter().copied().filter(|&at| !describes(at)).collect();
        Ok(Self { survey, timing, mark, rest, stated, readings })
    }

    pub fn candidates(&self) -> Vec<usize> {
        let free: Vec<usize> = self.rest.iter().copied().filter(|at| !self.stated.contains(at)).collect();
        naming::candidates(self.survey, &free)
    }

    fn called_value(&self) -> Option<usize> {
        let free = self.rest.iter().copied().filter(|&at| !self.survey.columns[at].is_context);
        free.filter_map(|at| Some((self.survey.columns[at].heading.value_rank()?, at))).min().map(|(_, at)| at)
    }

    /// An empty census of the columns that could name items, with the likeliest value column.
    pub fn census(&self) -> Census<'a> {
        let candidates = self.candidates();
        let numbers = || self.readings.iter().copied().filter(|&at| self.survey.columns[at].kind == Kind::Number);
        let likeliest =
            numbers().find(|at| !candidates.contains(at) && !is_flags(self.survey, *at)).or(numbers().next_back());
        let value = self.stated.first().copied().or(self.called_value()).or(likeliest);
        Census::new(self.timing, value.map(|at| (at, self.mark)), &candidates)
    }

    pub fn name_by(&self, census: &Census<'_>) -> Naming {
        naming::choose(self.survey, census, &self.readings)
    }

    pub fn lay_out(&self, naming: Naming) -> Layout {
        let is_long = !naming.columns.is_empty();
        let kind = |at: usize| self.survey.columns[at].kind;
        let free = || self.readings.iter().copied().filter(|at| !naming.columns.contains(at));
        let mut values = match self.called_value() {
            _ if !self.stated.is_empty() => self.stated.clone(),
            Some(called) if is_long || self.readings.is_empty() => vec![called],
            // In a wide table, a column that is empty at first may be an item that starts late.
            _ if !is_long && free().any(|at| kind(at) == Kind::Number) => free().collect(),
            _ => free().filter(|&at| kind(at) == Kind::Number).collect(),
        };
        let mut seen = FxHashSet::default();
        values.retain(|&at| seen.insert(at));
        let measures: Vec<usize> =
            values.iter().copied().filter(|&at| !self.stated.is_empty() || !is_flags(self.survey, at)).collect();
        let main = if let ([only], _) | (_, [only]) = (&values[..], &measures[..]) { Some(*only) } else { None };
        let is_unit = |at: &usize| {
            kind(*at) == Kind::Text
                && !naming.columns.contains(at)
                && self.survey.columns[*at].heading.rank_among("unit units uom unit_of_measurement einheit").is_some()
        };
        let unit = if values.len() == 1 { self.rest.iter().copied().find(is_unit) } else { None };
        let mut naming = naming;
        if let Some(&words) =
            self.rest.iter().find(|at| values.is_empty() && kind(**at) == Kind::Text && !naming.columns.contains(at))
        {
            let words = quoted(&self.survey.columns[words].name);
            naming.warnings.push(Warning::new(
                format!(
                    "no column holds numbers, so each row is taken as a new version of a page, whatever {words} says"
                ),
                "write states as numbers, or as on and off",
            ));
        }
        Layout { naming, values, main, unit, mark: self.mark }
    }

    pub fn role(&self, layout: &Layout, at: usize) -> Role {
        let survey = self.survey;
        match at {
            _ if self.timing.columns.contains(&at) => Role::Time,
            _ if layout.naming.columns.contains(&at) => {
                if layout.naming.is_label {
                    Role::Label
                } else {
                    Role::Item
                }
            }
            _ if layout.values.contains(&at) => Role::Value,
            _ if layout.unit == Some(at) => Role::Unit,
            _ if survey.columns[at].kind == Kind::Empty => Role::Empty,
            _ if self.timing.passed_over.contains(&at) || survey.columns[at].kind == Kind::Date => Role::OtherTime,
            _ if is_constant(survey, at) => Role::Constant,
            _ if is_counter(survey, at) => Role::RowNumber,
            _ => Role::Ignored,
        }
    }
}

pub fn decimal_mark(
    survey: &Survey,
    options: &Options,
    has_semicolons: bool,
    warnings: &mut Vec<Warning>,
) -> Result<char> {
    let without_unit = |cell| readings::split_unit(cell).map_or(cell, |(number, _)| number);
    let numeric = (0..survey.columns.len()).filter(|&at| survey.columns[at].kind == Kind::Number);
    match (options.decimal.as_deref(), numbers::decimal_mark(numeric.flat_map(|at| survey.cells(at)).map(without_unit)))
    {
        (Some("."), _) => Ok('.'),
        (Some(","), _) => Ok(','),
        (Some(other), _) => Err(Error::input(format!("{} is not a decimal mark", quoted(other)), "use \".\" or \",\"")),
        (None, Mark::Is(mark)) => Ok(mark),
        (None, Mark::Unclear(cell)) if cell.contains(',') => {
            let remedy =
                format!("set {} for thousands, or {} for decimals", spelled("decimal", "."), spelled("decimal", ","));
            Err(Error::input(
                format!("the file does not show whether the comma in {} marks thousands or decimals", quoted(&cell)),
                remedy,
            ))
        }
        (None, Mark::Unclear(cell)) => {
            warnings.extend(has_semicolons.then(|| {
                Warning::new(
                    format!("the point in {} is taken to mark decimals", quoted(&cell)),
                    format!("for thousands, set {}", spelled("decimal", ",")),
                )
            }));
            Ok('.')
        }
    }
}

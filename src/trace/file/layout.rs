//! What each column of a table is for.

use std::collections::BTreeSet;

use super::numbers::{self, Mark};
use super::options::{Options, spelled};
use super::survey::{Kind, Survey};
use super::timing::{self, Timing};
use crate::error::{Error, Result};
use crate::text::quoted;

const ITEM_NAMES: [&str; 16] = [
    "item",
    "symbol",
    "ticker",
    "sym",
    "instrument",
    "sensor",
    "metric",
    "series",
    "tag",
    "topic",
    "device",
    "station",
    "page",
    "url",
    "name",
    "key",
];
const VALUE_NAMES: [&str; 5] = ["value", "price", "val", "reading", "_value"];

#[derive(Debug)]
pub struct Layout {
    pub timing: Timing,
    /// In a long table, the column that names the item.
    pub item: Option<usize>,
    /// With none, each row is a new version of a page.
    pub values: Vec<usize>,
    pub mark: char,
}

impl Layout {
    /// Anything that is guessed goes into `doubts`.
    pub fn new(survey: &Survey, options: &Options, by_commas: bool, doubts: &mut Vec<String>) -> Result<Self> {
        let mark = decimal_mark(survey, options, by_commas, doubts)?;
        let timing = Timing::new(survey, options, mark, doubts)?;
        let rest: Vec<usize> = (0..survey.columns.len()).filter(|at| !timing.columns.contains(at)).collect();
        let named = options
            .value
            .0
            .iter()
            .flat_map(|names| if survey.find(names).is_ok() { vec![&**names] } else { names.split(',').collect() });
        let mut values = named.map(|name| survey.find(name)).collect::<Result<Vec<_>>>()?;
        let is_reading = |at: &usize| {
            let column = &survey.columns[*at];
            let is_index = column.headings.is_empty() && !survey.headers.is_empty();
            matches!(column.kind, Kind::Number | Kind::Empty)
                && !is_index
                && !(timing::is_time_name(column) && timing::is_epoch(survey, *at))
        };
        let readings: Vec<usize> = rest.iter().copied().filter(is_reading).collect();
        let item = match options.item.as_deref() {
            Some("none" | "") => None,
            Some(name) => Some(survey.find(name)?),
            None => find_item(survey, &rest, &readings, doubts),
        };
        if values.is_empty() {
            let called = |name: &&str| rest.iter().copied().find(|&at| survey.columns[at].is_called(&[name]));
            let main = VALUE_NAMES.iter().find_map(called).filter(|_| item.is_some() || readings.is_empty());
            let has_numbers = readings.iter().any(|&at| Some(at) != item && survey.columns[at].kind == Kind::Number);
            let others = readings.into_iter().filter(|&at| {
                Some(at) != item && (survey.columns[at].kind == Kind::Number || (has_numbers && item.is_none()))
            });
            values = main.map_or_else(|| others.collect(), |main| vec![main]);
        }
        let mut seen = BTreeSet::new();
        values.retain(|&at| seen.insert(at));
        Ok(Self { timing, item, values, mark })
    }
}

fn decimal_mark(survey: &Survey, options: &Options, by_commas: bool, doubts: &mut Vec<String>) -> Result<char> {
    let numeric = (0..survey.columns.len()).filter(|&at| survey.columns[at].kind == Kind::Number);
    match (options.decimal.as_deref(), numbers::decimal_mark(numeric.flat_map(|at| survey.cells(at)))) {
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
            doubts.extend((!by_commas).then(|| {
                format!(
                    "the point in {} is taken to mark decimals; for thousands, set {}",
                    quoted(&cell),
                    spelled("decimal", ",")
                )
            }));
            Ok('.')
        }
    }
}

/// A column that is named like one of items, or else one of words that comes before the readings.
fn find_item(survey: &Survey, rest: &[usize], readings: &[usize], doubts: &mut Vec<String>) -> Option<usize> {
    let column = |at: usize| &survey.columns[at];
    let repeats = |at: usize| survey.cells(at).collect::<BTreeSet<_>>().len() * 2 <= survey.cells(at).count();
    let is_id = |at: usize| {
        column(at).words().any(|word| word == "id") && repeats(at) && readings.iter().any(|&other| other != at)
    };
    let by_name = |name: &&str| {
        rest.iter()
            .copied()
            .find(|&at| column(at).is_called(&[name]) && (column(at).kind == Kind::Text || *name == "item"))
    };
    if let Some(named) = ITEM_NAMES.iter().find_map(by_name).or_else(|| rest.iter().copied().find(|&at| is_id(at))) {
        return Some(named);
    }
    let words: Vec<usize> = rest
        .iter()
        .copied()
        .filter(|&at| column(at).kind == Kind::Text && !column(at).is_called(&VALUE_NAMES))
        .collect();
    let guess = words.iter().copied().find(|&at| readings.len() <= 1 || at < readings[0]);
    match (guess, words.first()) {
        (Some(at), _) if rest.len() > 2 || !survey.headers.is_empty() => {
            doubts.push(format!(
                "{} is taken to name the item; change that with {}",
                quoted(&column(at).name),
                spelled("item", "none")
            ));
        }
        (None, Some(&at)) => doubts.push(format!(
            "{} is ignored; if it names the item, set {}",
            quoted(&column(at).name),
            spelled("item", &column(at).name)
        )),
        _ => {}
    }
    guess
}

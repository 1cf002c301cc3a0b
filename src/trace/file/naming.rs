//! Stage 4: which columns name the item.
//!
//! A column names items if its heading says so, if rows would otherwise overwrite each other, or if splitting by it
//! makes the values far smoother. Constant columns, row numbers and states never name items.

use rustc_hash::FxHashSet;

use super::census::{Census, Split};
use super::kinds::Kind;
use super::options::spelled;
use super::survey::{Column, Survey};
use crate::sorting::Arrange;
use crate::text::quoted;
use crate::warning::Warning;

/// A split counts as far smoother if it leaves less than this share of the roughness.
const SMOOTHER: f64 = 0.15;
/// In a file of at least this many rows, a column with a new name in every other row does not name items.
const ENOUGH_ROWS: usize = 20;
/// The most columns that are tested.
const MOST_LABELS: usize = 24;
const STATES: &str = "open closed running run stopped stop idle standby fault error ok good bad normal alarm warning \
    active inactive high low up down auto manual buy sell";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Naming {
    /// The columns whose cells together are the item's name.
    pub columns: Vec<usize>,
    /// Whether `columns` is a single constant column, which only labels the file's one series.
    pub is_label: bool,
    pub warnings: Vec<Warning>,
}

/// How likely a column is to name items by its heading and kind alone, likeliest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Prior {
    /// The heading is a usual name for the item column. The number is the name's rank, where lower is likelier.
    Called(usize),
    Suggested,
    /// Whole numbers under a heading such as `node` or `sensor_id`.
    Id,
    Words,
    State,
    /// Whole numbers, which are more likely to be readings.
    Integers,
}

fn prior(survey: &Survey, at: usize) -> Option<Prior> {
    let Column { heading, kind, is_index, is_context, .. } = &survey.columns[at];
    let is_integer = |cell: &str| cell.bytes().all(|byte| byte.is_ascii_digit());
    let is_state = |cell: &str| STATES.split(' ').any(|state| state.eq_ignore_ascii_case(cell));
    match kind {
        _ if heading.value_rank().is_some() && !is_context => None,
        Kind::Number if heading.item_rank() == Some(0) => Some(Prior::Called(0)),
        Kind::Text if !survey.cells(at).any(|cell| cell.contains(char::is_alphanumeric)) => None,
        Kind::Text if let Some(rank) = heading.item_rank() => Some(Prior::Called(rank)),
        Kind::Text if heading.suggests_state() || survey.cells(at).all(is_state) => Some(Prior::State),
        Kind::Text if heading.suggests_item() || *is_context => Some(Prior::Suggested),
        Kind::Text => Some(Prior::Words),
        Kind::Number if *is_index || !(survey.cells(at).all(is_integer) || heading.mentions("id")) => None,
        Kind::Number if heading.mentions("id") || (heading.suggests_item() && heading.words().count() == 1) => {
            Some(Prior::Id)
        }
        Kind::Number => Some(Prior::Integers),
        Kind::Empty | Kind::Clock | Kind::Date => None,
    }
}

/// Those of the columns in `rest` that could name items, likeliest first.
pub fn candidates(survey: &Survey, rest: &[usize]) -> Vec<usize> {
    let repeats = |at: usize| survey.cells(at).collect::<FxHashSet<_>>().len() * 2 <= survey.cells(at).count();
    let likely = rest.iter().filter_map(|&at| Some((prior(survey, at)?, at)));
    let mut all: Vec<_> = likely.filter(|&(prior, at)| prior < Prior::Integers || repeats(at)).collect();
    all.arrange();
    all.into_iter().map(|(_, at)| at).take(MOST_LABELS).collect()
}

/// Whether the column is constant in the survey, but could name items if it changes later in the file.
pub fn is_worth_watching(survey: &Survey, at: usize) -> bool {
    let is_constant = survey.cells(at).min() == survey.cells(at).max();
    is_constant && prior(survey, at).is_some_and(|prior| prior < Prior::State)
}

/// Whether the column has a new name in most surveyed rows, so that only the whole file can show if names repeat.
pub fn is_undecided(survey: &Survey, at: usize) -> bool {
    let is_varied = survey.cells(at).collect::<FxHashSet<_>>().len() * 2 > survey.cells(at).count();
    let counts_rows = || {
        survey.cells(at).filter_map(|cell| cell.parse::<u64>().ok()).is_sorted()
            && survey.columns[at].kind == Kind::Number
    };
    is_varied
        && prior(survey, at).is_some_and(|prior| (Prior::Suggested..=Prior::Words).contains(&prior))
        && !counts_rows()
}

struct Namer<'a> {
    survey: &'a Survey,
    census: &'a Census<'a>,
    /// The columns of numbers that could be values.
    readings: &'a [usize],
}

/// Chooses the item columns. The labels of `census` must be the [`candidates`].
pub fn choose(survey: &Survey, census: &Census<'_>, readings: &[usize]) -> Naming {
    let namer = Namer { survey, census, readings };
    let mut warnings = Vec::new();
    let varying: Vec<usize> = (0..census.labels.len()).filter(|&key| namer.could_name(key)).collect();
    let mut keys = Vec::from_iter(varying.iter().copied().find(|&key| matches!(namer.prior(key), Prior::Called(_))));
    namer.add_against_collisions(&mut keys, &varying);
    namer.add_against_leaps(&mut keys, &varying);
    if keys.is_empty() {
        keys.extend(namer.by_heading(&varying, &mut warnings));
        namer.add_against_leaps(&mut keys, &varying);
    }
    let is_label = keys.is_empty();
    if is_label {
        let constant: Vec<usize> = (0..census.labels.len()).filter(|&key| census.labels[key].distinct() == 1).collect();
        keys.extend(namer.by_heading(&constant, &mut Vec::new()));
        if let Some(&key) = keys.first().filter(|&&key| namer.prior(key) == Prior::Words && !survey.headers.is_empty())
        {
            let name = quoted(&survey.columns[namer.column(key)].name);
            let none = spelled("item", "none");
            warnings.push(Warning::new(
                format!("{name} is constant, and only labels the series"),
                format!("to name items by their headings, set {none}"),
            ));
        }
    }
    let mut columns: Vec<usize> = keys.into_iter().map(|key| census.labels[key].column).collect();
    // A label of a whole JSON series comes before the columns of the row.
    columns.arrange_by_key(|&at| (!survey.columns[at].is_context, at));
    Naming { is_label: is_label && !columns.is_empty(), columns, warnings }
}

impl Namer<'_> {
    fn column(&self, key: usize) -> usize {
        self.census.labels[key].column
    }

    fn prior(&self, key: usize) -> Prior {
        prior(self.survey, self.column(key)).unwrap_or(Prior::Integers)
    }

    /// Whether the column varies and repeats its names. A numeric column qualifies only if another column can hold the
    /// values.
    fn could_name(&self, key: usize) -> bool {
        let label = &self.census.labels[key];
        let rows = self.census.rows();
        let most = match self.prior(key) {
            Prior::Called(_) => return label.distinct() > 1 && !label.is_overfull(),
            Prior::Id | Prior::Integers if self.readings.iter().all(|&at| at == label.column) => 0,
            Prior::Id | Prior::Integers => rows / 2,
            // R writes the names of rows under no heading.
            _ if self.survey.columns[label.column].is_index => rows / 2,
            _ if rows < ENOUGH_ROWS => rows.max(4) - 1,
            _ => rows / 2,
        };
        (2..=most).contains(&label.distinct()) && !label.is_overfull()
    }

    /// If many rows overwrite each other, adds the fewest and likeliest columns that remove nearly all collisions.
    /// Collisions that no column removes, such as trades at one instant, are left alone.
    fn add_against_collisions(&self, keys: &mut Vec<usize>, varying: &[usize]) {
        let rows = self.census.rows();
        let before = self.census.split(keys);
        let is_clean = |split: Split| split.collisions * 100 <= rows && split.series * 2 <= rows.max(ENOUGH_ROWS);
        if before.collisions * 5 <= rows {
            return;
        }
        let (words, integers): (Vec<usize>, Vec<usize>) =
            varying.iter().filter(|key| !keys.contains(key)).partition(|&&key| self.prior(key) < Prior::Integers);
        let mut all = [&keys[..], &words].concat();
        let least = self.census.split(&all).collisions;
        if least * 100 <= rows {
            for spare in words.iter().rev() {
                let without: Vec<usize> = all.iter().copied().filter(|key| key != spare).collect();
                if self.census.split(&without).collisions <= least + rows / 1_000 {
                    all = without;
                }
            }
            if is_clean(self.census.split(&all)) {
                *keys = all;
                return;
            }
        }
        // A column of plain integers names items only if nearly every item has a row at every time.
        let instants = rows - self.census.split(&[]).collisions;
        let fills_grid = |split: Split| is_clean(split) && split.series * instants <= 2 * rows;
        keys.extend(integers.into_iter().find(|&key| fills_grid(self.census.split(&[&keys[..], &[key]].concat()))));
    }

    /// Adds each column that makes the series far smoother.
    fn add_against_leaps(&self, keys: &mut Vec<usize>, varying: &[usize]) {
        let is_eligible =
            |key: &&usize| self.prior(**key) < Prior::State || self.survey.columns[self.column(**key)].is_context;
        for &key in varying.iter().filter(is_eligible) {
            let before = self.census.split(keys);
            let after = self.census.split(&[&keys[..], &[key]].concat());
            // A state also makes values smoother, but a state lasts for many rows, while items take turns.
            let takes_turns = self.prior(key) < Prior::Words || after.interleaving >= 0.3;
            if after.roughness < SMOOTHER * before.roughness && takes_turns && after.series * 2 <= self.census.rows() {
                keys.push(key);
            }
        }
    }

    /// Chooses by headings, when the data gives no evidence: a column headed like an item column, or else a text column
    /// before the values.
    fn by_heading(&self, keys: &[usize], warnings: &mut Vec<Warning>) -> Option<usize> {
        let heading = |key: usize| &self.survey.columns[self.column(key)].heading;
        let is_id = |key: usize| heading(key).mentions("id") && self.readings.iter().any(|&at| at != self.column(key));
        let is_sure = |key: &usize| {
            matches!(self.prior(*key), Prior::Called(_)) || (self.prior(*key) <= Prior::Id && is_id(*key))
        };
        let is_words = |key: &usize| matches!(self.prior(*key), Prior::Suggested | Prior::Words);
        if let Some(sure) = keys.iter().copied().find(is_sure) {
            return Some(sure);
        }
        let words: Vec<usize> = keys.iter().copied().filter(is_words).collect();
        let is_placed = |key: &usize| {
            self.readings.len() <= 1
                || self.column(*key) < self.readings[0]
                || self.survey.columns[self.column(*key)].is_context
        };
        let guess = words.iter().copied().find(is_placed);
        let name = |key| &self.survey.columns[self.column(key)].name;
        match (guess, words.first()) {
            (Some(key), _)
                if self.prior(key) == Prior::Words
                    && (self.survey.columns.len() > 3 || !self.survey.headers.is_empty()) =>
            {
                warnings.push(Warning::new(
                    format!("{} is taken to name the item", quoted(name(key))),
                    format!("change that with {}", spelled("item", "none")),
                ));
            }
            (None, Some(&key)) => warnings.push(Warning::new(
                format!("{} is ignored", quoted(name(key))),
                format!("if it names the item, set {}", spelled("item", name(key))),
            )),
            _ => {}
        }
        guess
    }
}

//! Stage 4: which columns name the item.
//!
//! A column names items if its heading says so, if rows would otherwise overwrite each other, or if splitting by it
//! makes the values far smoother. Constant columns, row numbers and states never name items.

use std::collections::BTreeSet;

use super::census::{Census, Split};
use super::kinds::Kind;
use super::options::spelled;
use super::survey::{Column, Survey};
use crate::text::quoted;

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
    pub doubts: Vec<String>,
}

/// How likely a column is to name items by its heading and kind alone, likeliest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Promise {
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

fn promise(survey: &Survey, at: usize) -> Option<Promise> {
    let Column { heading, kind, is_index, is_context, .. } = &survey.columns[at];
    let is_integer = |cell: &str| cell.bytes().all(|byte| byte.is_ascii_digit());
    let is_state = |cell: &str| STATES.split(' ').any(|state| state.eq_ignore_ascii_case(cell));
    match kind {
        _ if heading.value_rank().is_some() && !is_context => None,
        Kind::Number if heading.item_rank() == Some(0) => Some(Promise::Called(0)),
        Kind::Text if !survey.cells(at).any(|cell| cell.contains(char::is_alphanumeric)) => None,
        Kind::Text if let Some(rank) = heading.item_rank() => Some(Promise::Called(rank)),
        Kind::Text if heading.suggests_state() || survey.cells(at).all(is_state) => Some(Promise::State),
        Kind::Text if heading.suggests_item() || *is_context => Some(Promise::Suggested),
        Kind::Text => Some(Promise::Words),
        Kind::Number if *is_index || !(survey.cells(at).all(is_integer) || heading.mentions("id")) => None,
        Kind::Number if heading.mentions("id") || (heading.suggests_item() && heading.words().count() == 1) => {
            Some(Promise::Id)
        }
        Kind::Number => Some(Promise::Integers),
        Kind::Empty | Kind::Clock | Kind::Date => None,
    }
}

/// Those of the columns in `rest` that could name items, likeliest first.
pub fn candidates(survey: &Survey, rest: &[usize]) -> Vec<usize> {
    let repeats = |at: usize| survey.cells(at).collect::<BTreeSet<_>>().len() * 2 <= survey.cells(at).count();
    let promising = rest.iter().filter_map(|&at| Some((promise(survey, at)?, at)));
    let mut all: Vec<_> = promising.filter(|&(promise, at)| promise < Promise::Integers || repeats(at)).collect();
    all.sort();
    all.into_iter().map(|(_, at)| at).take(MOST_LABELS).collect()
}

/// Whether the column is constant in the survey, but could name items if it changes later in the file.
pub fn is_worth_watching(survey: &Survey, at: usize) -> bool {
    let is_constant = survey.cells(at).min() == survey.cells(at).max();
    is_constant && promise(survey, at).is_some_and(|promise| promise < Promise::State)
}

/// Whether the column has a new name in most surveyed rows, so that only the whole file can show if names repeat.
pub fn is_undecided(survey: &Survey, at: usize) -> bool {
    let is_varied = survey.cells(at).collect::<BTreeSet<_>>().len() * 2 > survey.cells(at).count();
    let counts_rows = || {
        survey.cells(at).filter_map(|cell| cell.parse::<u64>().ok()).is_sorted()
            && survey.columns[at].kind == Kind::Number
    };
    is_varied
        && promise(survey, at).is_some_and(|promise| (Promise::Suggested..=Promise::Words).contains(&promise))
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
    let (namer, mut doubts) = (Namer { survey, census, readings }, Vec::new());
    let varying: Vec<usize> = (0..census.labels.len()).filter(|&key| namer.could_name(key)).collect();
    let mut keys =
        Vec::from_iter(varying.iter().copied().find(|&key| matches!(namer.promise(key), Promise::Called(_))));
    namer.add_against_collisions(&mut keys, &varying);
    namer.add_against_leaps(&mut keys, &varying);
    if keys.is_empty() {
        keys.extend(namer.by_heading(&varying, &mut doubts));
        namer.add_against_leaps(&mut keys, &varying);
    }
    let is_label = keys.is_empty();
    if is_label {
        let constant: Vec<usize> = (0..census.labels.len()).filter(|&key| census.labels[key].distinct() == 1).collect();
        keys.extend(namer.by_heading(&constant, &mut Vec::new()));
        if let Some(&key) =
            keys.first().filter(|&&key| namer.promise(key) == Promise::Words && !survey.headers.is_empty())
        {
            let (name, none) = (quoted(&survey.columns[namer.column(key)].name), spelled("item", "none"));
            doubts.push(format!(
                "{name} is constant, and only labels the series; to name items by their headings, set {none}"
            ));
        }
    }
    let mut columns: Vec<usize> = keys.into_iter().map(|key| census.labels[key].column).collect();
    // A label of a whole JSON series comes before the columns of the row.
    columns.sort_by_key(|&at| (!survey.columns[at].is_context, at));
    Naming { is_label: is_label && !columns.is_empty(), columns, doubts }
}

impl Namer<'_> {
    fn column(&self, key: usize) -> usize {
        self.census.labels[key].column
    }

    fn promise(&self, key: usize) -> Promise {
        promise(self.survey, self.column(key)).unwrap_or(Promise::Integers)
    }

    /// Whether the column varies and repeats its names. A numeric column qualifies only if another column can hold the
    /// values.
    fn could_name(&self, key: usize) -> bool {
        let (label, rows) = (&self.census.labels[key], self.census.rows());
        let most = match self.promise(key) {
            Promise::Called(_) => return label.distinct() > 1 && !label.is_overfull(),
            Promise::Id | Promise::Integers if self.readings.iter().all(|&at| at == label.column) => 0,
            Promise::Id | Promise::Integers => rows / 2,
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
        let (rows, before) = (self.census.rows(), self.census.split(keys));
        let is_clean = |split: Split| split.collisions * 100 <= rows && split.series * 2 <= rows.max(ENOUGH_ROWS);
        if before.collisions * 5 <= rows {
            return;
        }
        let (words, integers): (Vec<usize>, Vec<usize>) =
            varying.iter().filter(|key| !keys.contains(key)).partition(|&&key| self.promise(key) < Promise::Integers);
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
            |key: &&usize| self.promise(**key) < Promise::State || self.survey.columns[self.column(**key)].is_context;
        for &key in varying.iter().filter(is_eligible) {
            let (before, after) = (self.census.split(keys), self.census.split(&[&keys[..], &[key]].concat()));
            // A state that sets the level of a value lasts a while, where items take turns.
            let takes_turns = self.promise(key) < Promise::Words || after.interleaving >= 0.3;
            if after.roughness < SMOOTHER * before.roughness && takes_turns && after.series * 2 <= self.census.rows() {
                keys.push(key);
            }
        }
    }

    /// With nothing in the rows to go by: a column that is headed like one of items, or else one of words that comes
    /// before the readings.
    fn by_heading(&self, keys: &[usize], doubts: &mut Vec<String>) -> Option<usize> {
        let heading = |key: usize| &self.survey.columns[self.column(key)].heading;
        let is_id = |key: usize| heading(key).mentions("id") && self.readings.iter().any(|&at| at != self.column(key));
        let is_sure = |key: &usize| {
            matches!(self.promise(*key), Promise::Called(_)) || (self.promise(*key) <= Promise::Id && is_id(*key))
        };
        let is_words = |key: &usize| matches!(self.promise(*key), Promise::Suggested | Promise::Words);
        if let Some(sure) = keys.iter().copied().find(is_sure) {
            return Some(sure);
        }
        let words: Vec<usize> = keys.iter().copied().filter(is_words).collect();
        let is_placed = |key: &usize| {
            self.readings.len() <= 1
                || self.column(*key) < self.readings[0]
                || self.survey.columns[self.column(*key)].is_context
        };
        let (guess, name) = (words.iter().copied().find(is_placed), |key| &self.survey.columns[self.column(key)].name);
        match (guess, words.first()) {
            (Some(key), _)
                if self.promise(key) == Promise::Words
                    && (self.survey.columns.len() > 3 || !self.survey.headers.is_empty()) =>
            {
                doubts.push(format!(
                    "{} is taken to name the item; change that with {}",
                    quoted(name(key)),
                    spelled("item", "none")
                ));
            }
            (None, Some(&key)) => doubts.push(format!(
                "{} is ignored; if it names the item, set {}",
                quoted(name(key)),
                spelled("item", name(key))
            )),
            _ => {}
        }
        guess
    }
}

//! Stage 4: which columns name the item.
//!
//! The data decides, by three tests. Columns name the item if splitting the rows by them
//! - keeps rows from overwriting each other,
//! - makes the values far smoother, or
//! - leaves blocks of rows that are each in order of time.
//!
//! Headings set the order in which columns are tried, and decide where the data does not.

use rustc_hash::FxHashSet;

use super::census::{Census, Probe, Split};
use super::kinds::Kind;
use super::options::spelled;
use super::survey::{Column, Survey};
use crate::sorting::Arrange;
use crate::text::quoted;
use crate::warning::Warning;

/// A split makes a column far smoother if it leaves less than this share of the roughness.
const SMOOTHER: f64 = 0.2;
/// A split makes a column rougher if it multiplies the roughness by more than this.
const ROUGHER: f64 = 1.25;
/// Items take turns: at least this share of rows follow a row of another item. A state lasts longer.
const LEAST_INTERLEAVING: f64 = 0.3;
/// In a file of at least this many rows, a column with a new name in every other row does not name items.
const ENOUGH_ROWS: usize = 20;
/// The most columns that are tested alone.
const MOST_LABELS: usize = 24;
/// The most columns that are tested in pairs.
const MOST_PAIRED: usize = 6;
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
    /// Numbers under any other heading, which are more likely to be readings.
    Integers,
    Decimals,
}

fn prior(survey: &Survey, at: usize) -> Option<Prior> {
    let Column { heading, kind, is_index, is_context, .. } = &survey.columns[at];
    let is_state = |cell: &str| STATES.split(' ').any(|state| state.eq_ignore_ascii_case(cell));
    match kind {
        _ if heading.value_rank().is_some() && !is_context => None,
        Kind::Number if heading.item_rank() == Some(0) => Some(Prior::Called(0)),
        Kind::Text if !survey.cells(at).any(|cell| cell.contains(char::is_alphanumeric)) => None,
        Kind::Text if let Some(rank) = heading.item_rank() => Some(Prior::Called(rank)),
        Kind::Text if heading.suggests_state() || survey.cells(at).all(is_state) => Some(Prior::State),
        Kind::Text if heading.suggests_item() || *is_context => Some(Prior::Suggested),
        Kind::Text => Some(Prior::Words),
        Kind::Number if *is_index || survey.holds_flags(at) => None,
        Kind::Number if heading.mentions("id") => Some(Prior::Id),
        Kind::Number if !survey.holds_integers(at) => Some(Prior::Decimals),
        Kind::Number if heading.suggests_item() && heading.words().count() == 1 => Some(Prior::Id),
        Kind::Number => Some(Prior::Integers),
        Kind::Empty | Kind::Clock | Kind::Date => None,
    }
}

/// Whether the column has at least two surveyed rows for each distinct cell.
fn repeats(survey: &Survey, at: usize) -> bool {
    survey.cells(at).collect::<FxHashSet<_>>().len() * 2 <= survey.cells(at).count()
}

/// Those of the columns in `rest` that could name items, likeliest first.
pub fn candidates(survey: &Survey, rest: &[usize]) -> Vec<usize> {
    let mut all: Vec<(Prior, usize)> = rest.iter().filter_map(|&at| Some((prior(survey, at)?, at))).collect();
    all.retain(|&(prior, at)| prior < Prior::Decimals || repeats(survey, at));
    all.arrange();
    all.into_iter().map(|(_, at)| at).take(MOST_LABELS).collect()
}

/// Whether the column is constant in the survey, but could name items if it changes later in the file.
pub fn is_worth_watching(survey: &Survey, at: usize) -> bool {
    let could_name = |prior| prior < Prior::State || (prior == Prior::Integers && survey.cells(at).next() != Some("0"));
    survey.is_constant(at) && prior(survey, at).is_some_and(could_name)
}

/// Whether the column has a new name in most surveyed rows, so that only the whole file can show if names repeat.
/// Most such columns of integers are readings, so those count only if the values as read so far `are_noise`.
pub fn is_undecided(survey: &Survey, at: usize, are_noise: bool) -> bool {
    let is_number = survey.columns[at].kind == Kind::Number;
    let counts_rows = || is_number && survey.cells(at).filter_map(|cell| cell.parse::<u64>().ok()).is_sorted();
    let could_name =
        |prior| (Prior::Suggested..=Prior::Words).contains(&prior) || (prior == Prior::Integers && are_noise);
    !repeats(survey, at) && prior(survey, at).is_some_and(could_name) && !counts_rows()
}

struct Namer<'a> {
    survey: &'a Survey,
    census: &'a Census<'a>,
    /// The columns of numbers that could be values.
    readings: &'a [usize],
    /// The labels of the census that vary and repeat, likeliest first.
    varying: Vec<usize>,
    /// The labels chosen so far.
    keys: Vec<usize>,
    warnings: Vec<Warning>,
}

/// Chooses the item columns. The labels of `census` must be the [`candidates`].
pub fn choose(survey: &Survey, census: &Census<'_>, readings: &[usize]) -> Naming {
    let mut namer = Namer { survey, census, readings, varying: Vec::new(), keys: Vec::new(), warnings: Vec::new() };
    let all = 0..census.labels.len();
    let mut varying: Vec<usize> = all.clone().filter(|&key| namer.could_name(key)).collect();
    // Among numbers, a vehicle's id comes before the ids of its trips.
    varying.arrange_by_key(|&key| {
        (namer.prior(key), namer.is_unheaded_number(key).then(|| census.labels[key].distinct()))
    });
    namer.keys.extend(varying.iter().find(|&&key| matches!(namer.prior(key), Prior::Called(_))));
    namer.varying = varying.clone();

    namer.add_words_against_collisions();
    namer.add_by_tests();
    if namer.keys.is_empty() {
        namer.add_by_heading(&varying);
        namer.add_by_tests();
    }
    namer.confirm_numbers();
    let is_label = namer.keys.is_empty();
    if is_label {
        namer.add_by_heading(&all.filter(|&key| census.labels[key].distinct() == 1).collect::<Vec<_>>());
    }
    let mut columns: Vec<usize> = namer.keys.iter().map(|&key| namer.column(key)).collect();
    // A label of a whole JSON series comes before the columns of the row.
    columns.arrange_by_key(|&at| (!survey.columns[at].is_context, at));
    Naming { is_label: is_label && !columns.is_empty(), columns, warnings: namer.warnings }
}

impl Namer<'_> {
    fn column(&self, key: usize) -> usize {
        self.census.labels[key].column
    }

    fn name(&self, key: usize) -> &str {
        &self.survey.columns[self.column(key)].name
    }

    fn prior(&self, key: usize) -> Prior {
        prior(self.survey, self.column(key)).unwrap_or(Prior::Decimals)
    }

    fn is_unheaded_number(&self, key: usize) -> bool {
        self.prior(key) >= Prior::Integers
    }

    fn split_with(&self, more: &[usize]) -> Split {
        self.census.split(&[&self.keys, more].concat())
    }

    /// Whether the column varies and repeats its names.
    fn could_name(&self, key: usize) -> bool {
        let label = &self.census.labels[key];
        let column = &self.survey.columns[label.column];
        let rows = self.census.rows();
        let most = match self.prior(key) {
            Prior::Called(_) => usize::MAX,
            _ if !self.leaves_a_value(&[key]) => 0,
            // R writes the names of rows under no heading.
            _ if rows < ENOUGH_ROWS && column.kind == Kind::Text && !column.is_index => rows.max(4) - 1,
            _ => rows / 2,
        };
        (2..=most).contains(&label.distinct()) && !label.is_overfull()
    }

    /// Whether a column of values is left if the labels `more` name the item too. Text takes no such column away.
    fn leaves_a_value(&self, more: &[usize]) -> bool {
        let is_taken = |at: usize| self.keys.iter().chain(more).any(|&key| self.column(key) == at);
        more.iter().all(|&key| self.survey.columns[self.column(key)].kind == Kind::Text)
            || self.readings.iter().any(|&at| !is_taken(at))
    }

    /// Whether more than a fifth of the rows collide `before`, and at most one in a hundred `after`.
    fn ends_collisions(&self, before: &Split, after: &Split) -> bool {
        let rows = self.census.rows();
        before.collisions * 5 > rows && after.collisions * 100 <= rows && after.series * 2 <= rows.max(ENOUGH_ROWS)
    }

    /// Adds the fewest and likeliest columns of names that end the collisions, however many it takes.
    /// Collisions that no column removes, such as trades at one instant, are left alone.
    fn add_words_against_collisions(&mut self) {
        let is_free = |key: &usize| !self.keys.contains(key) && !self.is_unheaded_number(*key);
        let words: Vec<usize> = self.varying.iter().copied().filter(is_free).collect();
        let before = self.split_with(&[]);
        if before.collisions == 0 {
            return;
        }
        let allowed = self.split_with(&words).collisions + self.census.rows() / 1_000;
        let mut needed = words.clone();
        for spare in words.iter().rev() {
            let without: Vec<usize> = needed.iter().copied().filter(|key| key != spare).collect();
            if self.split_with(&without).collisions <= allowed {
                needed = without;
            }
        }
        if self.ends_collisions(&before, &self.split_with(&needed)) {
            self.keys.extend(needed);
        }
    }

    /// Adds the likeliest column that passes a test, or else the likeliest pair, until none passes.
    fn add_by_tests(&mut self) {
        let instants = self.census.rows() - self.census.split(&[]).collisions;
        loop {
            let before = self.split_with(&[]);
            let free: Vec<usize> = self.varying.iter().copied().filter(|key| !self.keys.contains(key)).collect();
            let paired = &free[..free.len().min(MOST_PAIRED)];
            let pairs = (0..paired.len()).flat_map(|at| paired[..at].iter().map(move |&one| vec![one, paired[at]]));
            let passes = |more: &Vec<usize>| {
                let after = self.split_with(more);
                // Readings also differ between rows of one time, but only items have a row at nearly every time.
                let fills_grid = after.series * instants <= 2 * self.census.rows();
                after.series * 2 <= self.census.rows()
                    && ((self.ends_collisions(&before, &after) && fills_grid)
                        || self.smooths(more, &before, &after)
                        || sorts_blocks(&before, &after))
            };
            let sets = free.iter().map(|&key| vec![key]).chain(pairs);
            let Some(more) = sets.filter(|more| self.leaves_a_value(more)).find(passes) else { return };
            self.keys.extend(more);
        }
    }

    /// Whether splitting by the labels `more` makes at least a third of the value columns far smoother.
    /// Numbers must also set each series far apart from its neighbours in number, which a correlated reading does not.
    fn smooths(&self, more: &[usize], before: &Split, after: &Split) -> bool {
        let is_headed = more.iter().all(|&key| self.prior(key) < Prior::Words);
        let has_numbers = more.iter().any(|&key| self.is_unheaded_number(key));
        // A switch or a unit sets the level of a value without being an item.
        let sets_level = more.iter().any(|&key| {
            let column = &self.survey.columns[self.column(key)];
            let is_state = self.prior(key) == Prior::State || (has_numbers && self.census.labels[key].is_switch());
            is_state && !column.is_context
        });
        // A reading repeats only where the data is still, so the few series that it gives would look smooth.
        let is_scattered = has_numbers && after.lone_rows * 10 > self.census.rows();
        // In a pair, a reading could ride along with a setting, and so hide that the setting makes it rougher.
        let has_passenger = has_numbers && more.len() > 1 && more.iter().any(|&key| self.prior(key) == Prior::Decimals);
        if sets_level || is_scattered || has_passenger || (!is_headed && after.interleaving < LEAST_INTERLEAVING) {
            return false;
        }
        let is_key = |at: usize| self.keys.iter().chain(more).any(|&key| self.column(key) == at);
        let probes = self.census.probes.iter().zip(before.roughness.iter().zip(&after.roughness));
        let ratio = |(probe, (before, after)): (&Probe, (&f64, &f64))| {
            let numbers = more.iter().filter(|&&key| self.is_unheaded_number(key));
            let gap = numbers.map(|&key| self.census.gap_between_neighbours(key, probe)).reduce(f64::min);
            after / before.min(gap.unwrap_or(f64::INFINITY))
        };
        let ratios: Vec<f64> = probes.filter(|(probe, _)| !is_key(probe.column)).map(ratio).collect();
        // A column that becomes constant may be the same reading in another form, so it is no evidence beside others.
        let moving: Vec<f64> = ratios.iter().copied().filter(|&ratio| ratio > 0.0).collect();
        match moving.len() {
            0 => !has_numbers && ratios.contains(&0.0),
            count => {
                let smoother = moving.iter().filter(|&&ratio| ratio < SMOOTHER).count();
                // A setting smooths what it controls, but breaks up the columns that were smooth already.
                let rougher = before
                    .roughness
                    .iter()
                    .zip(&after.roughness)
                    .filter(|&(before, &after)| after > ROUGHER * before)
                    .count();
                smoother * 3 >= count && (!has_numbers || smoother > rougher)
            }
        }
    }

    /// If numbers name the item, drops the keys that add nothing to them, and warns of the guess.
    fn confirm_numbers(&mut self) {
        if !self.keys.iter().any(|&key| self.is_unheaded_number(key)) {
            return;
        }
        let series = self.split_with(&[]).series;
        for spare in self.keys.clone().into_iter().rev() {
            let without: Vec<usize> = self.keys.iter().copied().filter(|&key| key != spare).collect();
            if self.census.split(&without).series == series {
                self.keys = without;
            }
        }
        for key in self.keys.clone() {
            if self.is_unheaded_number(key) {
                self.warn_of_guess(key);
            }
        }
    }

    fn warn_of_guess(&mut self, key: usize) {
        let finding = format!("{} is taken to name the item", quoted(self.name(key)));
        self.warnings.push(Warning::new(finding, format!("change that with {}", spelled("item", "none"))));
    }

    /// Adds one of `keys` by its heading: a column headed like an item column, or else a text column before the values.
    fn add_by_heading(&mut self, keys: &[usize]) {
        let column = |key: usize| &self.survey.columns[self.column(key)];
        let is_sure = |&key: &usize| match self.prior(key) {
            Prior::Called(_) => true,
            Prior::Suggested | Prior::Id => {
                column(key).heading.mentions("id") && self.readings.iter().any(|&at| at != self.column(key))
            }
            _ => false,
        };
        let is_placed_word = |&key: &usize| {
            let is_placed = self.readings.len() <= 1 || self.column(key) < self.readings[0] || column(key).is_context;
            matches!(self.prior(key), Prior::Suggested | Prior::Words) && is_placed
        };
        let Some(key) = keys.iter().copied().find(is_sure).or_else(|| keys.iter().copied().find(is_placed_word)) else {
            return;
        };
        self.keys.push(key);
        let has_header = !self.survey.headers.is_empty();
        let is_constant = self.census.labels[key].distinct() == 1;
        if self.prior(key) != Prior::Words {
            return;
        }
        if is_constant && has_header {
            let finding = format!("{} is constant, and only labels the series", quoted(self.name(key)));
            let remedy = format!("to name items by their headings, set {}", spelled("item", "none"));
            self.warnings.push(Warning::new(finding, remedy));
        } else if !is_constant && (has_header || self.survey.columns.len() > 3) {
            self.warn_of_guess(key);
        }
    }
}

/// Whether each series is one block of rows in order of time, and the time steps back between most blocks.
fn sorts_blocks(before: &Split, after: &Split) -> bool {
    let added = after.series - before.series;
    added > 0
        && after.setbacks == 0
        && after.blocks == after.series
        && before.setbacks * 2 >= added
        && after.interleaving >= LEAST_INTERLEAVING
}

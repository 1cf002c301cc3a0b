//! Classifying cells and columns as empty, text, times or numbers.

use rustc_hash::FxHashSet;

use super::options::Options;
use crate::tabular::dates::Moment;
use crate::tabular::dialect::commonest;
use crate::tabular::heading::Heading;
use crate::tabular::numbers;
use crate::tabular::pattern::Pattern;
use crate::tabular::readings::{flag, split_unit};

/// The most distinct status words, such as `unavailable`, in a column that still counts as numbers.
const STATUS_WORDS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Empty,
    Text,
    Clock,
    Date,
    Number,
}

fn is_number(cell: &str) -> bool {
    numbers::parse(cell, '.').or_else(|| numbers::parse(cell, ',')).is_some()
}

fn has_unit(cell: &str) -> bool {
    split_unit(cell).is_some_and(|(number, _)| is_number(number))
}

/// Whether the cell has only letters and digits. Such a cell is ambiguous: `45ms` may be a reading, but `10Y` and `4G`
/// are names.
fn is_glued(cell: &str) -> bool {
    cell.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

pub fn of_cell(cell: &str, options: &Options, pattern: Option<&Pattern>) -> Kind {
    if numbers::is_missing(cell) || options.missing.0.iter().any(|marker| marker == cell) {
        Kind::Empty
    } else if is_number(cell) {
        Kind::Number
    } else if let Some(moment) = Moment::parse(cell).filter(Moment::is_valid).or_else(|| Moment::parse_clock(cell)) {
        if moment.has_date() { Kind::Date } else { Kind::Clock }
    } else if pattern.is_some_and(|pattern| pattern.read(cell).is_ok()) {
        Kind::Date
    } else if flag(cell).is_some() || (has_unit(cell) && !is_glued(cell)) {
        Kind::Number
    } else {
        Kind::Text
    }
}

/// The commonest kind among the cells that are not empty.
pub fn of_column(kinds: impl Iterator<Item = Kind>) -> Kind {
    let commonest = commonest(kinds.filter(|&kind| kind != Kind::Empty).map(|kind| kind as usize));
    [Kind::Empty, Kind::Text, Kind::Clock, Kind::Date, Kind::Number][commonest.map_or(0, |(kind, _)| kind)]
}

/// Corrects the `kind` of a column now that its heading is known. `cells` excludes missing cells.
pub fn refine<'a>(
    kind: Kind,
    heading: &Heading,
    cells: impl Iterator<Item = &'a str> + Clone,
    has_other_date: bool,
) -> Kind {
    match kind {
        // 10.05.12 may be a date or a time of day. A cell such as 10.30.00 can only be a time of day.
        Kind::Date if cells.clone().all(|cell| Moment::parse_clock(cell).is_some()) => {
            let is_date = |cell| Moment::parse(cell).is_some_and(|moment| moment.is_valid());
            let is_called_time = heading.mentions("time zeit clock") && !heading.mentions("date datum");
            if (has_other_date && is_called_time) || !cells.into_iter().all(is_date) { Kind::Clock } else { kind }
        }
        // A word such as ON reads as a flag, but under a heading for items it is a name.
        Kind::Number if heading.item_rank().is_some() && !cells.clone().any(is_number) => Kind::Text,
        Kind::Text if heading.item_rank().is_none() => {
            let is_reading = |cell: &&str| is_number(cell) || has_unit(cell) || flag(cell).is_some();
            let (readings, words): (FxHashSet<&str>, FxHashSet<&str>) = cells.partition(is_reading);
            let is_called_value = heading.value_rank().is_some() || heading.rank_among("state").is_some();
            let has_decimals = readings.iter().any(|cell| cell.contains(['.', ',']));
            let are_varied = readings.len() > words.len().max(5) && !heading.suggests_item();
            let holds_readings = match is_called_value {
                true => !readings.is_empty(),
                false => words.len() <= STATUS_WORDS && (has_decimals || are_varied),
            };
            if holds_readings { Kind::Number } else { kind }
        }
        _ => kind,
    }
}

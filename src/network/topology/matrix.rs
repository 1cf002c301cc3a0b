//! Latency matrices, with names or without.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use super::draft::Draft;
use super::quantity::Quantity;
use super::rows::{Row, Sample, number};
use super::rows::{essence, is_summary};
use crate::error::{Error, Result};
use crate::tabular::dates::is_time;
use crate::tabular::numbers::is_missing;
use crate::tabular::readings::split_unit;
use crate::text::{counted, quoted};
use crate::units::Value;
use crate::warning::Warning;

pub const FORMAT: &str = "latency matrix";
const LEAST_NOISY_ROWS: usize = 6;

fn is_entry(cell: &str) -> bool {
    is_missing(cell) || number(split_unit(cell).map_or(cell, |(number, _)| number)).or_else(|| number(cell)).is_some()
}

/// Whether the rows are a matrix without names: square, all numbers, and with each row's least delay on the diagonal.
pub fn is_unnamed(rows: &[Row], is_whole: bool) -> bool {
    let [(_, first), (_, second), ..] = rows else { return false };
    let is_square = if is_whole { rows.len() == first.len() } else { rows.len() <= first.len() };
    if !is_square
        || rows.iter().any(|(_, cells)| cells.len() != first.len() || !cells.iter().all(|cell| is_entry(cell)))
    {
        return false;
    }
    let own = |at: usize| number(&rows[at].1[at]).filter(|delay| *delay > Value::ZERO);
    let is_least = |at: usize| {
        own(at).is_none_or(|own| {
            rows[at].1.iter().filter_map(|cell| number(cell)).all(|other| other >= own || other <= Value::ZERO)
        })
    };
    let counts_up =
        first[1..].windows(2).all(|pair| number(&pair[0]).map(|one| one + Value::new(1, 0)) == number(&pair[1]));
    let has_numbers_for_names = first[0].is_empty() && (!second[1].is_empty() || (counts_up && first.len() > 2));
    let is_mostly_zero = (0..rows.len()).filter(|&at| own(at).is_none()).count() * 2 > rows.len();
    // A measured diagonal is noisy, so a mostly empty one is enough in a matrix that is not tiny.
    let has_low_diagonal = (0..rows.len()).all(is_least) || (is_mostly_zero && rows.len() >= LEAST_NOISY_ROWS);
    !has_numbers_for_names && has_low_diagonal && (rows.len() > 3 || is_mostly_zero)
}

/// The text in the top left corner, if any, and the names of the columns.
fn header(rows: &[Row]) -> Option<(&str, &[String])> {
    let [(_, first), (_, second), ..] = rows else { return None };
    let names = &first[..first.iter().rposition(|name| !name.is_empty())? + 1];
    let has_no_corner =
        first.len() < second.len() && (names.len() + 1 == second.len() || essence(&first[0]) == essence(&second[0]));
    let begins_with_place = !first[0].is_empty() && essence(&first[0]) == essence(&second[0]);
    Some(if has_no_corner || begins_with_place { ("", names) } else { (&names[0], &names[1..]) })
}

/// `None` unless each row is a distinct name followed by delays. Otherwise, whether the columns have mostly the same
/// names as the rows.
pub fn named(rows: &[Row]) -> Option<bool> {
    let (_, names) = header(rows)?;
    let starts: BTreeSet<String> = rows[1..].iter().map(|(_, cells)| essence(&cells[0])).collect();
    let known = names.iter().filter(|name| starts.contains(&essence(name))).count();
    // Numeric names must match almost exactly, since a trace's first row of values may equal some of its times by
    // chance.
    let are_numbers = names.iter().any(|name| number(name).is_some());
    let are_same = known >= 2
        && if are_numbers {
            known + 1 >= starts.len() && (number(&rows[0].1[0]).is_none() || rows[0].1.len() < rows[1].1.len())
        } else {
            known * 2 >= starts.len().min(names.len())
        };
    let cells = || rows[1..].iter().flat_map(|(_, cells)| &cells[1..]);
    let are_names = names.len() >= 2
        && names.iter().all(|name| !is_entry(name) && Quantity::named(name).is_none())
        && !is_time(&rows[1].1[0]);
    let has_delays = cells().filter(|cell| is_entry(cell)).count() * 3 >= cells().count() * 2;
    (starts.len() == rows.len() - 1 && has_delays && (are_same || are_names)).then_some(are_same)
}

/// Adds the link for one cell. A missing, zero or negative cell means that there is no link.
pub fn add_cell(draft: &mut Draft<'_>, ends: (u32, u32), quantity: Quantity, cell: &str) -> Result<()> {
    let count = number(cell).or_else(|| number(split_unit(cell)?.0));
    if ends.0 != ends.1 && !is_missing(cell) && count.is_none_or(|count| count > Value::ZERO) {
        let extent = draft.extent(quantity, cell)?;
        draft.link(ends, extent, true);
    }
    Ok(())
}

pub fn read(sample: &Sample, text: Box<dyn Read>, draft: &mut Draft<'_>) -> Result<()> {
    let header = if is_unnamed(&sample.rows, sample.is_whole) { None } else { header(&sample.rows) };
    let numbers: Vec<String> = (1..=sample.rows[0].1.len()).map(|number| number.to_string()).collect();
    let (corner, names) = header.unwrap_or(("", &numbers));
    let quantity = Quantity::chosen(corner);
    let skipped = usize::from(header.is_some());
    draft.format = FORMAT;
    draft.matrix = true;
    draft.decimal_mark = sample.decimal_mark(|column| column >= skipped)?;
    let named_rows = if header.is_some() { &sample.rows[1..] } else { &[] };
    let starts: BTreeMap<String, &str> = named_rows.iter().map(|(_, cells)| (essence(&cells[0]), &*cells[0])).collect();
    let twice = |name: &str| {
        Error::input(format!("two rows or two columns are named {}", quoted(name)), "give each place one of each")
    };
    let has_only_words = |at: usize| {
        sample.rows[1..].iter().all(|(_, cells)| cells.get(at + skipped).is_some_and(|cell| !is_entry(cell)))
    };
    let mut columns = BTreeMap::new();
    let mut places = Vec::new();
    for (at, name) in names
        .iter()
        .enumerate()
        .filter(|(at, name)| !is_summary(name) && (starts.contains_key(&essence(name)) || !has_only_words(*at)))
    {
        let place = draft
            .place(starts.get(&essence(name)).copied().unwrap_or(name))
            .map_err(|error| error.on_line(sample.first_line()))?;
        if columns.insert(essence(name), place).is_some() {
            return Err(twice(name).on_line(sample.first_line()));
        }
        places.push((at, place));
    }
    let mut done = BTreeSet::new();
    sample.each_row(text, sample.first_line() + skipped, |_, cells| {
        if cells.len() <= 1 || is_summary(cells[0]) {
            return Ok(());
        }
        let delays = &cells[skipped..];
        if delays.len() < names.len() || delays[names.len()..].iter().any(|cell| !cell.is_empty()) {
            let cause = format!("the row has {} for {}", counted(delays.len(), "delay"), counted(names.len(), "place"));
            return Err(Error::input(cause, "leave a gap as an empty cell"));
        }
        let name = if header.is_some() { cells[0].to_owned() } else { (done.len() + 1).to_string() };
        let from = columns.get(&essence(&name)).map_or_else(|| draft.place(&name), |&place| Ok(place))?;
        if !done.insert(from) {
            return Err(twice(&name));
        }
        places.iter().try_for_each(|&(at, to)| add_cell(draft, (from, to), quantity, delays[at]))
    })?;
    if header.is_none() && done.len() != names.len() {
        let cause =
            format!("the matrix has {}, {} and no names", counted(done.len(), "row"), counted(names.len(), "column"));
        return Err(Error::input(cause, "name its rows and columns"));
    }
    let unheaded = done.iter().find(|&&place| place as usize >= places.len());
    let unlisted = places.iter().find(|(_, place)| !done.contains(place));
    let rows_and_columns_overlap = draft.ids.len() < places.len() + done.len();
    if rows_and_columns_overlap && let (Some(&row), Some(&(_, column))) = (unheaded, unlisted) {
        let [row, column] = [row, column].map(|place| quoted(&draft.ids[place as usize]));
        draft.warnings.insert(Warning::new(
            format!("{row} has a row and no column, and {column} a column and no row"),
            "if they are one place, spell them alike",
        ));
    }
    Ok(())
}

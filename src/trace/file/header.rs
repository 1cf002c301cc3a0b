//! The rows above the data: which are headers, and what they call each column.

use csv::ByteRecord;
use rustc_hash::FxHashSet;

use super::kinds::Kind;
use crate::tabular::cells::cell;
use crate::tabular::heading::Heading;

/// Returns `row` with exactly one heading per column, or `None` if its width does not fit the table.
pub fn aligned(row: &ByteRecord, kinds: &[Kind]) -> Option<ByteRecord> {
    let mut cells: Vec<&str> = (0..row.len()).map(|column| cell(row, column)).collect();
    if cells.len() > kinds.len() && cells[0] == "#" {
        cells.remove(0);
    }
    // In text separated by spaces, a date and its time of day are two columns under one heading.
    if cells.len() + 1 == kinds.len()
        && let Some(date) = kinds.windows(2).position(|pair| pair == [Kind::Date, Kind::Clock])
    {
        cells.insert(date + 1, "");
    }
    let needed = kinds.iter().rposition(|&kind| kind != Kind::Empty).map_or(0, |last| last + 1);
    let fits = cells.len() >= needed && cells.iter().skip(kinds.len()).all(|cell| cell.is_empty());
    cells.resize(kinds.len(), "");
    cells[0] = cells[0].trim_start_matches(['#', ' ']);
    fits.then(|| cells.into_iter().collect())
}

/// Like [`aligned`], for a header that is one cell short.
///
/// R writes row names under no heading, so the empty heading normally goes first. It goes last if a heading such as
/// `time` already lines up with the column of timestamps.
pub fn completed(row: &ByteRecord, kinds: &[Kind]) -> Option<ByteRecord> {
    let mut cells: Vec<&str> = (0..row.len()).map(|column| cell(row, column)).collect();
    if kinds.len() < 3 || cells.len() + 1 != kinds.len() || cells[0].starts_with('#') {
        return None;
    }
    let time = cells.iter().position(|&text| Heading::new([text]).suggests_time());
    let is_dated = |at: usize| matches!(kinds[at], Kind::Date | Kind::Clock);
    let is_in_place = time.is_some_and(|at| {
        is_dated(at) || (!is_dated(at + 1) && kinds[at] == Kind::Number && at == 0 && kinds[1] != Kind::Number)
    });
    let is_shifted = !is_in_place && (time.is_none_or(|at| kinds[at + 1] != Kind::Text));
    cells.insert(if is_shifted { 0 } else { cells.len() }, "");
    Some(cells.into_iter().collect())
}

/// A unique name for each column.
///
/// Names come from the header row with the most distinct cells. An empty or repeated name is replaced by the headings
/// of all header rows, and if that is still not unique, the column's number is appended.
pub fn names(headers: &[ByteRecord], width: usize) -> Vec<String> {
    let distinct = |header: &&ByteRecord| header.iter().filter(|cell| !cell.is_empty()).collect::<FxHashSet<_>>().len();
    let main = headers.iter().rev().max_by_key(distinct);
    let mut names: Vec<String> = (0..width).map(|at| main.map_or("", |header| cell(header, at)).to_owned()).collect();
    let headings = |at: usize| headers.iter().map(move |header| cell(header, at)).filter(|heading| !heading.is_empty());
    for by_number in [false, true] {
        let rename = |at: usize, name: &str| {
            if by_number { format!("{name}#{}", at + 1) } else { headings(at).collect::<Vec<_>>().join(" ") }
        };
        let mut counts = rustc_hash::FxHashMap::<String, usize>::default();
        names.iter().for_each(|name| *counts.entry(name.clone()).or_default() += 1);
        names
            .iter_mut()
            .enumerate()
            .filter(|(_, name)| name.is_empty() || counts[&**name] > 1)
            .for_each(|(at, name)| *name = rename(at, name));
    }
    names
}

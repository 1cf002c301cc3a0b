//! Edge lists: a link in each row, with a header or without.

use std::io::Read;

use rustc_hash::FxHashSet;

use super::draft::Draft;
use super::quantity::{self, Quantity};
use super::rows::is_summary;
use super::rows::{Row, Sample, number};
use crate::error::{Error, Result};
use crate::sorting::Arrange;
use crate::tabular::dates::is_time;
use crate::tabular::epoch::is_epoch_text;
use crate::tabular::heading::Heading;
use crate::tabular::numbers::is_missing;
use crate::tabular::readings::split_unit;
use crate::text::{counted, quoted, suggest};
use crate::units::Time;
use crate::warning::Warning;

const SET_DELAY: &str = "`delay` (--delay)";

fn cell(row: &Row, column: usize) -> &str {
    row.1.get(column).map_or("", String::as_str)
}

fn is_amount(cell: &str) -> bool {
    number(cell).is_some() || split_unit(cell).is_some()
}

fn is_numeric(rows: &[Row], column: usize) -> bool {
    let mut cells = rows.iter().map(|row| cell(row, column)).filter(|cell| !is_missing(cell)).take(50).peekable();
    cells.peek().is_some() && cells.all(is_amount)
}

fn is_timed(rows: &[Row], column: usize) -> bool {
    let name = cell(&rows[0], column);
    let by_name = Heading::new([name]).suggests_time() && Quantity::named(name).is_none();
    by_name
        || rows
            .get(1)
            .map(|row| cell(row, column))
            .is_some_and(|cell| is_epoch_text(cell) || (number(cell).is_none() && is_time(cell)))
}

fn named_ends(rows: &[Row]) -> Option<(usize, usize)> {
    let names = &rows.first()?.1;
    if names.iter().any(|name| number(name).is_some()) {
        return None;
    }
    quantity::ends(names.iter().map(String::as_str))
}

fn has_header(rows: &[Row]) -> bool {
    let [(_, names), rest @ ..] = rows else { return false };
    let heads_numbers =
        |at: usize| at >= 2 && !is_missing(&names[at]) && !is_amount(&names[at]) && is_numeric(rest, at);
    let is_quantity = |name: &String| Quantity::named(name).is_some() && !is_amount(name);
    let is_numbered = |[one, two]: [&str; 2]| {
        one.strip_suffix('1').is_some_and(|stem| stem.starts_with("node") && Some(stem) == two.strip_suffix('2'))
    };
    named_ends(rows).is_some()
        || (0..names.len()).any(heads_numbers)
        || (names.len() > 2 && names.iter().any(is_quantity) && !names.iter().any(|name| is_amount(name)))
        || (names.len() == 2
            && is_numbered([&names[0], &names[1]])
            && !rest.iter().any(|row| cell(row, 0).starts_with("node")))
}

/// Whether a table with row and column names is a matrix: it has no headings for a link's ends, and no row starts with
/// a number.
pub fn are_not_links(rows: &[Row]) -> bool {
    named_ends(rows).is_none() && rows.iter().skip(1).all(|row| number(cell(row, 0)).is_none())
}

/// Whether at least half of the names in one column come in the other.
fn share_names(rows: &[Row], (from, to): (usize, usize)) -> bool {
    let [from, to] = [from, to].map(|at| rows.iter().map(|row| cell(row, at)).collect::<FxHashSet<_>>());
    from.len() > 1 && from.intersection(&to).count() * 2 >= from.len().min(to.len())
}

/// The row under the header, if it has no numbers and gives a unit, as `,,ms` does.
fn units_row(rows: &[Row]) -> Option<&Row> {
    let is_unit = |cell: &str| {
        let amount = format!("1{}", cell.trim_matches(['(', ')', '[', ']']));
        Time::parse(&amount).is_ok() || quantity::length_with_unit(&amount, '.').is_some()
    };
    let row = rows.get(1)?;
    let stands_over_numbers = |at: usize| is_unit(cell(row, at)) && is_numeric(&rows[2..], at);
    ((0..row.1.len()).any(stands_over_numbers) && !row.1.iter().any(|cell| is_amount(cell))).then_some(row)
}

/// The rows, with any row of units merged into the header.
fn with_units_in_header(rows: &[Row]) -> Vec<Row> {
    let mut merged = rows.to_vec();
    if let Some((_, units)) = units_row(rows) {
        merged.remove(1);
        for (name, unit) in merged[0].1.iter_mut().zip(units).filter(|(_, unit)| !is_missing(unit)) {
            *name = format!("{name} {unit}");
        }
    }
    merged
}

/// Whether the table has a latitude and a longitude in each row, but neither a time nor the ends of a link.
fn lists_only_places(rows: &[Row]) -> bool {
    let Some((_, names)) = rows.first() else { return false };
    let has_one = |words: &str| names.iter().filter(|name| Heading::new([name.as_str()]).mentions(words)).count() == 1;
    has_one("lat latitude")
        && has_one("lon lng long longitude")
        && !has_one("year")
        && named_ends(rows).is_none()
        && !(0..names.len()).any(|column| is_timed(rows, column))
}

/// Whether the rows can only be meant as a network.
pub fn recognise(rows: &[Row]) -> bool {
    let is_name = |cell: &str| !cell.is_empty() && number(cell).is_none() && !is_time(cell);
    let is_link =
        |row: &Row| row.1.len() == 3 && is_name(cell(row, 0)) && is_name(cell(row, 1)) && is_amount(cell(row, 2));
    match rows.first() {
        None => false,
        Some(_) if lists_only_places(rows) => true,
        Some((_, names)) if has_header(rows) => {
            let has_quantity = names.iter().any(|name| Quantity::named(name).is_some());
            let mut words =
                (0..names.len()).filter(|&at| rows.len() > 1 && rows[1..].iter().all(|row| is_name(cell(row, at))));
            let are_links = named_ends(rows).is_some()
                || words.next().zip(words.next()).is_some_and(|ends| has_quantity || share_names(&rows[1..], ends));
            are_links && !(0..names.len()).any(|column| is_timed(rows, column))
        }
        Some(_) => rows.iter().take(20).all(is_link),
    }
}

struct Columns {
    ends: (usize, usize),
    /// The columns that give a delay or a length, in order of preference.
    extents: Vec<(usize, Quantity)>,
    /// The columns that would affect a run but are not read, each with its heading and a remedy.
    ignored: Vec<(usize, String, &'static str)>,
    width: usize,
}

impl Columns {
    fn by_position(sample: &Sample, draft: &Draft<'_>) -> Result<Self> {
        let stated = draft.options.delay.as_ref().map(|name| find(name, &[])).transpose()?;
        let extents = vec![(stated.unwrap_or(2), Quantity::PLAIN_DELAY)];
        let widest = sample.rows.iter().map(|row| row.1.len()).max().unwrap_or(0);
        Ok(Self { ends: (0, 1), extents, ignored: Vec::new(), width: if stated.is_some() { widest } else { 3 } })
    }

    fn by_heading(rows: &[Row], draft: &mut Draft<'_>) -> Result<Self> {
        let names = &rows[0].1;
        let all = 0..rows[0].1.len();
        let is_end = |&at: &usize| {
            Quantity::named(&names[at]).is_none()
                && !is_timed(rows, at)
                && !Heading::new([&*names[at]]).is("id")
                && !names[at].is_empty()
        };
        let mut plain = all.clone().filter(is_end);
        let ends = named_ends(rows).or_else(|| plain.next().zip(plain.next())).ok_or_else(|| {
            Error::input("no two columns name a link's ends", "head them `from` and `to`").on_line(rows[0].0)
        })?;
        let others: Vec<usize> = all.filter(|at| ![ends.0, ends.1].contains(at)).collect();
        if others.iter().any(|&at| is_timed(rows, at)) {
            draft.warnings.insert(Warning::without_remedy(
                "the rows have times, which are ignored: of several rows for one link, the fastest counts",
            ));
        }
        let extents = match &draft.options.delay {
            Some(name) => find(name, names).map(|at| vec![(at, Quantity::chosen(&names[at]))])?,
            None => extents(rows, &others, draft)?,
        };
        let ignored =
            others.iter().filter_map(|&at| Some((at, names[at].clone(), quantity::remedy_for_ignoring(&names[at])?)));
        Ok(Self { ends, extents, ignored: ignored.collect(), width: names.len() })
    }
}

fn find(name: &str, names: &[String]) -> Result<usize> {
    let by_number = name.strip_prefix('#').and_then(|number| number.parse::<usize>().ok()?.checked_sub(1));
    let found = names.iter().position(|known| known.eq_ignore_ascii_case(name));
    found.or(by_number.filter(|&at| names.is_empty() || at < names.len())).ok_or_else(|| {
        let remedy = if names.is_empty() {
            "the file has no header, so write its number, as in \"#3\"".to_owned()
        } else {
            suggest(name, names.iter().map(String::as_str))
        };
        Error::input(format!("no column is called {}", quoted(name)), remedy)
    })
}

/// The columns whose headings name a delay or a length. If there are none, the only numeric column that could be a
/// delay.
fn extents(rows: &[Row], columns: &[usize], draft: &mut Draft<'_>) -> Result<Vec<(usize, Quantity)>> {
    let names = &rows[0].1;
    let mut named: Vec<(u8, usize, Quantity)> = columns
        .iter()
        .filter_map(|&at| Quantity::named(&names[at]).map(|(rank, quantity)| (rank, at, quantity)))
        .collect();
    named.arrange_by_key(|&(rank, at, _)| (rank, at));
    let several = |columns: &[usize]| {
        let names: Vec<String> = columns.iter().take(5).map(|&at| quoted(&names[at])).collect();
        Error::input(
            format!("the delay could be in {}", names.join(" or ")),
            format!("name its column with {SET_DELAY}"),
        )
        .on_line(rows[0].0)
    };
    if let [(best, one, _), (next, two, _), ..] = named[..]
        && best == next
    {
        return Err(several(&[one, two]));
    }
    if !named.is_empty() {
        return Ok(named.into_iter().map(|(_, at, quantity)| (at, quantity)).collect());
    }
    let may_be_delay = |&at: &usize| {
        is_numeric(&rows[1..], at) && quantity::may_be_delay(&names[at]) && !(names[at].is_empty() && at == 0)
    };
    let mut numeric: Vec<usize> = columns.iter().copied().filter(may_be_delay).collect();
    if numeric.iter().any(|&at| quantity::is_typical(&names[at])) {
        numeric.retain(|&at| quantity::is_typical(&names[at]));
    }
    match numeric[..] {
        [] => Ok(Vec::new()),
        [only] => {
            let quantity = Quantity::chosen(&names[only]);
            if draft.options.unit.is_none() && draft.options.round_trip.is_none() {
                let unit = if quantity == Quantity::PLAIN_DELAY { " in ms" } else { "" };
                draft.warnings.insert(Warning::new(
                    format!("{} is taken as the one-way delay{unit}", quoted(&names[only])),
                    format!("confirm or change that with {SET_DELAY}, `unit` and `round_trip`"),
                ));
            }
            Ok(vec![(only, quantity)])
        }
        _ => Err(several(&numeric)),
    }
}

/// Whether the first row counts the places and links, as in `50 120` above 120 rows of three cells.
fn begins_with_counts(sample: &Sample) -> bool {
    let [(_, first), rest @ ..] = &sample.rows[..] else { return false };
    let links = first.last().and_then(|count| count.parse::<usize>().ok());
    let fits = links.is_some_and(|links| if sample.is_whole { links == rest.len() } else { links >= rest.len() });
    first.len() == 2 && first[0].parse::<usize>().is_ok() && fits && rest.iter().all(|row| row.1.len() == 3)
}

pub fn read(sample: &Sample, text: Box<dyn Read>, draft: &mut Draft<'_>) -> Result<()> {
    let has_header = has_header(&sample.rows);
    if lists_only_places(&sample.rows) {
        let remedy = "for a network, list the links as `from,to,km`; for a track, give `--as trace` and its `--time`";
        return Err(Error::input("the file lists places with coordinates, but no links and no times", remedy));
    }
    let units = if has_header { units_row(&sample.rows) } else { None };
    let mut columns = if has_header {
        Columns::by_heading(&with_units_in_header(&sample.rows), draft)?
    } else {
        Columns::by_position(sample, draft)?
    };
    draft.format = "edge list";
    draft.decimal_mark = sample.decimal_mark(|column| columns.extents.iter().any(|(at, _)| *at == column))?;
    let first = match units {
        Some((line, _)) => line + 1,
        None => sample.first_line() + usize::from(has_header || begins_with_counts(sample)),
    };
    let mut lone = 0;
    sample.each_row(text, first, |line, cells| {
        let cell = |column: usize| cells.get(column).copied().unwrap_or_default();
        if cells.len() < 2 {
            lone += 1;
            return Ok(());
        }
        if cells.iter().skip(columns.width).any(|cell| !cell.is_empty()) {
            return Err(match has_header {
                true => Error::input(format!("the row has {} under {}", counted(cells.len(), "cell"), counted(columns.width, "heading")), "quote a cell that has the delimiter in it"),
                false => Error::input("the row is not two places and a delay", format!("add a header such as `from,to,delay`, or give the delay's column, as in \"#3\", to {SET_DELAY}; name a matrix's rows and columns")),
            });
        }
        let lacks_an_end = is_missing(cell(columns.ends.0)) || is_missing(cell(columns.ends.1));
if is_summary(cell(columns.ends.0)) || (lacks_an_end && cells.iter().any(|cell| is_summary(cell))) {
draft.warnings.insert(Warning::without_remedy(format!("line {line} is left out as a total")));
return Ok(());
}
let ends = (draft.place(cell(columns.ends.0))?, draft.place(cell(columns.ends.1))?);
        let mut extents = columns.extents.iter().map(|&(at, quantity)| draft.extent(quantity, cell(at)));
        let extent = extents.find_map(Result::transpose).transpose()?;
        draft.link(ends, extent, true);
        let mark = draft.decimal_mark;
        for (_, name, remedy) in columns.ignored.extract_if(.., |(at, ..)| quantity::is_above_zero(cell(*at), mark)) {
            draft.ignore(&name, remedy);
        }
        Ok(())
    })?;
    if lone > 0 {
        draft
            .warnings
            .insert(Warning::without_remedy(format!("left out: {} with only one cell", counted(lone, "row"))));
    }
    Ok(())
}

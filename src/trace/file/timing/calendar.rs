//! Times that are spread over columns of numbers: a year, a month, a day and so on, or a year and a day of the year.

use std::ops::RangeInclusive;

use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use crate::tabular::cells::cell;
use crate::tabular::dates::{Moment, Order, instant};
use crate::trace::file::kinds::Kind;
use crate::trace::file::survey::Survey;
use crate::units::Time;

/// The usual headings of the year, month, day, hour, minute and second.
const PARTS: [&str; 6] =
    ["year yyyy yy yr", "month mm mo mon", "day dd dy", "hour hh hr", "minute mm mn min", "second ss sec"];
pub const MOST_PARTS: usize = PARTS.len();
const ORDINAL_WORDS: &str = "doy jday yday julian day dayofyear";
const YEARS: RangeInclusive<i64> = 1_900..=2_099;
/// Under a heading for years, any that the clock can hold.
const HEADED_YEARS: RangeInclusive<i64> = 1_700..=2_249;

/// Every part of `time` that a column could repeat.
pub fn parts_of(time: DateTime) -> [i64; 10] {
    let weekday = time.weekday();
    let hhmm = i64::from(time.hour()) * 100 + i64::from(time.minute());
    [
        time.year().into(),
        time.month().into(),
        time.day().into(),
        time.hour().into(),
        time.minute().into(),
        time.second().into(),
        time.day_of_year().into(),
        weekday.to_monday_zero_offset().into(),
        weekday.to_monday_one_offset().into(),
        hhmm,
    ]
}

pub fn is_headed_as_part(survey: &Survey, at: usize) -> bool {
    let heading = &survey.columns[at].heading;
    PARTS.iter().chain([&ORDINAL_WORDS, &"weekday dow"]).any(|names| heading.rank_among(names).is_some())
}

fn is_within(survey: &Survey, at: usize, range: RangeInclusive<i64>) -> bool {
    survey.columns.get(at).is_some_and(|column| column.kind == Kind::Number)
        && survey.cells(at).all(|cell| cell.parse().is_ok_and(|number| range.contains(&number)))
}

pub fn holds_years(survey: &Survey, at: usize) -> bool {
    is_within(survey, at, if is_headed_as_part(survey, at) { HEADED_YEARS } else { YEARS })
}

/// Whether the column after a year holds days of the year, and not months.
pub fn holds_days_of_year(survey: &Survey, at: usize) -> bool {
    is_within(survey, at, 1..=366)
        && (survey.columns[at].heading.mentions(ORDINAL_WORDS) || !is_within(survey, at, 1..=12))
}

/// The columns headed as the year, month, day and so on, as far as they go.
pub fn headed_parts(survey: &Survey) -> Vec<usize> {
    let mut parts = Vec::new();
    for names in PARTS {
        let is_part = |at: &usize| {
            let column = &survey.columns[*at];
            let is_named = names.split(' ').any(|name| name.eq_ignore_ascii_case(&column.name));
            column.kind == Kind::Number && !column.is_context && is_named && !parts.contains(at)
        };
        let Some(at) = (0..survey.columns.len()).find(is_part) else { break };
        parts.push(at);
    }
    parts
}

/// The leading columns, if they hold a year, an optional day of the year, a month, a day, and optionally an hour and a
/// minute.
pub fn leading_parts(survey: &Survey) -> Option<Vec<usize>> {
    let has_day_of_year = survey.rows.iter().all(|(_, row)| {
        let date = Moment::parse(&[0, 2, 3].map(|at| cell(row, at)).join("-"));
        date.and_then(|moment| moment.date(Order::MonthFirst))
            .is_some_and(|date| cell(row, 1).parse() == Ok(date.day_of_year()))
    });
    let rest = (1 + usize::from(has_day_of_year)..).zip([1..=12, 1..=31, 0..=23, 0..=59]);
    let rest = rest.take_while(|(at, range)| is_within(survey, *at, range.clone())).map(|(at, _)| at);
    let parts: Vec<usize> = [0].into_iter().chain(rest).collect();
    (parts.len() >= 3 && holds_years(survey, 0)).then_some(parts)
}

/// A column of years and the next column, if that holds days of the year which are headed so or run in order.
pub fn year_and_day(survey: &Survey) -> Option<Vec<usize>> {
    let is_ordered = |year: usize| {
        let dates = survey
            .whole_rows()
            .filter_map(|row| from_day_of_year(&format!("{} {}", cell(row, year), cell(row, year + 1))));
        dates.clone().is_sorted() || dates.is_sorted_by(|one, next| one >= next)
    };
    let starts_date = |&year: &usize| {
        holds_years(survey, year)
            && holds_days_of_year(survey, year + 1)
            && (survey.columns[year + 1].heading.mentions(ORDINAL_WORDS) || is_ordered(year))
    };
    (0..survey.columns.len()).find(starts_date).map(|year| vec![year, year + 1])
}

/// Reads a year and any finer parts, with spaces between them.
pub fn from_parts(text: &str) -> Option<Time> {
    let mut parts = text.split(' ');
    let year = parts.next()?;
    let century = match year.len() {
        2 if year < "69" => "20",
        2 => "19",
        _ => "",
    };
    let [month, day, hour, minute, second] = ["1", "1", "0", "0", "0"].map(|least| parts.next().unwrap_or(least));
    Moment::parse(&format!("{century}{year}-{month}-{day} {hour}:{minute}:{second}"))?.time(Order::MonthFirst)
}

/// Reads a year and a day of the year, with a space between them.
pub fn from_day_of_year(text: &str) -> Option<Time> {
    let (year, day) = text.split_once(' ')?;
    let date = Date::new(year.parse().ok()?, 1, 1).ok()?.with().day_of_year(day.parse().ok()?).build().ok()?;
    instant(date.into(), Offset::UTC)
}

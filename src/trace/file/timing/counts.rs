//! Times that are numbers: counts of some unit, spreadsheet day numbers, and times of day such as 930.

use std::cell::Cell;
use std::ops::Range;

use crate::tabular::cells::Cells;
use crate::tabular::dates::DAY;
use crate::tabular::epoch::{EPOCH_UNITS, RECENT, epoch_unit, in_unit};
use crate::tabular::numbers;
use crate::text::quoted;
use crate::trace::file::kinds::Kind;
use crate::trace::file::options::spelled;
use crate::trace::file::survey::Survey;
use crate::units::{Time, Value};
use crate::warning::Warning;

/// A spreadsheet's day number for 1970-01-01.
const EPOCH_DAY: i64 = 25_569;
/// A spreadsheet's day numbers from 1982 to 2064.
const DAY_NUMBERS: Range<f64> = 30_000.0..60_000.0;

#[derive(Clone, Debug)]
pub struct Count {
    unit: Time,
    mark: char,
    origin: Origin,
    /// Set if a row's count was in another unit than `unit`.
    other_unit: Cell<Option<Time>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    /// The user or the heading gives the unit.
    Stated,
    /// The unit is not given, and is guessed.
    Unknown,
    /// Counts since 1970. The size of each count gives its unit.
    Epoch,
    Spreadsheet,
}

fn unit(name: &str) -> Option<Time> {
    Time::parse(&format!("1{}", name.trim_start_matches("epoch").trim_start_matches(['-', '_', ' ']))).ok()
}

pub fn values(survey: &Survey, column: usize) -> impl Iterator<Item = Value> + Clone {
    survey.cells(column).filter_map(|cell| numbers::parse(cell, '.').or_else(|| numbers::parse(cell, ',')))
}

/// Whether at least 99% of the column's numbers are plausible times since 1970, in some unit.
pub fn is_epoch(survey: &Survey, column: usize) -> bool {
    let strays = values(survey, column).filter(|&count| epoch_unit(count).is_none());
    survey.columns[column].kind == Kind::Number
        && strays.take(survey.rows.len() / 100 + 1).count() <= survey.rows.len() / 100
        && values(survey, column).next().is_some()
}

impl Count {
    fn new(unit: Time, mark: char, origin: Origin) -> Self {
        Self { unit, mark, origin, other_unit: Cell::new(None) }
    }

    pub fn named(name: &str, mark: char) -> Option<Self> {
        match name {
            "spreadsheet" | "excel" => Some(Self::new(DAY, mark, Origin::Spreadsheet)),
            _ => unit(name).map(|unit| Self::new(unit, mark, Origin::Stated)),
        }
    }

    pub fn guess(survey: &Survey, at: usize, mark: char, warnings: &mut Vec<Warning>) -> Self {
        let column = &survey.columns[at];
        let stated = column.heading.words().filter(|word| !["m", "d", "y", "w", "h"].contains(word)).find_map(unit);
        if let Some(unit) = stated {
            return Self::new(unit, mark, Origin::Stated);
        }
        if is_epoch(survey, at)
            && let Some(unit) = values(survey, at).find_map(epoch_unit)
        {
            return Self::new(unit, mark, Origin::Epoch);
        }
        let name = quoted(&column.name);
        let numbers = || values(survey, at).map(Value::to_f64);
        let could_be_days = numbers().all(|number| DAY_NUMBERS.contains(&number));
        if could_be_days && (column.heading.mentions("date datetime datum day") || falls_on_seconds(survey, at)) {
            warnings.push(Warning::new(
                format!("{name} is taken as spreadsheet day numbers"),
                format!("for seconds, set {}", spelled("time_unit", "s")),
            ));
            return Self::new(DAY, mark, Origin::Spreadsheet);
        }
        let size = numbers().map(f64::abs).fold(0.0, f64::max);
        let by_size = [1e17, 1e14, 1e11]
            .into_iter()
            .zip(EPOCH_UNITS.into_iter().rev())
            .find(|&(least, _)| size >= least)
            .map(|(_, unit)| unit);
        if could_be_days {
            warnings.push(Warning::new(
                format!("{name} is taken as seconds"),
                format!("for spreadsheet day numbers, set {}", spelled("time_unit", "spreadsheet")),
            ));
        } else if by_size.is_some() || column.heading.rank_among("time t timestamp").is_none() {
            let unit = by_size.unwrap_or(Time::SECOND);
            let option = spelled("time_unit", "ms");
            warnings.push(Warning::new(
                format!("the file does not give the unit of {name}, which is taken as {unit}"),
                format!("set {option} if it is another"),
            ));
        }
        Self::new(by_size.unwrap_or(Time::SECOND), mark, Origin::Unknown)
    }

    #[inline(always)]
    pub fn read_plain(&self, row: &impl Cells, column: usize) -> Option<Time> {
        if self.mark != '.' {
            return None;
        }
        let time = row.plain_count(column, self.unit)?;
        match self.origin {
            Origin::Stated | Origin::Unknown => Some(time),
            Origin::Epoch => RECENT.contains(&time).then_some(time),
            Origin::Spreadsheet => None,
        }
    }

    pub fn read(&self, text: &str) -> Option<Time> {
        let count = numbers::parse(text, self.mark)?;
        match self.origin {
            Origin::Stated | Origin::Unknown => in_unit(count, self.unit),
            Origin::Epoch => {
                let unit = epoch_unit(count)?;
                if unit != self.unit {
                    self.other_unit.set(Some(unit));
                }
                in_unit(count, unit)
            }
            Origin::Spreadsheet => {
                // A day number has few decimal places, so the time is rounded to the second, or to the millisecond if
                // there are over 7.
                let time = in_unit(count - Value::new(EPOCH_DAY, 0), DAY)?;
                let places = text.rsplit_once(self.mark).map_or(0, |(_, part)| part.len());
                let step = if places <= 7 { Time::SECOND.0 } else { 1_000_000 };
                Some(Time((time + Time(step / 2)).0.div_euclid(step).checked_mul(step)?))
            }
        }
    }

    pub fn is_day_number(&self) -> bool {
        self.origin == Origin::Spreadsheet
    }

    pub fn is_bare(&self) -> bool {
        self.origin == Origin::Unknown
    }

    pub fn mixed_units(&self) -> Option<Warning> {
        let first = self.unit;
        let other = self.other_unit.get()?;
        Some(Warning::new(
            format!("the times change from a count of {first} to one of {other}"),
            "each is read by its size, unless you set `time_unit` (--time-unit)",
        ))
    }

    pub fn describe(&self) -> String {
        if self.is_day_number() { "spreadsheet day numbers".to_owned() } else { format!("a count of {}", self.unit) }
    }
}

/// Whether the numbers, read as days, all fall on whole seconds, in a way that chance would not explain.
fn falls_on_seconds(survey: &Survey, at: usize) -> bool {
    let places = survey.cells(at).filter_map(|cell| Some(cell.rsplit_once(['.', ','])?.1.len())).max().unwrap_or(0);
    let margin = 0.501 * 86_400.0 / 10_f64.powi(places.min(9) as i32);
    let seconds = || values(survey, at).map(|days| days.to_f64().fract() * 86_400.0);
    let is_near = |step: f64| {
        margin < step / 8.0 && seconds().all(|seconds| (seconds - (seconds / step).round() * step).abs() <= margin)
    };
    places >= 4 && (is_near(60.0) || (is_near(1.0) && seconds().count() >= 8))
}

/// How a time of day is written as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockStyle {
    Hours,
    /// `9.30`
    Dotted,
    /// `930`
    Minutes,
    /// `93000`
    Seconds,
    SinceMidnight,
}

impl ClockStyle {
    /// The first style that fits every cell of the column.
    pub fn of(survey: &Survey, at: usize) -> Option<Self> {
        let all = [Self::Hours, Self::Dotted, Self::Minutes, Self::Seconds, Self::SinceMidnight];
        if survey.columns[at].kind != Kind::Number {
            return None;
        }
        all.into_iter().find(|style| survey.cells(at).all(|cell| style.read(cell).is_some()))
    }

    /// The time since midnight, or `None` if the cell is not in this style.
    pub fn read(self, cell: &str) -> Option<Time> {
        let (whole, part) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
        let number: u32 = whole.parse().ok()?;
        let (hours, minutes, seconds, fraction) = match (self, whole.len(), part.len()) {
            (Self::Hours, ..=2, 0) => (number, 0, 0, ""),
            (Self::Dotted, ..=2, 2) => (number, part.parse().ok()?, 0, ""),
            (Self::Minutes, ..=4, 0) => (number / 100, number % 100, 0, ""),
            (Self::Seconds, ..=6, _) => (number / 10_000, number / 100 % 100, number % 100, part),
            (Self::SinceMidnight, ..=5, _) => (number / 3_600, number / 60 % 60, number % 60, part),
            _ => return None,
        };
        let whole = Time::from_secs((hours * 3_600 + minutes * 60 + seconds).into());
        let fraction = Time::from_exact_secs(format!("0.{fraction}0").parse().ok()?)?;
        (hours <= 24 && minutes < 60 && seconds < 60).then(|| whole + fraction)
    }
}

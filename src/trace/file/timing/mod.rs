//! Stage 3: which columns give a row's time, and how.

mod calendar;
mod candidates;
mod counts;
mod finer;
mod repeats;

use csv::ByteRecord;

pub use self::counts::is_epoch;
use self::finer::{Coarse, Refinement};
pub use self::repeats::repeating_columns;

use self::counts::Count;
use super::kinds::Kind;
use super::options::{Options, spelled};
use super::survey::{Column, Survey};
use crate::error::{Error, Result};
use crate::tabular::cells::Cells;
use crate::tabular::dates::{DAY, Moment, Order};
use crate::tabular::pattern::Pattern;
use crate::text::quoted;
use crate::units::Time;
use crate::warning::Warning;

#[derive(Clone, Debug)]
pub struct Timing {
    pub columns: Vec<usize>,
    /// The other columns that hold times.
    pub passed_over: Vec<usize>,
    /// Why `columns` were chosen, if other columns hold times too.
    pub reason: Option<&'static str>,
    form: Form,
    /// The number of leading `columns` that are read by `form`. Each later column is a refinement.
    coarse_columns: usize,
    refinements: Vec<Refinement>,
}

#[derive(Clone, Debug)]
enum Form {
    Count(Count),
    /// `None` until a row shows whether the day or the month comes first.
    Dated(Option<Order>),
    TimeOfDay,
    /// Year, month, day and so on, a column each.
    Parts,
    /// A column of years, and a column of days of the year.
    DayOfYear,
    Pattern(Pattern),
}

/// Unwraps times that start again each cycle, such as times of day at midnight, into one rising clock.
#[derive(Debug, Default)]
pub struct Rollover {
    last: Option<Time>,
    passed: Time,
}

impl Timing {
    /// Adds a warning to `warnings` for each guess.
    pub fn new(survey: &Survey, options: &Options, mark: char, warnings: &mut Vec<Warning>) -> Result<Self> {
        let make = |columns: Vec<usize>, warnings: &mut Vec<Warning>| {
            Self::of_columns(columns, survey, options, mark, warnings)
        };
        match survey.find_all(&options.time.0, &[',', '+'])? {
            stated if stated.is_empty() => candidates::choose(survey, make, warnings),
            stated => make(stated, warnings),
        }
    }

    fn of_columns(
        columns: Vec<usize>,
        survey: &Survey,
        options: &Options,
        mark: char,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let first = &survey.columns[columns[0]];
        let format = options.time_format.as_deref();
        let is_compact_date = |cell: &str| {
            Moment::parse(cell)
                .and_then(|moment| moment.date(Order::DayFirst))
                .is_some_and(|date| (1_900..2_100).contains(&date.year()))
        };
        let named = |name: &str| {
            let unknown = || {
                Error::input(
                    format!("{} is not a unit of time", quoted(name)),
                    "use ns, us, ms, s, m, h, d or spreadsheet",
                )
            };
            Count::named(name, mark).ok_or_else(unknown)
        };
        let stated =
            options.time_unit.as_deref().map(named).transpose()?.or(format.and_then(|name| Count::named(name, mark)));
        let is_number = |at: &usize| survey.columns[*at].kind == Kind::Number;
        let starts_with_year = (columns.len() >= 2 || calendar::is_headed_as_part(survey, columns[0]))
            && calendar::holds_years(survey, columns[0]);
        let holds_compact_dates = survey.cells(columns[0]).all(is_compact_date);
        if first.kind == Kind::Number && survey.cells(columns[0]).all(|cell| cell.starts_with('(')) {
            let cause = format!("the times in {} are in brackets, which would make them negative", quoted(&first.name));
            return Err(Error::input(cause, "remove the brackets"));
        }
        let form = match (format, stated) {
            (_, Some(count)) => Form::Count(count),
            (Some("day-first" | "dmy"), _) => Form::Dated(Some(Order::DayFirst)),
            (Some("month-first" | "mdy"), _) => Form::Dated(Some(Order::MonthFirst)),
            (Some(other), _) => Form::Pattern(Pattern::new(other).ok_or_else(|| {
                Error::input(
                    format!("unknown time format {}", quoted(other)),
                    "use day-first, month-first or a pattern such as %d.%m.%Y",
                )
            })?),
            _ if starts_with_year && columns.get(1).is_some_and(|&at| calendar::holds_days_of_year(survey, at)) => {
                Form::DayOfYear
            }
            _ if starts_with_year || (columns.len() >= 3 && first.kind == Kind::Number && !holds_compact_dates) => {
                Form::Parts
            }
            _ if first.kind == Kind::Clock && columns[1..].iter().all(is_number) => Form::TimeOfDay,
            _ if first.kind == Kind::Number && columns[1..].iter().all(is_number) && !holds_compact_dates => {
                Form::Count(Count::guess(survey, columns[0], mark, warnings))
            }
            _ => Form::Dated(stated_order(first).or(is_dotted(survey, columns[0]).then_some(Order::DayFirst))),
        };
        let has_date = |count: &usize| {
            survey
                .whole_rows()
                .take(20)
                .any(|row| Moment::parse(&joined(&columns[..*count], row)).is_some_and(|moment| moment.has_date()))
        };
        let trailing_numbers = columns[1..].iter().rev().take_while(|at| is_number(at)).count();
        let coarse_columns = match form {
            Form::Count(_) | Form::TimeOfDay => 1,
            Form::DayOfYear => 2,
            Form::Parts => columns.len().min(calendar::MOST_PARTS),
            Form::Dated(_) => (columns.len() - trailing_numbers..columns.len()).find(has_date).unwrap_or(columns.len()),
            Form::Pattern(_) => columns.len(),
        };
        Ok(Self { columns, passed_over: Vec::new(), reason: None, form, coarse_columns, refinements: Vec::new() })
    }

    /// Works out how the columns after the coarse ones add to the time. Unless the user has stated the time, further columns that order the rows more finely are added too.
    pub fn refine(&mut self, survey: &Survey, mark: char, options: &Options) -> Result<()> {
        let find = |names: &[String]| survey.find_all(names, &[',', '+']).unwrap_or_default();
        let stated = [find(&options.item.clone().unwrap_or_default().0), find(&options.value.0)].concat();
        loop {
            let coarse = Coarse::new(survey, mark, |row| self.read(row).ok());
            let next = match self.columns.get(self.coarse_columns + self.refinements.len()) {
                Some(&at) => coarse.refine_by(at).ok_or_else(|| {
                    let cause = format!("{} cannot be added to the time before it", quoted(&survey.columns[at].name));
                    Error::input(
                        cause,
                        "name other columns in `time` (--time), or give their form in `time_format` (--time-format)",
                    )
                })?,
                None if options.time.is_empty()
                    && let Some(found) = coarse.refine(&self.columns, &stated) =>
                {
                    self.columns.push(found.column);
                    found
                }
                None => return Ok(()),
            };
            self.refinements.push(next);
        }
    }

    pub fn text(&self, row: &impl Cells) -> String {
        joined(&self.columns[..self.coarse_columns], row)
    }

    /// Looks through `rows` until one shows whether days or months come first. Refuses a file that never does.
    pub fn settle_order(&mut self, mut rows: impl FnMut(&mut ByteRecord) -> Result<Option<usize>>) -> Result<()> {
        let mut row = ByteRecord::new();
        let mut first = None;
        let mut varies = false;
        while matches!(self.form, Form::Dated(None))
            && let Some(line) = rows(&mut row)?
        {
            let Some(moment) = Moment::parse(&self.text(&row)) else { continue };
            match (moment.date(Order::DayFirst), moment.date(Order::MonthFirst)) {
                (Some(_), None) => self.form = Form::Dated(Some(Order::DayFirst)),
                (None, Some(_)) => self.form = Form::Dated(Some(Order::MonthFirst)),
                (Some(_), Some(_)) if moment.is_unambiguous() => self.form = Form::Dated(Some(Order::MonthFirst)),
                (Some(date), Some(_)) => varies |= first.get_or_insert_with(|| (date, line, self.text(&row))).0 != date,
                (None, None) => {}
            }
        }
        // If every row has the same date, the order of day and month does not affect the run.
        let is_unsettled = varies && matches!(self.form, Form::Dated(None));
        match first {
            Some((_, line, text)) if is_unsettled => {
                let remedy =
                    format!("set {} or {}", spelled("time_format", "month-first"), spelled("time_format", "day-first"));
                Err(Error::input(
                    format!("the file does not show whether {} has the day or the month first", quoted(&text)),
                    remedy,
                )
                .on_line(line))
            }
            _ => Ok(()),
        }
    }

    /// The row's time, or why it has none.
    #[inline(always)]
    pub fn read(&self, row: &impl Cells) -> Result<Time, String> {
        let plain = match &self.form {
            Form::Count(count) => count.read_plain(row, self.columns[0]),
            Form::Dated(_) if self.coarse_columns == 1 => row.plain_instant(self.columns[0]),
            _ => None,
        };
        let coarse = plain.map_or_else(|| self.read_text(&self.text(row)), Ok)?;
        if self.refinements.is_empty() { Ok(coarse) } else { self.refined(coarse, row) }
    }

    #[inline(never)]
    fn refined(&self, coarse: Time, row: &impl Cells) -> Result<Time, String> {
        let refined = self.refinements.iter().try_fold(coarse, |time, refinement| refinement.apply(time, row));
        refined.ok_or_else(|| format!("{} cannot be read as a time", quoted(&joined(&self.columns, row))))
    }

    #[inline(never)]
    fn read_text(&self, text: &str) -> Result<Time, String> {
        let time = match &self.form {
            Form::Count(count) => count.read(text),
            Form::Dated(order) => Moment::parse(text)
                .filter(Moment::has_date)
                .and_then(|moment| moment.time(order.unwrap_or(Order::MonthFirst))),
            Form::TimeOfDay => Moment::parse_clock(text).and_then(|moment| moment.time(Order::MonthFirst)),
            Form::Parts => calendar::from_parts(text),
            Form::DayOfYear => calendar::from_day_of_year(text),
            Form::Pattern(pattern) => {
                return pattern
                    .read(text)
                    .map_err(|cause| format!("{} does not fit {}: {cause}", quoted(text), quoted(&pattern.text)));
            }
        };
        time.ok_or_else(|| {
            if text.trim().is_empty() {
                "the row has no time".to_owned()
            } else {
                format!("{} cannot be read as a time", quoted(text))
            }
        })
    }

    /// The period after which the times start again, if they do.
    pub fn cycle(&self) -> Option<Time> {
        match &self.form {
            Form::TimeOfDay => Some(DAY),
            Form::Pattern(pattern) => pattern.cycle(),
            _ => None,
        }
    }

    /// Whether the times are local dates, whose clock may go back when daylight saving ends.
    pub fn is_local(&self, survey: &Survey) -> bool {
        match &self.form {
            Form::Dated(_) => survey
                .whole_rows()
                .filter_map(|row| Moment::parse(&self.text(row)))
                .take(20)
                .all(|moment| !moment.has_zone()),
            Form::Pattern(pattern) => !pattern.has_zone() && pattern.cycle().is_none(),
            Form::Parts | Form::DayOfYear => true,
            Form::Count(count) => count.is_day_number(),
            Form::TimeOfDay => false,
        }
    }

    /// Whether the times are plain numbers whose unit is only a guess.
    pub fn is_bare_count(&self) -> bool {
        matches!(&self.form, Form::Count(count) if count.is_bare())
    }

    /// A warning, if some rows counted time in another unit than the first row.
    pub fn mixed_units(&self) -> Option<Warning> {
        if let Form::Count(count) = &self.form { count.mixed_units() } else { None }
    }

    pub fn describe(&self) -> String {
        match &self.form {
            Form::Count(count) => count.describe(),
            Form::Dated(_) => "dates, in UTC unless they say otherwise".to_owned(),
            Form::TimeOfDay => "times of day".to_owned(),
            Form::Parts => "year, month, day and so on".to_owned(),
            Form::DayOfYear => "year and day of the year".to_owned(),
            Form::Pattern(pattern) => pattern.text.clone(),
        }
    }
}

impl Rollover {
    /// Returns the unwrapped time. A jump of 5/6 of a cycle or more, in either direction, counts as a wrap.
    pub fn carry(&mut self, time: Time, cycle: Time) -> Time {
        let jump = self.last.replace(time).map_or(0, |last| (time - last).0 / (cycle.0 / 6 * 5));
        self.passed = self.passed - Time(jump.saturating_mul(cycle.0));
        time + self.passed
    }
}

fn joined(columns: &[usize], row: &impl Cells) -> String {
    columns.iter().map(|&column| row.text(column)).collect::<Vec<_>>().join(" ")
}

/// Whether the dates are written with dots. Every locale that uses dots puts the day first.
fn is_dotted(survey: &Survey, column: usize) -> bool {
    survey.cells(column).take(1).all(|cell| cell.chars().find(|c| !c.is_ascii_digit()) == Some('.'))
}

fn stated_order(column: &Column) -> Option<Order> {
    let says = |pattern: [&str; 2]| {
        column.heading.words().zip(column.heading.words().skip(1)).any(|pair| [pair.0, pair.1] == pattern)
    };
    [(["dd", "mm"], Order::DayFirst), (["mm", "dd"], Order::MonthFirst)]
        .into_iter()
        .find(|&(pattern, _)| says(pattern))
        .map(|(_, order)| order)
}

//! Stage 3: which columns give a row's time, and how.

mod candidates;
mod counts;

use csv::ByteRecord;

pub use self::counts::is_epoch;

use self::counts::{ClockStyle, Count};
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
    /// The style of the time of day, if it is a number in a column beside the date.
    clock: Option<ClockStyle>,
}

#[derive(Clone, Debug)]
enum Form {
    Count(Count),
    /// `None` until a row shows whether the day or the month comes first.
    Dated(Option<Order>),
    TimeOfDay,
    /// Year, month, day and so on, a column each.
    Parts,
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
            _ if columns.len() >= 3 && first.kind == Kind::Number => Form::Parts,
            _ if first.kind == Kind::Clock && columns.len() == 1 => Form::TimeOfDay,
            _ if first.kind == Kind::Number && columns.len() == 1 && !survey.cells(columns[0]).all(is_compact_date) => {
                Form::Count(Count::guess(survey, columns[0], mark, warnings))
            }
            _ => Form::Dated(stated_order(first).or(is_dotted(survey, columns[0]).then_some(Order::DayFirst))),
        };
        let clock = match (&form, &columns[..]) {
            (Form::Dated(_), &[_, clock]) => ClockStyle::of(survey, clock),
            _ => None,
        };
        Ok(Self { columns, passed_over: Vec::new(), reason: None, form, clock })
    }

    pub fn text(&self, row: &impl Cells) -> String {
        let mut cells: Vec<String> = self.columns.iter().map(|&column| row.text(column).into_owned()).collect();
        if let Some(clock) = self.clock.and_then(|style| style.spelled(&cells[1])) {
            cells[1] = clock;
        }
        cells.join(" ")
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
            Form::Dated(_) if self.columns.len() == 1 => row.plain_instant(self.columns[0]),
            _ => None,
        };
        plain.map_or_else(|| self.read_text(&self.text(row)), Ok)
    }

    #[inline(never)]
    fn read_text(&self, text: &str) -> Result<Time, String> {
        let time = match &self.form {
            Form::Count(count) => count.read(text),
            Form::Dated(order) => Moment::parse(text)
                .filter(Moment::has_date)
                .and_then(|moment| moment.time(order.unwrap_or(Order::MonthFirst))),
            Form::TimeOfDay => Moment::parse_clock(text).and_then(|moment| moment.time(Order::MonthFirst)),
            Form::Parts => from_parts(text),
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
            Form::Parts => true,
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

fn from_parts(text: &str) -> Option<Time> {
    let parts: Vec<&str> = text.split(' ').chain(["0"; 3]).collect();
    let year = if parts[0].len() == 2 {
        format!("{}{}", if parts[0] < "69" { 20 } else { 19 }, parts[0])
    } else {
        parts[0].to_owned()
    };
    Moment::parse(&format!("{year}-{}-{} {}:{}:{}", parts[1], parts[2], parts[3], parts[4], parts[5]))?
        .time(Order::MonthFirst)
}

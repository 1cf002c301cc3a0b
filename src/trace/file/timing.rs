//! Which columns give a row's time, and how.

use csv::ByteRecord;

use super::dates::{self, Moment, Order};
use super::numbers;
use super::options::{Options, spelled};
use super::survey::{Column, Kind, Survey, cell};
use crate::error::{Error, Result};
use crate::text::quoted;
use crate::units::{Time, Value};

const TIME_WORDS: [&str; 14] = [
    "time",
    "timestamp",
    "ts",
    "t",
    "date",
    "datetime",
    "epoch",
    "seconds",
    "secs",
    "elapsed",
    "unixtime",
    "zeit",
    "datum",
    "millis",
];
/// What a heading calls the year, month, day, hour, minute and second.
const PARTS: [&[&str]; 6] = [
    &["year", "yyyy", "yy", "yr"],
    &["month", "mm", "mo", "mon"],
    &["day", "dd", "dy"],
    &["hour", "hh", "hr"],
    &["minute", "mm", "mn", "min"],
    &["second", "ss", "sec"],
];

#[derive(Debug)]
pub struct Timing {
    pub columns: Vec<usize>,
    form: Form,
}

#[derive(Debug)]
enum Form {
    /// A count of these, with this decimal mark.
    Count(Time, char),
    /// `None` until a row shows whether the day or the month comes first.
    Dated(Option<Order>),
    TimeOfDay,
    /// Year, month, day and so on, a column each.
    Parts,
    Pattern(String),
}

pub fn is_time_name(column: &Column) -> bool {
    column.words().any(|word| TIME_WORDS.contains(&word) || word.ends_with("timestamp"))
}

fn unit(name: &str) -> Option<Time> {
    Time::parse(&format!("1{}", name.trim_start_matches("epoch").trim_start_matches(['-', '_', ' ']))).ok()
}

fn values(survey: &Survey, column: usize) -> impl Iterator<Item = Value> + Clone {
    survey.cells(column).filter_map(|cell| numbers::parse(cell, '.').or_else(|| numbers::parse(cell, ',')))
}

/// Whether a column's numbers are all times since 1970 in some unit, from 1973 to 2100.
pub fn is_epoch(survey: &Survey, column: usize) -> bool {
    let is_recent =
        |value: Value| [1.0, 1e3, 1e6, 1e9].iter().any(|scale| (1e8..4.1e9).contains(&(value.to_f64() / scale)));
    survey.columns[column].kind == Kind::Number && values(survey, column).all(is_recent)
}

impl Timing {
    /// Anything that is guessed goes into `doubts`.
    pub fn new(survey: &Survey, options: &Options, mark: char, doubts: &mut Vec<String>) -> Result<Self> {
        let given = options.time.0.iter().flat_map(|names| {
            if survey.find(names).is_ok() { vec![&**names] } else { names.split([',', '+']).collect() }
        });
        let mut columns = given.map(|name| survey.find(name)).collect::<Result<Vec<_>>>()?;
        if columns.is_empty() {
            columns = find_columns(survey, doubts)?;
        }
        let (first, format) = (&survey.columns[columns[0]], options.time_format.as_deref());
        let is_compact_date = |cell: &str| {
            Moment::parse(cell)
                .and_then(|moment| moment.date(Order::DayFirst))
                .is_some_and(|date| (1_900..2_100).contains(&date.year()))
        };
        let stated_unit = options.time_unit.as_deref().map(|name| unit(name).ok_or(name)).transpose();
        let stated_unit = stated_unit.map_err(|name| {
            Error::input(format!("{} is not a unit of time", quoted(name)), "use ns, us, ms, s, m, h or d")
        })?;
        let form = match (format, stated_unit.or(format.and_then(unit))) {
            (_, Some(unit)) => Form::Count(unit, mark),
            (Some("day-first" | "dmy"), _) => Form::Dated(Some(Order::DayFirst)),
            (Some("month-first" | "mdy"), _) => Form::Dated(Some(Order::MonthFirst)),
            (Some(pattern), _) if pattern.contains('%') => Form::Pattern(pattern.to_owned()),
            (Some(other), _) => {
                return Err(Error::input(
                    format!("unknown time format {}", quoted(other)),
                    "use day-first, month-first or a pattern such as %d.%m.%Y",
                ));
            }
            _ if columns.len() >= 3 && first.kind == Kind::Number => Form::Parts,
            _ if first.kind == Kind::Clock && columns.len() == 1 => Form::TimeOfDay,
            _ if first.kind == Kind::Number && columns.len() == 1 && !survey.cells(columns[0]).all(is_compact_date) => {
                Form::Count(find_unit(survey, columns[0], doubts), mark)
            }
            _ => Form::Dated(stated_order(first).or(is_dotted(survey, columns[0]).then_some(Order::DayFirst))),
        };
        Ok(Self { columns, form })
    }

    fn text(&self, row: &ByteRecord) -> String {
        self.columns.iter().map(|&column| cell(row, column)).collect::<Vec<_>>().join(" ")
    }

    /// Looks through `rows` until one shows whether days or months come first. Refuses a file that never does.
    pub fn settle_order(&mut self, mut rows: impl FnMut(&mut ByteRecord) -> Result<Option<usize>>) -> Result<()> {
        let (mut row, mut first, mut varies) = (ByteRecord::new(), None, false);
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
        // With one date throughout, either reading gives the same run.
        match first.filter(|_| varies && matches!(self.form, Form::Dated(None))) {
            Some((_, line, text)) => {
                let remedy =
                    format!("set {} or {}", spelled("time_format", "month-first"), spelled("time_format", "day-first"));
                Err(Error::input(
                    format!("the file does not show whether {} has the day or the month first", quoted(&text)),
                    remedy,
                )
                .on_line(line))
            }
            None => Ok(()),
        }
    }

    /// The row's time, or the text that is none.
    #[inline]
    pub fn read(&self, row: &ByteRecord) -> Result<Time, String> {
        if let Form::Count(unit, '.') = self.form
            && let Some(time) = row.get(self.columns[0]).and_then(|cell| Time::from_short_count(cell, unit))
        {
            return Ok(time);
        }
        let text = self.text(row);
        let time = match &self.form {
            Form::Count(unit, mark) => {
                numbers::parse(&text, *mark).and_then(|count| Time::from_exact_secs(count.times(unit.exact_secs())))
            }
            Form::Dated(order) => Moment::parse(&text)
                .filter(Moment::has_date)
                .and_then(|moment| moment.time(order.unwrap_or(Order::MonthFirst))),
            Form::TimeOfDay => Moment::parse(&text)
                .filter(|moment| !moment.has_date())
                .and_then(|moment| moment.time(Order::MonthFirst)),
            Form::Parts => from_parts(&text),
            Form::Pattern(pattern) => dates::by_pattern(pattern, &text),
        };
        time.ok_or(text)
    }

    /// Whether times start again each midnight.
    pub fn is_time_of_day(&self) -> bool {
        matches!(self.form, Form::TimeOfDay)
    }

    pub fn describe(&self) -> String {
        match &self.form {
            Form::Count(unit, _) => format!("a count of {unit}"),
            Form::Dated(_) => "dates, in UTC unless they say otherwise".to_owned(),
            Form::TimeOfDay => "times of day".to_owned(),
            Form::Parts => "year, month, day and so on".to_owned(),
            Form::Pattern(pattern) => pattern.clone(),
        }
    }
}

/// Dates with dots put the day first wherever they are used.
fn is_dotted(survey: &Survey, column: usize) -> bool {
    survey.cells(column).take(1).all(|cell| cell.chars().find(|c| !c.is_ascii_digit()) == Some('.'))
}

fn stated_order(column: &Column) -> Option<Order> {
    let says = |pattern: [&str; 2]| column.words().zip(column.words().skip(1)).any(|pair| [pair.0, pair.1] == pattern);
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

fn find_columns(survey: &Survey, doubts: &mut Vec<String>) -> Result<Vec<usize>> {
    let all = || (0..survey.columns.len()).map(|at| (at, &survey.columns[at]));
    let of_kind = |kind| all().filter(move |(_, column)| column.kind == kind);
    let best = |kind| {
        of_kind(kind)
            .min_by_key(|(_, column)| (!column.is_called(&TIME_WORDS), !is_time_name(column)))
            .map(|(at, _)| at)
    };
    let named_number = best(Kind::Number).filter(|&at| is_time_name(&survey.columns[at]));
    let has_clock = |at| survey.cells(at).filter_map(Moment::parse).any(|moment| moment.has_clock());
    let mut parts: Vec<usize> = Vec::new();
    for names in PARTS {
        let Some((at, _)) = of_kind(Kind::Number)
            .find(|(at, column)| names.contains(&&*column.name.to_lowercase()) && !parts.contains(at))
        else {
            break;
        };
        parts.push(at);
    }
    match (best(Kind::Date), best(Kind::Clock), named_number) {
        (Some(date), Some(clock), _) if !has_clock(date) => return Ok(vec![date, clock]),
        (Some(date), _, Some(count)) if !has_clock(date) && is_epoch(survey, count) => return Ok(vec![count]),
        (Some(date), ..) => return Ok(vec![date]),
        (None, Some(clock), Some(date)) if survey.columns[date].words().any(|word| word == "date") => {
            return Ok(vec![date, clock]);
        }
        _ if parts.len() >= 3 => return Ok(parts),
        (None, _, Some(count)) if is_epoch(survey, count) || best(Kind::Clock).is_none() => return Ok(vec![count]),
        (None, Some(clock), _) => return Ok(vec![clock]),
        _ => {}
    }
    let is_ordered = |at| values(survey, at).is_sorted() || values(survey, at).is_sorted_by(|a, b| a >= b);
    let varies = |at| values(survey, at).min() != values(survey, at).max();
    let likeliest = of_kind(Kind::Number)
        .map(|(at, _)| at)
        .min_by_key(|&at| (!is_epoch(survey, at), !(is_ordered(at) && varies(at))));
    let guess = unnamed_parts(survey).or(likeliest.map(|at| vec![at]));
    let guess = guess.ok_or_else(|| {
        Error::input(
            "no column holds times",
            format!("name one with {}, and its form with `time_format`", spelled("time", "#1")),
        )
    })?;
    if !is_epoch(survey, guess[0]) {
        let names: Vec<&str> = guess.iter().map(|&at| &*survey.columns[at].name).collect();
        doubts.push(format!(
            "the time is taken from {}; confirm or change that with {}",
            quoted(&names.join(",")),
            spelled("time", &names.join(","))
        ));
    }
    Ok(guess)
}

/// Leading columns that run year, perhaps day of the year, month, day, hour and minute.
fn unnamed_parts(survey: &Survey) -> Option<Vec<usize>> {
    let within = |at: usize, range: std::ops::RangeInclusive<i64>| {
        at < survey.columns.len()
            && survey.cells(at).all(|cell| cell.parse().is_ok_and(|number| range.contains(&number)))
    };
    let counts_days = survey.rows.iter().all(|(_, row)| {
        let date = Moment::parse(&[0, 2, 3].map(|at| cell(row, at)).join("-"))
            .and_then(|moment| moment.date(Order::MonthFirst));
        date.is_some_and(|date| cell(row, 1).parse() == Ok(date.day_of_year()))
    });
    let rest = (1 + usize::from(counts_days)..)
        .zip([1..=12, 1..=31, 0..=23, 0..=59])
        .take_while(|(at, range)| within(*at, range.clone()));
    Some([0].into_iter().chain(rest.map(|(at, _)| at)).collect::<Vec<_>>())
        .filter(|parts| parts.len() >= 3 && within(0, 1_900..=2_099))
}

fn find_unit(survey: &Survey, at: usize, doubts: &mut Vec<String>) -> Time {
    let column = &survey.columns[at];
    let stated = column.words().filter(|word| !["m", "d", "y", "w", "h"].contains(word)).find_map(unit);
    let size = values(survey, at).map(Value::abs).max().unwrap_or_default().to_f64();
    let by_size = [(1e17, Time::TICK), (1e14, Time(1_000)), (1e11, Time::from_millis(1))]
        .into_iter()
        .find(|&(least, _)| size >= least)
        .map(|(_, unit)| unit);
    if stated.is_none()
        && !is_epoch(survey, at)
        && (by_size.is_some() || !column.is_called(&["time", "t", "timestamp"]))
    {
        doubts.push(format!(
            "the file does not give the unit of {}, which is taken as {}; set {} if it is another",
            quoted(&column.name),
            by_size.unwrap_or(Time::SECOND),
            spelled("time_unit", "ms")
        ));
    }
    stated.or(by_size).unwrap_or(Time::SECOND)
}

//! Finding the columns that could give the time, and choosing among them.

use rustc_hash::FxHashSet;

use super::counts::{ClockStyle, is_epoch, values};
use super::{Timing, calendar};
use crate::error::{Error, Result};
use crate::tabular::cells::cell;
use crate::tabular::dates::{DAY, Moment};
use crate::tabular::heading::TimeRole;
use crate::text::quoted;
use crate::trace::file::kinds::Kind;
use crate::trace::file::options::spelled;
use crate::trace::file::survey::Survey;
use crate::units::Time;
use crate::warning::Warning;

/// The most alternative time columns that are compared.
const RIVALS: usize = 8;

/// One choice of time columns, with the times that it gives the surveyed rows.
struct Candidate {
    timing: Timing,
    warnings: Vec<Warning>,
    role: TimeRole,
    times: Vec<Option<Time>>,
    distinct: usize,
    /// The resolution of the times: a day, a minute, a second or a nanosecond.
    grain: Time,
}

/// Chooses the time columns: the likeliest by kind and heading, unless another column has better times.
/// `make` works out the format of the times in a set of columns.
pub fn choose(
    survey: &Survey,
    make: impl Fn(Vec<usize>, &mut Vec<Warning>) -> Result<Timing>,
    warnings: &mut Vec<Warning>,
) -> Result<Timing> {
    let weigh = |columns: Vec<usize>, mut warnings: Vec<Warning>| {
        let timing = make(columns, &mut warnings)?;
        let times: Vec<Option<Time>> = survey.whole_rows().map(|row| timing.read(row).ok()).collect();
        let distinct = times.iter().flatten().collect::<FxHashSet<_>>().len();
        let divides = |grain: &Time| times.iter().flatten().all(|time| time.0 % grain.0 == 0);
        let grain = [DAY, Time::from_secs(60), Time::SECOND].into_iter().find(divides).unwrap_or(Time::TICK);
        Ok::<_, Error>(Candidate {
            role: survey.columns[timing.columns[0]].heading.time_role(),
            timing,
            warnings,
            times,
            distinct,
            grain,
        })
    };
    let mut guesses = Vec::new();
    let mut best = weigh(with_zone(survey, likeliest(survey, &mut guesses)?), guesses)?;
    let holds_times = |&at: &usize| {
        let column = &survey.columns[at];
        column.kind == Kind::Date || (column.heading.suggests_time() && is_epoch(survey, at))
    };
    let mut all: Vec<usize> = (0..survey.columns.len()).filter(holds_times).collect();
    let rivals: Vec<usize> = all.iter().copied().filter(|at| !best.timing.columns.contains(at)).take(RIVALS).collect();
    all.extend(&best.timing.columns);
    let rivals = rivals.into_iter().map(|at| weigh(vec![at], Vec::new())).collect::<Result<Vec<_>>>()?;
    let mut reason = None;
    let mut equal = None;
    for mut rival in
        rivals.into_iter().filter(|rival| rival.times.iter().flatten().count() * 10 >= rival.times.len() * 9)
    {
        if rival.beats(&best).is_some() {
            (rival, best) = (best, rival);
        }
        match best.beats(&rival) {
            Some(why) => reason = Some(why),
            None if best.role == rival.role && !best.keeps_step_with(&rival) => equal = Some(rival.timing.columns[0]),
            None => {}
        }
    }
    warnings.append(&mut best.warnings);
    if let Some(other) = equal.map(|at| &survey.columns[at].name) {
        let taken = quoted(&survey.columns[best.timing.columns[0]].name);
        warnings.push(Warning::new(
            format!("the time is taken from {taken}, but {} would do as well", quoted(other)),
            format!("choose with {}", spelled("time", other)),
        ));
    }
    all.retain(|at| !best.timing.columns.contains(at));
    Ok(Timing {
        reason: reason.or((!all.is_empty()).then_some("the first that suits")),
        passed_over: all,
        ..best.timing
    })
}

impl Candidate {
    fn gaps(&self, other: &Self) -> impl Iterator<Item = Time> {
        self.times.iter().zip(&other.times).filter_map(|(&ours, &theirs)| Some(ours? - theirs?))
    }

    /// Whether the two candidates differ only by a constant offset, and so give the same run.
    fn keeps_step_with(&self, other: &Self) -> bool {
        self.gaps(other).min() == self.gaps(other).max()
    }

    /// The reason why this candidate is better than `other`, or `None` if it is not.
    fn beats(&self, other: &Self) -> Option<&'static str> {
        let is_close = self.gaps(other).all(|gap| gap.0.unsigned_abs() <= 2 * DAY.0 as u64);
        let is_finer = self.distinct * 5 >= other.distinct * 6
            || (self.grain < other.grain && self.distinct >= other.distinct && !self.keeps_step_with(other));
        let is_secondary = self.role >= TimeRole::Receipt;
        let is_other_secondary = other.role >= TimeRole::Receipt;
        if other.distinct <= 1 && self.distinct > 1 && (self.role < TimeRole::Bound || other.role == TimeRole::Bound) {
            Some("the one that moves")
        } else if other.role == TimeRole::Bound && self.role < TimeRole::Bound && self.distinct >= other.distinct {
            Some("the event's own")
        } else if !is_close {
            None
        } else if is_finer && (!is_secondary || is_other_secondary || other.grain == DAY) {
            Some("the finer")
        } else if self.role < other.role
            && self.distinct > 1
            && self.grain < DAY
            && (is_other_secondary || self.grain <= other.grain)
        {
            Some("the event's own")
        } else {
            None
        }
    }
}

/// Appends the column that gives the time zone, if the dates have no zone and such a column exists.
fn with_zone(survey: &Survey, mut columns: Vec<usize>) -> Vec<usize> {
    let has_zone = |row, columns: &[usize]| {
        Moment::parse(&columns.iter().map(|&at| cell(row, at)).collect::<Vec<_>>().join(" "))
            .map(|moment| moment.has_zone())
    };
    let gives_zone = |&at: &usize| {
        let column = &survey.columns[at];
        let longer = [&columns[..], &[at]].concat();
        let is_called_so = column.heading.mentions("tz timezone")
            || (column.heading.mentions("zone offset") && column.heading.mentions("time utc"))
            || survey.cells(at).take(1).any(|cell| cell.starts_with(['+', '-']));
        is_called_so
            && survey
                .whole_rows()
                .take(20)
                .all(|row| has_zone(row, &columns) == Some(false) && has_zone(row, &longer) == Some(true))
    };
    columns.extend((0..survey.columns.len()).filter(|&at| survey.columns[at].kind != Kind::Number).find(gives_zone));
    columns
}

fn likeliest(survey: &Survey, warnings: &mut Vec<Warning>) -> Result<Vec<usize>> {
    let of_kind =
        |kind| survey.columns.iter().enumerate().filter(move |(_, column)| column.kind == kind && !column.is_context);
    let best = |kind| {
        of_kind(kind)
            .min_by_key(|(_, column)| (!column.heading.is_time(), !column.heading.suggests_time()))
            .map(|(at, _)| at)
    };
    let named_number = best(Kind::Number).filter(|&at| survey.columns[at].heading.suggests_time());
    let has_clock = |at| survey.cells(at).filter_map(Moment::parse).any(|moment| moment.has_clock());
    let parts = calendar::headed_parts(survey);
    let numeric_clock = |date: usize| {
        let is_called =
            |at: usize| survey.columns[at].heading.rank_among("time hour hr hhmm hhmmss zeit uhrzeit").is_some();
        of_kind(Kind::Number)
            .map(|(at, _)| at)
            .find(|&at| at != date && is_called(at) && ClockStyle::of(survey, at).is_some())
    };
    let compact_date = of_kind(Kind::Number).map(|(at, _)| at).find(|&at| {
        survey.columns[at].heading.mentions("date datum")
            && survey.cells(at).all(|cell| cell.len() == 8 && Moment::parse(cell).is_some_and(|date| date.is_valid()))
    });
    let has_epoch = of_kind(Kind::Number).any(|(at, _)| is_epoch(survey, at));
    match (best(Kind::Date), best(Kind::Clock), named_number) {
        (Some(date), Some(clock), _) if !has_clock(date) => return Ok(vec![date, clock]),
        (Some(date), _, Some(count)) if !has_clock(date) && is_epoch(survey, count) => return Ok(vec![count]),
        (Some(date), ..) => {
            let clock = if has_clock(date) { None } else { numeric_clock(date) };
            return Ok([date].into_iter().chain(clock).collect());
        }
        (None, Some(clock), Some(date)) if survey.columns[date].heading.mentions("date") => {
            return Ok(vec![date, clock]);
        }
        _ if parts.len() >= 3 => return Ok(parts),
        (None, None, _)
            if !has_epoch
                && calendar::leading_parts(survey).is_none()
                && let Some(date) = calendar::year_and_day(survey) =>
        {
            return Ok(date);
        }
        (None, None, _)
            if !has_epoch
                && !parts.is_empty()
                && (parts.len() == 2 || named_number.is_none())
                && calendar::holds_years(survey, parts[0]) =>
        {
            return Ok(parts);
        }
        (None, None, _)
            if let Some((date, clock)) = compact_date.and_then(|date| Some((date, numeric_clock(date)?))) =>
        {
            return Ok(vec![date, clock]);
        }
        (None, _, Some(count)) if is_epoch(survey, count) || best(Kind::Clock).is_none() => return Ok(vec![count]),
        (None, Some(clock), _) => return Ok(vec![clock]),
        _ => {}
    }
    // A column headed as the time is chosen even if its format is unknown, so that the error names the real problem.
    if let Some((at, _)) = of_kind(Kind::Text).find(|(_, column)| column.heading.is_time())
        && !has_epoch
    {
        return Ok(vec![at]);
    }
    let is_ordered = |at| values(survey, at).is_sorted() || values(survey, at).is_sorted_by(|a, b| a >= b);
    let varies = |at| values(survey, at).min() != values(survey, at).max();
    // An id may look like seconds since 1970, but seldom like milliseconds, which have 13 digits.
    let length = |at| survey.cells(at).next().map_or(0, |cell| cell.bytes().take_while(u8::is_ascii_digit).count());
    let likeliest = of_kind(Kind::Number).map(|(at, _)| at).min_by_key(|&at| {
        (!is_epoch(survey, at), !(is_ordered(at) && varies(at)), !is_epoch(survey, at) || length(at) < 13)
    });
    let guess = calendar::leading_parts(survey).or(likeliest.map(|at| vec![at])).ok_or_else(|| {
        Error::input(
            "no column holds times",
            format!("name one with {}, and its form with `time_format`", spelled("time", "#1")),
        )
    })?;
    if !is_epoch(survey, guess[0])
        || !is_ordered(guess[0])
        || of_kind(Kind::Number).any(|(at, _)| at != guess[0] && is_epoch(survey, at) && is_ordered(at) && varies(at))
    {
        let names = guess.iter().map(|&at| &*survey.columns[at].name).collect::<Vec<_>>().join(",");
        warnings.push(Warning::new(
            format!("the time is taken from {}", quoted(&names)),
            format!("confirm or change that with {}", spelled("time", &names)),
        ));
    }
    Ok(guess)
}

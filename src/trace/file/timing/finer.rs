//! A column of numbers that makes a coarse time finer: `HHMM` beside a date, milliseconds beside whole seconds, or the
//! time elapsed beside a clock.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use super::counts::{ClockStyle, is_epoch};
use crate::sorting::Arrange;
use crate::tabular::cells::Cells;
use crate::tabular::dates::{DAY, HOUR};
use crate::tabular::dialect::commonest;
use crate::tabular::numbers;
use crate::trace::file::kinds::Kind;
use crate::trace::file::survey::Survey;
use crate::units::{Time, TimeUnit, Value};

const MINUTE: Time = Time::from_secs(60);
pub const UNITS: [Time; 6] = [HOUR, MINUTE, Time::SECOND, Time::from_millis(1), Time(1_000), Time::TICK];
/// One order of the rows is smoother than another if its mean step is below this share of the other's.
const SMOOTHER: f64 = 0.8;
/// The most columns that are tried.
const MOST_COLUMNS: usize = 32;

#[derive(Clone, Debug)]
pub struct Refinement {
    pub column: usize,
    mark: char,
    way: Way,
}

#[derive(Clone, Debug)]
enum Way {
    /// A time of day, which is added to a date.
    Clock(ClockStyle),
    /// A count of this unit, which is added to the coarse time.
    Offset(Time),
    /// A count of `unit` since `origin`. If the count strays from the coarse time by over two `tick`s, as after a reset,
    /// the origin moves.
    Elapsed { unit: Time, origin: Cell<Time>, tick: Time },
}

impl Refinement {
    pub fn apply(&self, coarse: Time, row: &impl Cells) -> Option<Time> {
        let text = row.text(self.column);
        let count = || numbers::parse(&text, self.mark);
        match &self.way {
            Way::Clock(style) => Some(coarse + style.read(&text)?),
            Way::Offset(unit) => Some(coarse + unit.times(count()?)),
            Way::Elapsed { unit, origin, tick } => {
                let elapsed = unit.times(count()?);
                if (origin.get() + elapsed - coarse).0.unsigned_abs() / 2 > tick.0 as u64 {
                    origin.set(coarse - elapsed);
                }
                Some(origin.get() + elapsed)
            }
        }
    }
}

/// The surveyed rows that have a time, and what those times are like.
pub struct Coarse<'a> {
    survey: &'a Survey,
    mark: char,
    rows: Vec<&'a csv::ByteRecord>,
    times: Vec<Time>,
}

/// The largest of a day, an hour, a minute, a second and a nanosecond that divides every time.
fn grain(times: &[Time]) -> Time {
    let divides = |grain: &Time| times.iter().all(|time| time.0 % grain.0 == 0);
    [DAY, HOUR, MINUTE, Time::SECOND].into_iter().find(divides).unwrap_or(Time::TICK)
}

fn distinct(times: &[Time]) -> Vec<Time> {
    let mut distinct = times.to_vec();
    distinct.sort_unstable();
    distinct.dedup();
    distinct
}

/// The number of steps against the direction in which most rows run.
fn setbacks(times: &[Time]) -> usize {
    let count = |is_step: fn(&Time, &Time) -> bool| times.windows(2).filter(|pair| is_step(&pair[0], &pair[1])).count();
    count(Time::lt).min(count(Time::gt))
}

impl<'a> Coarse<'a> {
    pub fn new(survey: &'a Survey, mark: char, read: impl Fn(&csv::ByteRecord) -> Option<Time>) -> Self {
        let (rows, times) = survey.whole_rows().filter_map(|row| Some((row, read(row)?))).unzip();
        Self { survey, mark, rows, times }
    }

    /// The best way to add the column `at`, which the user has named as part of the time.
    pub fn refine_by(&self, at: usize) -> Option<Refinement> {
        let ways = self.ways(at).into_iter();
        ways.min_by_key(|(_, times)| (setbacks(times), !self.is_even(times))).map(|(refinement, _)| refinement)
    }

    /// The column, other than those `used` for the time or `stated` as something else, that orders the rows most finely.
    ///
    /// It must tell a fifth more times apart, and keep the rows in order. Since item numbers and row numbers do that
    /// too, it must also be headed as a time, space the rows evenly, or keep step with the clock.
    pub fn refine(&self, used: &[usize], stated: &[usize]) -> Option<Refinement> {
        let before = distinct(&self.times).len();
        if before * 6 > self.times.len() * 5 {
            return None;
        }
        let is_free = |at: &usize| {
            self.survey.columns[*at].kind == Kind::Number
                && !self.survey.columns[*at].is_context
                && !self.survey.columns[*at].heading.suggests_item()
                && !used.contains(at)
                && !stated.contains(at)
                && !is_epoch(self.survey, *at)
        };
        let columns = (0..self.survey.columns.len()).filter(is_free).take(MOST_COLUMNS);
        let is_better = |(refinement, times): &(Refinement, Vec<Time>)| {
            let is_headed = self.survey.columns[refinement.column].heading.is_only_of_time();
            let has_evidence = || match refinement.way {
                Way::Elapsed { .. } => !self.counts_by_one(refinement.column),
                _ => self.is_even(times) && !self.may_number_items(refinement.column, times, used),
            };
            distinct(times).len() * 5 >= before * 6
                && setbacks(times) <= setbacks(&self.times)
                && (is_headed || has_evidence())
        };
        let better = columns.flat_map(|at| self.ways(at)).filter(is_better);
        let best = better.min_by_key(|(_, times)| (std::cmp::Reverse(distinct(times).len()), !self.is_even(times)));
        best.map(|(refinement, _)| refinement)
    }

    /// Each way in which the column `at` can be read, with the times that result.
    fn ways(&self, at: usize) -> Vec<(Refinement, Vec<Time>)> {
        let counts: Vec<Value> = self.rows.iter().filter_map(|row| numbers::parse(&row.text(at), self.mark)).collect();
        if counts.len() < self.rows.len() || counts.iter().any(|count| *count < Value::ZERO) {
            return Vec::new();
        }
        let grain = grain(&self.times);
        let most = counts.iter().copied().max().unwrap_or_default();
        let stated = self.survey.columns[at].heading.words().find_map(TimeUnit::named).map(|unit| unit.length);
        let fits = |unit: &Time| unit.times(most) <= grain;

        let clock = if grain == DAY { ClockStyle::of(self.survey, at) } else { None };
        let offset = stated.map_or_else(|| UNITS.into_iter().find(fits), |unit| Some(unit).filter(fits));
        let elapsed = UNITS.into_iter().find_map(|unit| self.elapsed(&counts, unit));
        let with_times = |way: Way| {
            let refinement = Refinement { column: at, mark: self.mark, way };
            let times = self.rows.iter().zip(&self.times).map(|(row, &time)| refinement.apply(time, *row));
            let times = times.collect::<Option<Vec<Time>>>()?;
            Some((refinement, times))
        };
        [clock.map(Way::Clock), elapsed, offset.map(Way::Offset)].into_iter().flatten().filter_map(with_times).collect()
    }

    /// The counts as time elapsed in `unit`, if they stay within one tick of the coarse clock over at least three ticks.
    fn elapsed(&self, counts: &[Value], unit: Time) -> Option<Way> {
        let instants = distinct(&self.times);
        let tick = instants.windows(2).map(|pair| pair[1] - pair[0]).min()?;
        let origins = self.times.iter().zip(counts).map(|(&time, &count)| time - unit.times(count));
        // The clock is cut down to its tick, so the latest origin is the nearest to the truth.
        let latest = origins.clone().max()?;
        let keeps_step = instants.len() >= 3 && latest - origins.min()? <= tick;
        keeps_step.then(|| Way::Elapsed { unit, origin: latest.into(), tick })
    }

    /// Whether nine in ten of the steps between `times` are equal, both overall and where the coarse time changes.
    fn is_even(&self, times: &[Time]) -> bool {
        let coarse_of: BTreeMap<Time, Time> = times.iter().copied().zip(self.times.iter().copied()).collect();
        let (times, coarse): (Vec<Time>, Vec<Time>) = coarse_of.into_iter().unzip();
        let steps = || 1..times.len();
        let length = |at: usize| (times[at] - times[at - 1]).0 as usize;
        let Some((usual, _)) = commonest(steps().map(length)) else { return false };
        let are_usual =
            |steps: Vec<usize>| steps.iter().filter(|&&at| length(at) == usual).count() * 10 >= steps.len() * 9;
        steps().count() >= 5
            && are_usual(steps().collect())
            && are_usual(steps().filter(|&at| coarse[at] != coarse[at - 1]).collect())
    }

    /// Whether the column could as well number items, as 1 to 24 could beside a date.
    ///
    /// Consecutive integers are a time only if the values are smoother along `times` than within each number.
    fn may_number_items(&self, at: usize, times: &[Time], used: &[usize]) -> bool {
        let number = |row: usize, at: usize| numbers::parse(&self.rows[row].text(at), self.mark);
        let keys: BTreeSet<Value> = (0..self.rows.len()).filter_map(|row| number(row, at)).collect();
        if keys.iter().zip(keys.iter().skip(1)).any(|(&one, &next)| next - one != Value::ONE) {
            return false;
        }
        let is_value = |other: &usize| {
            *other != at
                && !used.contains(other)
                && self.survey.columns[*other].kind == Kind::Number
                && !self.survey.is_constant(*other)
        };
        let Some(values) = (0..self.survey.columns.len()).rfind(is_value) else { return true };
        let mean_step = |series_of: &dyn Fn(usize) -> Option<Value>| {
            let mut samples: Vec<_> =
                (0..times.len()).filter_map(|row| Some((series_of(row), times[row], number(row, values)?))).collect();
            samples.arrange();
            let pairs = samples.windows(2).filter(|pair| pair[0].0 == pair[1].0);
            pairs.clone().map(|pair| pair[0].2.distance(pair[1].2).to_f64()).sum::<f64>() / pairs.count() as f64
        };
        let is_smoother_in_time = mean_step(&|_| None) < SMOOTHER * mean_step(&|row| number(row, at));
        !is_smoother_in_time
    }

    fn counts_by_one(&self, at: usize) -> bool {
        let counts: Vec<Option<i64>> = self.rows.iter().map(|row| row.text(at).parse().ok()).collect();
        counts.windows(2).all(|pair| pair[0].zip(pair[1]).is_some_and(|(one, next)| one.abs_diff(next) == 1))
    }
}

//! Whether a column of numbers only repeats the time, and so is no value.

use jiff::tz::Offset;

use super::finer::UNITS;
use super::{Timing, calendar, is_epoch};
use crate::tabular::cells::cell;
use crate::tabular::dates::DAY;
use crate::tabular::epoch::{epoch_unit, in_unit};
use crate::tabular::numbers;
use crate::trace::file::survey::Survey;
use crate::units::{Time, Value};

/// Without a heading to support it, a column must follow the time over this many rows.
const ENOUGH_ROWS: usize = 10;
/// A count of elapsed time may stray from the clock by 1/200 of the span.
const STRAY_DIVISOR: i64 = 200;

/// The columns among `columns` that repeat the time.
pub fn repeating_columns(survey: &Survey, timing: &Timing, mark: char, columns: &[usize]) -> Vec<usize> {
    let timed: Vec<_> = survey.whole_rows().filter_map(|row| Some((timing.read(row).ok()?, row))).collect();
    // Resampling may have averaged the parts, so a set of them goes by its headings.
    let headed = calendar::headed_parts(survey);
    let repeats = |&at: &usize| {
        let pairs: Vec<(Time, Value)> =
            timed.iter().filter_map(|(time, row)| Some((*time, numbers::parse(cell(row, at), mark)?))).collect();
        let is_headed = survey.columns[at].heading.is_only_of_time();
        let has_evidence = pairs.len() >= ENOUGH_ROWS && pairs.chunk_by(|one, next| one.1 == next.1).count() >= 3;
        let is_part = calendar::is_headed_as_part(survey, at);
        !pairs.is_empty()
            && ((headed.len() >= 3 && headed.contains(&at))
                || (is_epoch(survey, at) && is_near_the_time(&pairs))
                || ((is_headed || has_evidence) && is_elapsed(&pairs))
                || ((is_part || has_evidence) && !timing.is_bare_count() && is_calendar_part(&pairs, is_part)))
    };
    columns.iter().copied().filter(repeats).collect()
}

/// Whether nine in ten of the numbers are times since 1970 within a day of the row's time.
fn is_near_the_time(pairs: &[(Time, Value)]) -> bool {
    let is_near = |&&(time, count): &&(Time, Value)| {
        let other = epoch_unit(count).and_then(|unit| in_unit(count, unit));
        other.is_some_and(|other| other.0.abs_diff(time.0) <= DAY.0 as u64)
    };
    pairs.iter().filter(is_near).count() * 10 >= pairs.len() * 9
}

/// Whether the numbers, in some unit, differ from the times by a constant.
fn is_elapsed(pairs: &[(Time, Value)]) -> bool {
    let extent = |time_of: &dyn Fn(&(Time, Value)) -> Time| {
        pairs.iter().map(time_of).max().unwrap_or_default() - pairs.iter().map(time_of).min().unwrap_or_default()
    };
    let span = extent(&|&(time, _)| time);
    let keeps_step = |unit: Time| {
        let fits = pairs.iter().all(|(_, count)| count.abs().to_f64() * unit.secs() < Time::LONGEST.secs());
        fits && extent(&|&(time, count)| time - unit.times(count)).0 < span.0 / STRAY_DIVISOR
    };
    UNITS.into_iter().chain([DAY]).any(keeps_step)
}

/// Whether the numbers are one part of the date or time in every row. A column that `is_headed` so may be in any zone.
fn is_calendar_part(pairs: &[(Time, Value)], is_headed: bool) -> bool {
    let half_hours = if is_headed { -24..=28 } else { 0..=0 };
    half_hours.filter_map(|count| Offset::from_seconds(count * 1_800).ok()).any(|zone| {
        let mut still_equal = [true; 10];
        pairs.iter().all(|&(time, number)| {
            let Ok(stamp) = jiff::Timestamp::from_nanosecond(time.0.into()) else { return false };
            for (is_equal, part) in still_equal.iter_mut().zip(calendar::parts_of(zone.to_datetime(stamp))) {
                *is_equal &= Value::new(part, 0) == number;
            }
            still_equal.contains(&true)
        })
    })
}

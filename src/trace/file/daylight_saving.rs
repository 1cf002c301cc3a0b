//! The hour that a local clock repeats when daylight saving ends.

use std::collections::BTreeSet;

use jiff::civil::Weekday;

use crate::tabular::dates::HOUR;
use crate::trace::Samples;
use crate::units::Time;

fn hour_of(time: Time) -> Time {
    Time(time.0 - time.0.rem_euclid(HOUR.0))
}

/// Whether daylight saving could end in `hour` somewhere: from 1 to 3 on a Sunday, in the autumn of either hemisphere.
fn could_repeat(hour: Time) -> bool {
    let Ok(stamp) = jiff::Timestamp::from_nanosecond(hour.0.into()) else { return false };
    let civil = jiff::tz::Offset::UTC.to_datetime(stamp);
    civil.weekday() == Weekday::Sunday && (1..=3).contains(&civil.hour()) && [3, 4, 9, 10, 11].contains(&civil.month())
}

/// The hours in which `times` step back by 20 minutes or more, or in which hourly times repeat.
fn repeated_hours(times: &[Time]) -> impl Iterator<Item = Time> {
    let is_repeat = |at: &usize| {
        let before = times[at - 1];
        let after = times[*at];
        let is_hourly =
            || *at >= 2 && before - times[at - 2] == HOUR && times.get(at + 1).is_none_or(|&next| next - after == HOUR);
        before >= after
            && hour_of(before) == hour_of(after)
            && ((before - after).0 * 3 >= HOUR.0 || (before == after && is_hourly()))
    };
    // Unsorted rows step back all the time, so a step back means something only in nearly sorted rows.
    let is_ordered = move || times.windows(2).filter(|pair| pair[1] < pair[0]).count() <= 1 + times.len() / 100;
    (1..times.len())
        .filter(is_repeat)
        .map(|at| hour_of(times[at]))
        .filter(move |&hour| could_repeat(hour) && is_ordered())
        .take(100)
}

/// Finds the repeated hours, delays every sample after each repeat by one hour, and returns those hours.
/// The samples must still be in the file's order.
pub fn unfold(items: &mut [(String, Samples)]) -> Vec<Time> {
    let is_newest_first = |samples: &Samples| samples.times.first() > samples.times.last();
    let oldest_first = |samples: &Samples| {
        if is_newest_first(samples) { samples.times.iter().rev().copied().collect() } else { samples.times.clone() }
    };
    let steps_back_or_repeats = |samples: &&Samples| !samples.times.is_sorted_by(|a, b| a < b);
    let hours: BTreeSet<Time> = items
        .iter()
        .map(|(_, samples)| samples)
        .filter(steps_back_or_repeats)
        .flat_map(|samples| repeated_hours(&oldest_first(samples)).collect::<Vec<_>>())
        .collect();
    if hours.is_empty() {
        return Vec::new();
    }
    for (_, samples) in items {
        if is_newest_first(samples) {
            samples.times.reverse();
            samples.values.reverse();
        }
        for &hour in hours.iter().rev() {
            let mut is_second_time = false;
            let mut latest = None;
            for time in samples.times.iter_mut().filter(|time| **time >= hour) {
                is_second_time |= latest.replace(*time).is_some_and(|latest| *time <= latest);
                if is_second_time || *time >= hour + HOUR {
                    *time += HOUR;
                }
            }
        }
    }
    hours.into_iter().collect()
}

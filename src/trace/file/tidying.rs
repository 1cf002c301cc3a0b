//! Corrections to the collected samples that only a whole column can justify.

use jiff::tz::Offset;

use super::collector::Collected;

use super::layout::{LEAST_COUNTED, Layout};
use super::options::spelled;
use super::survey::Survey;
use crate::tabular::dates::{DAY, Moment, Order, instant, month_named};
use crate::text::{counted, listed};
use crate::trace::{Samples, gaps};
use crate::units::{Time, Value};
use crate::warning::Warning;

/// A table needs this many columns headed by times to be read as one series.
const LEAST_TIMES_ACROSS: usize = 4;
/// The most codes or items that warnings name.
const MOST_NAMED: usize = 4;

/// The number of distinct times among the samples of `group`.
pub fn distinct_times(group: &[(String, Samples)]) -> usize {
    let mut times: Vec<Time> = group.iter().flat_map(|(_, samples)| &samples.times).copied().collect();
    times.sort_unstable();
    times.dedup();
    times.len()
}

/// Leaves out the gap codes, counts them as missing, and warns of them. A code that may be a true reading is kept.
pub fn remove_gap_codes(collected: &mut Collected, width: usize, warnings: &mut Vec<Warning>) {
    let mut known = Vec::new();
    for code in collected.items.iter().flat_map(|(_, samples)| gaps::codes(&samples.values, &[])) {
        if !known.contains(&code) {
            known.push(code);
        }
    }
    for kept in known.extract_if(.., |code| !gaps::is_usual(*code)).take(MOST_NAMED) {
        let finding = format!("{kept} comes again and again, far above an item's other values, and is kept");
        warnings.push(Warning::new(
            finding,
            format!("if it stands for a gap, set {}", spelled("missing", &kept.to_string())),
        ));
    }
    known.retain(|&code| gaps::is_usual(code));
    if known.is_empty() {
        return;
    }
    let mut names = Vec::new();
    let missing_before = collected.missing;
    for (group, rows) in collected.items.chunks_mut(width).zip(collected.group_rows.iter_mut().step_by(width)) {
        let count_rows =
            |group: &[(String, Samples)]| if width == 1 { group[0].1.times.len() } else { distinct_times(group) };
        let rows_before = count_rows(group);
        for (name, samples) in group.iter_mut() {
            let mut codes = gaps::codes(&samples.values, &known);
            codes.retain(|&code| gaps::is_usual(code));
            collected.missing += samples.remove_values(&codes);
            names.extend((!codes.is_empty()).then(|| name.clone()));
        }
        let emptied = rows_before - count_rows(group);
        collected.empty += emptied;
        *rows = rows.saturating_sub(emptied);
    }
    let codes: Vec<String> = known.iter().map(Value::to_string).collect();
    let finding = format!(
        "round numbers far from all the others are taken as gaps: {} ({} in {})",
        listed(&codes, MOST_NAMED),
        counted(collected.missing - missing_before, "value"),
        listed(&names, MOST_NAMED)
    );
    warnings.push(Warning::new(finding, format!("to keep them, set {}", spelled("missing", "NA"))));
}

/// Empties the value columns that only describe the items or count each item's rows, and returns those columns.
///
/// Such a column is constant within each of several items, or rises by 1 in each row of each item.
pub fn remove_descriptions(collected: &mut Collected, layout: &Layout) -> Vec<usize> {
    let width = layout.values.len();
    if layout.is_stated || width < 2 || collected.names.len() < 2 {
        return Vec::new();
    }
    let describes = |offset: &usize| {
        let column = || collected.items.iter().skip(*offset).step_by(width).map(|(_, samples)| &samples.values);
        let steps = || column().flat_map(|values| values.windows(2)).map(|pair| pair[1] - pair[0]);
        let counts = || {
            steps().nth(LEAST_COUNTED).is_some()
                && steps().all(|step| step.abs() == Value::ONE)
                && steps().min() == steps().max()
        };
        steps().nth(collected.names.len()).is_some() && (steps().all(|step| step == Value::ZERO) || counts())
    };
    let offsets: Vec<usize> = (0..width).filter(describes).collect();
    if offsets.len() == width {
        return Vec::new();
    }
    for &offset in &offsets {
        collected.items.iter_mut().skip(offset).step_by(width).for_each(|(_, samples)| *samples = Samples::default());
    }
    offsets.into_iter().map(|offset| layout.values[offset]).collect()
}

/// The part of the time that a column's heading gives.
#[derive(Clone, Copy)]
enum Across {
    TimeOfDay(Time),
    Month(i8),
}

impl Across {
    fn of(heading: &str) -> Option<Self> {
        let time_of_day = Moment::parse_clock(heading).and_then(|moment| moment.time(Order::MonthFirst));
        time_of_day.map(Self::TimeOfDay).or_else(|| month_named(heading).map(Self::Month))
    }

    fn added_to(self, time: Time) -> Option<Time> {
        match self {
            Self::TimeOfDay(offset) => Some(time + offset),
            Self::Month(month) => {
                let start = Offset::UTC.to_datetime(jiff::Timestamp::from_nanosecond(time.0.into()).ok()?);
                instant(start.with().month(month).build().ok()?, Offset::UTC)
            }
        }
    }
}

/// Joins the value columns that are headed by times of day or by months, into one item for each name.
pub fn join_times_across(collected: &mut Collected, survey: &Survey, layout: &Layout) {
    let offsets: Vec<Option<Across>> = layout.values.iter().map(|&at| Across::of(&survey.columns[at].name)).collect();
    if offsets.iter().flatten().count() < LEAST_TIMES_ACROSS {
        return;
    }
    // Daily prices of contracts that are named after months are not one series.
    let times = || collected.items.iter().flat_map(|(_, samples)| &samples.times);
    let start = if offsets.iter().any(|offset| matches!(offset, Some(Across::Month(_)))) {
        Across::Month(1)
    } else {
        Across::TimeOfDay(Time::ZERO)
    };
    if !times().all(|&time| time.0 % DAY.0 == 0 && start.added_to(time) == Some(time)) {
        return;
    }
    let mut columns = std::mem::take(&mut collected.items).into_iter();
    for name in &collected.names {
        let mut joined = Samples::default();
        for (offset, (column_name, mut samples)) in offsets.iter().zip(&mut columns) {
            let Some(offset) = offset else {
                collected.items.push((column_name, samples));
                continue;
            };
            samples.times.iter_mut().for_each(|time| *time = offset.added_to(*time).unwrap_or(*time));
            joined.append(samples);
        }
        joined.sort();
        collected.items.push((if name.is_empty() { "value".to_owned() } else { name.clone() }, joined));
    }
}

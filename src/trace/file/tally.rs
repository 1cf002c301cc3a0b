//! Between stages 6 and 7: sorting the collected samples, and counting the rows that were lost.

use rustc_hash::FxHashMap;

use super::account::RowCounts;
use super::collector::Collected;
use super::kinds::Kind;
use super::layout::Layout;
use super::options::{Options, spelled};
use super::survey::Survey;
use super::timing::Timing;
use super::{checks, daylight_saving, tidying};
use crate::error::{Error, Result};
use crate::text::{counted, quoted};
use crate::trace::Samples;
use crate::units::Time;
use crate::warning::Warning;

/// The items in order of time, and what became of the rows.
pub struct Tally {
    pub items: Vec<(String, Samples)>,
    /// The unit of each item that has one.
    pub units: FxHashMap<String, String>,
    /// The number of distinct names in the item columns.
    pub names: usize,
    pub rows: usize,
    pub counts: RowCounts,
    pub missing: usize,
    pub status_words: usize,
    /// The watched columns that changed after the survey.
    pub changed_columns: Vec<usize>,
    /// The value columns that gave no item, since they are empty or only describe the items.
    pub idle_columns: Vec<usize>,
    pub warnings: Vec<Warning>,
}

impl Tally {
    pub fn new(
        mut collected: Collected,
        survey: &Survey,
        timing: &Timing,
        layout: &Layout,
        options: &Options,
    ) -> Result<Self> {
        let left_out = std::mem::take(&mut collected.faults).weigh(collected.rows)?;
        let mut warnings = left_out.warnings;
        let width = layout.values.len().max(1);
        if options.missing.is_empty() {
            tidying::remove_gap_codes(&mut collected, width, &mut warnings);
        }
        warnings.extend(timing.mixed_units());
        warnings.extend(collected.sentinel.map(|value| {
            Warning::new(
                format!("{value} is taken as a missing value"),
                format!("to keep it, set {}", spelled("missing", "NA")),
            )
        }));
        warnings.extend(collected.unit_change.take().map(|(line, units)| {
            let [from, to] = units.map(|unit| quoted(&unit));
            Warning::new(
                format!(
                    "on line {line} an item's unit changes from {from} to {to}, and its values are taken as they are"
                ),
                "convert them, or add that column to `item` (--item)",
            )
        }));
        let words = collected
            .status_seen
            .take()
            .map(|(line, words)| (line, words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(", ")));
        let samples: usize = collected.items.iter().map(|(_, samples)| samples.times.len()).sum();
        if samples == 0 || (samples == 1 && words.is_some()) {
            return Err(match words {
                Some((line, words)) => Error::input(
                    format!("the values are words, such as {words}"),
                    "name a column of numbers with `value` (--value)",
                )
                .on_line(line),
                None => Error::input("the file has no samples", "add rows such as `0,IBM,181.85`"),
            });
        }
        if let Some((line, words)) = words {
            let cells = counted(collected.status_words, "word");
            warnings.push(Warning::without_remedy(format!(
                "words among the values are taken as gaps: {cells} such as {words}, from line {line}"
            )));
        }
        if timing.is_local(survey) {
            warnings.extend(daylight_saving::unfold(&mut collected.items).into_iter().map(repeated_hour));
        }
        collected.items.iter_mut().for_each(|(_, samples)| samples.put_oldest_first());
        warnings.extend(checks::backwards(&collected.items));
        collected.items.iter_mut().for_each(|(_, samples)| samples.sort());

        let groups = collected.items.chunks(width).zip(collected.group_rows.iter().step_by(width));
        let overwritten: usize = groups.map(|(group, &rows)| overwritten(group, rows)).sum();

        let readable = collected.rows - collected.empty;
        let counts = RowCounts {
            used: readable.saturating_sub(overwritten),
            overwritten: overwritten.min(readable),
            empty: collected.empty,
            skipped: survey.skipped + collected.skipped + left_out.footer,
            unreadable: left_out.unreadable,
        };
        let units = collected.units.drain().map(|(item, unit)| (collected.items[item].0.clone(), unit)).collect();
        let mut idle_columns = tidying::remove_descriptions(&mut collected, layout);
        if layout.naming.columns.is_empty() && !layout.is_stated {
            let is_empty = |&(&at, (_, samples)): &(&usize, &(String, Samples))| {
                survey.columns[at].kind == Kind::Empty && samples.times.is_empty()
            };
            idle_columns.extend(layout.values.iter().zip(&collected.items).filter(is_empty).map(|(at, _)| at));
        }
        tidying::join_times_across(&mut collected, survey, layout);
        collected.items.retain(|(_, samples)| !samples.times.is_empty());
        let Collected { items, names, rows, missing, status_words, changed_columns, .. } = collected;
        Ok(Self {
            items,
            units,
            names: names.len(),
            rows,
            counts,
            missing,
            status_words,
            changed_columns,
            idle_columns,
            warnings,
        })
    }
}

/// How many of the `rows` that gave values to one name's items are replaced by a later row.
/// Two rows that fill different columns at the same time do not replace each other.
fn overwritten(group: &[(String, Samples)], rows: usize) -> usize {
    let repeats: usize = group.iter().map(|(_, samples)| checks::repeats(samples)).sum();
    if repeats == 0 || group.len() == 1 {
        return repeats;
    }
    repeats.min(rows.saturating_sub(tidying::distinct_times(group)))
}

fn repeated_hour(hour: Time) -> Warning {
    let start = jiff::Timestamp::from_nanosecond(hour.0.into()).unwrap_or_default().strftime("%F %R");
    Warning::new(
        format!(
            "the hour from {start} is repeated, as when daylight saving ends, so all that follows is \
             taken as an hour later"
        ),
        "times with an offset, or in UTC, avoid the guess",
    )
}

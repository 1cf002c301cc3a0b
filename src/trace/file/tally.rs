//! Between stages 6 and 7: sorting the collected samples, and counting the rows that were lost.

use super::account::RowCounts;
use super::collector::Harvest;
use super::layout::Layout;
use super::options::spelled;
use super::survey::Survey;
use super::timing::Timing;
use super::{autumn, checks};
use crate::error::{Error, Result};
use crate::text::{counted, quoted};
use crate::trace::Samples;
use crate::units::Time;

/// The items in order of time, and what became of the rows.
pub struct Tally {
    pub items: Vec<(String, Samples)>,
    /// The number of distinct names in the item columns.
    pub names: usize,
    pub rows: usize,
    pub counts: RowCounts,
    pub missing: usize,
    pub status_words: usize,
    pub surprised: bool,
    pub warnings: Vec<String>,
}

impl Tally {
    pub fn new(mut harvest: Harvest, survey: &Survey, timing: &Timing, layout: &Layout) -> Result<Self> {
        let verdict = harvest.faults.weigh(harvest.rows)?;
        let mut warnings = verdict.warnings;
        warnings.extend(timing.mixed_units());
        warnings.extend(
            harvest.sentinel.map(|value| {
                format!("{value} is taken as a missing value; to keep it, set {}", spelled("missing", "NA"))
            }),
        );
        warnings.extend(harvest.unit_change.take().map(|(line, units)| {
            let [from, to] = units.map(|unit| quoted(&unit));
            format!("on line {line} an item's unit changes from {from} to {to}, and its values are taken as they are; convert them, or add that column to `item` (--item)")
        }));
        let words = harvest
            .status_seen
            .map(|(line, words)| (line, words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(", ")));
        let samples: usize = harvest.items.iter().map(|(_, samples)| samples.times.len()).sum();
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
            let cells = counted(harvest.status_words, "word");
            warnings
                .push(format!("words among the values are taken as gaps: {cells} such as {words}, from line {line}"));
        }
        if timing.is_local(survey) {
            warnings.extend(autumn::unfold(&mut harvest.items).into_iter().map(repeated_hour));
        }
        harvest.items.iter_mut().for_each(|(_, samples)| samples.put_oldest_first());
        warnings.extend(checks::backwards(&harvest.items));
        harvest.items.iter_mut().for_each(|(_, samples)| samples.sort());

        let width = layout.values.len().max(1);
        let groups = harvest.items.chunks(width).zip(harvest.group_rows.iter().step_by(width));
        let overwritten: usize = groups.map(|(group, &rows)| overwritten(group, rows)).sum();
        let (names, readable) = (harvest.items.len() / width, harvest.rows - harvest.empty);
        let counts = RowCounts {
            used: readable.saturating_sub(overwritten),
            overwritten: overwritten.min(readable),
            empty: harvest.empty,
            skipped: survey.skipped + harvest.skipped + verdict.footer,
            unreadable: verdict.unreadable,
        };
        harvest.items.retain(|(_, samples)| !samples.times.is_empty());
        let Harvest { items, rows, missing, status_words, surprised, .. } = harvest;
        Ok(Self { items, names, rows, counts, missing, status_words, surprised, warnings })
    }
}

/// How many of the `rows` that gave values to one name's items are replaced by a later row.
/// Two rows that fill different columns at the same time do not replace each other.
fn overwritten(group: &[(String, Samples)], rows: usize) -> usize {
    let repeats: usize = group.iter().map(|(_, samples)| checks::repeats(samples)).sum();
    if repeats == 0 || group.len() == 1 {
        return repeats;
    }
    let mut times: Vec<Time> = group.iter().flat_map(|(_, samples)| &samples.times).copied().collect();
    times.sort_unstable();
    times.dedup();
    repeats.min(rows.saturating_sub(times.len()))
}

fn repeated_hour(hour: Time) -> String {
    let start = jiff::Timestamp::from_nanosecond(hour.0.into()).unwrap_or_default().strftime("%F %R");
    format!(
        "the hour from {start} is repeated, as when summer time ends, so all that follows is taken as an hour later; times with an offset, or in UTC, avoid the guess"
    )
}

//! Stage 7: sanity checks on the items that were read.

use std::collections::BTreeMap;

use super::account::Account;
use super::options::spelled;
use crate::error::{Error, Result};
use crate::text::{counted, grouped, quoted, span};
use crate::trace::Samples;
use crate::units::{Time, Value};
use crate::warning::Warning;

/// A warning is given if more than one row in `LOST_ONE_IN` is overwritten or empty.
pub const LOST_ONE_IN: usize = 10;
/// In a file of at least this many rows, about one item per row shows that the wrong column names the items.
const ENOUGH_ROWS: usize = 20;
const DECADE: Time = Time::from_secs(10 * 31_557_600);

/// The choices that the user has stated. A check warns about a stated choice, and never refuses it.
#[derive(Clone, Copy, Debug)]
pub struct Trust {
    pub time: bool,
    pub item: bool,
    /// Whether the times are plain numbers whose unit is only a guess.
    pub is_unit_unknown: bool,
}

/// Warns if an item's rows are nearly sorted, but jump back into a stretch of time that earlier rows have covered.
/// The samples must still be in the file's order.
pub fn backwards(items: &[(String, Samples)]) -> Option<Warning> {
    items.iter().filter(|(_, samples)| !samples.times.is_sorted()).find_map(|(name, samples)| {
        let times = &samples.times;
        let (first, last) = samples.span()?;
        let steps_back = || (1..times.len()).filter(|&at| times[at] < times[at - 1]);
        let is_mostly_ordered = steps_back().count() <= 1 + times.len() / 50 && times.len() >= 6;
        let overlaps = |&at: &usize| times[at] >= times[0] && (times[at - 1] - times[at]).0 >= (last - first).0 / 100;
        if !is_mostly_ordered {
            return None;
        }
        let at = steps_back().find(overlaps)?;
        Some(Warning::new(
            format!(
                "the time of {} runs back by {}, over a stretch that it has covered",
                quoted(name),
                span((times[at - 1] - times[at]).secs())
            ),
            "if its rows are of several series, or of a clock that starts again, set `item` (--item) \
             or `time` (--time)",
        ))
    })
}

/// The number of samples that a later sample at the same time replaces. The samples must be sorted.
pub fn repeats(samples: &Samples) -> usize {
    samples.times.windows(2).filter(|pair| pair[0] == pair[1]).count()
}

/// Returns the warnings about a table, or an error if the table cannot have been read correctly.
/// `names` is the number of distinct names in the item columns. The samples must be sorted.
pub fn weigh(items: &[(String, Samples)], names: usize, account: &Account, trust: Trust) -> Result<Vec<Warning>> {
    let counts = account.row_counts;
    let rows = account.rows;
    let mut warnings = Vec::new();
    let (first, last) = Samples::ordered_span_of(items.iter().map(|(_, samples)| samples)).unwrap_or_default();
    let time = quoted(&account.time_columns.join(","));
    let item = account.item_column.as_deref().map(quoted);
    let mut flag = |cause: String, remedy: String, is_fatal: bool| {
        if is_fatal {
            return Err(Error::input(cause, remedy));
        }
        warnings.push(Warning::new(cause, remedy));
        Ok(())
    };
    let name_time = format!("if another column holds the time, name it as in {}", spelled("time", "#2"));
    if first == last {
        flag(format!("every row has the same time in {time}"), name_time, !trust.time && counts.overwritten > 1)?;
    } else if trust.is_unit_unknown && (last - first).0 > 2 * DECADE.0 {
        flag(
            format!("the times in {time} span {}", span((last - first).secs())),
            format!("give their unit, as in {}", spelled("time_unit", "ms")),
            false,
        )?;
    } else if let Some(gap) =
        longest_gap(items, first, last).filter(|gap| *gap > DECADE && gap.0 > (last - first).0 / 2)
    {
        let remedy =
            "if some are wrong, mend them, or leave them out with `from` (--from) or `until` (--until)".to_owned();
        flag(format!("the times in {time} have a gap of {}", span(gap.secs())), remedy, false)?;
    }
    if let Some(item) = item {
        let remedy = || format!("name the right column with `item`, or set {}", spelled("item", "none"));
        let is_reading = |name: &str| name.contains('.') && name.parse::<Value>().is_ok();
        if rows >= ENOUGH_ROWS && names * 2 > rows && first < last {
            flag(
                format!("{item} gives {} names in {} rows", grouped(names as u64), grouped(rows as u64)),
                remedy(),
                !trust.item && names * 10 > rows * 9,
            )?;
        } else if items.iter().filter(|(name, _)| is_reading(name)).count() * 2 > items.len() {
            flag(format!("the names in {item} look like readings"), remedy(), false)?;
        }
    }
    let mut spellings = BTreeMap::new();
    if account.item_column.is_some()
        && let Some((one, other)) =
            items.iter().find_map(|(name, _)| Some((spellings.insert(name.to_lowercase(), name)?, name)))
    {
        flag(
            format!("{} and {} are taken as two items", quoted(one), quoted(other)),
            "if they are one, spell them alike".to_owned(),
            false,
        )?;
    }
    let share = |count: usize| format!("{} of {}", grouped(count as u64), counted(rows, "row"));
    if counts.overwritten * LOST_ONE_IN > rows {
        let remedy = "if they are of different items, name every column that tells those apart in `item` (--item); if a finer \
                      time exists, name it in `time` (--time)";
        flag(
            format!("{} are overwritten by a later one with the same item and time", share(counts.overwritten)),
            remedy.to_owned(),
            false,
        )?;
    }
    if counts.empty * LOST_ONE_IN > rows {
        flag(
            format!("{} have no value", share(counts.empty)),
            "if it is in another column, set `value` (--value)".to_owned(),
            false,
        )?;
    }
    Ok(warnings)
}

/// The longest stretch in which no item has a sample. `None` if the whole span is at most a decade.
fn longest_gap(items: &[(String, Samples)], first: Time, last: Time) -> Option<Time> {
    if last - first <= DECADE {
        return None;
    }
    // Only a gap of over half the span matters, and such a gap covers the middle of the span.
    let middle = Time(first.0.midpoint(last.0));
    let around = |samples: &Samples| samples.times.partition_point(|&time| time <= middle);
    let before = items.iter().filter_map(|(_, samples)| samples.times[..around(samples)].last()).max()?;
    let after = items.iter().filter_map(|(_, samples)| samples.times.get(around(samples))).min()?;
    Some(*after - *before)
}

//! Traces from the files that people have. `docs/inputs.md` gives the rules.
//!
//! Detection goes in stages, which `table` runs in turn: `rows`, `survey`, `timing`, `naming`, `layout`,
//! `collector`, `tally` and `checks`.

mod account;
mod assignments;
mod census;
mod checks;
mod collector;
mod daylight_saving;
mod decimal;
mod faults;

mod header;
mod json;
mod kinds;
mod layout;
mod logs;
mod merge;
mod naming;
mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod pinning;
mod rows;
mod survey;
mod table;
mod tally;
mod tidying;
mod timing;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub use account::{Account, Role};
pub use options::Options;
pub use pinning::read_and_pin;

use self::table::Table;
use super::Samples;
use crate::error::{Error, Result};
use crate::files;
use crate::progress::Task;
use crate::tabular::dates::{Moment, Order};
use crate::text::{quoted, suggest};
use crate::units::{Time, Value};
use crate::warning::Warning;

/// The items of all files. Times are on the files' own clock, and each item's samples are sorted.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub items: BTreeMap<String, Samples>,
    /// Whether the items are pages, whose values are version numbers.
    pub versions: bool,
    pub accounts: Vec<Account>,
    pub warnings: Vec<Warning>,
}

impl Recording {
    pub fn bytes(&self) -> u64 {
        self.items.values().map(Samples::bytes).sum()
    }
}

/// Reads the files, folders or patterns in `paths`, which are the resolved form of `options.path`.
pub fn read(paths: &[PathBuf], options: &Options) -> Result<Recording> {
    let files: Vec<PathBuf> = paths.iter().map(|path| files::expand(path)).collect::<Result<Vec<_>>>()?.concat();
    if files.is_empty() {
        return Err(Error::input("no file is named", "write `path: \"prices.csv\"`"));
    }
    let mut samples = 0;
    let read = |path: &PathBuf| {
        // The error for a missing file belongs to the place that names the file, so it is not placed in the file
        // itself.
        files::open(path, crate::limits::TRACE_BYTES)?;
        table::read(path, options, &mut samples)
            .map_err(|error| rows::with_hint_for_logs(error, path, options).in_file(path))
    };
    let task = Task::begin("reading files", files.len());
    let mut tables: Vec<Table> = files.iter().map(read).inspect(|_| task.advance(1)).collect::<Result<_>>()?;
    let mut warnings = Vec::new();
    for table in &mut tables {
        warnings.extend(table.warnings.drain(..).map(|warning| warning.about(&table.account.path)));
    }
    let mut items = merge::merge(&mut tables, options, &mut warnings);
    let accounts: Vec<Account> = tables.into_iter().map(|table| table.account).collect();
    let versions = accounts.iter().all(|account| account.value_columns.is_empty());
    if versions {
        for samples in items.values_mut() {
            (0..).zip(&mut samples.values).for_each(|(version, value)| *value = Value::new(version, 0));
        }
    }
    choose(&mut items, options)?;
    Ok(Recording { items, versions, accounts, warnings })
}

/// Applies the options `items`, `from`, `until` and `scale`.
fn choose(items: &mut BTreeMap<String, Samples>, options: &Options) -> Result<()> {
    if let Some(unknown) = options.items.0.iter().find(|name| !items.contains_key(*name)) {
        return Err(Error::input(
            format!("the trace has no item {}", quoted(unknown)),
            suggest(unknown, items.keys().map(String::as_str)),
        ));
    }
    items.retain(|name, _| options.items.is_empty() || options.items.0.contains(name));
    let (first, last) = Samples::ordered_span_of(items.values()).unwrap_or_default();
    let edge = |text: &str| {
        let dated = || Moment::parse(text).filter(Moment::is_unambiguous)?.time(Order::DayFirst);
        let remedy = "write a duration after the first sample, such as 30m, or a time such as 2024-03-01T09:30";
        Time::parse(text)
            .ok()
            .map(|after| first + after)
            .or_else(dated)
            .ok_or_else(|| Error::input(format!("{} is not a time", quoted(text)), remedy))
    };
    let from = options.from.as_deref().map_or(Ok(first), edge)?;
    let until = options.until.as_deref().map_or(Ok(last), edge)?;
    if (from, until) != (first, last) {
        items.values_mut().for_each(|samples| samples.clip(from, until));
        items.retain(|_, samples| !samples.times.is_empty());
        if from >= until.min(last) || items.is_empty() {
            return Err(Error::input(
                "no samples lie between `from` and `until`",
                "`driftline inspect` shows the trace's span",
            ));
        }
    }
    if let Some(scale) = options.scale {
        for value in items.values_mut().flat_map(|samples| &mut samples.values) {
            *value = Some(value.times(scale.0))
                .filter(|value| value.abs() <= Value::LARGEST)
                .ok_or_else(|| Error::input("scaled values pass 1e19", "use a smaller `scale`"))?;
        }
    }
    Ok(())
}

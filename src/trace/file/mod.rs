//! Traces from the files that people have. `docs/inputs.md` gives the rules.
//!
//! Detection goes in stages, which `table` runs in turn: `rows`, `survey`, `timing`, `naming`, `layout`,
//! `collector` and `checks`.

mod account;
mod assignments;
mod census;
mod checks;
mod collector;
mod daylight_saving;
mod faults;
mod header;
mod json;
mod kinds;
mod layout;
mod logs;
mod naming;
mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod rows;
mod survey;
mod table;
mod tally;
mod timing;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub use account::{Account, Role};
pub use options::Options;

use self::table::Table;
use super::Samples;
use crate::error::{Error, Result};
use crate::files;
use crate::progress::Task;
use crate::sorting::Arrange;
use crate::tabular::dates::{Moment, Order, is_time};
use crate::tabular::heading::Heading;
use crate::text::{counted, grouped, quoted, suggest};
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
    let mut recording = merge(files.iter().map(read).inspect(|_| task.advance(1)).collect::<Result<_>>()?);
    choose(&mut recording.items, options)?;
    Ok(recording)
}

/// Joins the items that have the same name in several files.
///
/// Wide tables whose times overlap describe different things, so each item's name is prefixed with its file's.
fn merge(tables: Vec<Table>) -> Recording {
    let mut spans = BTreeMap::<&str, Vec<(Time, Time)>>::new();
    for (name, samples) in
        tables.iter().filter(|table| table.account.item_column.is_none()).flat_map(|table| &table.items)
    {
        spans.entry(name).or_default().extend(samples.span());
    }
    spans.values_mut().for_each(|spans| spans.arrange());
    let apart = spans.values().any(|spans| spans.windows(2).any(|pair| pair[1].0 < pair[0].1));
    let mut recording = Recording {
        versions: tables.iter().all(|table| table.account.value_columns.is_empty()),
        ..Recording::default()
    };
    let repeats_within: usize = match tables.len() {
        1 => 0,
        _ => tables.iter().flat_map(|table| &table.items).map(|(_, samples)| checks::repeats(samples)).sum(),
    };
    let stems = stems(&tables.iter().map(|table| Path::new(&table.account.path)).collect::<Vec<_>>());
    for (Table { items, account, warnings }, stem) in tables.into_iter().zip(stems) {
        for (name, samples) in items {
            let name = if apart && account.item_column.is_none() { format!("{stem}.{name}") } else { name };
            recording.items.entry(name).or_default().append(samples);
        }
        recording.warnings.extend(warnings.into_iter().map(|warning| warning.about(&account.path)));
        recording.accounts.push(account);
    }
    for samples in recording.items.values_mut() {
        if recording.accounts.len() > 1 {
            samples.sort();
        }
        if recording.versions {
            (0..).zip(&mut samples.values).for_each(|(version, value)| *value = Value::new(version, 0));
        }
    }
    if recording.accounts.len() > 1 {
        let (all, repeats) = recording
            .items
            .values()
            .fold((0, 0), |(all, repeats), samples| (all + samples.times.len(), repeats + checks::repeats(samples)));
        if (repeats - repeats_within) * checks::LOST_ONE_IN > all {
            let lost = grouped((repeats - repeats_within) as u64);
            let all = counted(all, "sample");
            recording.warnings.push(Warning::new(
                format!("{lost} of {all} are overwritten by another file's with the same item and time"),
                "if the files are of different things, set `item: \"none\"` (--item none) to name their \
             items after them",
            ));
        }
    }
    recording
}

/// A short name for each file. The first of these that tells the files apart is used:
/// - the values of partitions such as `sensor=a`, except partitions by time;
/// - the file names;
/// - the folder and file names.
fn stems(paths: &[&Path]) -> Vec<String> {
    let stem = |path: &Path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Path::new(name.trim_end_matches(".gz").trim_end_matches(".zst"))
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let by_partition = |path: &&Path| {
        let is_of_time =
            |key: &str, value: &str| is_time(value) || Heading::new([key]).mentions("year month day hour date dt");
        let pairs = path.parent().into_iter().flatten().filter_map(|folder| folder.to_str()?.split_once('='));
        pairs.filter(|(key, value)| !is_of_time(key, value)).map(|(_, value)| value).collect::<Vec<_>>().join(".")
    };
    let by_folder = |path: &&Path| {
        format!("{}.{}", path.parent().and_then(Path::file_name).unwrap_or_default().display(), stem(path))
    };
    let choices: [Vec<String>; 3] = [
        paths.iter().map(by_partition).collect(),
        paths.iter().map(|path| stem(path)).collect(),
        paths.iter().map(by_folder).collect(),
    ];
    let differ = |names: &Vec<String>| names.iter().any(|name| *name != names[0]);
    choices.iter().find(|names| differ(names)).unwrap_or(&choices[1]).clone()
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

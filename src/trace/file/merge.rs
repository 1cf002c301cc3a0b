//! Joining the tables of several files into one set of items.

use std::collections::BTreeMap;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::checks;
use super::options::{Options, spelled};
use super::table::Table;
use crate::sorting::Arrange;
use crate::tabular::dates::is_time;
use crate::tabular::heading::Heading;
use crate::tabular::units;
use crate::text::{counted, grouped, quoted};
use crate::trace::Samples;
use crate::warning::Warning;

/// Files are about different things if joining them makes an item this many times rougher.
const ROUGHER: f64 = 1.5;
/// The number of an item's first samples in each file that are compared.
const COMPARED_SAMPLES: usize = 2_000;

/// How files without an item column relate to each other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Relation {
    /// Each file covers its own stretch of time.
    Consecutive,
    /// The files cover one stretch, but share no time and fit together smoothly.
    Interleaved,
    /// The files are about different things, so each item is named after its file.
    Separate,
}

/// Joins the items that have the same name, and takes the samples out of `tables`.
pub fn merge(tables: &mut [Table], options: &Options, warnings: &mut Vec<Warning>) -> BTreeMap<String, Samples> {
    let paths: Vec<&Path> = tables.iter().map(|table| Path::new(&table.account.path)).collect();
    let stems = stems(&paths);
    let is_told_apart = options.item.is_some() || differ(&partitions(&paths));
    let relation = match relate(tables) {
        Relation::Interleaved if is_told_apart => Relation::Separate,
        relation => relation,
    };
    let to_separate =
        format!("if the files are of different things, set {} to name their items after them", spelled("item", "none"));
    if relation == Relation::Interleaved {
        warnings.push(Warning::new("the files share no time, and are taken as parts of one table", &to_separate));
    }

    let is_single = tables.len() == 1;
    let mut items = BTreeMap::<String, Samples>::new();
    let mut first_units = FxHashMap::<String, String>::default();
    let mut repeats_within_files = 0;
    for (table, stem) in tables.iter_mut().zip(stems) {
        let is_prefixed = relation == Relation::Separate && table.account.item_column.is_none();
        for (name, mut samples) in table.items.drain(..) {
            let unit = table.units.remove(&name).filter(|unit| !unit.is_empty());
            let name = if is_prefixed { format!("{stem}.{name}") } else { name };
            if let Some(unit) = unit {
                let first = first_units.entry(name.clone()).or_insert_with(|| unit.clone());
                warnings.extend(convert(&mut samples, &unit, first).map(|warning| warning.about(&table.account.path)));
            }
            repeats_within_files += if is_single { 0 } else { checks::repeats(&samples) };
            items.entry(name).or_default().append(samples);
        }
    }
    if !is_single {
        items.values_mut().for_each(Samples::sort);
        let all: usize = items.values().map(|samples| samples.times.len()).sum();
        let lost = items.values().map(checks::repeats).sum::<usize>() - repeats_within_files;
        if lost * checks::LOST_ONE_IN > all {
            let share = format!("{} of {}", grouped(lost as u64), counted(all, "sample"));
            let finding = format!("{share} are overwritten by another file's with the same item and time");
            warnings.push(Warning::new(finding, to_separate));
        }
    }
    items
}

/// Converts `samples` to the unit of the item's first file, or returns a warning if that cannot be done.
fn convert(samples: &mut Samples, from: &str, to: &str) -> Option<Warning> {
    if from == to {
        return None;
    }
    let Some(converted) = samples.values.iter().map(|&value| units::convert(value, from, to)).collect() else {
        let finding =
            format!("values in {} are joined to an earlier file's in {}, as they are", quoted(from), quoted(to));
        return Some(Warning::new(finding, "convert them"));
    };
    samples.values = converted;
    None
}

fn relate(tables: &[Table]) -> Relation {
    let mut by_name = BTreeMap::<&str, Vec<&Samples>>::new();
    let wide = tables.iter().filter(|table| table.account.item_column.is_none());
    for (name, samples) in wide.flat_map(|table| &table.items) {
        by_name.entry(name).or_default().push(samples);
    }
    by_name.into_values().map(relate_parts).max().unwrap_or(Relation::Consecutive)
}

/// How the parts of one item relate. Each part is sorted, and comes from another file.
fn relate_parts(mut parts: Vec<&Samples>) -> Relation {
    parts.arrange_by_key(|part| (part.times.first().copied(), part.times.last().copied()));
    if parts.windows(2).all(|pair| pair[1].times.first() >= pair[0].times.last()) {
        return Relation::Consecutive;
    }
    let mut joined = Samples::default();
    let mut travel_within = 0.0;
    let mut repeats_within = 0;
    for part in &parts {
        let length = part.times.len().min(COMPARED_SAMPLES);
        let start = Samples { times: part.times[..length].to_vec(), values: part.values[..length].to_vec() };
        travel_within += travel(&start);
        repeats_within += checks::repeats(&start);
        joined.append(start);
    }
    joined.sort();
    let fit_together = checks::repeats(&joined) == repeats_within && travel(&joined) <= ROUGHER * travel_within;
    if fit_together { Relation::Interleaved } else { Relation::Separate }
}

/// The sum of the sizes of all steps.
fn travel(samples: &Samples) -> f64 {
    samples.values.windows(2).map(|pair| pair[0].distance(pair[1]).to_f64()).sum()
}

fn differ(names: &[String]) -> bool {
    names.iter().any(|name| *name != names[0])
}

/// For each file, the values of its partitions such as `sensor=a`, except partitions by time.
fn partitions(paths: &[&Path]) -> Vec<String> {
    let is_of_time =
        |key: &str, value: &str| is_time(value) || Heading::new([key]).mentions("year month day hour date dt");
    let of_file = |path: &&Path| {
        let pairs = path.parent().into_iter().flatten().filter_map(|folder| folder.to_str()?.split_once('='));
        pairs.filter(|(key, value)| !is_of_time(key, value)).map(|(_, value)| value).collect::<Vec<_>>().join(".")
    };
    paths.iter().map(of_file).collect()
}

/// A short name for each file. The first of these that tells the files apart is used: the partitions, the file names,
/// or the folder and file names.
fn stems(paths: &[&Path]) -> Vec<String> {
    let stem = |path: &&Path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let unpacked = Path::new(name.trim_end_matches(".gz").trim_end_matches(".zst"));
        unpacked.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    };
    let with_folder = |path: &&Path| {
        format!("{}.{}", path.parent().and_then(Path::file_name).unwrap_or_default().display(), stem(path))
    };
    let names: Vec<String> = paths.iter().map(stem).collect();
    let choices = [partitions(paths), names.clone(), paths.iter().map(with_folder).collect()];
    choices.into_iter().find(|names| differ(names)).unwrap_or(names)
}

//! Gathers every source's items, and puts them on one clock.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Place;
use crate::error::Result;
use crate::limits;
use crate::notation::Number;
use crate::progress::Task;
use crate::scenario::Item;
use crate::scenario::spec::{Items, Pages, Stocks};
use crate::text::{self, grouped, quoted};
use crate::trace::{self, PAGE_INTERVALS, Samples, Series, Walk};
use crate::units::{NodeId, Random, Time, Value, stream};
use crate::warning::Warning;

/// The default lengths of a run whose items are all generated. They are those of the papers.
const STOCKS_DURATION: Time = Time::from_secs(10_000);
const PAGES_DURATION: Time = Time::from_secs(48 * 3_600);
/// Warn if the recorded traces cover less than this share of the run.
const LEAST_RECORDED: f64 = 0.9;

/// The items so far, by name. Each has its source, its samples, and its time zero if the item is generated.
struct Gathered {
    items: BTreeMap<String, (NodeId, Samples, Option<Time>)>,
    samples: u64,
    nodes: u64,
}

/// The items in order of name, and the end of the run.
pub fn resolve(root: &Place<'_>, nodes: usize, warnings: &mut Vec<Warning>) -> Result<(Arc<[Item]>, Time)> {
    let spec = root.spec();
    let sources = || {
        (0..).map(NodeId).zip(&spec.sources).map(|(id, source)| (id, source, root.at("sources").at(id.0).at("items")))
    };
    let mut gathered = Gathered { items: BTreeMap::new(), samples: 0, nodes: nodes as u64 };
    for (id, source, place) in sources() {
        let recorded = match &source.items {
            Items::File(file) => {
                let inputs = &root.scenario.inputs;
                let paths: Vec<_> = file.path.0.iter().map(|path| inputs.locate(path)).collect();
                let recording = inputs
                    .read(
                        (paths.clone(), file.clone()),
                        || trace::file::read(&paths, file),
                        trace::file::Recording::bytes,
                    )
                    .map_err(|error| place.blame(error))?;
                warnings.extend(recording.warnings);
                recording.items
            }
            Items::Inline(items) => inline(&place, &items.0)?,
            Items::Stocks(_) | Items::Pages(_) => continue,
        };
        gathered.make_room(
            &place,
            recorded.len() as u64,
            recorded.values().map(|samples| samples.times.len() as u64).sum(),
        )?;
        recorded.into_iter().try_for_each(|(name, samples)| gathered.add(&place, name, id, samples, None))?;
    }

    let span = Samples::span_of(gathered.items.values().map(|(_, samples, _)| samples));
    let only_pages = spec.sources.iter().all(|source| matches!(source.items, Items::Pages(_)));
    let duration = spec
        .duration
        .map(|duration| duration.0)
        .or(span.map(|(first, last)| last - first))
        .unwrap_or(if only_pages { PAGES_DURATION } else { STOCKS_DURATION });
    let end = end_of_run(root, duration)?;
    let has_file = spec.sources.iter().any(|source| matches!(source.items, Items::File(_)));
    if has_file
        && let Some(recorded) = span.map(|(first, last)| (last - first).secs())
        && recorded < LEAST_RECORDED * duration.secs()
    {
        let finding = format!(
            "the recorded traces end after {}, and do not change for the rest of the `duration` of {}, so the loss is \
             understated",
            text::span(recorded),
            text::span(duration.secs())
        );
        warnings.push(Warning::new(finding, "leave `duration` out"));
    }

    for (id, source, place) in sources() {
        match source.items {
            Items::Stocks(Stocks { step, .. }) if step.0 > Value::new(1_000_000, 0) => {
                return Err(place.at("step").error("the step is too large", "use at most 1000000"));
            }
            Items::Stocks(Stocks { count, ref changes_per_second, step }) => {
                let rates =
                    Vec::from_iter(changes_per_second.0.iter().take(count.0 as usize).map(|rate| rate.0.to_f64()));
                let mean = rates.iter().sum::<f64>() / rates.len() as f64;
                gathered.generate(&place, id, count.0, mean * duration.secs(), |at, random| {
                    Walk { changes_per_second: rates[at % rates.len()], step: step.0 }.generate(duration, random)
                })?;
            }
            Items::Pages(Pages { count, every }) => {
                let interval = |at: usize| every.map_or(PAGE_INTERVALS[at % PAGE_INTERVALS.len()], |every| every.0);
                let most = duration.secs() / interval(PAGE_INTERVALS.len() - 1).secs();
                gathered
                    .generate(&place, id, count.0, most, |at, random| trace::page(interval(at), duration, random))?;
            }
            Items::File(_) | Items::Inline(_) => {}
        }
    }
    let origin = span.map_or(Time::ZERO, |(first, _)| first);
    let item = |(name, (source, samples, zero)): (String, (NodeId, Samples, Option<Time>))| Item {
        name,
        source,
        series: Series::new(samples, zero.unwrap_or(origin), spec.rate.0, end),
    };
    Ok((gathered.items.into_iter().map(item).collect(), end))
}

fn end_of_run(root: &Place<'_>, duration: Time) -> Result<Time> {
    let end = duration.scaled(Value::ONE, root.spec().rate.0);
    if duration == Time::ZERO {
        Err(root.at("sources").error("all samples have one time, so the run has no length", "add `duration: \"10s\"`"))
    } else if duration > Time::LONGEST {
        Err(root
            .at("sources")
            .error("the traces span more than 250 years", "check the unit of their times, or set `duration`"))
    } else if end == Time::ZERO || end > Time::LONGEST {
        Err(root
            .at("rate")
            .error("at this rate the run is under a nanosecond or over 250 years", "use a rate closer to 1"))
    } else {
        Ok(end)
    }
}

fn inline(place: &Place<'_>, items: &[(String, Vec<(Number, Number)>)]) -> Result<BTreeMap<String, Samples>> {
    let remedy = "write `Inline({\"A\": [(0, 1.0), (5, 1.2)]})`, with times in seconds";
    if items.is_empty() {
        return Err(place.error("the source has no items", remedy));
    }
    let read = |(name, rows): &(String, Vec<(Number, Number)>)| {
        if rows.is_empty() {
            return Err(place.at(name).error(format!("the item {} has no samples", quoted(name)), remedy));
        }
        let mut samples = Samples::default();
        for (row, (seconds, value)) in rows.iter().enumerate() {
            let time = Time::from_exact_secs(seconds.0)
                .ok_or_else(|| place.at(name).at(row).error("the time is too large", remedy))?;
            samples.push(time, value.0);
        }
        Ok((name.clone(), samples))
    };
    items.iter().map(read).collect()
}

impl Gathered {
    fn make_room(&mut self, place: &Place<'_>, items: u64, samples: u64) -> Result<()> {
        let items = items.saturating_add(self.items.len() as u64);
        self.samples = self.samples.saturating_add(samples);
        place.limit(items, limits::ITEMS, "items")?;
        place.limit(items * self.nodes, limits::COPIES, "pairs of a node and an item")?;
        place.limit(self.samples, limits::SAMPLES, "samples")
    }

    fn add(
        &mut self,
        place: &Place<'_>,
        name: String,
        source: NodeId,
        samples: Samples,
        zero: Option<Time>,
    ) -> Result<()> {
        if let Some((first, ..)) = self.items.get(&name) {
            let cause =
                format!("the item {} is also at {}", quoted(&name), quoted(&place.spec().sources[first.index()].name));
            return Err(place.at(name).error(cause, "give each item one source"));
        }
        self.items.insert(name, (source, samples, zero));
        Ok(())
    }

    /// Generates `count` items for `source`, each with about `changes` changes.
    fn generate(
        &mut self,
        place: &Place<'_>,
        source: NodeId,
        count: u64,
        changes: f64,
        make: impl Fn(usize, &mut Random) -> Samples,
    ) -> Result<()> {
        let samples = (count as f64 * (1.0 + changes)) as u64;
        self.make_room(place, count, samples)?;
        let remedy = "shorten `duration`, or generate fewer items or fewer changes";
        let _claim =
            place.claim(samples * Samples::GROWING_BYTES, format!("{} generated samples", grouped(samples)), remedy)?;
        let task = Task::begin("generating traces", count as usize);
        (0..count as usize).try_for_each(|at| {
            task.set_done(at);
            let name = format!("{}-{}", place.spec().sources[source.index()].name, at + 1);
            let samples = make(at, &mut stream(place.spec().seed.0, "trace", &name));
            self.add(place, name, source, samples, Some(Time::ZERO))
        })
    }
}

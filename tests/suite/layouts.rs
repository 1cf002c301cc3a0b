//! One random trace in many layouts has one reading.

use std::collections::BTreeMap;
use std::io::Write;

use driftline::internals::{TraceOptions, read_trace};
use parquet::basic::Compression;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value as Json, json};

use crate::support::*;

/// A site and a probe. Neither tells them all apart.
const NAMES: [(&str, &str); 4] = [("north", "kiln"), ("south", "kiln"), ("north", "vat"), ("south", "vat")];

#[derive(Clone, Debug)]
struct Trace {
    /// Seconds since 1970.
    times: Vec<i64>,
    /// For each item, its hundredths at each time.
    items: Vec<Vec<i64>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Long,
    TwoNames,
    Wide,
    JsonLines,
    Deep,
    Pairs,
    Columns,
    Parquet,
}

#[derive(Clone, Debug)]
struct Layout {
    shape: Shape,
    /// A strftime pattern.
    clock: &'static str,
    delimiter: &'static str,
    unit: &'static str,
    by_item: bool,
    newest_first: bool,
    numbered: bool,
    constant: bool,
    received: bool,
    title: bool,
    totals: bool,
    packing: u8,
    disguise: Disguise,
}

/// What makes a table of text hard to judge by its headings.
#[derive(Clone, Copy, Debug)]
struct Disguise {
    meaningless_headings: bool,
    numeric_ids: bool,
    /// A rising id of each record, and a constant id of each item.
    stray_ids: bool,
    /// Two more rows for each item, whose values are this code.
    gap_code: Option<&'static str>,
}

const IDS: [&str; 4] = ["70412", "31187", "99305", "52260"];

fn disguises() -> impl Strategy<Value = Disguise> {
    (any::<[bool; 3]>(), select(&[None, None, Some("9999"), Some("-2000")][..])).prop_map(
        |([meaningless_headings, numeric_ids, stray_ids], gap_code)| Disguise {
            meaningless_headings,
            numeric_ids,
            stray_ids,
            gap_code,
        },
    )
}

const DAY_FIRST: &str = "%d/%m/%Y %H:%M:%S";
const CLOCKS: [&str; 9] =
    ["%s", "%s000", "%s000000000", "%FT%TZ", "%F %T", "%FT%T+02:00", "%F %H.%M.%S", "%d.%m.%Y %T", DAY_FIRST];

fn traces() -> impl Strategy<Value = Trace> {
    (1_600_000_000..1_800_000_000_i64, 1..=4_usize, 6..60_usize).prop_flat_map(|(start, items, length)| {
        let walk = |from: i64, steps: Vec<i64>| {
            (1..=steps.len()).map(|count| from + steps[..count].iter().sum::<i64>()).collect::<Vec<_>>()
        };
        let item = (-9_000..90_000_i64, prop::collection::vec(-40..40_i64, length))
            .prop_map(move |(from, steps)| walk(from, steps));
        (prop::collection::vec(1..600_i64, length), prop::collection::vec(item, items))
            .prop_map(move |(gaps, items)| Trace { times: walk(start, gaps), items })
    })
}

fn layouts() -> impl Strategy<Value = Layout> {
    use Shape::*;
    let shapes = select(&[Long, Long, TwoNames, TwoNames, Wide, Wide, JsonLines, Deep, Pairs, Columns, Parquet][..]);
    let units = select(&["", "", " °C", "kW"][..]);
    (shapes, select(&CLOCKS[..]), select(&[",", ";", "\t"][..]), units, any::<[bool; 7]>(), 0..4_u8, disguises())
        .prop_map(
            |(
                shape,
                clock,
                delimiter,
                unit,
                [by_item, newest_first, numbered, constant, received, title, totals],
                packing,
                disguise,
            )| Layout {
                shape,
                clock,
                delimiter,
                unit,
                by_item,
                newest_first,
                numbered,
                constant,
                received,
                title,
                totals,
                packing,
                disguise,
            },
        )
}

impl Layout {
    fn time(&self, seconds: i64) -> String {
        let local = seconds + if self.clock.ends_with("+02:00") { 7_200 } else { 0 };
        jiff::Timestamp::from_second(local).unwrap().strftime(self.clock).to_string()
    }

    fn json_time(&self, seconds: i64) -> Json {
        self.time(seconds).parse::<i64>().map_or_else(|_| json!(self.time(seconds)), Json::from)
    }

    fn value(&self, hundredths: i64) -> String {
        let text = format!("{:.2}{}", hundredths as f64 / 100.0, self.unit);
        if self.delimiter == ";" { text.replace('.', ",") } else { text }
    }

    /// The positions of each sample's time and item, in the order of the file. There are `extra` times at the end.
    fn order(&self, trace: &Trace, extra: usize) -> Vec<(usize, usize)> {
        let mut order: Vec<_> =
            (0..trace.times.len() + extra).flat_map(|at| (0..trace.items.len()).map(move |item| (at, item))).collect();
        if self.newest_first {
            order.reverse();
        }
        order.sort_by_key(|&(_, item)| if self.by_item { item } else { 0 });
        order
    }

    fn table(&self, trace: &Trace) -> String {
        let all = 0..trace.items.len();
        let Disguise { meaningless_headings, numeric_ids, stray_ids, gap_code } = self.disguise;
        // Ids show only where items take turns for a while.
        let has_strays = stray_ids && self.shape == Shape::Long && !self.by_item && trace.items.len() > 1;
        let mut headings: Vec<String> = match self.shape {
            Shape::Wide => all.clone().map(name).collect(),
            Shape::TwoNames => vec!["site".to_owned(), "probe".to_owned(), "heat".to_owned()],
            _ => vec!["gauge".to_owned(), "level".to_owned()],
        };
        if meaningless_headings && self.shape != Shape::Wide {
            headings = ["qa", "qb", "qc"].into_iter().take(headings.len()).map(str::to_owned).collect();
        }
        if has_strays {
            headings.extend(["qx".to_owned(), "qy".to_owned()]);
        }
        let has_ids = numeric_ids && trace.items.len() > 1;
        let cells = |number: usize, item: usize, value: &dyn Fn(usize) -> String| {
            let mut cells = match self.shape {
                Shape::Wide => all.clone().map(value).collect(),
                Shape::TwoNames => vec![NAMES[item].0.to_owned(), NAMES[item].1.to_owned(), value(item)],
                _ => vec![if has_ids { IDS[item].to_owned() } else { name(item) }, value(item)],
            };
            if has_strays {
                cells.extend([(5_000_000 + 7 * number + number % 3).to_string(), (400 + item / 2).to_string()]);
            }
            cells
        };
        let row = |number: String, received: String, time: String, constant: &str, rest: Vec<String>| {
            let front = [
                (self.numbered, number),
                (self.received, received),
                (true, time),
                (self.constant, constant.to_owned()),
            ];
            front
                .into_iter()
                .filter(|(is_there, _)| *is_there)
                .map(|(_, cell)| cell)
                .chain(rest)
                .collect::<Vec<_>>()
                .join(self.delimiter)
                + "\n"
        };
        let mut text = if self.title { "Plant export\n\n".to_owned() } else { String::new() };
        text += &row("row".into(), "received_at".into(), "time".into(), "firm", headings.clone());
        for (number, (at, item)) in self
            .order(trace, if gap_code.is_some() { 2 } else { 0 })
            .into_iter()
            .filter(|&(_, item)| self.shape != Shape::Wide || item == 0)
            .enumerate()
        {
            let time = trace.times.get(at).copied().unwrap_or_else(|| trace.times[trace.times.len() - 1] + at as i64);
            let value = |item: usize| match trace.items[item].get(at) {
                Some(&hundredths) => self.value(hundredths),
                None => format!("{}{}", gap_code.unwrap(), self.unit),
            };
            let rest = cells(number, item, &value);
            text += &row(number.to_string(), self.time(time + 1 + number as i64 % 3), self.time(time), "Acme", rest);
        }
        if self.totals {
            let sums = (0..headings.len()).map(|at| {
                if self.shape == Shape::Wide || at + 1 == headings.len() { self.value(123_456) } else { String::new() }
            });
            text += &row(String::new(), String::new(), "Total".into(), "", sums.collect());
        }
        text
    }

    fn write(&self, trace: &Trace) -> Vec<u8> {
        let order = self.order(trace, 0);
        let value = |at: usize, item: usize| trace.items[item][at] as f64 / 100.0;
        let record = |&(at, item): &(usize, usize)| json!({"time": self.json_time(trace.times[at]), "sensor": name(item), "heat": value(at, item)});
        let (all, moments) = (0..trace.items.len(), 0..trace.times.len());
        let text = match self.shape {
            Shape::Long | Shape::TwoNames | Shape::Wide => self.table(trace),
            Shape::JsonLines => order.iter().map(|sample| format!("{}\n", record(sample))).collect(),
            Shape::Deep => json!({"status": "ok", "took": 12, "body": {"page": 1, "rows": order.iter().map(record).collect::<Vec<_>>()}}).to_string(),
            Shape::Pairs => {
                let pairs = |item| moments.clone().map(|at| json!([self.json_time(trace.times[at]), value(at, item).to_string()])).collect::<Vec<_>>();
                json!({"result": all.map(|item| json!({"labels": {"job": "plant", "unit_name": name(item)}, "points": pairs(item)})).collect::<Vec<_>>()}).to_string()
            }
            Shape::Columns => {
                let times = ("time".to_owned(), trace.times.iter().map(|&time| self.json_time(time)).collect());
                let columns = all.map(|item| (name(item), moments.clone().map(|at| value(at, item)).collect()));
                json!({"hourly": Json::Object(columns.chain([times]).collect())}).to_string()
            }
            Shape::Parquet => {
                let names: Vec<String> = all.map(name).collect();
                let ticks: Vec<_> = order.iter().map(|&(at, item)| (trace.times[at] * 1_000, &*names[item], value(at, item))).collect();
                let compressions = [Compression::UNCOMPRESSED, Compression::SNAPPY, Compression::LZ4_RAW, Compression::ZSTD(Default::default())];
                return ticks::as_parquet(&ticks, compressions[usize::from(self.packing)]);
            }
        };
        match self.packing {
            2 => {
                let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
                packer.write_all(text.as_bytes()).unwrap();
                packer.finish().unwrap()
            }
            3 => zstd::encode_all(text.as_bytes(), 1).unwrap(),
            _ => text.into_bytes(),
        }
    }
}

fn name(item: usize) -> String {
    format!("{}_{}", NAMES[item].0, NAMES[item].1)
}

/// Each item's samples, as seconds since 1970 and hundredths.
fn read(bytes: &[u8]) -> driftline::Result<BTreeMap<String, Vec<(i64, i64)>>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let items =
        read_trace(&[file.path().to_owned()], &TraceOptions::default())?.items.into_iter().map(|(name, samples)| {
            let values = samples.values.iter().map(|value| (value.to_f64() * 100.0).round() as i64);
            (name, samples.times.iter().map(|time| time.0 / 1_000_000_000).zip(values).collect())
        });
    Ok(items.collect())
}

proptest! {
    #![proptest_config(seeded(600))]
    #[test]
    fn every_layout_gives_the_same_reading_or_a_true_refusal(trace in traces(), layout in layouts()) {
        let bytes = layout.write(&trace);
        let shown = String::from_utf8_lossy(&Layout { packing: 0, ..layout.clone() }.write(&trace)).chars().take(500).collect::<String>();
        let is_ambiguous = layout.clock == DAY_FIRST && trace.times.iter().all(|&time| layout.time(time)[..2] <= *"12");
        match read(&bytes) {
            Ok(found) => {
                // Within one day, the order of day and month moves only the start.
                let start = if is_ambiguous { found.values().next().unwrap()[0].0 } else { trace.times[0] };
                prop_assert_eq!(found.len(), trace.items.len(), "{:?} in\n{}", found.keys(), shown);
                for (item, values) in trace.items.iter().enumerate() {
                    let samples: Vec<_> = trace.times.iter().map(|time| time - trace.times[0] + start).zip(values.iter().copied()).collect();
                    let is_named = |name: &str| trace.items.len() == 1 || name.contains(NAMES[item].0) || name.contains(IDS[item]);
                    prop_assert!(found.iter().any(|(name, found)| is_named(name) && *found == samples), "{:?} in\n{}", found, shown);
                }
            }
            Err(error) => {
                prop_assert!(is_ambiguous && error.to_string().contains("--time-format"), "{} in\n{}", error, shown);
            }
        }
    }

    #[test]
    fn damage_to_any_layout_brings_a_reading_or_a_remedy(trace in traces(), layout in layouts(), damage in any::<[(prop::sample::Index, u8); 3]>(), is_cut: bool) {
        let mut bytes = layout.write(&trace);
        for (at, byte) in damage {
            *at.get_mut(&mut bytes) = byte;
        }
        bytes.truncate(if is_cut { damage[0].0.index(bytes.len()) } else { usize::MAX });
        match read(&bytes) {
            Ok(found) => prop_assert!(found.values().all(|samples| samples.is_sorted_by_key(|sample| sample.0))),
            Err(error) => prop_assert!(error.to_string().contains("help:")),
        }
    }
}

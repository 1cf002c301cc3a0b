//! How a trace or a topology was read, for people and as JSON.

use std::fmt::Write;

use serde_json::{Value as Json, json};

use super::table::Table;
use super::{BOLD, DIM};
use crate::network::topology::Topology;
use crate::text::{clipped, counted, grouped, listed, printable, rounded, span};
use crate::trace::file::{Account, Recording, Role};
use crate::trace::{Profile, Samples};
use crate::units::{Time, Tolerance, Value};

const MOST_FILES: usize = 3;
const MOST_ROWS: usize = 40;
const SPARK_CELLS: i64 = 16;
/// A first time of more seconds than this, about three years, is shown as a date.
const LEAST_EPOCH_SECONDS: f64 = 1e8;

fn few(names: &[String]) -> String {
    listed(names, 12)
}

fn line(text: &mut String, label: &str, detail: impl std::fmt::Display) {
    writeln!(text, "  {DIM}{label:<11}{DIM:#} {detail}").ok();
}

/// A sparkline of the item's value at evenly spaced times.
fn sparkline(samples: &Samples, profile: &Profile, (first, last): (Time, Time)) -> String {
    let cell = |cell: i64| {
        let time = first + (last - first).scaled(Value::new(cell, 0), Value::new(SPARK_CELLS - 1, 0));
        let value = samples.values[samples.times.partition_point(|&start| start <= time).saturating_sub(1)];
        let height = (value - profile.min).to_f64() / (profile.max - profile.min).to_f64();
        ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][((height * 8.0) as usize).min(7)]
    };
    (0..SPARK_CELLS).map(cell).collect()
}

/// Formats a value briefly, but with enough digits to tell nearby values apart.
fn short(value: Value) -> String {
    if value.to_string().len() <= 9 {
        value.to_string()
    } else {
        format!("{:.6e}", value.to_f64()).parse::<f64>().unwrap_or_default().to_string()
    }
}

/// Appends how one file's rows and columns were used.
fn file(account: &Account, text: &mut String) {
    let counts = account.row_counts;
    writeln!(text, "{BOLD}{}{BOLD:#}: {}, {}", printable(&account.path), account.form, counted(counts.total(), "row"))
        .ok();
    let fates = [
        (counts.used, "used"),
        (counts.overwritten, "overwritten"),
        (counts.empty, "empty"),
        (counts.skipped, "skipped"),
        (counts.unreadable, "unreadable"),
    ];
    line(text, "Rows", fates.map(|(count, fate)| format!("{} {fate}", grouped(count as u64))).join(", "));
    let choice = account.time_choice.map_or_else(String::new, |reason| format!("; of several, {reason}"));
    line(text, "Time", format_args!("{} ({}{choice})", few(&account.time_columns), printable(&account.time_form)));
    let roles = [
        (Role::Item, "Item"),
        (Role::Label, "Label"),
        (Role::Value, "Values"),
        (Role::Unit, "Unit"),
        (Role::OtherTime, "Other times"),
        (Role::Constant, "Constant"),
        (Role::RowNumber, "Row numbers"),
        (Role::Empty, "Empty"),
        (Role::Ignored, "Ignored"),
    ];
    for (role, label) in roles {
        let names: Vec<String> =
            account.columns.iter().filter(|column| column.role == role).map(|column| column.name.clone()).collect();
        if !names.is_empty() {
            line(text, label, few(&names));
        } else if role == Role::Value {
            line(text, label, "none, so each row is a new version");
        }
    }
    if account.missing > 0 {
        let words = if account.status_words > 0 {
            format!(", {} among them", counted(account.status_words, "status word"))
        } else {
            String::new()
        };
        line(text, "Gaps", format_args!("{}{words}", counted(account.missing, "missing value")));
    }
}

pub fn trace(recording: &Recording) -> (Json, String) {
    let mut text = String::new();
    let times = Samples::span_of(recording.items.values()).unwrap_or_default();
    let (first, last) = times;
    recording.accounts.iter().take(MOST_FILES).for_each(|account| file(account, &mut text));
    if recording.accounts.len() > MOST_FILES {
        writeln!(text, "and {} more", counted(recording.accounts.len() - MOST_FILES, "file")).ok();
    }
    let seconds = (last - first).secs();
    let is_date = first.secs().abs() > LEAST_EPOCH_SECONDS;
    let date = if is_date { jiff::Timestamp::from_nanosecond(first.0.into()).ok() } else { None };
    line(
        &mut text,
        "Span",
        format_args!("{}{}\n", span(seconds), date.map_or_else(String::new, |date| format!(" from {date}"))),
    );

    let mut table = Table::new(["Item", ">Samples", ">Min", ">Max", ">Changes/s", ">Step", ">Tolerance", ""]);
    let mut items = Vec::new();
    for (name, samples) in &recording.items {
        let profile @ Profile { min, max, changes, step, tolerance } = Profile::new(samples, recording.versions);
        let count = samples.times.len();
        let rate = if seconds > 0.0 { changes as f64 / seconds } else { 0.0 };
        let suited =
            if let Tolerance::Value(value) = tolerance { json!(value.to_f64()) } else { json!(tolerance.to_string()) };
        items.push(json!({
            "name": name, "samples": count, "min": min.to_f64(), "max": max.to_f64(), "changes": changes,
            "changes_per_second": rate, "typical_step": step.to_f64(), "tolerance": suited,
        }));
        if items.len() <= MOST_ROWS {
            let spark = sparkline(samples, &profile, times);
            table.row([
                clipped(name, 24),
                grouped(count as u64),
                short(min),
                short(max),
                rounded(rate),
                rounded(step.to_f64()),
                tolerance.to_string(),
                spark,
            ]);
        }
    }
    text += &table.to_string();
    if items.len() > MOST_ROWS {
        writeln!(text, "  and {} more in --json", items.len() - MOST_ROWS).ok();
    }
    (
        json!({"kind": "trace", "span_s": seconds, "start_s": first.secs(), "items": items, "files": recording.accounts, "warnings": recording.warnings}),
        text,
    )
}

pub fn topology(name: &str, topology: &Topology) -> (Json, String) {
    let components = topology.components();
    let links = topology.delays.len() / 2;
    let mut delays: Vec<Time> = topology.delays.values().copied().collect();
    delays.sort_unstable();
    let [least, median, most] =
        [delays.first(), delays.get(delays.len() / 2), delays.last()].map(|delay| delay.copied().unwrap_or_default());
    let [stated, measured, fallback] = topology.origins;
    let mut text = format!("{BOLD}{}{BOLD:#}: {}\n", printable(name), topology.format);
    line(&mut text, "Places", format_args!("{}: {}", grouped(topology.places.len() as u64), few(&topology.places)));
    line(&mut text, "Links", format_args!("{}, from {}", grouped(links as u64), counted(topology.records, "record")));
    line(
        &mut text,
        "Components",
        format_args!("{}, the largest with {}", components.len(), counted(components[0].len(), "place")),
    );
    line(
        &mut text,
        "Delay",
        format_args!("{} to {} one way, median {}", span(least.secs()), span(most.secs()), span(median.secs())),
    );
    line(&mut text, "", format_args!("{stated} from the file, {measured} from distance, {fallback} from the fallback"));
    let document = json!({
        "kind": "topology", "format": topology.format, "nodes": topology.places.len(), "links": links, "records": topology.records,
        "components": components.len(), "largest_component": components[0].len(), "places": topology.places, "warnings": topology.warnings,
        "delay_ms": {"min": least.millis(), "median": median.millis(), "max": most.millis()},
        "delays_from": {"file": stated, "distance": measured, "fallback": fallback},
    });
    (document, text)
}

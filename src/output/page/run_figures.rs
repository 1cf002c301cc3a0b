//! A run's timeline and histograms as plots.

use crate::measure::report::Report;
use crate::measure::{Histogram, Histograms, Row};
use crate::output::figure::{Figure, Look, Scale, Series};
use crate::sorting::Arrange;
use crate::text::{span, unit_of_time};
use crate::units::Time;

/// A timeline with more intervals than this is cut into this many slices, each drawn by its extremes.
const SLICES: usize = 600;
const BARS: f64 = 40.0;
/// Durations more than this many decades below the longest share the first bar.
const MOST_DECADES: f64 = 6.0;

/// A line through each interval's value, drawn at the middle of the interval.
fn curve(name: &str, rows: &[Row], value: impl Fn(&Row) -> Option<f64>) -> Series {
    let point = |row: &Row| ((row.during.start.secs() + row.during.end.secs()) / 2.0, value(row).unwrap_or(f64::NAN));
    let mut points = Vec::new();
    for slice in rows.chunks(rows.len().div_ceil(SLICES)) {
        let known = || slice.iter().map(point).filter(|point| !point.1.is_nan());
        let mut extremes = [known().min_by(|a, b| a.1.total_cmp(&b.1)), known().max_by(|a, b| a.1.total_cmp(&b.1))]
            .map(|extreme| extreme.unwrap_or(point(&slice[0])));
        extremes.arrange_by(|a, b| a.0.total_cmp(&b.0));
        points.extend(extremes);
    }
    Series::new(name, Look::Line, points)
}

fn values(series: &[Series]) -> impl Iterator<Item = f64> {
    series.iter().flat_map(|one| &one.points).map(|point| point.1).filter(|value| value.is_finite())
}

/// The plots of the timeline. A plot with nothing to show is left out.
pub fn over_time(report: &Report, rows: &[Row]) -> Vec<Figure> {
    let per_second = |count: u64, row: &Row| count as f64 / (row.during.end - row.during.start).secs();
    let from_zero =
        |label: &str, series: &[Series]| Scale::spanning(label, 0.0, values(series).fold(0.0, f64::max)).padded();
    let fidelity = vec![curve("", rows, |row| row.fidelity_percent)];
    let least = values(&fidelity).fold(100.0, f64::min);
    let messages = vec![curve("", rows, |row| Some(per_second(row.messages, row)))];
    let greatest = rows.iter().map(|row| 8.0 * per_second(row.bytes, row)).fold(0.0, f64::max);
    let (size, unit) = [(1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s")]
        .into_iter()
        .find(|unit| greatest >= unit.0)
        .unwrap_or((1.0, "bit/s"));
    let bits = vec![curve("", rows, |row| Some(8.0 * per_second(row.bytes, row) / size))];
    let (length, name) = unit_of_time(rows.iter().map(|row| row.latency_ms.p99 / 1e3).fold(0.0, f64::max));
    let latency = |row: &Row, millis: f64| (row.latency_ms.count > 0).then_some(millis / 1e3 / length);
    let latencies = vec![
        curve("p99", rows, |row| latency(row, row.latency_ms.p99)),
        curve("Median", rows, |row| latency(row, row.latency_ms.p50)),
    ];
    let mut queues = vec![
        curve("For a processor", rows, |row| Some(row.queue.figure() as f64)),
        curve("For an uplink", rows, |row| Some(row.uplink_queue.figure() as f64)),
    ];
    queues.retain(|series| series.points.iter().any(|point| point.1 > 0.0));
    let plots = [
        (
            "Fidelity",
            Scale::spanning("Within tolerance, %", if least < 100.0 { least.min(99.9999) } else { 99.0 }, 100.0)
                .padded(),
            fidelity,
        ),
        ("Messages sent by all nodes", from_zero("Messages a second", &messages), messages),
        ("Latency, from source to copy", from_zero(&format!("Latency, {name}"), &latencies), latencies),
        ("The longest queue at any node", from_zero("Messages waiting", &queues), queues),
        ("Traffic of all nodes", from_zero(unit, &bits), bits),
    ];
    let marks: Vec<_> = report
        .events
        .iter()
        .map(|event| (event.at_s, format!("At {}: {}", span(event.at_s), event.description)))
        .collect();
    let shown = plots.into_iter().enumerate().filter(|(at, plot)| values(&plot.2).any(|value| value > 0.0 || *at < 2));
    let figure = |(at, (title, y, series)): (usize, (&str, Scale, Vec<Series>))| Figure {
        // Only the first plot names the events.
        marks: marks.iter().map(|(time, name)| (*time, if at == 0 { name.clone() } else { String::new() })).collect(),
        ..Figure::new(title, Scale::spanning("Time", 0.0, report.duration_s).of_seconds(), y, series)
    };
    shown.map(figure).collect()
}

pub fn histograms(all: &Histograms) -> Vec<Figure> {
    [
        ("Latency", "From a change until a copy takes it", "updates", &all.latency),
        ("Queue wait", "Until a node gets to a message", "messages", &all.queue_wait),
        ("Violations", "Time out of tolerance at a stretch", "violations", &all.violation),
        ("Read wait", "From a client's read until its answer", "reads", &all.read_wait),
    ]
    .into_iter()
    .filter_map(|(title, label, things, lengths)| histogram(title, label, things, lengths))
    .collect()
}

/// `None` if every duration is zero.
fn histogram(title: &str, label: &str, things: &str, histogram: &Histogram) -> Option<Figure> {
    let (zeros, lengths): (Vec<_>, Vec<_>) = histogram.lengths().partition(|(length, _)| *length == Time::ZERO);
    let high = (lengths.last()?.0.secs().log10() + 1e-9).floor() + 1.0;
    let low = (lengths[0].0.secs().log10() - 1e-9).floor().max(high - MOST_DECADES);
    let summary = histogram.summary();
    let mut shares = vec![0.0; BARS as usize + 1];
    for (length, count) in lengths {
        shares[((length.secs().log10() - low) / (high - low) * BARS) as usize] +=
            count as f64 / summary.count as f64 * 100.0;
    }
    let zeros = zeros
        .first()
        .map_or_else(String::new, |zeros| format!("; {:.0}% are 0", zeros.1 as f64 / summary.count as f64 * 100.0));
    let edges = (0..).map(|bar| 10_f64.powf(low + (high - low) * f64::from(bar) / BARS));
    Some(Figure::new(
        &format!("{title}: median {}, p99 {}{zeros}", span(summary.p50 / 1e3), span(summary.p99 / 1e3)),
        Scale::logarithmic(label, 10_f64.powf(low), 10_f64.powf(high)).of_seconds(),
        Scale::spanning(&format!("Share of {things}, %"), 0.0, shares.iter().copied().fold(0.0, f64::max) * 1.05),
        vec![Series::new("", Look::Bars, edges.zip(shares))],
    ))
}

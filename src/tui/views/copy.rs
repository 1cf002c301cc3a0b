//! One copy against its source, with its tolerance and its violations.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::chart::{Axis, Plot};
use super::{ACCENT, ALERT, BOLD, FAINT, SECOND, enclose, notice, panel};
use crate::measure::{Histogram, Meter, Trail};
use crate::scenario::World;
use crate::text::span;
use crate::trace::Series;
use crate::tui::app::App;
use crate::units::{Time, Tolerance, Value};

/// The chart goes back one change of the source for this many columns.
const COLUMNS_PER_CHANGE: usize = 3;

pub fn view(app: &App, world: &World, area: Rect, buffer: &mut Buffer) {
    let (name, wants) = (world.name(app.node), &world.nodes[app.node.index()].wants);
    let Some(&(item, tolerance)) = wants.get(app.subject % wants.len().max(1)) else {
        return notice(&format!("{name} keeps no copy of its own. Press ↓ for a node that does."), area, buffer);
    };
    let trail = app.history.latest.trail.as_ref().filter(|trail| Some(trail.focus) == app.focus());
    let tolerance = trail.and_then(|trail| trail.tolerance).unwrap_or(tolerance);
    let title = format!("{} at {name}, tolerance {tolerance}", world.items[item.index()].name);
    let place = Line::from(format!(" {} of {} ", app.subject % wants.len() + 1, wants.len())).right_aligned();
    let inner = enclose(panel(&title).title(place), area, buffer).inner(Margin::new(1, 0));
    match trail {
        Some(trail) => chart(trail, world.truth(item), tolerance, app.history.latest.time, inner, buffer),
        None => notice("asking the node", inner, buffer),
    }
}

fn chart(trail: &Trail, truth: &Series, tolerance: Tolerance, now: Time, area: Rect, buffer: &mut Buffer) {
    let newest = truth.version_at(now);
    let known_since = trail.steps.first().map_or(now, |step| step.0);
    let start = truth
        .start_of(newest.saturating_sub(usize::from(area.width) / COLUMNS_PER_CHANGE + 1))
        .max(known_since)
        .min(now);
    let end = now.max(start + Time::TICK);
    let source: Vec<_> = (truth.version_at(start)..=newest)
        .map(|version| (truth.times()[version], Some(truth.values()[version])))
        .collect();
    let held = trail.steps.partition_point(|step| step.0 <= start).saturating_sub(1);
    let copy: Vec<_> =
        trail.steps[held..].iter().map(|(time, sample)| (*time, sample.map(|sample| sample.value))).collect();

    let band = tolerance.distance();
    let edges = copy.iter().filter_map(|step| step.1).flat_map(|value| [value - band, value + band]);
    let values = || source.iter().filter_map(|step| step.1).chain(edges.clone());
    let (low, high) = (values().min().unwrap_or_default(), values().max().unwrap_or_default());
    let (low, high) = if low == high { (low - Value::ONE, high + Value::ONE) } else { (low, high) };
    // Heights are measured from `low`, so that small steps of a huge value survive as floats.
    let y = Axis {
        range: [0.0, (high - low).to_f64()],
        labels: vec![(0.0, low.to_string()), ((high - low).to_f64(), high.to_string())],
    };
    let x = Axis::between(start.secs(), end.secs(), |seconds| {
        if seconds == end.secs() { "now".to_owned() } else { format!("-{}", span(end.secs() - seconds)) }
    });

    let [legend, strip, rest] =
        Layout::vertical([Constraint::Length(1), Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    let plot = Plot::new(x, y, rest, buffer);
    let mut stairs = |steps: &[(Time, Option<Value>)], offset: Value, marker, style| {
        for run in staircases(steps, start, end, |value| (value + offset - low).to_f64()) {
            plot.line(&run, marker, style, buffer);
        }
    };
    if band > Value::ZERO {
        [-band, band].into_iter().for_each(|offset| stairs(&copy, offset, Marker::Custom('·'), FAINT));
    }
    stairs(&copy, Value::ZERO, Marker::Custom('━'), SECOND);
    stairs(&source, Value::ZERO, Marker::Braille, ACCENT);

    let (marks, stale) = violations(trail, truth, tolerance, start..end, plot.area.width);
    Line::styled(marks, ALERT).render(Rect { x: plot.area.x, ..strip }.intersection(strip), buffer);
    let keys = [
        ("⠒⠒", ACCENT, " source  "),
        ("━━", SECOND, " copy  "),
        ("··", FAINT, " tolerance  "),
        ("▼", ALERT, " violation: "),
    ];
    let keys = keys.into_iter().flat_map(|(sign, style, meaning)| [Span::styled(sign, style), meaning.into()]);
    Line::from_iter(keys.chain([Span::styled(span(stale.secs()), BOLD), " in all".into()])).render(legend, buffer);
}

/// The corners of a step function between `start` and `end`, broken where it has no value.
fn staircases(
    steps: &[(Time, Option<Value>)],
    start: Time,
    end: Time,
    height: impl Fn(Value) -> f64,
) -> Vec<Vec<(f64, f64)>> {
    let mut runs = vec![Vec::new()];
    for (&(from, value), until) in steps.iter().zip(steps.iter().skip(1).map(|step| step.0).chain([end])) {
        match (value, runs.last_mut()) {
            (Some(value), Some(run)) => {
                run.extend([from, until].map(|time| (time.clamp(start, end).secs(), height(value))))
            }
            _ => runs.push(Vec::new()),
        }
    }
    runs
}

/// A mark for each of `columns` in which the copy was stale for any time at all, and the total.
fn violations(
    trail: &Trail,
    truth: &Series,
    tolerance: Tolerance,
    shown: std::ops::Range<Time>,
    columns: u16,
) -> (String, Time) {
    let (mut meter, mut lengths) = (Meter::new(tolerance), Histogram::default());
    meter.skip_to(shown.start, truth);
    let mut steps = trail.steps.iter().peekable();
    let column = |column: u16| {
        let (before, until) = (
            meter.score().stale,
            shown.start + (shown.end - shown.start).scaled(Value::new(column.into(), 0), Value::new(columns.into(), 0)),
        );
        while let Some(&(time, copy)) = steps.next_if(|step| step.0 <= until) {
            meter.store(time, copy, truth, &mut lengths);
        }
        meter.advance(until, truth, &mut lengths);
        if meter.score().stale > before { '▼' } else { ' ' }
    };
    ((1..=columns).map(column).collect(), meter.score().stale)
}

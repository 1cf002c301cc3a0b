//! A chart of a true and a believed value over time, with guides, and marks where the believed value was wrong.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::chart::{Axis, Plot};
use super::{ACCENT, ALERT, BOLD, FAINT, SECOND};
use crate::text::span;
use crate::units::{Time, Value};

/// A step function: each value holds from its time, and `None` is a gap.
pub type Steps = Vec<(Time, Option<Value>)>;

pub struct Picture {
    pub shown: Range<Time>,
    pub truth: Steps,
    pub believed: Steps,
    pub guides: Vec<Steps>,
    /// The legend's names for the true value, the believed value, the guides and the marks.
    pub legend: [&'static str; 4],
    /// How long the believed value has been wrong in the whole run so far.
    pub wrong_in_all: Time,
}

/// The time range to show: from `start`, or from the first known believed value if that is later, up to `now`.
pub fn window(start: Time, believed: &Steps, now: Time) -> Range<Time> {
    let start = start.max(believed.first().map_or(now, |step| step.0)).min(now);
    start..now.max(start + Time::TICK)
}

/// The stretches of `steps` that lie within `shown`.
fn stretches<'a>(steps: &'a Steps, shown: &'a Range<Time>) -> impl Iterator<Item = (Range<Time>, Option<Value>)> + 'a {
    let ends = steps.iter().skip(1).map(|step| step.0).chain([shown.end]);
    steps
        .iter()
        .zip(ends)
        .map(|(&(from, value), until)| (from.max(shown.start)..until.min(shown.end), value))
        .filter(|(during, _)| !during.is_empty())
}

impl Picture {
    /// Draws the chart, and marks the times at which `is_wrong(true value, believed value)` holds.
    pub fn draw(&self, is_wrong: impl Fn(Option<Value>, Option<Value>) -> bool, area: Rect, buffer: &mut Buffer) {
        let mut wrong = Vec::new();
        for (during, believed) in stretches(&self.believed, &self.shown) {
            wrong.extend(
                stretches(&self.truth, &during)
                    .filter(|(_, truth)| is_wrong(*truth, believed))
                    .map(|(during, _)| during),
            );
        }
        self.draw_marked(&wrong, area, buffer);
    }

    pub fn draw_marked(&self, wrong: &[Range<Time>], area: Rect, buffer: &mut Buffer) {
        let all = || {
            [&self.truth, &self.believed]
                .into_iter()
                .chain(&self.guides)
                .flat_map(|steps| stretches(steps, &self.shown))
                .filter_map(|step| step.1)
        };
        let low = all().min().unwrap_or_default();
        let high = all().max().unwrap_or_default();
        let (low, high) = if low == high { (low - Value::ONE, high + Value::ONE) } else { (low, high) };
        // Heights are measured from `low`, so that small steps of a huge value survive as floats.
        let height = |value: Value| (value - low).to_f64();
        let start = self.shown.start.secs();
        let end = self.shown.end.secs();
        let places = (3.0 - height(high).log10()).clamp(0.0, 18.0) as usize;
        let y = Axis {
            range: [0.0, height(high)],
            labels: [low, high, low + (high - low).times(Value::new(5, 1))]
                .map(|value| (height(value), cut(value, places)))
                .into(),
        };
        let x = Axis::between(start, end, |seconds| {
            if seconds == end { "now".to_owned() } else { format!("-{}", span(end - seconds)) }
        });

        let [legend, strip, rest] =
            Layout::vertical([Constraint::Length(1), Constraint::Length(1), Constraint::Fill(1)]).areas(area);
        let plot = Plot::new(x, y, rest, buffer);
        let guides = self.guides.iter().map(|guide| (guide, Marker::Custom('·'), FAINT));
        for (steps, marker, style) in
            guides.chain([(&self.believed, Marker::Custom('━'), SECOND), (&self.truth, Marker::Braille, ACCENT)])
        {
            let stretches: Vec<_> = stretches(steps, &self.shown).collect();
            for run in stretches.split(|(_, value)| value.is_none()) {
                let corners = run.iter().flat_map(|(during, value)| {
                    [during.start, during.end].map(|time| (time.secs(), value.map_or(0.0, height)))
                });
                plot.line(&corners.collect::<Vec<_>>(), marker, style, buffer);
            }
        }

        let edge = |column: u16| start + (end - start) * f64::from(column) / f64::from(plot.area.width);
        let mark = |column| {
            if wrong.iter().any(|during| during.start.secs() < edge(column + 1) && during.end.secs() > edge(column)) {
                '▼'
            } else {
                ' '
            }
        };
        Line::styled((0..plot.area.width).map(mark).collect::<String>(), ALERT)
            .render(Rect { x: plot.area.x, ..strip }.intersection(strip), buffer);
        let keys = [("⠒⠒", ACCENT, "  "), ("━━", SECOND, "  "), ("··", FAINT, "  "), ("▼", ALERT, ": ")]
            .into_iter()
            .zip(self.legend);
        let keys = keys
            .flat_map(|((sign, style, gap), meaning)| [Span::styled(sign, style), format!(" {meaning}{gap}").into()]);
        let here = span(wrong.iter().map(|during| (during.end - during.start).secs()).sum());
        let totals = [Span::styled(span(self.wrong_in_all.secs()), BOLD), format!(" in all, {here} here").into()];
        Line::from_iter(keys.chain(totals)).render(legend, buffer);
    }
}

/// The value with no more than `places` decimals.
fn cut(value: Value, places: usize) -> String {
    let text = value.to_string();
    text.find('.').and_then(|point| text.get(..=point + places)).unwrap_or(&text).trim_end_matches('.').to_owned()
}

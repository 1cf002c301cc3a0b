//! A histogram of durations, with both axes logarithmic.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Widget};

use super::chart::Axis;
use super::{BARS, FAINT, enclose, notice, panel};
use crate::measure::Histogram;
use crate::text::span;
use crate::units::Time;

/// Durations more than this many decades below the longest share the first bar.
const MOST_DECADES: f64 = 5.0;

pub fn view(title: &str, histogram: &Histogram, style: Style, area: Rect, buffer: &mut Buffer) {
    let inner = enclose(panel(title), area, buffer);
    let summary = histogram.summary();
    if summary.count == 0 {
        return notice("none yet", inner, buffer);
    }
    let lengths: Vec<(Time, u64)> = histogram.lengths().collect();
    let zeros = lengths.first().filter(|(length, _)| *length == Time::ZERO).map_or(0, |(_, count)| *count);
    let mut figures: Vec<String> = [("p50", summary.p50), ("p99", summary.p99), ("max", summary.max)]
        .map(|(name, millis)| format!("{name} {}", span(millis / 1e3)))
        .into();
    // A log axis has no place for zero.
    figures.extend((zeros > 0).then(|| format!("{:.0}% are 0", zeros as f64 / summary.count as f64 * 100.0)));
    let across = (usize::from(inner.width) / 12).clamp(1, 4);
    let lines: Vec<Line<'_>> = figures
        .chunks(across)
        .map(|row| row.iter().map(|figure| format!("{figure:<12}")).collect::<String>().into())
        .collect();

    let heights = [Constraint::Length(4_usize.div_ceil(across) as u16), Constraint::Fill(1), Constraint::Length(1)];
    let [top, middle, bottom] = Layout::vertical(heights).areas(inner);
    Paragraph::new(lines).render(top, buffer);
    match &lengths[usize::from(zeros > 0)..] {
        [] => notice("all zero", middle, buffer),
        positive if !middle.is_empty() => bars(positive, style, middle, buffer).label_row(bottom, buffer),
        _ => {}
    }
}

/// Draws the positive durations, which must be in rising order. Returns their axis.
fn bars(lengths: &[(Time, u64)], style: Style, area: Rect, buffer: &mut Buffer) -> Axis {
    let decade = |length: Time| length.secs().log10();
    let high = decade(lengths[lengths.len() - 1].0).floor() + 1.0;
    let low = decade(lengths[0].0).floor().max(high - MOST_DECADES);
    let mut counts = vec![0; usize::from(area.width)];
    for &(length, count) in lengths {
        let column = ((decade(length) - low) / (high - low) * f64::from(area.width)) as usize;
        counts[column.min(usize::from(area.width) - 1)] += count;
    }
    let tallest = (counts.iter().copied().max().unwrap_or(1) as f64).ln_1p();
    for (x, count) in (area.x..).zip(counts) {
        let eighths = ((count as f64).ln_1p() / tallest * f64::from(area.height) * 8.0).ceil() as usize;
        for (row, y) in (area.top()..area.bottom()).rev().enumerate() {
            match eighths.saturating_sub(8 * row).min(8) {
                0 if row == 0 => buffer[(x, y)].set_char('_').set_style(FAINT),
                eighths => buffer[(x, y)].set_char(BARS[eighths]).set_style(style),
            };
        }
    }
    let label = |decade: i32| (f64::from(decade), span(10_f64.powi(decade)).replace(' ', ""));
    Axis { range: [low, high], labels: (low as i32..=high as i32).map(label).collect() }
}

//! A chart of lines and points, with labelled axes.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style};
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::Widget;
use ratatui::widgets::canvas::{self, Canvas};

use super::FAINT;

/// One axis of a chart: its range, and labels at positions in that range.
pub struct Axis {
    pub range: [f64; 2],
    pub labels: Vec<(f64, String)>,
}

impl Axis {
    /// An axis that is labelled at both ends, and in the middle if there is room.
    pub fn between(low: f64, high: f64, label: impl Fn(f64) -> String) -> Self {
        Self { range: [low, high], labels: [low, high, (low + high) / 2.0].map(|place| (place, label(place))).into() }
    }

    /// The index of the cell that holds `place`, on an axis of `cells` cells.
    fn cell(&self, place: f64, cells: u16) -> u16 {
        let share = (place - self.range[0]) / (self.range[1] - self.range[0]);
        (share.clamp(0.0, 1.0) * f64::from(cells.saturating_sub(1))).round() as u16
    }

    /// Writes the labels along the one row `area`, leaving out any that would touch an earlier one.
    pub fn label_row(&self, area: Rect, buffer: &mut Buffer) {
        let mut taken = Vec::<(u16, u16)>::new();
        for (place, text) in &self.labels {
            let width = text.chars().count() as u16;
            let start = self.cell(*place, area.width).saturating_sub(width / 2).min(area.width.saturating_sub(width));
            if width <= area.width && taken.iter().all(|&(from, until)| start > until || start + width < from) {
                Line::styled(text, FAINT).render(Rect { x: area.x + start, width, ..area }.intersection(area), buffer);
                taken.push((start, start + width));
            }
        }
    }
}

/// The plot area inside a chart's labels.
pub struct Plot {
    pub area: Rect,
    strip: Rect,
    x: Axis,
    y: Axis,
}

impl Plot {
    /// Draws the axes' labels along the edges of `area`. The chart's data goes in the space that is left.
    pub fn new(x: Axis, y: Axis, area: Rect, buffer: &mut Buffer) -> Self {
        Self::with_rows_below(0, x, y, area, buffer)
    }

    /// Also keeps `rows` rows free above the lower labels, for marks that must not hide the data.
    pub fn with_rows_below(rows: u16, x: Axis, y: Axis, area: Rect, buffer: &mut Buffer) -> Self {
        let margin = y.labels.iter().map(|(_, text)| text.chars().count() as u16 + 1).max().unwrap_or(0);
        let [upper, strip, lower] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(rows), Constraint::Length(1)]).areas(area);
        let columns = Layout::horizontal([Constraint::Length(margin), Constraint::Fill(1)]);
        let [left, area] = columns.areas(upper);
        let [_, strip] = columns.areas(strip);
        let [_, below] = columns.areas(lower);
        x.label_row(below, buffer);
        let mut taken = Vec::new();
        let labels: &[_] = if left.height > 0 { &y.labels } else { &[] };
        for (place, text) in labels {
            let row = Rect { y: left.bottom() - 1 - y.cell(*place, left.height), height: 1, ..left };
            if !taken.contains(&row.y) {
                Line::styled(format!("{text:>0$} ", usize::from(margin) - 1), FAINT).render(row, buffer);
                taken.push(row.y);
            }
        }
        Self { area, strip, x, y }
    }

    pub fn mark_below(&self, x: f64, symbol: char, style: Style, buffer: &mut Buffer) {
        if !self.strip.is_empty() {
            buffer[(self.strip.x + self.x.cell(x, self.strip.width), self.strip.y)].set_char(symbol).set_style(style);
        }
    }

    /// Draws a line through the points, on top of what is already drawn.
    pub fn line(&self, points: &[(f64, f64)], marker: Marker, style: Style, buffer: &mut Buffer) {
        let color = style.fg.unwrap_or(Color::Reset);
        let canvas = Canvas::default().marker(marker).x_bounds(self.x.range).y_bounds(self.y.range).paint(|context| {
            points
                .windows(2)
                .for_each(|ends| context.draw(&canvas::Line::new(ends[0].0, ends[0].1, ends[1].0, ends[1].1, color)));
        });
        if !self.area.is_empty() {
            canvas.render(self.area, buffer);
        }
    }

    pub fn mark(&self, (x, y): (f64, f64), symbol: char, style: Style, buffer: &mut Buffer) {
        if !self.area.is_empty() {
            let at = (
                self.area.x + self.x.cell(x, self.area.width),
                self.area.bottom() - 1 - self.y.cell(y, self.area.height),
            );
            buffer[at].reset();
            buffer[at].set_char(symbol).set_style(style);
        }
    }
}

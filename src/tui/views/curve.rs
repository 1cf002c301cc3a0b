//! Loss against degree, from the runs that the viewer has tried.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Row, Table, Widget, Wrap};

use super::chart::{Axis, Plot};
use super::{ACCENT, BOLD, FAINT, GOOD, SECOND, enclose, notice, panel, scrolled};
use crate::text::rounded;
use crate::tui::app::{App, Attempt};

/// The level at which a loss of zero is drawn, if no run has lost anything.
const FLOOR_PERCENT: f64 = 0.01;

pub fn view(app: &App, area: Rect, buffer: &mut Buffer) {
    let [words, rest] = Layout::vertical([Constraint::Length(2), Constraint::Fill(1)]).areas(area);
    let text = "A low degree makes long paths, and a high one long queues. Each press of [ or ] adds a point: find the bottom of the U. An adaptive run (a) adds a level.";
    Paragraph::new(text).wrap(Wrap { trim: true }).render(words.inner(Margin::new(1, 0)), buffer);
    let [left, right] = Layout::horizontal([Constraint::Fill(1), Constraint::Length(31)]).areas(rest);
    chart(app, left, buffer);

    let legend = Line::styled(" ● whole run  ◇ so far ", FAINT);
    let inner = enclose(panel("Runs").title_bottom(legend), right, buffer);
    let attempts = app.attempts();
    let current = attempts.iter().position(|attempt| is_current(app, attempt)).unwrap_or(0);
    let rows = attempts[scrolled(attempts.len(), current, inner.height.saturating_sub(1))].iter().map(|attempt| {
        let cells = [
            attempt.degree_label(),
            rounded(attempt.rate),
            if attempt.is_whole() || is_current(app, attempt) { rounded(attempt.loss_percent) } else { "-".to_owned() },
            format!("{:.0}%", attempt.share * 100.0),
        ];
        Row::new(cells.map(|cell| Line::from(cell).right_aligned())).style(if is_current(app, attempt) {
            BOLD
        } else {
            Style::new()
        })
    });
    let header =
        Row::new(["Degree", "Rate", "Loss %", "Run"].map(|cell| Line::from(cell).right_aligned())).style(FAINT);
    Table::new(rows, [8, 5, 7, 5]).header(header).render(inner, buffer);
}

fn is_current(app: &App, attempt: &Attempt) -> bool {
    (attempt.degree, attempt.rate) == (app.fixed_degree(), app.rate.to_f64())
}

/// Draws loss against degree on logarithmic axes. Runs at the current rate are in colour. Only whole runs are on the
/// curve, since an overloaded overlay looks good at first.
pub fn chart(app: &App, area: Rect, buffer: &mut Buffer) {
    let inner = enclose(panel("Loss, %, by degree"), area, buffer);
    let mut attempts = app.attempts();
    attempts.retain(|attempt| attempt.is_whole() || is_current(app, attempt));
    if attempts.is_empty() {
        return notice("none yet", inner, buffer);
    }
    let losses = || attempts.iter().map(|attempt| attempt.loss_percent).filter(|&loss| loss > 0.0).map(f64::log10);
    let low = losses().reduce(f64::min).unwrap_or(FLOOR_PERCENT.log10()).floor();
    let high = losses().fold(low + 1.0, f64::max).ceil();
    let widest = attempts.iter().filter_map(|attempt| attempt.degree).fold(app.repositories.max(2), usize::max) as f64;
    let decades = |from: f64, to: f64| {
        (from as i32..=to as i32).map(|decade| (f64::from(decade), rounded(10_f64.powi(decade)))).collect()
    };
    let mut x = Axis { range: [0.0, widest.log10()], labels: decades(0.0, widest.log10()) };
    x.labels.insert(1, (widest.log10(), rounded(widest)));
    let digits = [2.0_f64, 5.0, 20.0, 50.0].into_iter().filter(|&degree| degree < widest);
    x.labels.extend(digits.map(|degree| (degree.log10(), rounded(degree))));
    let plot = Plot::new(x, Axis { range: [low, high], labels: decades(low, high) }, inner, buffer);

    let point =
        |attempt: &Attempt| ((attempt.degree.unwrap_or(1) as f64).log10(), attempt.loss_percent.log10().max(low));
    let style = |attempt: &Attempt| if attempt.rate == app.rate.to_f64() { ACCENT } else { FAINT };
    // An adaptive run has no single degree, so it is drawn as a horizontal line.
    for attempt in attempts.extract_if(.., |attempt| attempt.degree.is_none()) {
        let level = point(&attempt).1;
        plot.line(&[(0.0, level), (widest.log10(), level)], Marker::Braille, style(&attempt).patch(GOOD), buffer);
    }
    let whole: Vec<&Attempt> = attempts.iter().filter(|attempt| attempt.is_whole()).collect();
    for series in whole.chunk_by(|a, b| a.rate == b.rate) {
        plot.line(&series.iter().copied().map(point).collect::<Vec<_>>(), Marker::Braille, style(series[0]), buffer);
    }
    for attempt in &attempts {
        let style = if is_current(app, attempt) { SECOND.bold() } else { style(attempt) };
        plot.mark(point(attempt), if attempt.is_whole() { '●' } else { '◇' }, style, buffer);
    }
}

//! The lines above and below every view.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::{ACCENT, BOLD, CHOSEN, FAINT, GOOD, SECOND};
use crate::text::{printable, rounded, span};
use crate::tui::app::{App, View};

pub fn header(app: &App, area: Rect, buffer: &mut Buffer) {
    let [top, bottom] = Layout::vertical([Constraint::Length(1); 2]).areas(area);
    let state = match app.speed {
        _ if app.is_finished() => Span::styled("finished", GOOD.bold()),
        _ if app.paused => Span::styled("paused", SECOND.bold()),
        f64::INFINITY => Span::raw("flat out"),
        speed => Span::raw(format!("speed {}x", rounded(speed))),
    };
    let time = app.history.latest.time.secs();
    let clock = if app.on_wall_clock { "wall clock  " } else { "" };
    let status =
        Line::from(vec![format!("  {} of {}  {clock}", span(time), span(app.end.secs())).into(), state, " ".into()]);
    let degree = if app.repositories > 0 {
        format!("  degree {}", app.fixed_degree().map_or("adaptive".to_owned(), |degree| degree.to_string()))
    } else {
        String::new()
    };
    let settings = Line::from(format!("{degree}  rate {}x", rounded(app.rate.to_f64())));
    let name = Line::styled(format!(" {}", printable(app.name.rsplit('/').next().unwrap_or_default())), BOLD);
    let widths = [
        Constraint::Max(name.width() as u16),
        Constraint::Min(settings.width() as u16),
        Constraint::Length(status.width() as u16),
    ];
    Layout::horizontal(widths)
        .split(top)
        .iter()
        .zip([name, settings, status])
        .for_each(|(area, line)| line.render(*area, buffer));

    let tab = |(number, view): (u8, View)| {
        Span::styled(format!(" {number} {view} "), if view == app.view { CHOSEN.bold() } else { FAINT.not_dim() })
    };
    let tabs = Line::from_iter((1..).zip(View::ALL).map(tab));
    let [left, right] =
        Layout::horizontal([Constraint::Length(tabs.width() as u16 + 1), Constraint::Fill(1)]).areas(bottom);
    tabs.render(left, buffer);
    let share = time / app.end.secs();
    let room = usize::from(right.width.saturating_sub(6));
    let done = ((share * room as f64) as usize).min(room);
    let bar = [
        Span::styled("━".repeat(done), ACCENT),
        Span::styled("┄".repeat(room - done), FAINT),
        format!("{:4.0}%", (share * 100.0).floor()).into(),
    ];
    Line::from_iter(bar).render(right, buffer);
}

pub fn footer(app: &App, area: Rect, buffer: &mut Buffer) {
    if let Some(notice) = &app.notice {
        return Line::styled(format!(" {}", printable(notice)), SECOND.bold()).render(area, buffer);
    }
    let own: &[(&str, &str)] = match app.view {
        View::Overview => &[("[ ]", "degree"), ("< >", "rate"), ("w", "window")],
        View::Overlay => &[("↑↓←→", "node"), ("c", "crash"), ("o", "overload"), ("u", "up")],
        View::Nodes => &[("↑↓", "node"), ("←→ s", "sort"), ("enter", "copies")],
        View::Copy => &[("↑↓", "node"), ("←→", "item"), ("tab", "view")],
        View::Error => &[("↑↓", "node"), ("enter", "copies"), ("tab", "view")],
        View::Curve => &[("[ ]", "degree"), ("< >", "rate"), ("tab", "view")],
    };
    let pace = if app.is_finished() { ("r", "rerun") } else { ("space", if app.paused { "go on" } else { "pause" }) };
    let keys = [("q", "quit"), ("?", "help"), pace, ("+ -", "speed")].into_iter().chain(own.iter().copied());
    Line::from_iter(
        keys.flat_map(|(key, does)| [Span::styled(format!(" {key}"), BOLD), Span::styled(format!(" {does} "), FAINT)]),
    )
    .render(area, buffer);
}

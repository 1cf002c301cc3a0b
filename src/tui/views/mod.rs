//! The screen: a frame around one of the views. Each widget has its own file.

mod accuracy;
mod answer;
mod chart;
mod copy;
mod curve;
mod frame;
mod help;
mod histogram;
mod moves;
mod nodes;
mod overlay;
mod overview;
mod steps;

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Paragraph, Widget, Wrap};

use super::app::{App, View};
use crate::model::SATURATED_PERCENT;
use crate::output::summary::progress;
use crate::text::printable;

// The styles use the terminal's own foreground and background, and colours that are readable on light and dark.
// Whatever a colour shows, a shape or a word shows too.
const BOLD: Style = Style::new().bold();
const FAINT: Style = Style::new().dim();
const CHOSEN: Style = Style::new().reversed();
const ACCENT: Style = Style::new().fg(Color::Blue);
const SECOND: Style = Style::new().fg(Color::Magenta);
const GOOD: Style = Style::new().fg(Color::Green);
const ALERT: Style = Style::new().fg(Color::Red).bold();

/// Eighths of a cell, from the bottom.
const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub fn draw(app: &App, area: Rect, buffer: &mut Buffer) {
    let [header, body, footer] =
        Layout::vertical([Constraint::Length(2), Constraint::Fill(1), Constraint::Length(1)]).areas(area);
    frame::header(app, header, buffer);
    frame::footer(app, footer, buffer);
    match (app.running(), app.view) {
        (_, View::Curve) => curve::view(app, body, buffer),
        (None, _) => {
            let doing =
                app.world.as_ref().map_or("Reading the scenario".to_owned(), |world| progress(world, app.position).1);
            notice(&doing, body, buffer);
        }
        (Some(world), View::Overview) => overview::view(app, world, body, buffer),
        (Some(world), View::Overlay) => overlay::view(app, world, body, buffer),
        (Some(world), View::Nodes) => nodes::view(app, world, body, buffer),
        (Some(world), View::Error) => accuracy::view(app, world, body, buffer),
        (Some(world), View::Copy) => copy::view(app, world, body, buffer),
    }
    if app.help {
        help::view(area, buffer);
    }
    if !app.colour {
        buffer.content.iter_mut().for_each(|cell| cell.fg = Color::Reset);
    }
}

/// A titled border.
fn panel<'a>(title: &str) -> Block<'a> {
    let title = Line::styled(format!(" {} ", printable(title)), BOLD.not_dim());
    Block::bordered().border_type(BorderType::Rounded).border_style(FAINT).title(title)
}

/// Draws `block` and returns the room inside it.
fn enclose(block: Block<'_>, area: Rect, buffer: &mut Buffer) -> Rect {
    let inner = block.inner(area);
    block.render(area, buffer);
    inner
}

/// Writes a few words in the middle of an area that has nothing else to show.
fn notice(text: &str, area: Rect, buffer: &mut Buffer) {
    let [_, middle] =
        Layout::vertical([Constraint::Length(area.height.saturating_sub(1) / 2), Constraint::Fill(1)]).areas(area);
    Paragraph::new(printable(text)).centered().wrap(Wrap { trim: true }).style(FAINT).render(middle, buffer);
}

fn is_saturated(load: f64) -> bool {
    load * 100.0 >= SATURATED_PERCENT
}

fn load_style(load: f64) -> Style {
    match load {
        _ if is_saturated(load) => ALERT,
        0.7.. => SECOND,
        _ => GOOD,
    }
}

/// The range of `count` rows to show in `room` lines, so that the row `chosen` is visible.
fn scrolled(count: usize, chosen: usize, room: u16) -> std::ops::Range<usize> {
    let first = chosen.saturating_sub(usize::from(room) / 2).min(count.saturating_sub(room.into()));
    first..count.min(first + usize::from(room))
}

//! The latest moves of an adaptive overlay.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Row, Table, Widget};

use super::{FAINT, enclose, notice, panel};
use crate::scenario::World;
use crate::text::{counted, shortened, span};
use crate::tui::app::App;

/// Lists the moves, newest first. Moves from before the recent window are faint.
pub fn view(app: &App, world: &World, area: Rect, buffer: &mut Buffer) {
    let history = &app.history;
    let title = counted(history.latest.nodes.iter().map(|node| node.moves).sum(), "move");
    let inner = enclose(panel(&title), area, buffer);
    if history.moves.is_empty() {
        return notice("none yet", inner, buffer);
    }
    let rows = history.moves.iter().rev().take(inner.height.into()).map(|&(node, made)| {
        let [node, from, to] = [node, made.from, made.to]
            .map(|node| shortened(world.name(node), usize::from(inner.width.saturating_sub(14)) / 3));
        let time = Line::from(span(made.time.secs())).right_aligned();
        let is_recent = history.latest.time - made.time <= history.recent();
        Row::new([time, Line::from(format!("{node}: {from} → {to}"))]).style(if is_recent {
            Style::new()
        } else {
            FAINT
        })
    });
    Table::new(rows, [Constraint::Length(8), Constraint::Fill(1)]).render(inner, buffer);
}

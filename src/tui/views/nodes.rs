//! A table of nodes.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Row, Table, Widget};

use super::{ALERT, BOLD, CHOSEN, FAINT, enclose, is_saturated, load_style, panel, scrolled};
use crate::measure::mean;
use crate::scenario::World;
use crate::text::{bytes, counted, fidelity, grouped, shortened, span};
use crate::tui::app::{App, Column};
use crate::units::NodeId;

const BAR_CELLS: usize = 7;
/// The widths of the columns after the name.
const WIDTHS: [u16; 7] = [6, 7, 10, 13, 7, 7, 10];

pub fn view(app: &App, world: &World, area: Rect, buffer: &mut Buffer) {
    let title =
        format!("{}, load over the last {}", counted(world.nodes.len(), "node"), span(app.history.recent().secs()));
    table(app, world, &app.listing(), Some(app.sort), enclose(panel(&title), area, buffer), buffer);
}

/// Draws a row for each of the `nodes` that fit, scrolled to show the selected node.
pub fn table(app: &App, world: &World, nodes: &[NodeId], sorted_by: Option<Column>, area: Rect, buffer: &mut Buffer) {
    let align = |column, line: Line<'static>| if column == Column::Name { line } else { line.right_aligned() };
    let heading = |column| match sorted_by == Some(column) {
        true => Line::styled(format!("{}{column}", if app.reversed { '▴' } else { '▾' }), BOLD),
        false => Line::styled(column.to_string(), FAINT),
    };
    let room = area.width.saturating_sub(WIDTHS.iter().map(|width| width + 1).sum());
    let chosen = nodes.iter().position(|&node| node == app.node).unwrap_or(0);
    let rows = nodes[scrolled(nodes.len(), chosen, area.height.saturating_sub(1))].iter().map(|&node| {
        let load = app.history.load(node);
        let style = if is_saturated(load) { load_style(load) } else { Style::new() };
        Row::new(app.columns.map(|column| align(column, cell(app, world, node, column, room))))
            .style(if node == app.node { style.patch(CHOSEN) } else { style })
    });
    let widths = [Constraint::Fill(1)].into_iter().chain(WIDTHS.map(Constraint::Length));
    Table::new(rows, widths)
        .header(Row::new(app.columns.map(|column| align(column, heading(column)))))
        .render(area, buffer);
}

fn cell(app: &App, world: &World, id: NodeId, column: Column, room: u16) -> Line<'static> {
    let node = &app.history.latest.nodes[id.index()];
    Line::from(match column {
        Column::Name => shortened(world.name(id), room.into()),
        Column::Level => app.history.level_of[id.index()].map_or("-".to_owned(), |level| level.to_string()),
        Column::Serves => grouped(node.dependents as u64),
        Column::Fidelity => node
            .loss
            .or_else(|| mean(node.answer_losses.iter().copied()))
            .map_or("-".to_owned(), |loss| fidelity(100.0 - loss * 100.0)),
        Column::Queue => grouped(app.history.queue(id) as u64),
        Column::Uplink if world.nodes[id.index()].uplink.bandwidth.is_none() => "-".to_owned(),
        Column::Uplink => format!("{:.0}%", app.history.loads(id)[1] * 100.0),
        Column::Bytes => bytes(node.bytes_sent() as f64),
        Column::Peak => grouped(node.counters.max_queue as u64),
        Column::Sent => grouped(node.counters.sent()),
        Column::Load if node.down => return Line::styled("× down", ALERT),
        Column::Load => {
            let load = app.history.load(id);
            let bar = if is_saturated(load) { "!" } else { "■" }.repeat((load * BAR_CELLS as f64).round() as usize);
            let style = if id == app.node { Style::new() } else { load_style(load) };
            return Line::from(vec![
                Span::styled(format!("{bar:<BAR_CELLS$}"), style),
                format!("{:4.0}%", load * 100.0).into(),
            ]);
        }
    })
}

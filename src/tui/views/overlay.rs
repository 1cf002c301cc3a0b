//! The overlay level by level, with a bar for each node's load. A wide screen also shows the fidelity panel.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Row, Table, Widget};

use super::{
    ALERT, BARS, BOLD, CHOSEN, FAINT, enclose, is_saturated, load_style, moves, nodes, overview, panel, scrolled,
};
use crate::scenario::World;
use crate::text::{grouped, shortened};
use crate::tui::app::App;
use crate::units::NodeId;

/// The widths of the columns other than the bars.
const WIDTHS: [u16; 6] = [6, 6, 7, 13, 4, 7];
/// The least width of a screen on which panels stand side by side.
const WIDE: u16 = 110;
/// The width of the side panels.
const SIDE: u16 = 40;

pub fn view(app: &App, world: &World, area: Rect, buffer: &mut Buffer) {
    let levels = &app.history.levels;
    let chosen = app.history.row_of(app.node);
    let is_wide = area.width >= WIDE;
    let rows = levels.len().min(999) as u16 + 3;
    let height = rows.max(if is_wide { 11 } else { 0 }).min(area.height * 3 / 5);
    let [mut upper, mut lower] = Layout::vertical([Constraint::Length(height), Constraint::Fill(1)]).areas(area);
    let beside = Layout::horizontal([Constraint::Fill(1), Constraint::Length(SIDE)]);
    if is_wide {
        let [rest, side] = beside.areas(upper);
        overview::fidelity_chart(app, world, side, buffer);
        upper = rest;
    }
    if app.is_adaptive {
        let below = Layout::vertical([Constraint::Fill(1), Constraint::Length(4)]);
        let [rest, side] = if is_wide { beside } else { below }.areas(lower);
        moves::view(app, world, side, buffer);
        lower = rest;
    }

    let legend = Line::styled(" ▁ idle  █ busy  ! saturated  × down ", FAINT).right_aligned();
    let inner = enclose(panel("Levels").title_bottom(legend), upper, buffer);
    let room = inner.width.saturating_sub(WIDTHS.iter().sum::<u16>() + 6);
    let rows = scrolled(levels.len(), chosen, inner.height.saturating_sub(1))
        .map(|row| level(app, world, row, row == chosen, room));
    let [level, count, degree, name, load, queue] = WIDTHS;
    let header = Row::new(["Level", " Nodes", " Degree", "Load of each", "Busiest", "Load", "  Queue"]).style(FAINT);
    Table::new(rows, [level, count, degree, room, name, load, queue]).header(header).render(inner, buffer);

    let title =
        app.history.level_of[app.node.index()].map_or("Not attached".to_owned(), |level| format!("Level {level}"));
    nodes::table(app, world, &levels[chosen], None, enclose(panel(&title), lower, buffer), buffer);
}

fn level<'a>(app: &App, world: &World, row: usize, chosen: bool, room: u16) -> Row<'a> {
    let history = &app.history;
    let nodes = &app.history.levels[row];
    let busiest = history.busiest(nodes.iter().copied()).unwrap_or(app.node);
    let load = history.load(busiest);
    let label = history.level_of[busiest.index()].map_or("-".to_owned(), |level| level.to_string());
    // If there are more nodes than cells, each cell shows the busiest of its nodes.
    let bar = |share: &[NodeId]| match share.iter().map(|&node| history.load(node)).fold(0.0, f64::max) {
        _ if share.iter().any(|node| history.latest.nodes[node.index()].down) => Span::styled("×", ALERT),
        load if is_saturated(load) => Span::styled("!", load_style(load).patch(CHOSEN)),
        load => Span::styled(BARS[1 + (load * 8.0) as usize].to_string(), load_style(load)),
    };
    let degrees = || nodes.iter().map(|node| history.latest.nodes[node.index()].degree);
    let degrees = match (degrees().min().unwrap_or(0), degrees().max().unwrap_or(0)) {
        (least, most) if least == most => most.to_string(),
        (least, most) => format!("{least}-{most}"),
    };
    let cells = [
        Line::styled(format!("{} {label}", if chosen { '▸' } else { ' ' }), if chosen { BOLD } else { Style::new() }),
        Line::from(grouped(nodes.len() as u64)).right_aligned(),
        Line::from(degrees).right_aligned(),
        Line::from_iter(nodes.chunks(nodes.len().div_ceil(room.max(1).into())).map(bar)),
        Line::from(shortened(world.name(busiest), WIDTHS[3].into())),
        Line::from(format!("{:.0}%", load * 100.0)).right_aligned(),
        Line::from(grouped(history.queue(busiest) as u64)).right_aligned(),
    ];
    Row::new(cells).style(if is_saturated(load) { load_style(load) } else { Style::new() })
}

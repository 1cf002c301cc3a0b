//! How wrong and how old the copies are, over time and node by node.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Row, Table, Widget};

use super::chart::Axis;
use super::overview::{round_up, timeline};
use super::{ACCENT, BOLD, CHOSEN, FAINT, SECOND, enclose, notice, panel, scrolled};
use crate::measure::Accuracy;
use crate::scenario::World;
use crate::text::{rounded, shortened, span, unit_of_time};
use crate::tui::app::App;

const HEADINGS: [&str; 6] = ["Error", "RMS", "Max", "Age", "Peak age", "Incorrect"];
const WIDTHS: [u16; 6] = [8, 7, 7, 9, 9, 9];

pub fn view(app: &App, world: &World, area: Rect, buffer: &mut Buffer) {
    let all = app.history.latest.accuracy();
    if all.ages().is_none() && world.nodes.iter().all(|node| node.wants.is_empty()) {
        return notice("No node keeps a copy. View 4 shows queries and groups.", area, buffer);
    }
    let [upper, lower] = Layout::vertical([Constraint::Fill(1); 2]).areas(area);
    let [left, right] = Layout::horizontal([Constraint::Fill(1); 2]).areas(upper);
    let most = |points: &[(f64, f64)]| points.iter().map(|point| point.1).fold(0.0, f64::max);
    let from_zero = |points: &[(f64, f64)]| Axis::between(0.0, round_up(most(points)), rounded);
    let [errors, mut ages] = app.history.error_and_age();
    if all.relative.summary().is_some() || errors.is_empty() {
        timeline("Mean error, in tolerances", &errors, from_zero(&errors), SECOND, world, left, buffer);
    } else {
        notice("no tolerance in value above 0", enclose(panel("Mean error"), left, buffer), buffer);
    }
    let (length, unit) = unit_of_time(most(&ages));
    for point in &mut ages {
        point.1 /= length;
    }
    timeline(&format!("Mean age, {unit}"), &ages, from_zero(&ages), ACCENT, world, right, buffer);

    let legend = Line::styled(" Incorrect: the mean of how long a copy has been out of tolerance ", FAINT);
    let inner = enclose(panel("So far, with errors in tolerances").title_bottom(legend), lower, buffer);
    let nodes = app.listing();
    let room = inner.width.saturating_sub(WIDTHS.iter().sum::<u16>() + 6);
    let chosen = nodes.iter().position(|&node| node == app.node).unwrap_or(0);
    let rows = nodes[scrolled(nodes.len(), chosen, inner.height.saturating_sub(2))].iter().map(|&node| {
        let style = if node == app.node { CHOSEN } else { Style::new() };
        row(shortened(world.name(node), room.into()), figures(app.history.latest.nodes[node.index()].accuracy))
            .style(style)
    });
    let rows = [row("All".to_owned(), figures(all)).style(BOLD)].into_iter().chain(rows);
    let widths = [Constraint::Fill(1)].into_iter().chain(WIDTHS.map(Constraint::Length));
    Table::new(rows, widths)
        .header(row("Name".to_owned(), HEADINGS.map(str::to_owned)).style(FAINT))
        .render(inner, buffer);
}

fn row<'a>(name: String, figures: [String; 6]) -> Row<'a> {
    Row::new([Line::from(name)].into_iter().chain(figures.map(|figure| Line::from(figure).right_aligned())))
}

fn figures(accuracy: Accuracy) -> [String; 6] {
    let [mean, rms, max] =
        accuracy.relative.summary().map_or([None; 3], |error| [error.mean, error.rms, error.max].map(Some));
    let [age, peak, incorrect] =
        [accuracy.age, accuracy.peak_age, accuracy.incorrect_age].map(|mean| mean.get().map(span));
    [mean.map(rounded), rms.map(rounded), max.map(rounded), age, peak, incorrect]
        .map(|text| text.unwrap_or("-".to_owned()))
}

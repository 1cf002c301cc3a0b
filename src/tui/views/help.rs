//! The keys, and the few terms that a newcomer needs.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Paragraph, Widget};

use super::{BOLD, enclose, panel};
use crate::tui::keys::HELP;

const TERMS: &[(&str, &str)] = &[
    ("Fidelity", "the share of time that copies are within their tolerance"),
    ("Error, age", "how far a copy is from its source, and how old it is"),
    ("Degree", "the most dependents that one node serves"),
    ("Latency", "from a change at the source until a copy has it"),
    ("Queue wait", "how long an update waits for a busy node"),
    ("Violation", "a stretch in which a copy is out of tolerance"),
];

pub fn view(area: Rect, buffer: &mut Buffer) {
    let line = |(key, meaning): &(&str, &'static str)| {
        Line::from(vec![Span::styled(format!(" {key:<12}"), BOLD), (*meaning).into()])
    };
    let lines: Vec<Line<'_>> = HELP.iter().map(line).chain([Line::default()]).chain(TERMS.iter().map(line)).collect();
    let area = area.centered(Constraint::Length(73), Constraint::Length(lines.len() as u16 + 2));
    Clear.render(area, buffer);
    Paragraph::new(lines).render(enclose(panel("Help"), area, buffer), buffer);
}

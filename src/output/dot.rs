//! The overlay as a Graphviz graph.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::measure::report::{NodeKind, Report};
use crate::model::{Outcome, SATURATED_PERCENT};
use crate::text::{counted, fidelity, printable};

pub const OPENING: &str = "digraph overlay {\n  rankdir=LR;\n  node [fontname=sans, style=filled, fillcolor=white];\n";

pub fn overlay(report: &Report, outcome: &Outcome) -> String {
    let mut dot = String::from(OPENING);
    dot += "  edge [fontname=sans, fontsize=10, color=gray40];\n";
    for (id, node) in outcome.world.ids().zip(&report.nodes) {
        let shape = match node.kind {
            NodeKind::Source => "cylinder",
            NodeKind::Repository => "box",
            NodeKind::Proxy => "ellipse",
        };
        let fresh =
            if node.wanted > 0 { format!("{} fresh, ", fidelity(node.fidelity_percent)) } else { String::new() };
        let fill = if node.load_percent() >= SATURATED_PERCENT { ", fillcolor=salmon" } else { "" };
        let name = escape(&node.name);
        let busy = node.load_percent();
        writeln!(dot, "  n{} [label=\"{name}\\n{fresh}{busy:.0}% busy\", shape={shape}{fill}];", id.0).ok();
        let mut items = BTreeMap::new();
        outcome.supplies(id).for_each(|(_, parent)| *items.entry(parent).or_insert(0) += 1);
        for (parent, count) in items {
            writeln!(dot, "  n{} -> n{} [label=\"{}\"];", parent.0, id.0, counted(count, "item")).ok();
        }
    }
    dot + "}\n"
}

/// Escapes a name for a quoted label, in which Graphviz reads backslash escapes and HTML entities.
fn escape(name: &str) -> String {
    printable(name).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

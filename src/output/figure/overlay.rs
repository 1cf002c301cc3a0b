//! A drawing of who serves whom, with each node shaded by its load.

use std::collections::{BTreeSet, HashMap};

use super::canvas::{Anchor, Canvas, INK, MARGIN, Marker, Stroke, text_width, wrapped};
use super::legend::{self, Entry};
use crate::measure::report::{Node, NodeKind};
use crate::model::SATURATED_PERCENT;
use crate::sorting::Arrange;
use crate::text::{counted, grouped, rounded};

/// The busiest nodes are drawn, each with its path from a source, until there are this many.
const MOST_NODES: usize = 250;
/// Every node is named if the tree has at most this many leaves.
const MOST_NAMED: usize = 16;
/// Each class of load: its lower bound in percent, its colour and its label. A higher load is darker.
const CLASSES: [(f64, &str, &str); 5] = [
    (0.0, "#ffffff", "under 10%"),
    (10.0, "#fee391", "10 to 40%"),
    (40.0, "#fe9929", "40 to 70%"),
    (70.0, "#b5450a", "70 to 95%"),
    (SATURATED_PERCENT, "#2b0a00", "saturated"),
];

fn marker(load: f64, is_source: bool, radius: f64) -> Marker {
    let fill = CLASSES.iter().rfind(|class| load >= class.0).map_or(CLASSES[0].1, |class| class.1);
    let (shape, radius) = if load >= SATURATED_PERCENT { (3, radius.max(6.0)) } else { (0, radius) };
    Marker {
        shape: if is_source { 1 } else { shape },
        radius: if is_source { radius.max(6.0) } else { radius },
        fill,
        edge: INK,
    }
}

/// The tree to draw, in which each node hangs from its first parent.
struct Tree {
    /// For each node that is drawn: its index, its depth, and its vertical position counted in leaves.
    places: Vec<(usize, usize, f64)>,
    ends: usize,
}

impl Tree {
    fn new(nodes: &[Node], index_of: &HashMap<&str, usize>) -> Self {
        let parent = |at: usize| nodes[at].parents.first().and_then(|name| index_of.get(name.as_str()).copied());
        let mut by_load: Vec<usize> = (0..nodes.len()).collect();
        by_load.arrange_by(|&a, &b| nodes[b].load_percent().total_cmp(&nodes[a].load_percent()));
        let mut chosen = BTreeSet::new();
        for start in by_load {
            let mut next = (chosen.len() < MOST_NODES).then_some(start);
            while let Some(at) = next.filter(|&at| chosen.len() < 2 * MOST_NODES && chosen.insert(at)) {
                next = parent(at);
            }
        }
        let mut tree = Self { places: Vec::new(), ends: 0 };
        let (roots, others): (Vec<usize>, Vec<usize>) =
            chosen.iter().partition(|&&at| parent(at).is_none_or(|above| !chosen.contains(&above)));
        // A node that no root reaches lies in a cycle that repair has yet to break.
        for root in roots.into_iter().chain(others) {
            if chosen.remove(&root) {
                tree.place(root, 0, &parent, &mut chosen);
            }
        }
        tree
    }

    fn place(
        &mut self,
        at: usize,
        depth: usize,
        parent: &impl Fn(usize) -> Option<usize>,
        left: &mut BTreeSet<usize>,
    ) -> f64 {
        let below: Vec<usize> = left.extract_if(.., |&other| parent(other) == Some(at)).collect();
        let places: Vec<f64> = below.into_iter().map(|child| self.place(child, depth + 1, parent, left)).collect();
        let place = places.first().zip(places.last()).map_or(self.ends as f64, |(first, last)| (first + last) / 2.0);
        self.ends += usize::from(places.is_empty());
        self.places.push((at, depth, place));
        place
    }
}

/// Draws the overlay, with updates flowing from left to right.
pub fn draw(nodes: &[Node], width: f64) -> String {
    let index_of: HashMap<&str, usize> = nodes.iter().enumerate().map(|(at, node)| (node.name.as_str(), at)).collect();
    let Tree { places, ends } = Tree::new(nodes, &index_of);
    let mut canvas = Canvas::new("Who serves whom at the end, and how busy each node was", width);
    let columns = places.iter().map(|place| place.1 + 1).max().unwrap_or(1) as f64;
    let is_named = ends <= MOST_NAMED && columns <= 4.0;
    let column = (width - 2.0 * MARGIN) / columns;
    let pitch = if is_named { 38.0 } else { (420.0 / ends as f64).clamp(3.0, 16.0) };
    let top = canvas.height + 12.0;
    let spots: HashMap<usize, (f64, f64)> = places
        .iter()
        .map(|&(at, depth, place)| (at, (MARGIN + (depth as f64 + 0.5) * column, top + place * pitch)))
        .collect();
    for &(at, ..) in &places {
        for from in nodes[at].parents.iter().take(4).filter_map(|name| spots.get(index_of.get(name.as_str())?)) {
            canvas.line(&[*from, spots[&at]], Stroke { colour: "#b0b0b0", width: 0.8, dashes: "" });
        }
    }
    let mut by_load: Vec<usize> = places.iter().map(|place| place.0).collect();
    by_load.arrange_by(|&a, &b| nodes[a].load_percent().total_cmp(&nodes[b].load_percent()));
    for &at in &by_load {
        let node = &nodes[at];
        let (x, y) = spots[&at];
        let load = node.load_percent();
        let name = wrapped(&node.name, column.max(text_width("WWWW")) - 6.0, 1).concat();
        let radius = if node.dependents > 0 { 5.0_f64.min(column / 2.0) } else { (pitch / 2.0).min(5.0) }.max(2.0);
        let tip = format!("{}: {}% busy", crate::text::clipped(&node.name, 80), rounded(load));
        canvas.marker((x, y), marker(load, node.kind == NodeKind::Source, radius), &tip);
        if is_named {
            canvas.text((x, y + 16.0), Anchor::Middle, &name);
        }
    }
    canvas.height = top + (ends.max(1) - 1) as f64 * pitch + if is_named { 30.0 } else { 12.0 };
    let entry = |name: &str, marker| Entry { name: name.to_owned(), marker: Some(marker), ..Entry::default() };
    let classes = CLASSES.map(|(load, _, name)| entry(name, marker(load, false, 5.0)));
    legend::add(&mut canvas, classes.into_iter().chain([entry("a source", marker(0.0, true, 5.0))]));
    let busiest =
        by_load.iter().rev().map(|&at| &nodes[at]).filter(|node| node.load_percent() > 0.0 && !is_named).take(3);
    let busiest: Vec<String> =
        busiest.map(|node| format!("{} ({}%)", node.name, rounded(node.load_percent()))).collect();
    if !busiest.is_empty() {
        canvas.add_paragraph(Anchor::Start, &format!("Busiest: {}.", busiest.join(", ")));
    }
    if places.len() < nodes.len() {
        let drawn = grouped(places.len() as u64);
        let all = counted(nodes.len(), "node");
        canvas.add_paragraph(
            Anchor::Start,
            &format!("Only {drawn} of {all} are drawn: the busiest, and those above them."),
        );
    }
    canvas.finish()
}

//! How deep each node lies in the overlay.

use super::Node;

/// For each node, the most hops that any of its items travels from the source.
pub fn levels(nodes: &[Node], items: usize) -> Vec<usize> {
    let mut by_item = vec![Vec::new(); items];
    for node in nodes {
        for (need, supplier) in node.peer.supplies() {
            by_item[need.item.index()].push((node.id(), supplier));
        }
    }
    let mut levels = vec![0; nodes.len()];
    let mut path = Vec::new();
    let mut suppliers = vec![None; nodes.len()];
    let mut hops = vec![None; nodes.len()];
    for supplies in by_item {
        for &(node, supplier) in &supplies {
            suppliers[node.index()] = Some(supplier.index());
        }
        for (start, _) in &supplies {
            let mut next = Some(start.index());
            // Marking each node on the way ends the walk even in a cycle, which can exist while the overlay is under
            // repair.
            while let Some(at) = next.filter(|&at| hops[at].is_none()) {
                hops[at] = Some(0);
                path.push(at);
                next = suppliers[at];
            }
            let first = next.and_then(|at| hops[at]).map_or(0, |above| above + 1);
            for (count, at) in (first..).zip(path.drain(..).rev()) {
                hops[at] = Some(count);
                levels[at] = levels[at].max(count);
            }
        }
        for (node, supplier) in supplies {
            suppliers[node.index()] = None;
            hops[node.index()] = None;
            hops[supplier.index()] = None;
        }
    }
    levels
}

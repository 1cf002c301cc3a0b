//! Folding away the vertices of few links, such as leaves and chains, which most of a sparse network consists of.
//!
//! A vertex is taken out, and each pair of its neighbours is joined by a link as long as the way through it. The
//! delays among those that remain stay as they were. What remains at the end is the core.

use rustc_hash::FxHashMap;

use crate::progress::Task;
use crate::units::Time;

/// Taking out a vertex of more links than this adds more links than it is worth.
const MOST_LINKS: usize = 5;
/// A sweep that takes out less than this part of the vertices is the last for its number of links.
const LEAST_GAIN_DIVISOR: usize = 50;

/// Every vertex with its links to those before it, and within the core to those after it too.
pub struct Contracted {
    /// The core, and then the others, the first to be taken out last.
    pub vertices: Vec<(u32, Vec<(u32, Time)>)>,
    pub core: usize,
}

struct Remaining {
    /// These lists still name vertices that have been taken out.
    neighbours: Vec<Vec<u32>>,
    degrees: Vec<usize>,
    /// By their ends, the lower first.
    links: FxHashMap<(u32, u32), Time>,
}

/// `links` carry messages both ways.
pub fn contract(vertices: usize, links: impl Iterator<Item = (u32, u32, Time)>) -> Contracted {
    let task = Task::begin("routing", vertices);
    let mut graph =
        Remaining { neighbours: vec![Vec::new(); vertices], degrees: vec![0; vertices], links: FxHashMap::default() };
    for (one, other, delay) in links.filter(|(one, other, _)| one != other) {
        graph.join(one, other, delay);
    }
    let (mut core, mut folded): (Vec<u32>, Vec<(u32, Vec<_>)>) = ((0..vertices as u32).collect(), Vec::new());
    let mut most_links = 2;
    while most_links <= MOST_LINKS {
        // No two neighbours go in one sweep, so that a long chain is halved each time and not peeled.
        let (mut spared, before) = (vec![false; vertices], core.len());
        core.retain(|&vertex| {
            let stays = spared[vertex as usize] || graph.degrees[vertex as usize] > most_links;
            if !stays {
                let links = graph.take_out(vertex);
                for &(neighbour, _) in &links {
                    spared[neighbour as usize] = true;
                }
                folded.push((vertex, links));
            }
            stays
        });
        // Alike vertices in a row make a pass over them predictable to the processor.
        let swept = folded.len() - (before - core.len());
        folded[swept..].sort_by_key(|(_, links)| links.len());
        task.set_done(folded.len());
        most_links += usize::from(before - core.len() <= before / LEAST_GAIN_DIVISOR);
    }
    let in_core = core.iter().map(|&vertex| (vertex, graph.links_of(vertex)));
    Contracted { vertices: in_core.chain(folded.into_iter().rev()).collect(), core: core.len() }
}

fn ends(one: u32, other: u32) -> (u32, u32) {
    (one.min(other), one.max(other))
}

impl Remaining {
    fn join(&mut self, one: u32, other: u32, delay: Time) {
        let known = self.links.entry(ends(one, other)).or_insert_with(|| {
            for (vertex, neighbour) in [(one, other), (other, one)] {
                self.neighbours[vertex as usize].push(neighbour);
                self.degrees[vertex as usize] += 1;
            }
            delay
        });
        *known = delay.min(*known);
    }

    fn links_of(&self, vertex: u32) -> Vec<(u32, Time)> {
        let link = |&neighbour: &u32| Some((neighbour, *self.links.get(&ends(vertex, neighbour))?));
        let mut links = Vec::with_capacity(self.degrees[vertex as usize]);
        links.extend(self.neighbours[vertex as usize].iter().filter_map(link));
        links
    }

    /// Returns the links that the vertex had.
    fn take_out(&mut self, vertex: u32) -> Vec<(u32, Time)> {
        let links = self.links_of(vertex);
        self.neighbours[vertex as usize] = Vec::new();
        for (at, &(one, delay)) in links.iter().enumerate() {
            self.links.remove(&ends(vertex, one));
            self.degrees[one as usize] -= 1;
            for &(other, onward) in &links[..at] {
                self.join(one, other, delay + onward);
            }
        }
        links
    }
}

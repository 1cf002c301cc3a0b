//! Graph contraction: removing vertices of low degree, such as leaves and chains, which make up most of a sparse
//! network.
//!
//! When a vertex is removed, each pair of its neighbours gets a shortcut as long as the path through the vertex. So the
//! distances between the remaining vertices do not change. The vertices that are left at the end are the core.

use rustc_hash::FxHashMap;

use crate::progress::Task;
use crate::units::Time;

/// The highest degree of a vertex that is removed. Above it, the shortcuts cost more than the removal saves.
const MOST_LINKS: usize = 5;
/// Once a sweep removes at most 1/50 of the vertices, the next sweep allows one more link per vertex.
const LEAST_GAIN_DIVISOR: usize = 50;

/// The result of a contraction. A removed vertex has links only to earlier vertices. A core vertex has all its core
/// links.
pub struct Contracted {
    /// Each vertex with its links: first the core, then the removed vertices in reverse order of removal.
    pub vertices: Vec<(u32, Vec<(u32, Time)>)>,
    pub core: usize,
}

struct Remaining {
    /// The adjacency lists. They may still name removed vertices.
    neighbours: Vec<Vec<u32>>,
    degrees: Vec<usize>,
    /// The delay of each link, keyed by its two ends, the lower first.
    links: FxHashMap<(u32, u32), Time>,
}

/// Contracts a graph whose `links` are all two-way.
pub fn contract(vertices: usize, links: impl Iterator<Item = (u32, u32, Time)>) -> Contracted {
    let task = Task::begin("routing", vertices);
    let mut graph =
        Remaining { neighbours: vec![Vec::new(); vertices], degrees: vec![0; vertices], links: FxHashMap::default() };
    for (one, other, delay) in links.filter(|(one, other, _)| one != other) {
        graph.join(one, other, delay);
    }
    let mut core: Vec<u32> = (0..vertices as u32).collect();
    let mut removed: Vec<(u32, Vec<_>)> = Vec::new();
    let mut most_links = 2;
    while most_links <= MOST_LINKS {
        // A sweep never removes two neighbours, so that a long chain is halved each time and its shortcuts stay
        // shallow.
        let mut spared = vec![false; vertices];
        let before = core.len();
        core.retain(|&vertex| {
            let stays = spared[vertex as usize] || graph.degrees[vertex as usize] > most_links;
            if !stays {
                let links = graph.take_out(vertex);
                for &(neighbour, _) in &links {
                    spared[neighbour as usize] = true;
                }
                removed.push((vertex, links));
            }
            stays
        });
        // Sorting by degree makes the branches of later passes over these vertices predictable.
        let swept = removed.len() - (before - core.len());
        removed[swept..].sort_by_key(|(_, links)| links.len());
        task.set_done(removed.len());
        most_links += usize::from(before - core.len() <= before / LEAST_GAIN_DIVISOR);
    }
    let in_core = core.iter().map(|&vertex| (vertex, graph.links_of(vertex)));
    Contracted { vertices: in_core.chain(removed.into_iter().rev()).collect(), core: core.len() }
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

    /// Removes the vertex, adds the shortcuts between its neighbours, and returns its links.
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

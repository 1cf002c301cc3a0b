//! Dijkstra's algorithm over a graph's core. A search can be paused and resumed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Graph;
use crate::units::Time;

/// A search for the delays to one target vertex.
#[derive(Debug)]
pub struct Search {
    target: Option<u32>,
    /// For each vertex, the length of the best path found so far. For a settled vertex, that path is the shortest.
    delays: Vec<Time>,
    /// The vertices that have a delay. The first `entrances` of them lie on the paths from the target into the core.
    labelled: Vec<u32>,
    entrances: usize,
    settled: Vec<u32>,
    /// Each entry packs a delay in its high half and a vertex in its low half, so that one comparison orders both.
    frontier: BinaryHeap<Reverse<u128>>,
}

/// The delays to the vertices nearest to one centre.
#[derive(Debug)]
pub struct Ball {
    delays: Vec<(u32, Time)>,
    /// `delays` lists every core vertex that is nearer than this radius.
    radius: Time,
}

/// min(`known`, `one` + `other`). The sum is unsigned, so it cannot overflow and needs no check.
#[inline]
fn shorter(known: Time, one: Time, other: Time) -> Time {
    Time((one.0 as u64 + other.0 as u64).min(known.0 as u64) as i64)
}

fn entry(delay: Time, vertex: u32) -> Reverse<u128> {
    Reverse((delay.0 as u128) << 64 | u128::from(vertex))
}

impl Search {
    pub fn new(graph: &Graph) -> Self {
        let delays = vec![Time::NEVER; graph.vertices()];
        let frontier = BinaryHeap::new();
        Self { target: None, delays, labelled: Vec::new(), entrances: 0, settled: Vec::new(), frontier }
    }

    pub fn target(&self) -> Option<u32> {
        self.target
    }

    pub fn settled(&self) -> usize {
        self.settled.len()
    }

    /// Starts a new search from `target`, and labels every path from the target into the core.
    pub fn restart(&mut self, target: u32, graph: &Graph) {
        for vertex in self.labelled.drain(..) {
            self.delays[vertex as usize] = Time::NEVER;
        }
        self.settled.clear();
        self.frontier.clear();
        self.target = Some(target);
        self.label(target, Time::ZERO);
        // A contracted vertex links only to lower numbers, so the highest number in the heap always has its final
        // delay.
        let mut ahead = BinaryHeap::from([target]);
        while let Some(vertex) = ahead.pop() {
            let delay = self.delays[vertex as usize];
            if (vertex as usize) < graph.core() {
                self.frontier.push(entry(delay, vertex));
                continue;
            }
            for &(from, link) in graph.links_into(vertex) {
                let is_new = self.delays[from as usize] == Time::NEVER;
                if self.label(from, delay + link) && is_new {
                    ahead.push(from);
                }
            }
        }
        self.entrances = self.labelled.len();
    }

    /// Records `delay` for `vertex` if it is the best so far, and returns whether it was.
    #[inline]
    fn label(&mut self, vertex: u32, delay: Time) -> bool {
        let known = self.delays[vertex as usize];
        if delay < known {
            self.delays[vertex as usize] = delay;
            if known == Time::NEVER {
                self.labelled.push(vertex);
            }
        }
        delay < known
    }

    /// The radius within which every core vertex is settled.
    fn radius(&self) -> Time {
        self.frontier.peek().map_or(Time::NEVER, |Reverse(entry)| Time((entry >> 64) as i64))
    }

    /// Resumes the search until it reaches `radius` or has settled `most` vertices in total.
    fn extend(&mut self, radius: Time, most: usize, graph: &Graph) {
        while self.radius() < radius && self.settled.len() < most {
            let Some(Reverse(nearest)) = self.frontier.pop() else { break };
            let delay = Time((nearest >> 64) as i64);
            let vertex = nearest as u32;
            if delay > self.delays[vertex as usize] {
                continue;
            }
            self.settled.push(vertex);
            for &(from, link) in graph.links_into(vertex) {
                if self.label(from, delay + link) {
                    self.frontier.push(entry(delay + link, from));
                }
            }
        }
    }

    /// The least delay from every vertex to `target`, or [`Time::NEVER`] if there is no path.
    /// `rows` is either empty, or a cache with one slot per core vertex for the delays from the rest of the core.
    pub fn all_to(&mut self, target: u32, rows: &mut [Vec<Time>], graph: &Graph) -> Vec<Time> {
        self.restart(target, graph);
        if rows.is_empty() {
            self.extend(Time::NEVER, usize::MAX, graph);
        }
        let mut delays = self.delays.clone();
        let mut entrances: Vec<(Time, usize)> = self.labelled[..self.entrances]
            .iter()
            .map(|&vertex| (delays[vertex as usize], vertex as usize))
            .filter(|&(_, vertex)| vertex < rows.len())
            .collect();
        entrances.sort_unstable();
        for (onward, entrance) in entrances {
            // Skip an entrance that is reached sooner through another entrance.
            if delays[entrance] < onward {
                continue;
            }
            if rows[entrance].is_empty() {
                self.restart(entrance as u32, graph);
                self.extend(Time::NEVER, usize::MAX, graph);
                rows[entrance] = self.delays[..graph.core()].to_vec();
            }
            for (delay, &within) in delays.iter_mut().zip(&rows[entrance]) {
                *delay = shorter(*delay, within, onward);
            }
        }
        for vertex in graph.core()..graph.vertices() {
            let through = |known, &(from, link): &(u32, Time)| shorter(known, delays[from as usize], link);
            delays[vertex] = graph.links_into(vertex as u32).iter().fold(delays[vertex], through);
        }
        if graph.is_direct() {
            for &(from, link) in graph.links_into(target) {
                delays[from as usize] = link;
            }
        }
        delays
    }

    /// The `size` core vertices nearest to `centre`, and the vertices on the paths to them.
    pub fn ball(&mut self, centre: u32, size: usize, graph: &Graph) -> Ball {
        self.restart(centre, graph);
        self.extend(Time::NEVER, size, graph);
        let listed = self.labelled[..self.entrances].iter().chain(&self.settled);
        Ball { delays: listed.map(|&vertex| (vertex, self.delays[vertex as usize])).collect(), radius: self.radius() }
    }

    /// The least delay between the target and the centre of `ball`, in a metric graph.
    /// Any path shorter than the sum of the two radii passes a vertex that both searches have labelled.
    pub fn meet(&mut self, ball: &Ball, graph: &Graph) -> Time {
        loop {
            let through = |known, &(vertex, delay): &(u32, Time)| shorter(known, self.delays[vertex as usize], delay);
            let best = ball.delays.iter().fold(Time::NEVER, through);
            if self.radius() + ball.radius >= best {
                return best;
            }
            let needed = if best == Time::NEVER { best } else { best - ball.radius };
            self.extend(needed, 16 + self.settled.len() * 3 / 2, graph);
        }
    }
}

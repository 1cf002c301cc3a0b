//! Dijkstra's algorithm over a graph's core, which can stop early and go on later.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Graph;
use crate::units::Time;

/// The delays to one vertex, as far as they have been found.
#[derive(Debug)]
pub struct Search {
    target: Option<u32>,
    /// Each is the length of a path, and for a settled vertex that of the shortest.
    delays: Vec<Time>,
    /// The vertices that have a delay, of which the first `entrances` lie on the ways from the target into the core.
    labelled: Vec<u32>,
    entrances: usize,
    settled: Vec<u32>,
    /// Each a delay in the high half and a vertex in the low, which compare as one number.
    frontier: BinaryHeap<Reverse<u128>>,
}

/// A finished search of the vertices near one.
#[derive(Debug)]
pub struct Ball {
    delays: Vec<(u32, Time)>,
    /// Every vertex of the core that is nearer than this is listed.
    radius: Time,
}

/// The lesser of `known` and the sum of two delays. Without signs the sum cannot overflow, which spares a check.
#[inline]
fn shorter(known: Time, one: Time, other: Time) -> Time {
    Time((one.0 as u64 + other.0 as u64).min(known.0 as u64) as i64)
}

fn entry(delay: Time, vertex: u32) -> Reverse<u128> {
    Reverse((delay.0 as u128) << 64 | u128::from(vertex))
}

impl Search {
    pub fn new(graph: &Graph) -> Self {
        let (delays, frontier) = (vec![Time::NEVER; graph.vertices()], BinaryHeap::new());
        Self { target: None, delays, labelled: Vec::new(), entrances: 0, settled: Vec::new(), frontier }
    }

    pub fn target(&self) -> Option<u32> {
        self.target
    }

    pub fn settled(&self) -> usize {
        self.settled.len()
    }

    /// Starts again from `target`, with every way that leads from it into the core.
    pub fn restart(&mut self, target: u32, graph: &Graph) {
        for vertex in self.labelled.drain(..) {
            self.delays[vertex as usize] = Time::NEVER;
        }
        self.settled.clear();
        self.frontier.clear();
        self.target = Some(target);
        self.label(target, Time::ZERO);
        // A folded vertex has links only to earlier ones, so the latest is always finished.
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

    /// Says whether `delay` is the best so far.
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

    /// Every vertex of the core that is nearer than this is settled.
    fn radius(&self) -> Time {
        self.frontier.peek().map_or(Time::NEVER, |Reverse(entry)| Time((entry >> 64) as i64))
    }

    /// Goes on until it reaches `radius`, or has settled `most` vertices in all.
    fn extend(&mut self, radius: Time, most: usize, graph: &Graph) {
        while self.radius() < radius && self.settled.len() < most {
            let Some(Reverse(nearest)) = self.frontier.pop() else { break };
            let (delay, vertex) = (Time((nearest >> 64) as i64), nearest as u32);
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

    /// The least delay from every vertex to `target`; [`Time::NEVER`] where there is no path. `rows`, unless it is
    /// empty, has room for the delays within the core to each of its vertices.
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
            // An entrance that is reached sooner through another adds nothing.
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

    /// The `size` vertices of the core that are nearest to `centre`, and the ways to them.
    pub fn ball(&mut self, centre: u32, size: usize, graph: &Graph) -> Ball {
        self.restart(centre, graph);
        self.extend(Time::NEVER, size, graph);
        let listed = self.labelled[..self.entrances].iter().chain(&self.settled);
        Ball { delays: listed.map(|&vertex| (vertex, self.delays[vertex as usize])).collect(), radius: self.radius() }
    }

    /// The least delay between the target and the centre of `ball`, in a metric graph. A path shorter than the two
    /// radii together passes a vertex that both ends know.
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

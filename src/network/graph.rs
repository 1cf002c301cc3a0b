//! Shortest paths over links with delays.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::units::Time;

/// Vertices and the links into each, packed for Dijkstra's algorithm, which runs once for every node.
#[derive(Clone, Debug)]
pub struct Graph {
    /// The links into vertex `v` are `incoming[starts[v]..starts[v + 1]]`.
    starts: Vec<usize>,
    incoming: Vec<(u32, Time)>,
    symmetric: bool,
    /// Whether a link is used even where a detour would be quicker.
    direct: bool,
}

impl Graph {
    /// Each `(a, b, delay)` carries messages both ways.
    pub fn two_way(vertices: usize, links: impl IntoIterator<Item = (u32, u32, Time)>) -> Self {
        let both = links.into_iter().flat_map(|(a, b, delay)| [(a, b, delay), (b, a, delay)]);
        Self::one_way(vertices, both, false)
    }

    /// Each `(from, to, delay)` carries messages one way. If `direct`, only pairs without a link take a detour.
    pub fn one_way(vertices: usize, links: impl IntoIterator<Item = (u32, u32, Time)>, direct: bool) -> Self {
        let mut links: Vec<_> = links.into_iter().collect();
        links.sort_unstable_by_key(|&(from, to, delay)| (to, from, delay));
        let symmetric = links.iter().all(|&(from, to, delay)| {
            links.binary_search_by_key(&(from, to, delay), |&(from, to, delay)| (to, from, delay)).is_ok()
        });
        let starts = (0..=vertices).map(|vertex| links.partition_point(|link| (link.1 as usize) < vertex)).collect();
        Self { starts, incoming: links.into_iter().map(|(from, _, delay)| (from, delay)).collect(), symmetric, direct }
    }

    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    pub fn shortest_link(&self) -> Time {
        self.incoming.iter().map(|link| link.1).min().unwrap_or(Time::ZERO)
    }

    /// The least delay from every vertex to `target`; [`Time::NEVER`] where there is no path.
    pub fn delays_to(&self, target: u32) -> Vec<Time> {
        let links_into = |vertex: u32| &self.incoming[self.starts[vertex as usize]..self.starts[vertex as usize + 1]];
        let mut delays = vec![Time::NEVER; self.starts.len() - 1];
        delays[target as usize] = Time::ZERO;
        let mut frontier = BinaryHeap::from([Reverse((Time::ZERO, target))]);
        while let Some(Reverse((delay, vertex))) = frontier.pop() {
            if delay > delays[vertex as usize] {
                continue;
            }
            for &(from, link) in links_into(vertex) {
                if delay + link < delays[from as usize] {
                    delays[from as usize] = delay + link;
                    let dead_end = self.symmetric && links_into(from).len() == 1;
                    if !dead_end {
                        frontier.push(Reverse((delay + link, from)));
                    }
                }
            }
        }
        links_into(target).iter().filter(|_| self.direct).for_each(|&(from, link)| delays[from as usize] = link);
        delays
    }
}

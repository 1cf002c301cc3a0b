//! A graph of links with delays, packed for shortest-path searches.

use super::contraction::{Contracted, contract};
use crate::units::Time;

/// The vertices are renumbered: first the core, then each contracted vertex after all the vertices that it links to.
#[derive(Clone, Debug)]
pub struct Graph {
    /// The new number of each original vertex.
    numbers: Vec<u32>,
    /// The links into vertex `v` are `incoming[starts[v]..starts[v + 1]]`. A contracted vertex has none from later
    /// vertices.
    starts: Vec<usize>,
    incoming: Vec<(u32, Time)>,
    core: usize,
    shortest_link: Time,
    symmetric: bool,
    /// Whether a direct link is always used, even where a detour would be quicker.
    direct: bool,
}

impl Graph {
    /// Each `(a, b, delay)` carries messages both ways.
    pub fn two_way(vertices: usize, links: Vec<(u32, u32, Time)>) -> Self {
        let shortest_link = links.iter().map(|link| link.2).min().unwrap_or(Time::ZERO);
        let Contracted { vertices, core } = contract(vertices, links.into_iter());
        let mut numbers = vec![0; vertices.len()];
        for (number, (vertex, _)) in (0..).zip(&vertices) {
            numbers[*vertex as usize] = number;
        }
        let mut starts = vec![0];
        let mut incoming = Vec::new();
        for (_, links) in vertices {
            incoming.extend(links.into_iter().map(|(from, delay)| (numbers[from as usize], delay)));
            starts.push(incoming.len());
        }
        Self { numbers, starts, incoming, core, shortest_link, symmetric: true, direct: false }
    }

    /// Each `(from, to, delay)` carries messages one way. If `direct`, only pairs without a link take a detour.
    pub fn one_way(vertices: usize, links: impl IntoIterator<Item = (u32, u32, Time)>, direct: bool) -> Self {
        let mut links: Vec<_> = links.into_iter().collect();
        links.sort_unstable_by_key(|&(from, to, delay)| (to, from, delay));
        let symmetric = links.iter().all(|&(from, to, delay)| {
            links.binary_search_by_key(&(from, to, delay), |&(from, to, delay)| (to, from, delay)).is_ok()
        });
        if symmetric && !direct {
            links.retain(|(from, to, _)| from <= to);
            return Self::two_way(vertices, links);
        }
        Self {
            numbers: (0..vertices as u32).collect(),
            starts: (0..=vertices).map(|vertex| links.partition_point(|link| (link.1 as usize) < vertex)).collect(),
            shortest_link: links.iter().map(|link| link.2).min().unwrap_or(Time::ZERO),
            incoming: links.into_iter().map(|(from, _, delay)| (from, delay)).collect(),
            core: vertices,
            symmetric,
            direct,
        }
    }

    /// The new number of an original vertex.
    pub fn number_of(&self, vertex: u32) -> u32 {
        self.numbers[vertex as usize]
    }

    pub fn vertices(&self) -> usize {
        self.numbers.len()
    }

    pub fn core(&self) -> usize {
        self.core
    }

    #[inline]
    pub fn links_into(&self, vertex: u32) -> &[(u32, Time)] {
        &self.incoming[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }

    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    pub fn is_direct(&self) -> bool {
        self.direct
    }

    /// Whether delays are the same both ways, and no detour is ever quicker.
    pub fn is_metric(&self) -> bool {
        self.symmetric && !self.direct
    }

    pub fn shortest_link(&self) -> Time {
        self.shortest_link
    }
}

//! The delay between any two nodes.

mod graph;
mod routers;
pub mod topology;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

pub use graph::Graph;
pub use routers::Routers;

use crate::units::{NodeId, Time};

/// How many node-to-node delays are remembered: all of them up to 2,000 nodes.
const REMEMBERED_DELAYS: usize = 4_000_000;
/// The mean delay is exact up to this many nodes, and taken over this many receivers beyond.
const MEAN_RECEIVERS: usize = 512;

/// The delay from every node to one node.
#[derive(Clone, Debug)]
pub enum Delays {
    Same(Time),
    Each(Arc<[Time]>),
}

impl Delays {
    /// The delay from the farthest node that has a path.
    pub fn longest(&self) -> Time {
        match self {
            Self::Same(delay) => *delay,
            Self::Each(delays) => delays.iter().copied().filter(|&delay| delay < Time::NEVER).max().unwrap_or_default(),
        }
    }

    pub fn from(&self, node: NodeId) -> Time {
        match self {
            Self::Same(delay) => *delay,
            Self::Each(delays) => delays[node.index()],
        }
    }
}

/// The physical network under the overlay.
#[derive(Debug)]
pub enum Network {
    /// One delay between any two nodes.
    Fixed(Time),
    /// Shortest paths through a graph.
    Routed(Routes),
}

/// Nodes placed on a graph, with shortest paths found when they are first needed.
#[derive(Debug)]
pub struct Routes {
    graph: Graph,
    places: Vec<u32>,
    known: Mutex<Known>,
}

#[derive(Debug, Default)]
struct Known {
    towards: FxHashMap<u32, Arc<[Time]>>,
    oldest_first: VecDeque<u32>,
}

impl Network {
    /// `places[n]` is the vertex of node `n`.
    pub fn routed(graph: Graph, places: Vec<u32>) -> Self {
        Self::Routed(Routes { graph, places, known: Mutex::default() })
    }

    pub fn delay(&self, from: NodeId, to: NodeId) -> Time {
        match self {
            Self::Fixed(delay) => *delay,
            Self::Routed(routes) => routes.delay(from, to),
        }
    }

    /// What `node` would learn by timing a message from every other.
    pub fn delays_to(&self, node: NodeId) -> Delays {
        match self {
            Self::Fixed(delay) => Delays::Same(*delay),
            Self::Routed(routes) => Delays::Each(routes.towards(node)),
        }
    }

    /// The mean delay between two of the first `nodes` nodes.
    pub fn mean_delay(&self, nodes: usize) -> Time {
        let Self::Routed(routes) = self else { return self.least_delay() };
        let (mut sum, mut pairs) = (0_i128, 0_i128);
        for to in (0..nodes).step_by(nodes.div_ceil(MEAN_RECEIVERS).max(1)) {
            let delays = routes.towards(NodeId(to as u32));
            for from in (0..nodes).filter(|&from| from != to && delays[from] != Time::NEVER) {
                sum += i128::from(delays[from].0);
                pairs += 1;
            }
        }
        Time((sum / pairs.max(1)) as i64)
    }

    /// No two nodes are closer than this.
    pub fn least_delay(&self) -> Time {
        match self {
            Self::Fixed(delay) => *delay,
            Self::Routed(routes) => {
                let mut places = routes.places.clone();
                places.sort_unstable();
                let shared = places.windows(2).any(|pair| pair[0] == pair[1]);
                if shared { Time::ZERO } else { routes.graph.shortest_link() }
            }
        }
    }
}

impl Routes {
    fn known(&self) -> std::sync::MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn delay(&self, from: NodeId, to: NodeId) -> Time {
        // Senders are fewer than receivers, so search from the sender where either end will do.
        let known = self.known().towards.contains_key(&self.places[to.index()]);
        if known || !self.graph.is_symmetric() {
            self.towards(to)[from.index()]
        } else {
            self.towards(from)[to.index()]
        }
    }

    fn towards(&self, node: NodeId) -> Arc<[Time]> {
        let place = self.places[node.index()];
        if let Some(delays) = self.known().towards.get(&place) {
            return delays.clone();
        }
        let by_place = self.graph.delays_to(place);
        let delays: Arc<[Time]> = self.places.iter().map(|&from| by_place[from as usize]).collect();
        let mut known = self.known();
        if known.oldest_first.len() * delays.len() > REMEMBERED_DELAYS
            && let Some(oldest) = known.oldest_first.pop_front()
        {
            known.towards.remove(&oldest);
        }
        known.oldest_first.push_back(place);
        known.towards.insert(place, delays.clone());
        delays
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_take_the_shortest_path() {
        let links = [(0, 1, 5), (1, 2, 4), (0, 2, 10), (2, 3, 1)].map(|(a, b, ms)| (a, b, Time::from_millis(ms)));
        let network = Network::routed(Graph::two_way(4, links), vec![0, 2, 3]);
        assert_eq!(network.delay(NodeId(0), NodeId(1)), Time::from_millis(9));
        assert_eq!(network.delay(NodeId(2), NodeId(0)), Time::from_millis(10));
        assert_eq!(network.mean_delay(3), Time((9 + 10 + 1) * 1_000_000 / 3));
        assert_eq!(network.least_delay(), Time::from_millis(1));
    }
}

//! The delay between any two nodes.

mod contraction;
mod graph;
mod pairs;
mod recent;
mod routers;
mod routes;
mod search;
pub mod topology;

use std::sync::Arc;
use std::time::Duration;

pub use graph::Graph;
pub use routers::Routers;

use self::routes::Routes;
use crate::progress::Task;
use crate::units::{DelayTable, NodeId, Time};

/// The mean delay is exact for up to this many nodes. Beyond that, it is sampled at this many receivers.
const MEAN_RECEIVERS: usize = 512;

/// The physical network under the overlay.
#[derive(Clone, Debug)]
pub enum Network {
    /// One delay between any two nodes.
    Fixed(Time),
    /// Shortest paths through a graph.
    Routed(Arc<Routes>),
}

/// The delays from other nodes to one node. Each is worked out only when it is asked for.
#[derive(Clone, Debug)]
pub struct Delays {
    network: Network,
    to: NodeId,
}

impl Network {
    /// `places[n]` is the vertex of node `n`.
    pub fn routed(graph: Graph, places: &[u32]) -> Self {
        Self::Routed(Arc::new(Routes::new(graph, places)))
    }

    pub fn delay(&self, from: NodeId, to: NodeId) -> Time {
        match self {
            Self::Fixed(delay) => *delay,
            Self::Routed(routes) => routes.delay(from, to),
        }
    }

    pub fn delays_to(&self, to: NodeId) -> Delays {
        Delays { network: self.clone(), to }
    }

    /// The mean delay between two of the first `nodes` nodes.
    pub fn mean_delay(&self, nodes: usize) -> Time {
        if let Self::Fixed(delay) = self {
            return *delay;
        }
        let receivers = (0..nodes as u32).step_by(nodes.div_ceil(MEAN_RECEIVERS).max(1)).map(NodeId);
        let task = Task::begin("routing", receivers.len());
        let mut sum = 0_i128;
        let mut pairs = 0_i128;
        for to in receivers {
            let table = self.delays_to(to).table();
            let delays = (0..nodes as u32).map(NodeId).filter(|&from| from != to).map(|from| table.from(from));
            for delay in delays.filter(|&delay| delay != Time::NEVER) {
                sum += i128::from(delay.0);
                pairs += 1;
            }
            task.advance(1);
        }
        Time((sum / pairs.max(1)) as i64)
    }

    /// No two nodes are closer than this.
    pub fn least_delay(&self) -> Time {
        match self {
            Self::Fixed(delay) => *delay,
            Self::Routed(routes) => routes.least_delay(),
        }
    }

    /// Lets an idle thread precompute, for at most `patience`, the delays that joining nodes are about to ask for.
    pub fn work_ahead(&self, patience: Duration) {
        if let Self::Routed(routes) = self {
            routes.work_ahead(patience);
        }
    }

    /// How many delays a [`DelayTable`] holds.
    pub fn table_length(&self) -> usize {
        if let Self::Routed(routes) = self { routes.sites() } else { 0 }
    }
}

impl Delays {
    pub fn from(&self, node: NodeId) -> Time {
        self.network.delay(node, self.to)
    }

    /// All the delays at once. This is quicker than single queries if more than a few hundred delays are needed.
    pub fn table(&self) -> DelayTable {
        match &self.network {
            Network::Fixed(delay) => DelayTable::Same(*delay),
            Network::Routed(routes) => {
                DelayTable::Each { site_of: routes.site_of.clone(), by_site: routes.table(self.to) }
            }
        }
    }

    /// The round trip to the farthest node, in whole multiples of `period`.
    pub fn longest_round_trip(&self, period: Time) -> i64 {
        let periods = |delay: Time| delay.0.saturating_mul(2) / period.0;
        match &self.network {
            Network::Fixed(delay) => periods(*delay),
            Network::Routed(routes) => routes.measure_longest(self.to, periods),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_take_the_shortest_path() {
        let links = [(0, 1, 5), (1, 2, 4), (0, 2, 10), (2, 3, 1)].map(|(a, b, ms)| (a, b, Time::from_millis(ms)));
        let network = Network::routed(Graph::two_way(4, links.into()), &[0, 2, 3]);
        assert_eq!(network.delay(NodeId(0), NodeId(1)), Time::from_millis(9));
        assert_eq!(network.delay(NodeId(2), NodeId(0)), Time::from_millis(10));
        assert_eq!(network.mean_delay(3), Time((9 + 10 + 1) * 1_000_000 / 3));
        assert_eq!(network.least_delay(), Time::from_millis(1));
    }
}

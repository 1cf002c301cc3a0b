//! The random router network of the cooperating-repositories paper.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Graph, Network};
use crate::units::{Random, Time};

/// The Pareto distribution is truncated at this delay, so that no path overflows the clock.
const LONGEST_LINK_MS: f64 = 3_600_000.0;

/// A random tree over routers and nodes, with extra links and Pareto delays.
#[derive(Clone, Copy, Debug)]
pub struct Routers {
    pub count: usize,
    /// The mean of the Pareto part of a link's delay. It must be above 1 ms.
    pub mean: Time,
    /// A constant that is added to every link's delay.
    pub min: Time,
    /// The number of extra links, as a fraction of the number of links in the tree.
    pub extra_links: f64,
}

impl Routers {
    pub fn generate(self, nodes: usize, random: &mut Random) -> Network {
        let (graph, places) = self.draw(nodes, random);
        Network::routed(graph, &places)
    }

    /// The graph, and the vertex of each node.
    pub(super) fn draw(self, nodes: usize, random: &mut Random) -> (Graph, Vec<u32>) {
        let vertices = (self.count + nodes) as u32;
        let mut ends: Vec<(u32, u32)> = (1..vertices).map(|vertex| (vertex, random.random_range(0..vertex))).collect();
        for _ in 0..(ends.len() as f64 * self.extra_links).round() as usize {
            let from = random.random_range(0..vertices);
            ends.push((from, (from + random.random_range(1..vertices)) % vertices));
        }
        let links: Vec<_> = ends.into_iter().map(|(a, b)| (a, b, self.link_delay(random))).collect();
        let mut places: Vec<u32> = (0..vertices).collect();
        places.shuffle(random);
        places.truncate(nodes);
        (Graph::two_way(vertices as usize, links), places)
    }

    /// `min + u^(-1/alpha)` ms, with `alpha = mean / (mean - 1)` (section 6.1).
    fn link_delay(self, random: &mut Random) -> Time {
        let alpha = self.mean.millis() / (self.mean.millis() - 1.0);
        let millis = (1.0 - random.random::<f64>()).powf(-1.0 / alpha);
        self.min + Time::from_secs_f64(millis.min(LONGEST_LINK_MS) / 1e3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::{NodeId, stream};

    const PAPER: Routers =
        Routers { count: 600, mean: Time::from_millis(15), min: Time::from_millis(2), extra_links: 0.3 };

    #[test]
    fn link_delays_have_the_pareto_median() {
        let mut random = stream(1, "test", "");
        let mut delays: Vec<Time> = (0..20_001).map(|_| PAPER.link_delay(&mut random)).collect();
        delays.sort();
        assert!(delays[0] >= Time::from_millis(3));
        assert!((delays[10_000].millis() - (2.0 + 2_f64.powf(14.0 / 15.0))).abs() < 0.05);
    }

    #[test]
    fn every_node_is_reachable() {
        let network = PAPER.generate(101, &mut stream(1, "test", ""));
        assert!((1..101).all(|node| network.delay(NodeId(node), NodeId(0)) < Time::NEVER));
    }
}

//! Whether a scenario depends on its seed.

use super::World;
use super::spec::{Event, Items, Network, Spec, Wants};
use crate::units::Time;

/// Whether the scenario's traces, network, wants, costs, reads or events are drawn at random.
pub fn is_random(spec: &Spec, world: &World) -> bool {
    let mut wants = spec.repositories.iter().map(|node| &node.wants).chain(spec.proxies.iter().map(|node| &node.wants));
    spec.sources.iter().any(|source| matches!(source.items, Items::Stocks(_) | Items::Pages(_)))
        || world.jitter > Time::ZERO
        || world.nodes.iter().any(|node| node.costs.are_random || node.has_readers())
        || matches!(spec.network, Network::Routers(_))
        || spec.events.iter().any(Event::is_random)
        || wants.any(|wants| wants.as_ref().is_some_and(Wants::is_random))
}

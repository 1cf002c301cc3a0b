//! Building the network and placing the nodes on it.

use rand::seq::SliceRandom;
use rustc_hash::FxHashSet;

use super::Place;
use super::names::Names;
use crate::error::Result;
use crate::limits;
use crate::network::topology::{self, Topology};
use crate::network::{Network, Routers};
use crate::scenario::spec;
use crate::sorting::Arrange;
use crate::text::{grouped, quoted};
use crate::units::{Time, stream};
use crate::warning::Warning;

/// The peak memory for each vertex and each link while the graph is contracted.
const VERTEX_BYTES: u64 = 150;
const LINK_BYTES: u64 = 80;

fn graph_bytes(topology: &Topology) -> u64 {
    topology.places.len() as u64 * VERTEX_BYTES + topology.delays.len() as u64 * LINK_BYTES
}

/// The network. For a topology file, also the name of each node's place.
pub fn resolve(root: &Place<'_>, names: &Names<'_>, warnings: &mut Vec<Warning>) -> Result<(Network, Vec<String>)> {
    let place = root.at("network");
    let pinned = names.nodes.iter().find(|node| node.entry.at.is_some());
    match (&root.spec().network, pinned) {
        (spec::Network::File(file), _) => {
            let inputs = &root.scenario.inputs;
            let path = root.scenario.inputs.locate(&file.path);
            let topology = inputs
                .read((path.clone(), file.clone()), || topology::read(&path, file), graph_bytes)
                .map_err(|error| place.at("path").blame(error))?;
            warnings.extend(topology.warnings.iter().cloned());
            let _claim = place.claim(graph_bytes(&topology), "the topology's routes", "use a smaller topology")?;
            let places = spread(root, names, &topology)?;
            let named = places.iter().map(|&place| topology.places[place as usize].clone()).collect();
            Ok((Network::routed(topology.graph(), &places), named))
        }
        (_, Some(node)) => Err(node
            .entry
            .place
            .at("at")
            .error("this network has no places", "use `network: File(path: ...)`, or remove `at`")),
        (spec::Network::Fixed(delay), None) => Ok((Network::Fixed(delay.0), Vec::new())),
        (spec::Network::Routers(spec::Routers { count, mean, min, extra_links }), None) => {
            place.at("count").limit(count.0, limits::PLACES, "routers")?;
            if mean.0 <= Time::from_millis(1) {
                let cause = format!("a Pareto delay cannot have a mean of {}", mean.0);
                return Err(place.at("mean").error(cause, "use a mean above 1ms, or `Fixed(...)` for shorter delays"));
            }
            let vertices = count.0 + names.nodes.len() as u64;
            let what = format!("{} routers", grouped(count.0));
            let _claim =
                place.at("count").claim(vertices * (VERTEX_BYTES + 2 * LINK_BYTES), what, "use fewer routers")?;
            let routers =
                Routers { count: count.0 as usize, mean: mean.0, min: min.0, extra_links: extra_links.0.to_f64() };
            Ok((routers.generate(names.nodes.len(), &mut stream(root.spec().seed.0, "network", "")), Vec::new()))
        }
    }
}

/// Assigns each node a place. All places lie in one component: the first pinned node's, or else the largest. Unpinned
/// nodes take the free places in a random order, and share places only once all are taken.
fn spread(root: &Place<'_>, names: &Names<'_>, topology: &Topology) -> Result<Vec<u32>> {
    let mut pins = Vec::<Option<u32>>::new();
    for (at, node) in names.nodes.iter().enumerate() {
        let has_same_pin = at > 0 && names.nodes[at - 1].entry.at == node.entry.at;
        let find = || {
            node.entry
                .at
                .map(|name| topology.find(name))
                .transpose()
                .map_err(|error| node.entry.place.at("at").blame(error))
        };
        pins.push(if has_same_pin { pins[at - 1] } else { find()? });
    }
    let first = pins.iter().flatten().next();
    let components = topology.components();
    let mut places =
        components.into_iter().find(|places| first.is_none_or(|first| places.contains(first))).unwrap_or_default();
    if let Some((node, _)) =
        names.nodes.iter().zip(&pins).find(|(_, pin)| pin.is_some_and(|pin| places.binary_search(&pin).is_err()))
    {
        let cause = format!(
            "no path leads from here to {}",
            quoted(first.map_or("", |&first| &topology.places[first as usize]))
        );
        return Err(node.entry.place.at("at").error(cause, "pin all nodes within one component of the topology"));
    }
    places.shuffle(&mut stream(root.spec().seed.0, "places", ""));
    let taken: FxHashSet<u32> = pins.iter().flatten().copied().collect();
    places.arrange_by_key(|place| taken.contains(place));
    let mut free = places.into_iter().cycle();
    Ok(pins.into_iter().filter_map(|pin| pin.or_else(|| free.next())).collect())
}

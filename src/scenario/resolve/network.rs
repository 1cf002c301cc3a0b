//! Building the network and placing the nodes on it.

use super::Place;
use super::names::Names;
use crate::error::Result;
use crate::limits;
use crate::network::{Network, Routers};
use crate::scenario::spec;
use crate::units::{Time, stream};

pub fn resolve(root: &Place<'_>, names: &Names<'_>) -> Result<Network> {
    let place = root.at("network");
    match &root.spec().network {
        spec::Network::Fixed(delay) => Ok(Network::Fixed(delay.0)),
        spec::Network::Routers(spec::Routers { count, mean, min, extra_links }) => {
            place.at("count").limit(count.0, limits::PLACES, "routers")?;
            if mean.0 <= Time::from_millis(1) {
                let cause = format!("a Pareto delay cannot have a mean of {}", mean.0);
                return Err(place.at("mean").error(cause, "use a mean above 1ms, or `Fixed(...)` for shorter delays"));
            }
            let routers =
                Routers { count: count.0 as usize, mean: mean.0, min: min.0, extra_links: extra_links.0.to_f64() };
            Ok(routers.generate(names.nodes.len(), &mut stream(root.spec().seed.0, "network", "")))
        }
    }
}

//! The clients that read from proxies.

use rustc_hash::FxHashSet;

use super::names::Entry;
use crate::error::Result;
use crate::limits;
use crate::scenario::World;
use crate::text::quoted;
use crate::units::{NodeId, Time};

/// How often each of the `wanted` items of one of the entry's nodes is read.
pub fn rate(entry: &Entry<'_>, wanted: usize, end: Time) -> Result<f64> {
    let rate = entry.proxy.map_or(0.0, |proxy| proxy.reads_per_second.0.to_f64());
    if rate > 0.0 {
        let place = entry.place.at("reads_per_second");
        if entry.wants.is_none() {
            return Err(place.error("this proxy wants nothing, so there is nothing to read", "add `wants: All(0.05)`"));
        }
        let each_second = rate * wanted as f64;
        place.limit(each_second as u64, limits::READS_PER_SECOND, "reads a second at one proxy")?;
        place.limit((each_second * end.secs()) as u64, limits::READS, "reads at one proxy")?;
    }
    Ok(rate)
}

/// Names a cache that would keep its first values for ever.
pub fn unread_cache(world: &World) -> Option<String> {
    let clients =
        || world.ids().zip(&world.nodes).filter_map(|(id, node)| Some((id, node, node.role.client.as_ref()?)));
    let polling = clients()
        .filter(|(.., client)| client.protocol.polls() || !client.queries.is_empty() || !client.trackers.is_empty());
    let polled: FxHashSet<NodeId> = polling.filter_map(|(.., client)| Some(client.leads().next()?.server)).collect();
    let (_, node, _) = clients().find(|(id, node, client)| {
        client.protocol.cache().is_some() && !client.copies.is_empty() && !node.has_readers() && !polled.contains(id)
    })?;
    Some(format!(
        "nothing reads the cache {}, so it never refreshes; give it `reads_per_second`, or a proxy below that polls",
        quoted(&node.name)
    ))
}

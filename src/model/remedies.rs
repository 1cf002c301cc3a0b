//! The setting that a node lacks to recover from an outage.

use super::Node;
use crate::protocol::Feed;
use crate::scenario::World;
use crate::units::{ItemId, NodeId, Time};

/// The heartbeat periods that a remedy may suggest, in milliseconds.
const PERIODS: [i64; 6] = [100, 1_000, 5_000, 30_000, 300_000, 3_600_000];
/// A suggested period is short enough for this many heartbeats in the run.
const BEATS: i64 = 200;

/// Whether no protocol could bring `item` to `node` at the end of the run.
pub fn is_unreachable(world: &World, nodes: &[Node], mut node: NodeId, item: ItemId) -> bool {
    let last = world.end - Time::TICK;
    // A proxy cannot switch servers, so any break in its chain of servers is final.
    while let Some(upstream) = world.nodes[node.index()]
        .role
        .client
        .iter()
        .flat_map(|client| client.upstreams())
        .find(|upstream| upstream.item == item)
    {
        let faults = world.link_faults(upstream.server, node);
        let is_cut = faults.iter().any(|fault| fault.impairment.loses_all() && fault.during.contains(&last));
        if is_cut || !nodes[upstream.server.index()].up {
            return true;
        }
        node = upstream.server;
    }
    // A repository can find another parent. Only a fault at the source or at the repository itself is final.
    let source = world.items[item.index()].source;
    let is_isolated = world.events.iter().enumerate().any(|(index, event)| {
        event.effect.isolates_node()
            && [node, source].contains(&event.node)
            && (event.at..world.end_of_event(index)).contains(&last)
    });
    is_isolated || !nodes[source.index()].up
}

/// The setting that `node` lacks to recover `feed`, as an argument of `--set`. `None` if the node lacks nothing.
pub fn remedy(world: &World, node: NodeId, feed: Feed) -> Option<String> {
    let plan = &world.nodes[node.index()];
    let periods = PERIODS.map(Time::from_millis);
    let mut period = periods.into_iter().rfind(|period| period.0 <= world.end.0 / BEATS).unwrap_or(periods[0]);
    let Some(client) = &plan.role.client else {
        return match world.degree {
            _ if plan.role.overlay.heartbeat.is_some() => None,
            Some(_) => Some(format!("overlay.heartbeat={period}")),
            None => Some(format!("overlay=Lela(heartbeat: \"{period}\")")),
        };
    };
    let field = match client.query_of(feed) {
        Some(query) if client.queries[query].method.recovers() => return None,
        Some(query) => format!("queries.{}.method.heartbeat", plan.queries[query].name),
        // A group with a tolerance in value polls on connections of its own, and polling recovers by itself.
        None if feed.connection.is_some() => return None,
        None => {
            let missing = client.protocol.missing_heartbeat()?;
            period = period.max(missing.least);
            format!("protocol.{}", missing.field)
        }
    };
    Some(format!("proxies.{}.{field}={period}", plan.entry))
}

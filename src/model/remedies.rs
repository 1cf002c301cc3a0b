//! The setting that a node lacks to recover from an outage.

use super::Node;
use crate::protocol::Feed;
use crate::scenario::World;
use crate::units::{ItemId, NodeId, Time};

/// The heartbeats to suggest, in milliseconds.
const PERIODS: [i64; 6] = [100, 1_000, 5_000, 30_000, 300_000, 3_600_000];
/// A suggested heartbeat comes at least this often in a run.
const BEATS: i64 = 200;

/// Whether, at the end of the run, no protocol could bring `item` to `node`.
pub fn is_unreachable(world: &World, nodes: &[Node], mut node: NodeId, item: ItemId) -> bool {
    let last = world.end - Time::TICK;
    // A proxy has no other server to turn to.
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
    // In the overlay, another parent gets round any fault but one of the source or of the node itself.
    let source = world.items[item.index()].source;
    let is_isolated = world.events.iter().enumerate().any(|(index, event)| {
        event.effect.isolates_node()
            && [node, source].contains(&event.node)
            && (event.at..world.end_of_event(index)).contains(&last)
    });
    is_isolated || !nodes[source.index()].up
}

/// As `--set` takes it. `None` if the node has what it needs.
pub fn remedy(world: &World, node: NodeId, feed: Feed) -> Option<String> {
    let (plan, periods) = (&world.nodes[node.index()], PERIODS.map(Time::from_millis));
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
        // A group in value polls on connections of its own.
        None if feed.connection.is_some() => return None,
        None => {
            let missing = client.protocol.missing_heartbeat()?;
            period = period.max(missing.least);
            format!("protocol.{}", missing.field)
        }
    };
    Some(format!("proxies.{}.{field}={period}", plan.entry))
}

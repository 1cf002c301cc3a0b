//! The setting that a node lacks to recover from an outage.

use crate::measure::Outage;
use crate::measure::report::NodeKind;
use crate::protocol::client::Protocol;
use crate::scenario::{Effect, World};
use crate::units::{NodeId, Time};

/// The heartbeats to suggest, in milliseconds.
const PERIODS: [i64; 6] = [100, 1_000, 5_000, 30_000, 300_000, 3_600_000];
/// A suggested heartbeat comes at least this often in a run.
const BEATS: i64 = 200;

/// As `--set` takes it. `None` if the node has what it needs, or if no setting would help.
pub fn remedy(world: &World, node: NodeId, outage: &Outage) -> Option<String> {
    let (plan, event) = (&world.nodes[node.index()], &world.events[outage.event]);
    let periods = PERIODS.map(Time::from_millis);
    let period = periods.into_iter().rfind(|period| period.0 <= world.end.0 / BEATS).unwrap_or(periods[0]);
    let is_ongoing = world.end_of_event(outage.event) >= world.end;
    let Some(client) = &plan.role.client else {
        // Another parent gets round any fault but one of the source or of the node itself.
        let is_total = !matches!(event.effect, Effect::Link { peer: Some(_), .. })
            && (event.node == node || world.nodes[event.node.index()].kind == NodeKind::Source);
        return match world.degree {
            _ if plan.role.overlay.heartbeat.is_some() || (is_ongoing && is_total) => None,
            Some(_) => Some(format!("overlay.heartbeat={period}")),
            None => Some(format!("overlay=Lela(heartbeat: \"{period}\")")),
        };
    };
    // A proxy has no other server to turn to.
    if is_ongoing {
        return None;
    }
    let field = match (outage.feed.tap, client.protocol) {
        (Some(tap), _) => {
            let query = client.query_of(tap).filter(|&query| !client.queries[query].method.recovers())?;
            format!("queries.{}.method.heartbeat", plan.queries[query].name)
        }
        (None, protocol) if protocol.talks() => return None,
        (None, Protocol::Deadband(_)) => "protocol.max_interval".to_owned(),
        (None, _) => "protocol.heartbeat".to_owned(),
    };
    Some(format!("proxies.{}.{field}={period}", plan.entry))
}

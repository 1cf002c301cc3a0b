//! Resolves what each proxy keeps and from which server, and so what each server must hold.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rand::RngExt;

use super::names::Names;
use super::{Place, groups, queries, servers};
use crate::error::Result;
use crate::measure::report::NodeKind;
use crate::network::Network;
use crate::protocol::client::{self, CopySettings, Protocol};
use crate::protocol::connection::Upstream;
use crate::protocol::{Need, query, server};
use crate::scenario::sizes::Sizes;
use crate::scenario::{Item, NodePlan};
use crate::sorting::Arrange;
use crate::text::quoted;
use crate::units::{ItemId, NodeId, Time, Tolerance, Value, stream};

/// A proxy's default timeout is this plus two round trips.
const TIMEOUT: Time = Time::from_secs(5);

/// How many changes of each item a server remembers for LIMD.
const HISTORY: usize = 4_096;

/// What the delay of a request and its answer depends on.
pub struct Paths<'a> {
    pub network: &'a Network,
    pub jitter: Time,
    pub sizes: &'a Sizes,
}

impl Paths<'_> {
    /// The longest round trip between `proxy` and `server`, if nothing queues.
    fn round_trip(&self, item: ItemId, proxy: NodeId, server: NodeId, nodes: &[NodePlan]) -> Time {
        let one_way = |from: NodeId, to: NodeId, bytes: u64| {
            let sending =
                nodes[from.index()].uplink.bandwidth.map_or(Time::ZERO, |bandwidth| bandwidth.time_for(bytes));
            sending + self.network.delay(from, to) + self.jitter
        };
        one_way(server, proxy, self.sizes.of_value(item)) + one_way(proxy, server, self.sizes.of_header())
    }
}

/// For each node, what the proxies attached to it ask for.
pub struct Demands {
    by_node: Vec<Vec<(ItemId, Tolerance)>>,
    headroom: Value,
}

impl Demands {
    /// What `node` must hold: its own `wants` scaled by the headroom, and what its proxies ask for.
    fn with(&self, node: NodeId, wants: &[(ItemId, Tolerance)]) -> impl Iterator<Item = (ItemId, Tolerance)> {
        let aim = |&(item, tolerance): &(ItemId, Tolerance)| match tolerance {
            Tolerance::Value(distance) => (item, Tolerance::Value(distance.times(self.headroom).min(Value::LARGEST))),
            Tolerance::Time(_) => (item, tolerance),
        };
        wants.iter().map(aim).chain(self.by_node[node.index()].iter().copied())
    }

    /// The result of [`Demands::with`] as a repository's needs, with each item at its tightest tolerance.
    pub fn needs_of(&self, node: NodeId, wants: &[(ItemId, Tolerance)]) -> Arc<[Need]> {
        let mut needs: Vec<Need> =
            self.with(node, wants).map(|(item, tolerance)| Need { item, tolerance: tolerance.distance() }).collect();
        needs.arrange();
        needs.dedup_by_key(|need| need.item);
        needs.into()
    }
}

/// How many proxies lie above each node.
pub fn depths(names: &Names<'_>, parents: &[Option<NodeId>]) -> Vec<usize> {
    let mut depths = vec![None; parents.len()];
    for (start, _) in names.iter() {
        let above = |node: &NodeId| parents[node.index()].filter(|&parent| names.kind(parent) == NodeKind::Proxy);
        let path: Vec<NodeId> =
            std::iter::successors(Some(start), above).take_while(|node| depths[node.index()].is_none()).collect();
        path.iter().rev().for_each(|node| {
            depths[node.index()] =
                Some(above(node).and_then(|parent| depths[parent.index()]).map_or(0, |depth| depth + 1))
        });
    }
    depths.into_iter().flatten().collect()
}

/// Gives every node its needs, and its settings as a client and as a server.
pub fn resolve(
    headroom: Value,
    names: &Names<'_>,
    parents: &[Option<NodeId>],
    items: &[Item],
    paths: &Paths<'_>,
    nodes: &mut [NodePlan],
) -> Result<Demands> {
    let mut demands = Demands { by_node: vec![Vec::new(); nodes.len()], headroom };
    let mut attached = vec![BTreeSet::new(); nodes.len()];
    let depths = depths(names, parents);
    let mut proxies =
        names.iter().filter_map(|(id, node)| Some((id, &node.entry.place, node.entry.proxy?))).collect::<Vec<_>>();
    let mut standing = vec![Vec::new(); nodes.len()];
    proxies.arrange_by_key(|(id, ..)| std::cmp::Reverse(depths[id.index()]));
    for (id, place, proxy) in proxies {
        let parent = parents[id.index()].filter(|&parent| names.kind(parent) != NodeKind::Source);
        let upstream = |item: ItemId| {
            let server = parent.unwrap_or(items[item.index()].source);
            let round_trip = paths.round_trip(item, id, server, nodes);
            let timeout = proxy.timeout.map_or(TIMEOUT + round_trip + round_trip, |timeout| timeout.0);
            let uplink = &nodes[server.index()].uplink;
            Upstream { item, server, timeout, batch: uplink.batch.unwrap_or_default(), drops: uplink.buffer.is_some() }
        };
        let mut random = stream(place.spec().seed.0, "stagger", &nodes[id.index()].name);
        let served = queries::served(&place.at("queries"), &proxy.queries, &nodes[id.index()], items)?;
        let asked = demands.with(id, &nodes[id.index()].wants).filter(|(item, _)| !served.contains(item));
        let kept = |(item, tolerance): (ItemId, Tolerance)| CopySettings {
            upstream: upstream(item),
            tolerance,
            first_value: items[item.index()].series.values()[0],
            phase: Time(random.random_range(0..proxy.stagger.0.0.max(1))),
        };
        let copies: Arc<[CopySettings]> =
            tightest(place, proxy.protocol, asked, items)?.into_iter().map(kept).collect();
        let plan = &nodes[id.index()];
        let queries = proxy.queries.iter().zip(&*plan.queries).map(|(query, truth)| query::Settings {
            terms: truth.items.iter().zip(&truth.weights).map(|(&item, &weight)| (upstream(item), weight)).collect(),
            threshold: truth.threshold,
            method: query.method,
            serves: query.serves,
        });
        let companions = groups::companions(&place.at("groups"), &proxy.groups, plan, &copies)?;
        let trackers = groups::trackers(&proxy.groups, &plan.groups, upstream);
        let mut own_events = place.spec().events.iter().filter(|event| event.subject().0 == nodes[id.index()].name);
        let restarts = own_events.any(|event| event.presence().starts_afresh());
        // Under a parent that joins late, a subscription gets no value at once, and the proxy subscribes again.
        let may_resubscribe = restarts || (parent.is_some() && !place.spec().events.is_empty());
        let talks = proxy.protocol.talks() || may_resubscribe || !plan.queries.is_empty() || !trackers.is_empty();
        let client = client::Settings {
            protocol: proxy.protocol,
            uplink: plan.uplink.bandwidth,
            copies,
            queries: queries.collect(),
            companions,
            trackers,
        };
        // Queries and groups share out their own tolerances, so their server must hold the exact value.
        let tolerances =
            client.copies.iter().map(|kept| kept.tolerance).chain(std::iter::repeat(Tolerance::Value(Value::ZERO)));
        for (upstream, tolerance) in client.upstreams().zip(tolerances) {
            demands.by_node[upstream.server.index()].push((upstream.item, tolerance));
            attached[upstream.server.index()].insert(id);
        }
        for (server, watch) in client.standing() {
            standing[server.index()].push((id, watch));
        }
        nodes[id.index()].role.client = Some(client);
        nodes[id.index()].talks = talks;
    }
    let keeps_history =
        names.nodes.iter().filter_map(|node| node.entry.proxy).any(|proxy| proxy.protocol.needs_history());
    for (((id, node), plan), proxies) in names.iter().zip(nodes).zip(attached) {
        if plan.kind == NodeKind::Repository {
            plan.role.needs = demands.needs_of(id, &plan.wants);
        }
        let server = servers::resolve(&node.entry.place.at("server"), node.entry.server)?;
        plan.role.server = (!proxies.is_empty()).then(|| server::Settings {
            proxies: proxies.into_iter().collect(),
            standing: standing[id.index()].as_slice().into(),
            history: if keeps_history { HISTORY } else { 1 },
            ..server
        });
    }
    Ok(demands)
}

/// Each item at the tightest tolerance asked for. Refuses a tolerance that `protocol` cannot keep.
fn tightest(
    place: &Place<'_>,
    protocol: Protocol,
    asked: impl Iterator<Item = (ItemId, Tolerance)>,
    items: &[Item],
) -> Result<BTreeMap<ItemId, Tolerance>> {
    let place = place.at("protocol");
    protocol.check().map_err(|flaw| place.flaw(flaw))?;
    let mut kept = BTreeMap::new();
    for (item, tolerance) in asked {
        let tightest = kept.entry(item).or_insert(tolerance);
        let name = || quoted(&items[item.index()].name);
        *tightest = tightest.tighter(tolerance).ok_or_else(|| {
            place.error(
                format!("this proxy and those below it want {} both in value and in time", name()),
                "use one kind of tolerance along a chain of proxies",
            )
        })?;
        if !protocol.fits(tolerance).map_err(|error| place.blame(error))? {
            let (kind, remedy) = match tolerance {
                Tolerance::Time(Time::ZERO) => ("time of zero", "use a longer one, or `Push()`"),
                Tolerance::Time(_) => ("time", "use `Limd()` or `Periodic(every: ...)`, or a tolerance such as 0.05"),
                Tolerance::Value(_) => ("value", "use `Pull()`, or a tolerance such as \"10m\""),
            };
            return Err(
                place.error(format!("this protocol cannot keep a tolerance in {kind}, as {} has here", name()), remedy)
            );
        }
    }
    Ok(kept)
}

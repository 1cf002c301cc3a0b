//! Reports on each event: when all affected nodes were served again, or else which nodes never were.
//!
//! A *feed* is one item's flow into one node. A node is served while no feed between the source and the node has an
//! outage.

use std::collections::{BTreeMap, BTreeSet};

use super::{Node, remedies};
use crate::measure::{Awaits, Outage, report};
use crate::protocol::{Feed, Filter, Supply};
use crate::scenario::World;
use crate::units::{ItemId, NodeId, Time};

struct Aftermath<'a> {
    world: &'a World,
    nodes: &'a [Node],
    /// The state of each feed at the end of the run.
    supplies: BTreeMap<(NodeId, Feed), Supply>,
    /// For each node and item, the feeds that the node supplies at the end of the run.
    receivers: BTreeMap<(NodeId, ItemId), Vec<(NodeId, Feed)>>,
    /// Each feed's outages, in order of their start.
    outages: BTreeMap<(NodeId, Feed), Vec<Outage>>,
}

/// The report's entries for the events that fell within the run.
pub fn events(world: &World, nodes: &[Node], longest_latency: Time) -> Vec<report::Event> {
    let within = world.events.partition_point(|event| event.at < world.end);
    if within == 0 {
        return Vec::new();
    }
    let mut aftermath = Aftermath::new(world, nodes);
    aftermath.add_those_left_behind(longest_latency);
    let mut by_event = vec![Vec::new(); within];
    for (&(node, _), outages) in &aftermath.outages {
        outages.iter().for_each(|outage| by_event[outage.event].push((node, *outage)));
    }
    by_event.iter().enumerate().map(|(index, outages)| aftermath.event(index, outages)).collect()
}

/// Whether the event makes a link lossy or slow until the end of the run. Such an event has no recovery of its own, and
/// does not block the recovery from other events.
fn is_permanent_degradation(world: &World, event: usize) -> bool {
    let degrades = world.events[event].effect.impairment().is_some_and(|impairment| !impairment.loses_all());
    degrades && world.end_of_event(event) >= world.end
}

impl<'a> Aftermath<'a> {
    fn new(world: &'a World, nodes: &'a [Node]) -> Self {
        let mut all =
            Self { world, nodes, supplies: BTreeMap::new(), receivers: BTreeMap::new(), outages: BTreeMap::new() };
        for node in nodes.iter().filter(|node| node.up) {
            for supply in node.peer.feeds() {
                all.supplies.insert((node.id(), supply.feed), supply);
                if let Some(supplier) = supply.supplier {
                    all.receivers.entry((supplier, supply.feed.item)).or_default().push((node.id(), supply.feed));
                }
            }
        }
        for node in nodes {
            for &outage in
                node.accounts.recovery.outages.iter().filter(|outage| !is_permanent_degradation(world, outage.event))
            {
                let settled = Outage { until: all.end_of(node.id(), &outage), ..outage };
                all.outages.entry((node.id(), outage.feed)).or_default().push(settled);
            }
        }
        all
    }

    /// When `outage` ended. An outage that no message closed still ends with its fault, if the fault lost nothing.
    fn end_of(&self, node: NodeId, outage: &Outage) -> Time {
        let over = match outage.awaits {
            Awaits::Link { over, .. } => over,
            Awaits::Word | Awaits::Subscription => self.world.end_of_event(outage.event).max(outage.from),
        };
        // If a harmless fault is followed by another outage, any damage at the end is blamed on the later outage.
        let later = |other: &Outage| other.feed == outage.feed && other.from > over;
        let is_superseded = || {
            matches!(outage.awaits, Awaits::Link { harmless: true, .. })
                && self.nodes[node.index()].accounts.recovery.outages.iter().any(later)
        };
        let is_over = outage.until == Time::NEVER
            && over < self.world.end
            && (self.is_intact(node, outage.feed, over) || is_superseded());
        if is_over { over } else { outage.until }
    }

    /// Whether the supplier and the node agree on the feed's subscription at the end of the run.
    ///
    /// Their values may differ if the newer value is still in flight. That value must have been sent after `since`, and
    /// after the link stopped losing messages.
    fn is_intact(&self, node: NodeId, feed: Feed, since: Time) -> bool {
        let Some(&Supply { supplier: Some(supplier), subscription: Some(ours), .. }) = self.supplies.get(&(node, feed))
        else {
            return false;
        };
        let peer = &self.nodes[supplier.index()].peer;
        let faults = self.world.link_faults(supplier, node).into_iter();
        let losing = faults.filter(|fault| fault.impairment.loses_any() && fault.during.start < self.world.end);
        let since = losing.map(|fault| fault.during.end).fold(since, Time::max);
        let has_version = !ours.by_version || self.nodes[node.index()].peer.copy(feed.item) == peer.copy(feed.item);
        peer.subscription(node, feed.item, ours.connection).is_some_and(|(theirs, sent_at)| {
            theirs.tolerance == ours.tolerance && ((theirs.value == ours.value && has_version) || sent_at >= since)
        })
    }

    /// Adds outages for the nodes that stay stale below a recovered link.
    ///
    /// The centralized filter sends an update once for all nodes that need it. Without heartbeats, a node below the
    /// link that lost the update never gets the value, although every link works again.
    fn add_those_left_behind(&mut self, longest_latency: Time) {
        let mut found = Vec::new();
        for (&(node, feed), supply) in &self.supplies {
            let role = &self.world.nodes[node.index()].role;
            let Some(subscription) = supply.subscription.filter(|subscription| subscription.connection.is_none())
            else {
                continue;
            };
            if role.filter != Filter::Centralized || role.overlay.heartbeat.is_some() {
                continue;
            }
            let truth = self.world.truth(feed.item);
            let mut lately =
                truth.values()[truth.version_at((self.world.end - longest_latency).max(Time::ZERO))..].iter();
            let is_stale = lately
                .all(|&value| subscription.value.is_some_and(|held| held.distance(value) > subscription.tolerance));
            if !is_stale || self.chain(node, feed).any(|(node, _)| self.nodes[node.index()].queue() > 0) {
                continue;
            }
            let outages = || self.chain(node, feed).flat_map(|link| self.outages.get(&link).into_iter().flatten());
            let latest = outages().max_by_key(|outage| outage.until).filter(|outage| outage.until < Time::NEVER);
            found.extend(latest.map(|latest| {
                (node, Outage { feed, supplier: supply.supplier, from: latest.until, until: Time::NEVER, ..*latest })
            }));
        }
        for (node, outage) in found {
            self.outages.entry((node, outage.feed)).or_default().push(outage);
        }
    }

    /// The feed, and each feed upstream of it up to the source, as they stand at the end of the run.
    fn chain(&self, node: NodeId, feed: Feed) -> impl Iterator<Item = (NodeId, Feed)> {
        let above = move |link: &(NodeId, Feed)| Some((self.supplies.get(link)?.supplier?, Feed::copy(feed.item)));
        std::iter::successors(Some((node, feed)), above).take(self.nodes.len())
    }

    /// The first time, from `time` on, at which no feed between the source and this feed has an outage.
    fn served_from(&self, node: NodeId, feed: Feed, mut time: Time) -> Time {
        // Walk upstream, and restart after each outage. `moves` is the next time at which a node on the walked path
        // loses its supplier. The path may change then, so the walk cannot skip past that time.
        let mut at = Some((node, feed));
        let mut hops = 0;
        let mut moves = Time::NEVER;
        while let Some(link) = at
            && time < Time::NEVER
            && hops <= self.nodes.len()
        {
            let outages = self.outages.get(&link).map_or(&[][..], Vec::as_slice);
            if let Some(outage) = outages.iter().find(|outage| (outage.from..outage.until).contains(&time)) {
                time = outage.until.min(moves);
                at = Some((node, feed));
                hops = 0;
                moves = Time::NEVER;
                continue;
            }
            let next_outage = outages.iter().find(|outage| outage.from > time);
            let supplier = next_outage
                .and_then(|outage| outage.supplier)
                .or(self.supplies.get(&link).and_then(|supply| supply.supplier));
            moves = next_outage.map_or(moves, |outage| moves.min(outage.from));
            at = supplier.map(|supplier| (supplier, Feed::copy(feed.item)));
            hops += 1;
        }
        time
    }

    /// The nodes of `feeds`, and every node downstream of them.
    fn downstream(&self, mut feeds: Vec<(NodeId, Feed)>) -> BTreeSet<NodeId> {
        let mut seen = BTreeSet::new();
        while let Some((node, feed)) = feeds.pop() {
            if seen.insert((node, feed)) && feed.connection.is_none() {
                feeds.extend(self.receivers.get(&(node, feed.item)).into_iter().flatten());
            }
        }
        seen.into_iter().map(|(node, _)| node).collect()
    }

    /// The outages that never ended, on the feed itself and upstream of it.
    fn causes(&self, node: NodeId, feed: Feed) -> impl Iterator<Item = (NodeId, &Outage)> {
        let outages = self.chain(node, feed).filter_map(|link| Some((link.0, self.outages.get(&link)?)));
        outages.flat_map(|(node, all)| all.iter().filter(|one| one.until == Time::NEVER).map(move |one| (node, one)))
    }

    fn event(&self, index: usize, outages: &[(NodeId, Outage)]) -> report::Event {
        let world = self.world;
        let event = &self.world.events[index];
        let over = world.end_of_event(index);
        let since = |time: Time| (time - event.at).secs();
        let detected = self.nodes.iter().filter_map(|node| node.accounts.recovery.detected.get(&index)).min();
        let mut result = report::Event {
            description: event.description.clone(),
            at_s: event.at.secs(),
            detect_s: detected.copied().map(since),
            ongoing: over >= world.end,
            ..report::Event::default()
        };
        if is_permanent_degradation(world, index) {
            return result;
        }
        // A node that the event leaves down is not counted as failing to recover.
        let stays_down = |node: NodeId| result.ongoing && node == event.node && event.effect.stops_node();
        let ends = outages.iter().filter(|(node, _)| !stays_down(*node));
        let ends: Vec<_> = ends
            .map(|&(node, outage)| ((node, outage.feed), self.served_from(node, outage.feed, outage.until)))
            .collect();
        let broken: Vec<_> = ends.iter().filter(|(_, end)| *end == Time::NEVER).map(|(link, _)| *link).collect();
        let (unreachable, reachable): (Vec<_>, Vec<_>) =
            broken.iter().partition(|&&(node, feed)| remedies::is_unreachable(world, self.nodes, node, feed.item));
        let causes = reachable.into_iter().flat_map(|(node, feed)| self.causes(node, feed));
        let remedies: BTreeSet<String> =
            causes.filter_map(|(node, outage)| remedies::remedy(world, node, outage.feed)).collect();
        result.unreachable = !unreachable.is_empty();
        let unharmed = Some(over).filter(|&over| over > event.at && !event.effect.multiplies_costs());
        let last = ends.iter().map(|(_, end)| *end).max().or(unharmed);
        result.recover_s = last.filter(|&last| last < world.end).map(since);
        result.unserved = self.downstream(broken).into_iter().map(|node| world.name(node).to_owned()).collect();
        result.remedies = remedies.into_iter().collect();
        result
    }
}

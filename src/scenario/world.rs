//! A resolved scenario, with every name, file and random draw settled. A run needs nothing else.

use std::sync::Arc;

use super::events::{Effect, Event, LinkFault, NodeEvent};
use super::sizes::Sizes;
use super::spec::Buffer;
use crate::measure::report::NodeKind;
use crate::measure::{GroupTruth, Intervals, QueryTruth, Subject};
use crate::network::Network;
use crate::protocol::Role;
use crate::trace::Series;
use crate::units::{Bandwidth, ItemId, NodeId, Time, Tolerance, Value};
use crate::warning::Warning;

#[derive(Debug)]
#[doc(hidden)]
pub struct World {
    pub seed: u64,
    /// The run covers `[0, end)`.
    pub end: Time,
    pub items: Arc<[Item]>,
    pub nodes: Vec<NodePlan>,
    pub network: Network,
    /// Each node's place in the topology file. Empty without such a file.
    pub places: Vec<String>,
    /// The timeline's intervals, if the run keeps a timeline and excerpts of its worst copies.
    pub intervals: Option<Intervals>,
    /// The node whose values `--follow` records.
    pub followed: Option<NodeId>,
    /// The most random delay that a link adds to a message.
    pub jitter: Time,
    pub sizes: Sizes,
    /// The events, in order of time.
    pub events: Vec<Event>,
    /// Each time at which an event begins or ends, with its index, in order.
    pub event_edges: Vec<(Time, usize)>,
    /// Whether the overlay can change during the run.
    pub rewires: bool,
    pub conflate: bool,
    /// The overlay's degree of cooperation, if it has one. Under an adaptive degree, the degree at the start.
    pub degree: Option<usize>,
    /// Under an adaptive degree: the review period. Nodes start moves only at its multiples.
    pub review: Option<Time>,
    pub policies: Policies,
    /// Whether the degree is left to LeLA's formula.
    pub is_auto: bool,
    /// The degree that eq. 2 picks.
    pub auto_degree: usize,
    pub mean_delay: Time,
    pub warnings: Vec<Warning>,
}

/// How the model treats an overlay's messages. Every policy is off under a fixed degree, whose figures are released.
#[derive(Clone, Copy, Debug, Default)]
pub struct Policies {
    /// The overlay's messages go ahead of waiting updates, in mailboxes and at uplinks. An overloaded node can then
    /// still shed load.
    pub control_goes_first: bool,
    /// The values that answer a subscription travel together and count as control. They are left out of latency,
    /// since their age says nothing of the path.
    pub resending_is_control: bool,
    /// No buffer drops those resent values. With heartbeats a buffer may drop them, since they are then sent again.
    pub buffers_spare_resent_values: bool,
    /// Once the run has begun, nodes have no survey of the network.
    pub delays_must_be_timed: bool,
}

impl Policies {
    pub fn of_adaptive_overlay(has_heartbeat: bool) -> Self {
        Self {
            control_goes_first: true,
            resending_is_control: true,
            buffers_spare_resent_values: !has_heartbeat,
            delays_must_be_timed: true,
        }
    }
}

#[derive(Debug)]
pub struct Item {
    pub name: String,
    pub source: NodeId,
    pub series: Series,
}

#[derive(Debug)]
pub struct NodePlan {
    pub name: String,
    /// The name of the node's entry in the scenario. It differs from `name` if the entry has a `count`.
    pub entry: String,
    pub kind: NodeKind,
    pub costs: Costs,
    pub uplink: UplinkPlan,
    /// The wanted copies at time zero, in order of item.
    pub wants: Arc<[(ItemId, Tolerance)]>,
    /// The clients' reads a second, for each wanted item.
    pub reads_per_second: f64,
    pub queries: Arc<[QueryTruth]>,
    pub groups: Arc<[GroupTruth]>,
    /// When the node joins. During the setup before time zero, the nodes join one nanosecond apart.
    pub start: Time,
    pub role: Role,
    /// Whether the node, as a proxy, sends its servers anything during the run.
    pub talks: bool,
    /// Whether the node is present at time zero.
    pub present: bool,
    /// The node's own events in order of time, each with the index of the scenario's event.
    pub events: Vec<(Time, usize, NodeEvent)>,
}

impl NodePlan {
    pub fn has_readers(&self) -> bool {
        self.reads_per_second > 0.0 && !self.wants.is_empty()
    }

    /// The queries, groups and copies that the node is scored on at time zero.
    pub fn subjects(&self) -> impl Iterator<Item = Subject> {
        let answers = (0..self.queries.len()).map(Subject::Query).chain((0..self.groups.len()).map(Subject::Group));
        answers.chain(self.wants.iter().map(|want| Subject::Item(want.0)))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Costs {
    pub check: Time,
    pub send: Time,
    pub poll: Time,
    /// Whether each cost is drawn from an exponential distribution with that mean.
    pub are_random: bool,
}

/// How a node's messages leave the node. By default each message leaves at once, on its own.
#[derive(Clone, Copy, Debug, Default)]
pub struct UplinkPlan {
    pub bandwidth: Option<Bandwidth>,
    /// Set only if there is a bandwidth, since no message waits without one.
    pub buffer: Option<Buffer>,
    pub batch: Option<Time>,
}

impl Costs {
    pub fn times(self, factor: Value) -> Self {
        let [check, send, poll] = [self.check, self.send, self.poll].map(|cost| cost.times(factor).min(Time::LONGEST));
        Self { check, send, poll, ..self }
    }

    pub fn are_zero(self) -> bool {
        [self.check, self.send, self.poll] == [Time::ZERO; 3]
    }
}

impl World {
    /// Whether each node finds its own degree during the run.
    pub fn is_adaptive(&self) -> bool {
        self.review.is_some()
    }

    /// The start of the setup: the instant before the first join, at which sources take their first values.
    pub fn setup_start(&self) -> Time {
        Time(-1 - self.nodes.len() as i64)
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    pub fn name(&self, node: NodeId) -> &str {
        &self.nodes[node.index()].name
    }

    pub fn truth(&self, item: ItemId) -> &Series {
        &self.items[item.index()].series
    }

    pub fn items_of(&self, source: NodeId) -> impl Iterator<Item = ItemId> {
        self.nodes[source.index()].role.overlay.owners.items_of(source).iter().copied()
    }

    /// When a node next stops working, given that it is up after the first `passed` of its events.
    pub fn next_stop(&self, node: NodeId, passed: usize) -> Time {
        let mut ahead = self.nodes[node.index()].events[passed..].iter();
        let stop = ahead.find(|(.., event)| event.stops_node());
        stop.map_or(self.end, |(at, ..)| self.end.min(*at))
    }

    /// The times at which `node` crashes, latest first.
    pub fn crashes(&self, node: NodeId) -> Vec<Time> {
        let events = self.nodes[node.index()].events.iter().rev();
        events.filter(|(.., event)| event.drops_what_waits_to_be_sent()).map(|(at, ..)| *at).collect()
    }

    pub fn has_readers(&self) -> bool {
        self.nodes.iter().any(NodePlan::has_readers)
    }

    pub fn has_limited_uplinks(&self) -> bool {
        self.nodes.iter().any(|node| node.uplink.bandwidth.is_some())
    }

    /// Whether `node` may get new parents or dependents during the run.
    pub fn is_rewired(&self, node: NodeId) -> bool {
        self.rewires && self.nodes[node.index()].kind != NodeKind::Proxy
    }

    pub fn link_faults(&self, from: NodeId, to: NodeId) -> Vec<LinkFault> {
        let mut faults = Vec::<LinkFault>::new();
        for (index, event) in self.events.iter().enumerate().filter(|(_, event)| event.concerns(from, to)) {
            match event.effect {
                Effect::Link { impairment: Some(impairment), until, .. } => {
                    faults.push(LinkFault { event: index, during: event.at..until, impairment })
                }
                Effect::Link { .. } => {
                    faults.iter_mut().for_each(|fault| fault.during.end = fault.during.end.min(event.at))
                }
                Effect::Stop { .. } | Effect::Join | Effect::Wants | Effect::Overload { .. } => {}
            }
        }
        faults
    }

    /// The index of the event to blame if `one` gets no answer from `other` at `now`.
    ///
    /// That is the latest event between the two nodes. In an overlay that rewires, a fault spreads as nodes move, so
    /// the fallback is the latest event anywhere.
    pub fn event_to_blame(&self, one: NodeId, other: NodeId, now: Time) -> Option<usize> {
        let past = &self.events[..self.events.partition_point(|event| event.at <= now)];
        let harms = |event: &Event| event.effect.can_harm();
        let between = past.iter().rposition(|event| harms(event) && event.concerns(one, other));
        if between.is_none() && self.is_rewired(one) { past.iter().rposition(harms) } else { between }
    }

    /// When the event at `index` has ended on all the links that it affects.
    pub fn end_of_event(&self, index: usize) -> Time {
        let event = &self.events[index];
        let Effect::Link { peer, until, .. } = event.effect else { return event.until() };
        let restores = |later: &&Event| match later.effect {
            Effect::Link { impairment: None, peer: restored, .. } => match peer {
                Some(peer) => later.concerns(event.node, peer),
                None => later.node == event.node && restored.is_none(),
            },
            _ => false,
        };
        self.events[index + 1..].iter().find(restores).map_or(until, |restore| restore.at.min(until))
    }

    pub fn count(&self, kind: NodeKind) -> usize {
        self.nodes.iter().filter(|node| node.kind == kind).count()
    }
}

//! What a node remembers in order to adapt.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ages::AgeMonitor;
use super::backoff::Backoff;
use super::link::KnownLinks;
use super::message::{NodeReport, ParentRequest};
use super::model::Service;
use crate::protocol::gauge::Flows;
use crate::protocol::losses::Losses;
use crate::units::{NodeId, Time};

#[derive(Clone, Debug, Default)]
pub struct Adaptation {
    /// The node's state in each source's overlay.
    pub trees: BTreeMap<NodeId, Tree>,
    /// The move that is under way in each source's overlay.
    pub handovers: BTreeMap<NodeId, Handover>,
    /// The nodes that have been promised a place here, and until when.
    pub promised: BTreeMap<NodeId, Time>,
    /// The subscriptions that each parent has yet to accept.
    pub unconfirmed: BTreeMap<NodeId, Unconfirmed>,
    /// When each former parent was last told to stop.
    pub dismissed: BTreeMap<NodeId, Time>,
    /// The longest that a recent request took to be answered.
    pub slowest_answer: Time,
    /// How long the latest subscription took to be accepted.
    pub round_trip: Option<Time>,
    pub links: KnownLinks,
    pub load: LoadEstimate,
    pub is_review_scheduled: bool,
    pub is_plan_scheduled: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct LoadEstimate {
    pub read_at: Time,
    pub processor: ResourceEstimate,
    pub uplink: ResourceEstimate,
    /// If a backlog is long: the load to get below, so that the backlog drains.
    pub target: Option<f64>,
}

/// A processor or an uplink, as of the last reading.
#[derive(Clone, Copy, Debug, Default)]
pub struct ResourceEstimate {
    /// The total work that the resource had been given.
    pub work: Time,
    /// The share of the time that the resource spends on anything but pushes to repositories.
    pub other_load: f64,
    /// The seconds of work that were waiting.
    pub backlog: f64,
}

/// The node's part in one source's overlay.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    pub service: Service,
    pub upstream: Upstream,
    /// The latest report of each dependent.
    pub reports: BTreeMap<NodeId, Arc<NodeReport>>,
    /// Paces the pings that ask for missing reports.
    pub reminder: Backoff,
    /// The seconds that a typical hop below the node took at the last plan.
    pub hop: f64,
    /// The earliest time at which the node may ask for timings again.
    pub next_timings: Time,
    /// The last plan, if that found no move and there has been no news since.
    pub fruitless_plan: Option<FruitlessPlan>,
    /// The nodes that were told to move. Each further order to a node needs a longer wait and a greater gain.
    pub ordered: BTreeMap<NodeId, Backoff>,
    /// When the arrangement or the load below the node last changed.
    pub changed_at: Time,
    /// How many inputs had been counted by `changed_at`.
    pub inputs_at_change: u64,
    /// The load of pushing every input once, as of the last large change in that load.
    pub traffic_at_upheaval: f64,
}

/// The node's state for the link from its current parent.
#[derive(Clone, Debug, Default)]
pub struct Upstream {
    /// The delay from the parent in seconds, once the link has been timed.
    pub delay: Option<f64>,
    pub ages: AgeMonitor,
    /// Whether the link is to be timed again at the next review.
    pub needs_timing: bool,
    /// The losses on the link from the former parent.
    pub former_losses: Losses,
    /// The node's latest report, and when that was sent.
    pub report: Option<Arc<NodeReport>>,
    pub reported_at: Time,
    /// Paces the repeats of that report, while the node is overloaded or the link loses messages.
    pub repeat: Backoff,
}

/// The situation in which a plan found no move.
#[derive(Clone, Copy, Debug)]
pub struct FruitlessPlan {
    pub load: f64,
    /// The inputs counted since the dependents last changed.
    pub inputs: u64,
    /// When a node or a link that the plan had to leave out may be weighed again.
    pub until: Time,
}

#[derive(Clone, Debug)]
pub struct Handover {
    pub number: u64,
    /// The parent that serves the node until the move is over. An orphan has none.
    pub former: Option<NodeId>,
    /// The new parent, once the node has subscribed there.
    pub adopter: Option<NodeId>,
    pub deadline: Time,
    /// The probes that wait for this move to end, each with its adopter.
    pub probes: Vec<(ParentRequest, NodeId)>,
}

/// A subscription that awaits its acceptance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unconfirmed {
    pub revision: u64,
    pub backoff: Backoff,
}

impl Tree {
    pub fn note_change(&mut self, now: Time, flows: &Flows) {
        self.changed_at = now;
        self.inputs_at_change = flows.total;
    }

    /// Drops all hysteresis, since the reasons for earlier moves no longer hold.
    pub fn start_afresh(&mut self, now: Time, flows: &Flows) {
        self.ordered.clear();
        self.fruitless_plan = None;
        self.note_change(now, flows);
    }
}

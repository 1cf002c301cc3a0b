//! Resolved events, and what each kind of event does.
//!
//! Every question about a kind of event is a method here, with an exhaustive match. So the compiler lists what a new
//! kind must answer.

use std::ops::Range;
use std::sync::Arc;

use crate::protocol::Need;
use crate::units::{ItemId, NodeId, Time, Tolerance, Value};

/// What one of the scenario's events does to one node.
#[derive(Clone, Debug)]
pub enum NodeEvent {
    Crash,
    Leave,
    /// The node restarts or joins.
    Start,
    /// From now on, the node's costs are its planned costs times this factor.
    Costs(Value),
    /// The node's wants change. `present` is false while the node has left, and so is not scored.
    Wants {
        wants: Arc<[(ItemId, Tolerance)]>,
        needs: Arc<[Need]>,
        present: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Event {
    pub at: Time,
    pub node: NodeId,
    pub effect: Effect,
    pub description: String,
}

#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// A node crashes or leaves, and forgets whom it served.
    Stop {
        until: Time,
    },
    /// A repository joins. It knows nothing of the requests that were sent to it while it was away.
    Join,
    Wants,
    Overload {
        by: Value,
        until: Time,
    },
    /// Impairs both directions between the node and `peer`, or all the node's links if `peer` is `None`. An
    /// `impairment` of `None` restores the links.
    Link {
        peer: Option<NodeId>,
        impairment: Option<Impairment>,
        until: Time,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Impairment {
    Cut,
    Slow(Time),
    Lossy(Loss),
}

/// The probability that a message is lost: overall, after a lost message, and after a delivered message.
#[derive(Clone, Copy, Debug)]
pub struct Loss {
    pub share: f64,
    pub after_loss: f64,
    pub after_delivery: f64,
}

#[derive(Clone, Debug)]
pub struct LinkFault {
    pub event: usize,
    pub during: Range<Time>,
    pub impairment: Impairment,
}

impl Event {
    /// When the event ends, unless a `Restore` ends it sooner.
    pub fn until(&self) -> Time {
        match self.effect {
            Effect::Stop { until } | Effect::Overload { until, .. } | Effect::Link { until, .. } => until,
            Effect::Join | Effect::Wants => self.at,
        }
    }

    /// Whether the event affects the messages between the two nodes.
    pub fn concerns(&self, one: NodeId, other: NodeId) -> bool {
        match self.effect {
            Effect::Link { peer: Some(peer), .. } => [(one, other), (other, one)].contains(&(self.node, peer)),
            Effect::Link { peer: None, .. }
            | Effect::Stop { .. }
            | Effect::Join
            | Effect::Wants
            | Effect::Overload { .. } => self.node == one || self.node == other,
        }
    }
}

impl NodeEvent {
    pub fn stops_node(&self) -> bool {
        match self {
            Self::Crash | Self::Leave => true,
            Self::Start | Self::Costs(_) | Self::Wants { .. } => false,
        }
    }

    /// Whether the messages that wait at the node's uplink are lost.
    pub fn drops_what_waits_to_be_sent(&self) -> bool {
        match self {
            Self::Crash => true,
            Self::Leave | Self::Start | Self::Costs(_) | Self::Wants { .. } => false,
        }
    }

    /// Whether the event, at a repository, can change who serves whom.
    pub fn can_rewire(&self) -> bool {
        match self {
            Self::Crash | Self::Leave | Self::Start | Self::Wants { .. } => true,
            Self::Costs(_) => false,
        }
    }

    /// The node's new wants, if the event changes them.
    pub fn new_wants(&self) -> Option<&[(ItemId, Tolerance)]> {
        match self {
            Self::Wants { wants, .. } => Some(wants),
            Self::Crash | Self::Leave | Self::Start | Self::Costs(_) => None,
        }
    }
}

impl Effect {
    pub fn impairment(self) -> Option<Impairment> {
        match self {
            Self::Link { impairment, .. } => impairment,
            Self::Stop { .. } | Self::Join | Self::Wants | Self::Overload { .. } => None,
        }
    }

    /// Whether a missing answer can be blamed on the event.
    pub fn can_harm(self) -> bool {
        match self {
            Self::Link { impairment, .. } => impairment.is_some(),
            Self::Stop { .. } | Self::Join | Self::Wants | Self::Overload { .. } => true,
        }
    }

    pub fn stops_node(self) -> bool {
        match self {
            Self::Stop { .. } => true,
            Self::Join | Self::Wants | Self::Overload { .. } | Self::Link { .. } => false,
        }
    }

    /// Whether the node has forgotten its subscribers after the event.
    pub fn voids_subscriptions(self) -> bool {
        match self {
            Self::Stop { .. } | Self::Join => true,
            Self::Wants | Self::Overload { .. } | Self::Link { .. } => false,
        }
    }

    /// Whether the event changes or implies the node's presence.
    pub fn concerns_presence(self) -> bool {
        match self {
            Self::Stop { .. } | Self::Join | Self::Wants => true,
            Self::Overload { .. } | Self::Link { .. } => false,
        }
    }

    /// Whether the event makes the node's work take longer. Such an event breaks no feed, but its queues can outlast
    /// it.
    pub fn multiplies_costs(self) -> bool {
        match self {
            Self::Overload { .. } => true,
            Self::Stop { .. } | Self::Join | Self::Wants | Self::Link { .. } => false,
        }
    }

    /// Whether the event impairs or restores links.
    pub fn is_on_links(self) -> bool {
        match self {
            Self::Link { .. } => true,
            Self::Stop { .. } | Self::Join | Self::Wants | Self::Overload { .. } => false,
        }
    }

    /// Whether no message can reach or leave the node while the event lasts.
    pub fn isolates_node(self) -> bool {
        match self {
            Self::Link { peer, impairment, .. } => peer.is_none() && impairment.is_some_and(Impairment::loses_all),
            Self::Stop { .. } | Self::Join | Self::Wants | Self::Overload { .. } => false,
        }
    }
}

impl Impairment {
    pub fn loses_all(self) -> bool {
        match self {
            Self::Cut => true,
            Self::Slow(_) | Self::Lossy(_) => false,
        }
    }

    /// Whether the impairment loses some messages at random.
    pub fn loses_some(self) -> bool {
        match self {
            Self::Lossy(_) => true,
            Self::Cut | Self::Slow(_) => false,
        }
    }

    pub fn loses_any(self) -> bool {
        self.loses_all() || self.loses_some()
    }
}

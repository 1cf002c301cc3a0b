//! Events with their names and times settled, and what each kind does.
//!
//! Every question about a kind of event is a method here, with an exhaustive match. The compiler thus lists what a new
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
    /// It returns or joins.
    Start,
    /// From now on its costs are so many times those of its plan.
    Costs(Value),
    /// `present` is false while it has left, and so is not scored.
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
    /// A repository joins, knowing nothing of those who asked it while it was away.
    Join,
    Wants,
    Overload {
        by: Value,
        until: Time,
    },
    /// On both directions between the node and `peer`, or on all its links. No impairment restores them.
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

/// The chance that a message is lost: with nothing known, after one that was lost, and after one that was not.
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
    /// When it is over, unless a `Restore` ends it sooner.
    pub fn until(&self) -> Time {
        match self.effect {
            Effect::Stop { until } | Effect::Overload { until, .. } | Effect::Link { until, .. } => until,
            Effect::Join | Effect::Wants => self.at,
        }
    }

    /// Whether it bears on what passes between the two nodes.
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

    /// Whether, at a repository, it can change who serves whom.
    pub fn can_rewire(&self) -> bool {
        match self {
            Self::Crash | Self::Leave | Self::Start | Self::Wants { .. } => true,
            Self::Costs(_) => false,
        }
    }

    /// What the node wants from then on, if that changes.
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

    /// Whether a missing answer can be put down to it.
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

    /// Whether the node knows nothing afterwards of the subscriptions that were made to it.
    pub fn voids_subscriptions(self) -> bool {
        match self {
            Self::Stop { .. } | Self::Join => true,
            Self::Wants | Self::Overload { .. } | Self::Link { .. } => false,
        }
    }

    /// Whether it shows that the node is there, or bears on whether the node is there.
    pub fn concerns_presence(self) -> bool {
        match self {
            Self::Stop { .. } | Self::Join | Self::Wants => true,
            Self::Overload { .. } | Self::Link { .. } => false,
        }
    }

    /// Whether it makes the node's work take longer. That breaks no feed, but queues may outlast it by any time.
    pub fn multiplies_costs(self) -> bool {
        match self {
            Self::Overload { .. } => true,
            Self::Stop { .. } | Self::Join | Self::Wants | Self::Link { .. } => false,
        }
    }

    /// Whether it impairs or restores links.
    pub fn is_on_links(self) -> bool {
        match self {
            Self::Link { .. } => true,
            Self::Stop { .. } | Self::Join | Self::Wants | Self::Overload { .. } => false,
        }
    }

    /// Whether no message can reach or leave the node while it lasts.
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

    /// Whether it loses messages by chance, and lets others through.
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

//! The messages that build the overlay.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::holds::ItemSet;
use super::lela::{Profile, Request};
use super::{Attachment, adaptive};
use crate::protocol::digest::Digest;
use crate::protocol::{Need, Update};
use crate::units::{ItemId, NodeId, Time};

#[derive(Clone, Debug)]
pub enum Message {
    /// Asks the load controller of `level` for parents. The source, as level 0, adds the `roster`
    /// of controllers along which the request travels.
    Join {
        request: Arc<Request>,
        level: u32,
        roster: Arc<[Option<NodeId>]>,
    },
    /// Every level is full, because dependents in other overlays have taken the room. The request
    /// walks down from the source until it meets a node with room, seating each at `level`.
    Enlist {
        request: Arc<Request>,
        level: u32,
    },
    /// The answer to a join: which parent is to serve which items.
    Placed {
        source: NodeId,
        level: u32,
        parents: Vec<(NodeId, Vec<ItemId>)>,
    },
    /// Asks the source who controls `level`. The first to ask is appointed.
    Enrol {
        level: u32,
    },
    Controller {
        source: NodeId,
        level: u32,
        node: NodeId,
    },
    /// Keeps a load controller's view current. Without a profile, the sender has left the level.
    Status {
        source: NodeId,
        level: u32,
        profile: Option<Profile>,
    },
    /// All that the sender needs from the receiver. Only one that is attached by LeLA is refused for want of
    /// room. One that starts `afresh` is sent every value, whatever the receiver thinks that it has.
    Subscribe {
        needs: Arc<[Need]>,
        attachment: Attachment,
        afresh: bool,
        revision: u64,
    },
    /// It names the revision of the subscription. The driver sets `sent` as the message leaves.
    Accepted {
        revision: u64,
        holds: ItemSet,
        sent: Time,
    },
    /// The sender has no room, is leaving, or does not know the receiver as a dependent.
    Refused,
    /// The sender has moved to a lower level in the overlay of `source`, and in no other.
    Unseated {
        source: NodeId,
    },
    /// Tells a centralized source the tolerances at which the sender holds its items.
    Tolerances {
        revision: u64,
        needs: Vec<Need>,
    },
    Heartbeat(Heartbeat),
    Adaptive(adaptive::Message),
    /// From a dependent.
    Alive,
    /// Asks, for each item, for a copy no older than the version that the sender got from a former parent.
    Refresh(Vec<(ItemId, u32)>),
    /// The load controller of `level` steps down. It tells the source, and then its level.
    Resign {
        source: NodeId,
        level: u32,
    },
}

/// From a parent to a dependent.
#[derive(Clone, Debug)]
pub struct Heartbeat {
    /// The parent's level in each source's overlay.
    pub levels: Arc<[(NodeId, u32)]>,
    /// Of what it has sent.
    pub digest: Digest,
    /// The updates that the digest counts, but that the receiver will not hold when it reads this. They still wait for
    /// the sender's batch, or were replaced in the receiver's queue by ones sent after it.
    pub replaced: BTreeMap<ItemId, Update>,
}

impl Message {
    /// The time of departure, in a message that its receiver times.
    pub fn timestamp(&mut self) -> Option<&mut Time> {
        match self {
            Self::Accepted { sent, .. } | Self::Adaptive(adaptive::Message::Ping { sent, .. }) => Some(sent),
            _ => None,
        }
    }

    pub fn is_heartbeat(&self) -> bool {
        matches!(self, Self::Heartbeat(_) | Self::Alive)
    }
}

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
    /// Asks the load controller of `level` for parents. The source acts as level 0, and adds the `roster` of
    /// controllers that the request passes along.
    Join {
        request: Arc<Request>,
        level: u32,
        roster: Arc<[Option<NodeId>]>,
    },
    /// The fallback when every level is full, because dependents in other overlays have taken the room. The request
    /// walks down from the source until it finds a node with room. `level` is the depth of the walk.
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
    /// Asks the source for the load controller of `level`. The first node to ask becomes the controller.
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
    /// Replaces the sender's whole subscription at the receiver.
    ///
    /// The receiver may refuse for lack of room only if the `attachment` is LeLA. With `afresh`, the receiver sends
    /// every value, whatever it has sent before.
    Subscribe {
        needs: Arc<[Need]>,
        attachment: Attachment,
        afresh: bool,
        revision: u64,
    },
    /// Accepts the subscription with this `revision`. The driver sets `sent` as the message leaves.
    Accepted {
        revision: u64,
        holds: ItemSet,
        sent: Time,
    },
    /// The sender has no room, is leaving, or does not know the receiver as a dependent.
    Refused,
    /// The sender has moved further from the source in the overlay of `source`, so the receiver must find a new seat in
    /// that overlay.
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
    /// A dependent's heartbeat to its parent.
    Alive,
    /// Asks for a copy of each item that is no older than the given version, which the sender got from a former parent.
    Refresh(Vec<(ItemId, u32)>),
    /// The load controller of `level` resigns. The controller tells the source first, and then the level's members.
    Resign {
        source: NodeId,
        level: u32,
    },
}

/// A parent's heartbeat to a dependent.
#[derive(Clone, Debug)]
pub struct Heartbeat {
    /// The parent's level in each source's overlay.
    pub levels: Arc<[(NodeId, u32)]>,
    /// The digest of what the parent has sent to this dependent.
    pub digest: Digest,
    /// Updates that the digest counts, but that the receiver will not hold when it handles the heartbeat. Each either
    /// waits for the sender's batch, or was replaced in the receiver's mailbox by an update sent after the heartbeat.
    pub replaced: BTreeMap<ItemId, Update>,
}

impl Message {
    /// The field for the departure time, in a message that its receiver times.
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

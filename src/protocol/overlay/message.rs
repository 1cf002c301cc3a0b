//! The messages that build the overlay.

use std::sync::Arc;

use super::lela::{Holds, Profile, Request};
use crate::protocol::Need;
use crate::units::{ItemId, NodeId};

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
    /// All that the sender needs from the receiver. A `declared` dependent is never refused.
    Subscribe {
        needs: Arc<[Need]>,
        declared: bool,
    },
    Accepted {
        holds: Holds,
    },
    /// The parent has no room after all.
    Refused,
    /// Tells a centralized source the tolerances at which the sender holds its items.
    Tolerances {
        needs: Vec<Need>,
    },
}

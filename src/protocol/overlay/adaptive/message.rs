//! The messages by which degrees adapt.

use std::sync::Arc;

use super::link::Link;
use super::model::Sender;
use crate::protocol::losses::Losses;
use crate::units::{NodeId, Time};

#[derive(Clone, Debug)]
pub enum Message {
    /// From a dependent.
    Report(Arc<Report>),
    /// Asks a node to ping each of the `receivers`, on behalf of the sender of this message.
    TimeLinks { source: NodeId, receivers: Vec<NodeId> },
    /// Its receiver times it for the `asker`. The driver sets `sent` as the ping leaves.
    Ping { source: NodeId, asker: NodeId, sent: Time },
    /// Tells the asker how many seconds a ping from `sender` took.
    Timed { source: NodeId, sender: NodeId, delay: f64 },
    /// From the receiver's parent or grandparent.
    Move { source: NodeId, order: MoveOrder },
    /// Walks down the tree until a node takes the mover.
    Adopt(ParentRequest),
    /// Walks up from the `adopter` to the source, to show that the mover is not on the way.
    Probe { request: ParentRequest, adopter: NodeId },
    /// Answers the request of that `number`, which was sent at `asked`. Without an adopter, the answer is no.
    Answer { source: NodeId, number: u64, asked: Time, adopter: Option<NodeId> },
}

/// How a node and its dependents stand in one source's overlay.
#[derive(Clone, Debug)]
pub struct Report {
    pub source: NodeId,
    /// How many nodes want the source's items, at it and below it.
    pub weight: f64,
    /// Whether the scenario leaves its parent open.
    pub is_movable: bool,
    /// From its parent.
    pub link: Link,
    /// On the link from a former parent.
    pub former_losses: Losses,
    pub sender: Sender,
}

/// Tells `node` to change its parent. The node ignores the order unless `from` is still its parent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MoveOrder {
    pub node: NodeId,
    pub from: NodeId,
    pub to: NodeId,
    /// Set for a node that is shed: the pushes a second that it takes. The node goes to `to`, or to the first node
    /// below `to` that can spare those pushes.
    pub shed_rate: Option<f64>,
}

/// A node's request for a new parent.
#[derive(Clone, Debug)]
pub struct ParentRequest {
    pub source: NodeId,
    pub mover: NodeId,
    /// Tells the answer from those to the mover's earlier moves.
    pub number: u64,
    pub sent: Time,
    /// The mover's timeout. An adopter keeps the place for at least this long.
    pub patience: Time,
    /// How often the mover has asked of its own accord. Zero if the mover follows a [`MoveOrder`].
    pub attempts: u32,
    /// As in the [`MoveOrder`].
    pub shed_rate: Option<f64>,
    /// The parents that have failed the mover, and the nodes that the request has passed on its present walk.
    pub avoid: Vec<NodeId>,
}

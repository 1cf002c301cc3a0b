//! The messages by which degrees adapt.

use std::sync::Arc;

use super::link::Link;
use super::model::Sender;
use crate::protocol::losses::Losses;
use crate::units::{NodeId, Time};

#[derive(Clone, Debug)]
pub enum Message {
    /// A dependent's report to its parent.
    Report(Arc<NodeReport>),
    /// Asks a node to ping each of the `receivers`, on behalf of the sender of this message.
    TimeLinks { source: NodeId, receivers: Vec<NodeId> },
    /// A message whose receiver measures its delay for the `asker`. The driver sets `sent` as the ping leaves.
    Ping { source: NodeId, asker: NodeId, sent: Time },
    /// Tells the asker how many seconds a ping from `sender` took.
    Timed { source: NodeId, sender: NodeId, delay: f64 },
    /// An order to move, from the receiver's parent or grandparent.
    Move { source: NodeId, order: MoveOrder },
    /// A request for a parent, which walks down the tree until a node takes the mover.
    Adopt(ParentRequest),
    /// A check that walks up from the `adopter` to the source, and fails if it meets the mover.
    Probe { request: ParentRequest, adopter: NodeId },
    /// Answers the request with this `number`, which was sent at `asked`. No adopter means a refusal.
    Answer { source: NodeId, number: u64, asked: Time, adopter: Option<NodeId> },
}

/// The state of a node and its dependents in one source's overlay.
#[derive(Clone, Debug)]
pub struct NodeReport {
    pub source: NodeId,
    /// How many nodes want the source's items, counting the sender and all nodes below it.
    pub weight: f64,
    /// Whether the sender may be moved. A node with a declared parent may not.
    pub is_movable: bool,
    /// The link from the sender's parent.
    pub link: Link,
    /// The losses on the link from the sender's former parent.
    pub former_losses: Losses,
    pub sender: Sender,
}

/// Tells `node` to change its parent. The node ignores the order unless `from` is still its parent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MoveOrder {
    pub node: NodeId,
    pub from: NodeId,
    pub to: NodeId,
    /// For a node that an overloaded parent sheds: the pushes a second that the node takes. The node goes to `to`, or
    /// to the first node below `to` that can spare those pushes.
    pub shed_rate: Option<f64>,
}

/// A node's request for a new parent.
#[derive(Clone, Debug)]
pub struct ParentRequest {
    pub source: NodeId,
    pub mover: NodeId,
    /// Distinguishes the answer to this request from answers to the mover's earlier requests.
    pub number: u64,
    pub sent: Time,
    /// The mover's timeout. An adopter keeps the place for at least this long.
    pub patience: Time,
    /// How many times the mover has asked on its own initiative. Zero if the mover follows a [`MoveOrder`].
    pub attempts: u32,
    /// The `shed_rate` of the [`MoveOrder`].
    pub shed_rate: Option<f64>,
    /// The parents that have failed the mover, and the nodes that the request has passed on its present walk.
    pub avoid: Vec<NodeId>,
}

//! The messages by which degrees adapt.

use std::sync::Arc;

use super::model::{Move, Sender};
use crate::network::Delays;
use crate::units::NodeId;

#[derive(Clone, Debug)]
pub enum Message {
    /// From a dependent.
    Report(Arc<Report>),
    /// From the receiver's parent, or the parent of that. It is ignored unless `from` is still the parent.
    Move { source: NodeId, order: Move },
    /// Walks down the tree until a node takes the mover.
    Adopt(Plea),
    /// Walks up from the `adopter` to the source, to show that the mover is not on the way.
    Probe { plea: Plea, adopter: NodeId },
    /// The answer to the plea of that number.
    Verdict { source: NodeId, number: u64, adopter: Option<NodeId> },
}

/// How a node and its dependents stand in one source's overlay.
#[derive(Clone, Debug)]
pub struct Report {
    pub source: NodeId,
    /// How many nodes want the source's items, at it and below it.
    pub weight: f64,
    /// Whether the scenario leaves its parent open.
    pub is_movable: bool,
    pub delays: Delays,
    pub sender: Sender,
}

/// A node's request for a new parent.
#[derive(Clone, Debug)]
pub struct Plea {
    pub source: NodeId,
    pub mover: NodeId,
    pub number: u64,
    /// How often a node without a parent has asked; zero for one that was told to move.
    pub attempts: u32,
    /// As in the [`Move`] that it follows.
    pub shed_rate: Option<f64>,
    /// The parents that it has lost, and the nodes that this has passed on its present walk.
    pub avoid: Vec<NodeId>,
}

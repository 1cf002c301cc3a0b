//! A run as it stands at one moment. Totals run from time zero, so a skipped snapshot loses nothing.

use super::{Accuracy, Counters, Histograms, ReadScore, UplinkCounters, mean};
use crate::protocol::Sample;
use crate::units::{ItemId, NodeId, Time, Tolerance};

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub time: Time,
    pub histograms: Histograms,
    /// Each node's state, in order of id.
    pub nodes: Vec<NodeState>,
    pub copy_history: Option<CopyHistory>,
}

#[derive(Clone, Debug, Default)]
pub struct NodeState {
    pub counters: Counters,
    pub uplink: UplinkCounters,
    pub queue: usize,
    pub reads: ReadScore,
    /// The mean loss of the node's copies so far, as a share. `None` if the node wants no copy.
    pub loss: Option<f64>,
    /// The loss so far of each of the node's queries, and then of each group.
    pub answer_losses: Vec<f64>,
    pub accuracy: Accuracy,
    pub parents: Vec<NodeId>,
    pub dependents: usize,
    /// How many of the dependents are repositories.
    pub degree: usize,
    /// How many times the node has been handed to another parent.
    pub moves: usize,
    pub last_move: Option<Move>,
    pub down: bool,
}

/// A node's change of parent in one source's overlay, under an adaptive degree.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    /// When the move ended.
    pub time: Time,
    pub source: NodeId,
    pub from: NodeId,
    pub to: NodeId,
}

/// What a viewer is looking at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Focus {
    pub node: NodeId,
    pub subject: Subject,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Item(ItemId),
    /// A query, by its index at the proxy.
    Query(usize),
    Group(usize),
}

/// The recent history of one copy, or of a query's sum or a group's value at a proxy.
#[derive(Clone, Debug)]
pub struct CopyHistory {
    pub focus: Focus,
    /// The copy's current tolerance, or its last if the copy is no longer wanted.
    pub tolerance: Tolerance,
    /// How long the copy or answer has been wrong since time zero.
    pub wrong: Time,
    /// The copy's error and age since time zero. Empty for a query or a group.
    pub accuracy: Accuracy,
    /// Each version, with the time at which the copy took it.
    pub steps: Vec<(Time, Option<Sample>)>,
}

impl Snapshot {
    /// The system's loss of fidelity so far, as a share. Where no node wants a copy, it is that of
    /// the queries and groups.
    pub fn loss(&self) -> f64 {
        let answers = self.nodes.iter().flat_map(|node| node.answer_losses.iter().copied());
        mean(self.nodes.iter().filter_map(|node| node.loss)).or_else(|| mean(answers)).unwrap_or(0.0)
    }

    pub fn accuracy(&self) -> Accuracy {
        self.nodes.iter().map(|node| node.accuracy).sum()
    }

    pub fn messages(&self) -> u64 {
        self.nodes.iter().map(|node| node.counters.sent()).sum()
    }

    pub fn reads(&self) -> ReadScore {
        self.nodes.iter().map(|node| node.reads).sum()
    }

    pub fn bytes(&self) -> u64 {
        self.nodes.iter().map(NodeState::bytes_sent).sum()
    }
}

impl NodeState {
    /// The bytes that the node has put on the wire.
    pub fn bytes_sent(&self) -> u64 {
        self.counters.bytes_offered.saturating_sub(self.uplink.bytes_unsent)
    }
}

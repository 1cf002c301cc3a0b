//! A run as it stands at one moment. Totals run from time zero, so a skipped snapshot loses nothing.

use super::{Accuracy, Counters, Histograms, ReadScore, UplinkCounters, mean};
use crate::protocol::Sample;
use crate::units::{ItemId, NodeId, Time, Tolerance};

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub time: Time,
    pub histograms: Histograms,
    /// In order of id.
    pub nodes: Vec<NodeState>,
    pub copy_history: Option<CopyHistory>,
}

#[derive(Clone, Debug, Default)]
pub struct NodeState {
    pub counters: Counters,
    pub uplink: UplinkCounters,
    pub queue: usize,
    pub reads: ReadScore,
    /// The share of the time so far that its copies were stale; `None` if it wants none.
    pub loss: Option<f64>,
    /// The same for each of its queries and groups.
    pub answer_losses: Vec<f64>,
    pub accuracy: Accuracy,
    pub parents: Vec<NodeId>,
    pub dependents: usize,
    /// How many of those are repositories.
    pub degree: usize,
    /// How often it has been handed to another parent.
    pub moves: usize,
    pub last_move: Option<Move>,
    pub down: bool,
}

/// A node's change of parent in one source's overlay, under an adaptive degree.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    /// When it was over.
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
    /// By their place at the proxy.
    Query(usize),
    Group(usize),
}

/// The recent history of one copy, or of what a query or group believed.
#[derive(Clone, Debug)]
pub struct CopyHistory {
    pub focus: Focus,
    /// What a copy is wanted at, or last was.
    pub tolerance: Tolerance,
    /// For how long it has been wrong since time zero.
    pub wrong: Time,
    /// A copy's, since time zero.
    pub accuracy: Accuracy,
    /// Each version with the time from which it was held.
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
    /// Of the messages that have gone on the wire.
    pub fn bytes_sent(&self) -> u64 {
        self.counters.bytes_offered.saturating_sub(self.uplink.bytes_unsent)
    }
}

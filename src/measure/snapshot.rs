//! A run as it stands at one moment. Totals run from time zero, so a skipped snapshot loses nothing.

use super::{Counters, Histograms};
use crate::protocol::Sample;
use crate::units::{ItemId, NodeId, Time, Tolerance};

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub time: Time,
    pub histograms: Histograms,
    /// In order of id.
    pub nodes: Vec<NodeState>,
    pub trail: Option<Trail>,
}

#[derive(Clone, Debug, Default)]
pub struct NodeState {
    pub counters: Counters,
    pub queue: usize,
    /// The share of the time so far that its copies were stale; `None` if it wants none.
    pub loss: Option<f64>,
    pub parents: Vec<NodeId>,
    pub dependents: usize,
    pub down: bool,
}

/// The copy that a viewer is looking at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Focus {
    pub node: NodeId,
    pub item: ItemId,
}

/// The recent history of one copy.
#[derive(Clone, Debug)]
pub struct Trail {
    pub focus: Focus,
    /// What it is wanted at, or last was.
    pub tolerance: Option<Tolerance>,
    /// Each version with the time from which it was held.
    pub steps: Vec<(Time, Option<Sample>)>,
}

impl Snapshot {
    /// The system's loss of fidelity so far, as a share.
    pub fn loss(&self) -> f64 {
        mean(self.nodes.iter().filter_map(|node| node.loss)).unwrap_or(0.0)
    }

    pub fn messages(&self) -> u64 {
        self.nodes.iter().map(|node| node.counters.sent()).sum()
    }
}

pub fn mean(numbers: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = numbers.fold((0.0, 0), |(sum, count), number| (sum + number, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}

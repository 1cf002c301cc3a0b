//! A scenario with every name, file and random draw settled: all that a run needs.

use std::sync::Arc;

use crate::measure::report::NodeKind;
use crate::network::Network;
use crate::protocol::Role;
use crate::trace::Series;
use crate::units::{ItemId, NodeId, Time, Tolerance};

#[derive(Debug)]
pub struct World {
    pub seed: u64,
    /// The run covers `[0, end)`.
    pub end: Time,
    pub items: Arc<[Item]>,
    pub nodes: Vec<NodePlan>,
    pub network: Network,
    /// The overlay's degree of cooperation, if it has one.
    pub degree: Option<usize>,
    /// The degree that eq. 2 picks.
    pub auto_degree: usize,
    pub mean_delay: Time,
    pub warnings: Vec<String>,
}

#[derive(Debug)]
pub struct Item {
    pub name: String,
    pub source: NodeId,
    pub series: Series,
}

#[derive(Debug)]
pub struct NodePlan {
    pub name: String,
    pub kind: NodeKind,
    pub costs: Costs,
    /// In order of item.
    pub wants: Vec<(ItemId, Tolerance)>,
    /// When it joins. Before time zero the nodes take turns, one a tick.
    pub start: Time,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Costs {
    pub check: Time,
    pub send: Time,
    pub poll: Time,
}

impl World {
    /// The instant before the first join, at which sources take their first values.
    pub fn dawn(&self) -> Time {
        Time(-1 - self.nodes.len() as i64)
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    pub fn name(&self, node: NodeId) -> &str {
        &self.nodes[node.index()].name
    }

    pub fn truth(&self, item: ItemId) -> &Series {
        &self.items[item.index()].series
    }

    pub fn count(&self, kind: NodeKind) -> usize {
        self.nodes.iter().filter(|node| node.kind == kind).count()
    }
}

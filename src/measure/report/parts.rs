//! The results of each node and item.

use serde::{Deserialize, Serialize};

use super::statistics::{Age, Distribution, ErrorSize};

/// What a node is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum NodeKind {
    /// A node at which items change.
    #[default]
    Source,
    /// A member of the push overlay.
    Repository,
    /// A client of one source, repository or proxy.
    Proxy,
}

impl std::fmt::Display for NodeKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Source => "source",
            Self::Repository => "repository",
            Self::Proxy => "proxy",
        })
    }
}

/// One node's results.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Node {
    /// The node's name in the scenario.
    pub name: String,
    /// Whether the node is a source, a repository or a proxy.
    pub kind: NodeKind,
    /// The mean fidelity of the copies that the node wants, or 100 if the node wants none.
    pub fidelity_percent: f64,
    /// The percentage of the node's clients' reads that got a value within tolerance.
    #[serde(default)]
    pub fidelity_by_reads_percent: Option<f64>,
    /// How many items the node wants.
    pub wanted: usize,
    /// The nodes that serve this node.
    pub parents: Vec<String>,
    /// How many nodes this node serves.
    pub dependents: usize,
    /// How many of the dependents are repositories. This count is the node's degree of cooperation at the end.
    #[serde(default)]
    pub degree: usize,
    /// How many times the node was handed to another parent, under an adaptive degree.
    #[serde(default)]
    pub moves: usize,
    /// The most hops that any item travels from its source to this node.
    pub level: usize,
    /// The percentage of the run for which the node's processor was busy.
    pub utilization_percent: f64,
    /// The most inputs that waited in the node's mailbox at once.
    pub max_queue: usize,
    /// The inputs still waiting at the end.
    pub backlog: usize,
    /// The messages that the node sent.
    pub sent: u64,
    /// The messages that reached the node.
    pub received: u64,
    /// The bytes that the node put on the wire.
    #[serde(default)]
    pub bytes_sent: u64,
    /// The bytes that reached the node.
    #[serde(default)]
    pub bytes_received: u64,
    /// The percentage of the run for which the node's uplink was sending. Zero without a bandwidth.
    #[serde(default)]
    pub uplink_percent: f64,
    /// The most messages that waited for the node's uplink at once.
    #[serde(default)]
    pub max_uplink_queue: usize,
    /// The messages still waiting for the uplink at the end.
    #[serde(default)]
    pub uplink_backlog: usize,
    /// The node's messages that a full buffer dropped.
    #[serde(default)]
    pub dropped: u64,
    /// The node's decisions on whether to send an update.
    pub checks: u64,
    /// The state that the node keeps for its push receivers.
    pub state: State,
    /// The node's place in the topology file.
    #[serde(default)]
    pub place: Option<String>,
    /// The error of the node's wanted copies, in multiples of their tolerances.
    #[serde(default)]
    pub error: Option<ErrorSize>,
    /// The age of the node's wanted copies.
    #[serde(default)]
    pub age_s: Option<Age>,
    /// The latency of the versions that the node took.
    #[serde(default)]
    pub latency_ms: Distribution,
    /// The time that the node's inputs waited in its mailbox.
    #[serde(default)]
    pub queue_wait_ms: Distribution,
}

/// One item's results.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Item {
    /// The item's name in the trace.
    pub name: String,
    /// The mean fidelity of the item's wanted copies, or 100 if no node wants the item.
    pub fidelity_percent: f64,
    /// How many nodes want the item.
    pub copies: usize,
    /// How many times the item changed at its source.
    pub changes: usize,
    /// The error of the item's wanted copies, in the item's own units.
    #[serde(default)]
    pub error: Option<ErrorSize>,
    /// The age of the item's wanted copies.
    #[serde(default)]
    pub age_s: Option<Age>,
}

/// What a node must remember in order to push, at the end of the run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// The count of receiver-item pairs.
    pub subscriptions: usize,
    /// The count of distinct item-tolerance pairs.
    pub conditions: usize,
    /// An estimate of the memory: `24 * conditions + 64 * subscriptions`.
    pub bytes: usize,
}

impl Node {
    /// The utilization of the node's processor or of its uplink, whichever is higher.
    pub(crate) fn load_percent(&self) -> f64 {
        self.utilization_percent.max(self.uplink_percent)
    }
}

//! The results of each node and item.

use serde::{Deserialize, Serialize};

use super::statistics::{Age, Distribution, ErrorSize};

/// What a node is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum NodeKind {
    /// Where items change.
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
    /// Its name in the scenario.
    pub name: String,
    /// What it is.
    pub kind: NodeKind,
    /// The mean over the items that it wants; 100 if it wants none.
    pub fidelity_percent: f64,
    /// The share of its clients' reads that got a value within tolerance.
    #[serde(default)]
    pub fidelity_by_reads_percent: Option<f64>,
    /// How many items it wants.
    pub wanted: usize,
    /// The nodes that serve it.
    pub parents: Vec<String>,
    /// How many nodes it serves.
    pub dependents: usize,
    /// How many of those are repositories: its degree of cooperation at the end.
    #[serde(default)]
    pub degree: usize,
    /// How often it was handed to another parent, under an adaptive degree.
    #[serde(default)]
    pub moves: usize,
    /// The most hops that one of its items travels to reach it.
    pub level: usize,
    /// The share of the run for which it was busy.
    pub utilization_percent: f64,
    /// The most inputs that waited in its mailbox at once.
    pub max_queue: usize,
    /// The inputs still waiting at the end.
    pub backlog: usize,
    /// Messages that it sent.
    pub sent: u64,
    /// Messages that reached it.
    pub received: u64,
    /// The bytes that it put on the wire.
    #[serde(default)]
    pub bytes_sent: u64,
    /// The bytes that reached it.
    #[serde(default)]
    pub bytes_received: u64,
    /// The share of the run for which its uplink was sending; 0 without a bandwidth.
    #[serde(default)]
    pub uplink_percent: f64,
    /// The most messages that waited for its uplink at once.
    #[serde(default)]
    pub max_uplink_queue: usize,
    /// The messages still waiting for it at the end.
    #[serde(default)]
    pub uplink_backlog: usize,
    /// Its messages that a full buffer dropped.
    #[serde(default)]
    pub dropped: u64,
    /// Its filter decisions.
    pub checks: u64,
    /// What it keeps for those that it pushes to.
    pub state: State,
    /// Where it sits in a topology file.
    #[serde(default)]
    pub place: Option<String>,
    /// The error of the copies that it wants, in multiples of their tolerances.
    #[serde(default)]
    pub error: Option<ErrorSize>,
    /// The age of the copies that it wants.
    #[serde(default)]
    pub age_s: Option<Age>,
    /// Of the versions that it took.
    #[serde(default)]
    pub latency_ms: Distribution,
    /// Of the inputs that it handled.
    #[serde(default)]
    pub queue_wait_ms: Distribution,
}

/// One item's results.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Item {
    /// Its name in the trace.
    pub name: String,
    /// The mean over the nodes that want it; 100 if none does.
    pub fidelity_percent: f64,
    /// How many nodes want it.
    pub copies: usize,
    /// How often it changed at its source.
    pub changes: usize,
    /// The error of its wanted copies, in its own units.
    #[serde(default)]
    pub error: Option<ErrorSize>,
    /// Their age.
    #[serde(default)]
    pub age_s: Option<Age>,
}

/// What a node must remember in order to push, at the end of the run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// Pairs of a receiver and an item.
    pub subscriptions: usize,
    /// Distinct pairs of an item and a tolerance.
    pub conditions: usize,
    /// At 24 bytes a condition and 64 a subscription.
    pub bytes: usize,
}

impl Node {
    /// That of its processor or its uplink, whichever is busier.
    pub(crate) fn load_percent(&self) -> f64 {
        self.utilization_percent.max(self.uplink_percent)
    }
}

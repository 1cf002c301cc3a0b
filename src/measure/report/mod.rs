//! The results of a run. Field names are the keys of `run --json`.

mod parts;
mod statistics;

use serde::{Deserialize, Serialize};

pub use self::parts::{Item, Node, NodeKind, State};
pub use self::statistics::{Age, Distribution, ErrorSize};

/// The format of reports and scenarios that this version writes.
pub(crate) const FORMAT: u32 = 1;

/// Everything measured in one run. On the virtual clock only [`Report::timing`] differs between two
/// runs of one scenario.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of this layout.
    pub format: u32,
    /// A digest of the results: two runs that agree on it agree on every copy and counter.
    pub fingerprint: String,
    /// The scenario's seed.
    pub seed: u64,
    /// The emulated length of the run, in seconds.
    pub duration_s: f64,
    /// The mean fidelity of the nodes that want any item, or else of the queries and groups.
    pub fidelity_percent: f64,
    /// 100 minus the fidelity.
    pub loss_percent: f64,
    /// The share of polls that found their copy within tolerance, as a mean over the polled copies.
    pub fidelity_by_polls_percent: Option<f64>,
    /// The share of clients' reads that got a value within tolerance.
    #[serde(default)]
    pub fidelity_by_reads_percent: Option<f64>,
    /// How far copies were from their sources, in multiples of their tolerances. Only tolerances in value above zero count.
    #[serde(default)]
    pub error: Option<ErrorSize>,
    /// How old the wanted copies were, in seconds.
    #[serde(default)]
    pub age_s: Option<Age>,
    /// Messages by kind and by fate.
    pub messages: Messages,
    /// The bytes of those messages.
    #[serde(default)]
    pub bytes: Bytes,
    /// The filters' decisions on whether to send an update.
    pub checks: Checks,
    /// The shape of the overlay.
    pub overlay: Overlay,
    /// The time from a change at the source until a copy takes the change.
    pub latency_ms: Distribution,
    /// The time that an input waits in a mailbox.
    pub queue_wait_ms: Distribution,
    /// The lengths of the unbroken stretches in which a copy is out of tolerance.
    pub violation_ms: Distribution,
    /// The time from a client's read until the answer. `None` without a read.
    #[serde(default)]
    pub read_wait_ms: Option<Distribution>,
    /// Clients' reads, by how they ended.
    #[serde(default)]
    pub reads: Reads,
    /// Of the nodes whose processor or uplink is saturated, the one with the longest queue.
    pub bottleneck: Option<String>,
    /// The results of each node: sources, then repositories, then proxies.
    pub nodes: Vec<Node>,
    /// The results of each item, in order of name.
    pub items: Vec<Item>,
    /// The threshold queries of every proxy.
    pub queries: Vec<Query>,
    /// The groups of every proxy.
    pub groups: Vec<Group>,
    /// Denied polls, reassigned push slots, refusals and timeouts.
    pub incidents: Incidents,
    /// The scenario's events that fell within the run, in order of time.
    pub events: Vec<Event>,
    /// Warnings about the scenario and its results.
    pub warnings: Vec<String>,
    /// What the run took on this machine.
    pub timing: Timing,
}

impl Report {
    /// Whether the run had any copy, query or group, and so has a fidelity.
    pub(crate) fn is_scored(&self) -> bool {
        self.age_s.is_some() || !self.queries.is_empty() || !self.groups.is_empty()
    }

    /// The loss by which designs are compared. A proxy with readers is judged by its reads, and a late read counts as
    /// lost.
    pub(crate) fn judged_loss_percent(&self) -> f64 {
        if self.reads.total == 0 {
            return self.loss_percent;
        }
        let in_time = 1.0 - self.reads.late as f64 / self.reads.good.max(1) as f64;
        let as_seen = |node: &Node| node.fidelity_by_reads_percent.map_or(node.fidelity_percent, |good| good * in_time);
        100.0 - super::mean(self.nodes.iter().filter(|node| node.wanted > 0).map(as_seen)).unwrap_or(100.0)
    }

    /// The node with the highest p99 latency, or `None` if every latency is zero. A tie goes to the first node.
    pub(crate) fn slowest(&self) -> Option<&Node> {
        self.busiest_by(|node| node.latency_ms.p99)
    }

    /// The node with the busiest processor or uplink, or `None` if no node is ever busy. A tie goes to the first node.
    pub(crate) fn busiest(&self) -> Option<&Node> {
        self.busiest_by(Node::load_percent)
    }

    /// The node with the highest `load`, or `None` if every load is zero. A tie goes to the first node.
    pub(crate) fn busiest_by(&self, load: fn(&Node) -> f64) -> Option<&Node> {
        self.nodes.iter().rev().filter(|node| load(node) > 0.0).max_by(|a, b| load(a).total_cmp(&load(b)))
    }
}

/// Byte counts. A message's bytes count when the message goes on the wire, so a dropped message adds none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bytes {
    /// `delivered + lost + in_flight`, and the sum of every node's `bytes_sent`.
    pub total: u64,
    /// The bytes of the messages that reached a working node.
    pub delivered: u64,
    /// The bytes of the messages that a fault destroyed.
    pub lost: u64,
    /// The bytes still on a wire or a link at the end.
    pub in_flight: u64,
}

/// Message counts. A message counts when it leaves, if that is before the end.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Messages {
    /// `push + poll + reply + control`, and also `delivered + lost + in_flight`.
    pub total: u64,
    /// Values sent without a request.
    pub push: u64,
    /// Requests for a value.
    pub poll: u64,
    /// Answers to polls.
    pub reply: u64,
    /// Everything else during the run.
    pub control: u64,
    /// Heartbeats, which are part of `control`.
    pub heartbeat: u64,
    /// Joins, subscriptions and first values before time zero; not in the total.
    pub setup: u64,
    /// The fewest updates with which a sender that knew the future could keep every wanted copy.
    pub optimal: u64,
    /// Messages that reached a working node.
    pub delivered: u64,
    /// Messages that a fault destroyed, or a full buffer dropped.
    pub lost: u64,
    /// Messages that a full buffer dropped, which are part of `lost`.
    #[serde(default)]
    pub dropped: u64,
    /// Messages still on a link, or waiting for an uplink, at the end.
    pub in_flight: u64,
}

/// Counts of clients' reads. A read that is still waiting at the end counts only if it has waited a whole timeout.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reads {
    /// `good + stale + failed`.
    pub total: u64,
    /// Reads that got a value within tolerance.
    pub good: u64,
    /// Reads that got a value out of tolerance.
    pub stale: u64,
    /// Reads that got no value, because the proxy was down or had none.
    pub failed: u64,
    /// How many of the good reads waited longer than their proxy's timeout.
    pub late: u64,
}

/// One threshold query's results.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Query {
    /// The query's name in the scenario.
    pub name: String,
    /// The proxy that runs the query.
    pub node: String,
    /// The threshold that the query's weighted sum was compared with.
    pub threshold: f64,
    /// The percentage of the time for which the answer was right.
    pub fidelity_percent: f64,
    /// The stretches in which the proxy wrongly answered "above".
    pub false_positives: Episodes,
    /// The stretches in which the proxy wrongly answered "below".
    pub false_negatives: Episodes,
    /// How often the true answer changed.
    pub crossings: usize,
}

/// Unbroken stretches of time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Episodes {
    /// The count of stretches.
    pub count: u64,
    /// The total length of the stretches.
    pub seconds: f64,
}

/// One group's results.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    /// The group's name in the scenario.
    pub name: String,
    /// The proxy that keeps the group.
    pub node: String,
    /// The percentage of the time for which the group's copies were consistent with each other.
    pub fidelity_percent: f64,
    /// The percentage of the group's polls that found the copies consistent. `None` without a poll.
    pub fidelity_by_polls_percent: Option<f64>,
}

/// Counts of things going wrong between proxies and servers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Incidents {
    /// Polls that a server denied, because it had no free connection or no value. Each denial also counts as a reply.
    pub denials: u64,
    /// Push slots that a server took from one proxy for another, including during the setup.
    pub conversions: u64,
    /// Times that a strict proxy found no push slot, including during the setup.
    pub refusals: u64,
    /// Requests that went unanswered, and pushes that went unacknowledged.
    pub timeouts: u64,
}

/// One event, and how the nodes coped with it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// What happened, in words.
    pub description: String,
    /// When the event happened, in seconds from time zero.
    pub at_s: f64,
    /// Seconds until a node first noticed; `None` if none did.
    pub detect_s: Option<f64>,
    /// Seconds until every affected node was served again. `None` if some node never was, or if the event broke
    /// nothing.
    pub recover_s: Option<f64>,
    /// Whether the fault is still in force at the end of the run.
    #[serde(default)]
    pub ongoing: bool,
    /// The nodes that the event left unserved for the rest of the run.
    #[serde(default)]
    pub unserved: Vec<String>,
    /// Whether no setting can help some unserved node, because its source or server is down, gone or cut off at the
    /// end.
    #[serde(default)]
    pub unreachable: bool,
    /// The settings that the unserved nodes lack to recover, as arguments of `--set`.
    #[serde(default)]
    pub remedies: Vec<String>,
}

/// How often a node decided whether to send an update.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Checks {
    /// The decisions at the sources.
    pub source: u64,
    /// The decisions at all nodes.
    pub total: u64,
}

/// The overlay as it stood at the end.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Overlay {
    /// The degree of cooperation in force; under `Direct` or an adaptive degree, the most dependents that a node has.
    pub degree: usize,
    /// The degree that `degree: "auto"` picks for this network and send cost.
    pub auto_degree: usize,
    /// Whether each node found its own degree during the run.
    #[serde(default)]
    pub adaptive: bool,
    /// How many times a repository was handed to another parent, under an adaptive degree.
    #[serde(default)]
    pub moves: usize,
    /// When the last move ended, in seconds.
    #[serde(default)]
    pub last_move_s: Option<f64>,
    /// The most hops that an item travels.
    pub depth: usize,
    /// The count of parent-dependent pairs.
    pub connections: usize,
    /// The mean network delay between sources and repositories.
    pub mean_delay_ms: f64,
}

/// The part of a report that depends on the machine.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// Real seconds from the first join to the end of the run.
    pub wall_s: f64,
    /// The threads that carried the actors.
    pub threads: usize,
    /// On the wall clock, how late timers fired, in emulated time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lag_ms: Option<Distribution>,
}

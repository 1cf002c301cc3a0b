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
    /// 100 less the fidelity.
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
    /// Filter decisions.
    pub checks: Checks,
    /// The shape of the overlay.
    pub overlay: Overlay,
    /// From a change at the source until a copy takes it.
    pub latency_ms: Distribution,
    /// From reaching a mailbox until reaching its head.
    pub queue_wait_ms: Distribution,
    /// Unbroken stretches in which a copy is out of tolerance.
    pub violation_ms: Distribution,
    /// From a client's read until its answer, if there was a read.
    #[serde(default)]
    pub read_wait_ms: Option<Distribution>,
    /// Clients' reads, by how they ended.
    #[serde(default)]
    pub reads: Reads,
    /// Of the nodes whose processor or uplink is saturated, the one with the longest queue.
    pub bottleneck: Option<String>,
    /// Sources, then repositories, then proxies.
    pub nodes: Vec<Node>,
    /// In order of name.
    pub items: Vec<Item>,
    /// The threshold queries of every proxy.
    pub queries: Vec<Query>,
    /// The groups of every proxy.
    pub groups: Vec<Group>,
    /// What servers did when short of room, and how often they were not heard from.
    pub incidents: Incidents,
    /// The scenario's events that fell within the run, in order of time.
    pub events: Vec<Event>,
    /// Reasons to doubt the results.
    pub warnings: Vec<String>,
    /// What the run took on this machine.
    pub timing: Timing,
}

impl Report {
    /// The loss by which designs are compared. Where clients read, it is what they see, with late reads as lost.
    pub(crate) fn judged_loss_percent(&self) -> f64 {
        if self.reads.total == 0 {
            return self.loss_percent;
        }
        let in_time = 1.0 - self.reads.late as f64 / self.reads.good.max(1) as f64;
        let as_seen = |node: &Node| node.fidelity_by_reads_percent.map_or(node.fidelity_percent, |good| good * in_time);
        100.0 - super::mean(self.nodes.iter().filter(|node| node.wanted > 0).map(as_seen)).unwrap_or(100.0)
    }

    /// The first node with the greatest p99 latency, unless no update takes time.
    pub(crate) fn slowest(&self) -> Option<&Node> {
        self.busiest_by(|node| node.latency_ms.p99)
    }

    /// The first node with the busiest processor or uplink, unless nothing takes time.
    pub(crate) fn busiest(&self) -> Option<&Node> {
        self.busiest_by(Node::load_percent)
    }

    /// The first node with the greatest `load`, unless none has any.
    pub(crate) fn busiest_by(&self, load: fn(&Node) -> f64) -> Option<&Node> {
        self.nodes.iter().rev().filter(|node| load(node) > 0.0).max_by(|a, b| load(a).total_cmp(&load(b)))
    }
}

/// Byte counts. A message's bytes count when it goes on the wire, so a dropped one has none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bytes {
    /// `delivered + lost + in_flight`, and the sum of every node's `bytes_sent`.
    pub total: u64,
    /// Of the messages that reached a working node.
    pub delivered: u64,
    /// Of those that a fault destroyed.
    pub lost: u64,
    /// Of those still on a wire or a link at the end.
    pub in_flight: u64,
}

/// Message counts. A message counts when it leaves, if that is before the end.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Messages {
    /// `push + poll + reply + control`, and also `delivered + lost + in_flight`.
    pub total: u64,
    /// Values sent unasked.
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
    /// Those that a full buffer dropped, which are part of `lost`.
    #[serde(default)]
    pub dropped: u64,
    /// Messages still on a link, or waiting for an uplink, at the end.
    pub in_flight: u64,
}

/// Counts of clients' reads. One that is still waiting at the end counts only if it has waited a whole timeout.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reads {
    /// `good + stale + failed`.
    pub total: u64,
    /// Those that got a value within tolerance.
    pub good: u64,
    /// Those that got one outside it.
    pub stale: u64,
    /// Those that got none, because the proxy was down or had nothing to give.
    pub failed: u64,
    /// Those of the good ones that waited longer than their proxy's timeout.
    pub late: u64,
}

/// One threshold query's results.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Query {
    /// Its name in the scenario.
    pub name: String,
    /// The proxy that it runs at.
    pub node: String,
    /// The level that its sum was compared with.
    pub threshold: f64,
    /// The share of time for which its answer was right.
    pub fidelity_percent: f64,
    /// Stretches in which it said "above" wrongly.
    pub false_positives: Episodes,
    /// Stretches in which it said "below" wrongly.
    pub false_negatives: Episodes,
    /// How often the true answer changed.
    pub crossings: usize,
}

/// Unbroken stretches of time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Episodes {
    /// How many.
    pub count: u64,
    /// How long in all.
    pub seconds: f64,
}

/// One group's results.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    /// Its name in the scenario.
    pub name: String,
    /// The proxy that keeps it.
    pub node: String,
    /// The share of time for which its items were consistent with each other.
    pub fidelity_percent: f64,
    /// The same as a share of its polls, if it had any.
    pub fidelity_by_polls_percent: Option<f64>,
}

/// Counts of things going wrong between proxies and servers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Incidents {
    /// Polls that found no connection, or no value. Each is also a reply.
    pub denials: u64,
    /// Push slots taken from one proxy for another, before time zero too.
    pub conversions: u64,
    /// Times that a strict proxy found no push slot, before time zero too.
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
    /// When, in seconds.
    pub at_s: f64,
    /// Seconds until a node first noticed; `None` if none did.
    pub detect_s: Option<f64>,
    /// Seconds until every node that it affected was served again; `None` if one never was, or if
    /// there was nothing to mend.
    pub recover_s: Option<f64>,
    /// Whether the fault is still in force at the end of the run.
    #[serde(default)]
    pub ongoing: bool,
    /// The nodes that it left unserved for the rest of the run.
    #[serde(default)]
    pub unserved: Vec<String>,
    /// Whether some of them are beyond any setting, because their source or a proxy's server is down,
    /// gone or cut off at the end.
    #[serde(default)]
    pub unreachable: bool,
    /// The settings that those nodes lack to recover, as `--set` takes them.
    #[serde(default)]
    pub remedies: Vec<String>,
}

/// How often a node decided whether to send an update.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Checks {
    /// At the sources.
    pub source: u64,
    /// At all nodes.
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
    /// How often a repository was then handed to another parent.
    #[serde(default)]
    pub moves: usize,
    /// When the last of those moves was over, in seconds.
    #[serde(default)]
    pub last_move_s: Option<f64>,
    /// The most hops that an item travels.
    pub depth: usize,
    /// Pairs of a parent and a node that it serves.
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

//! Builds the report from the finished nodes.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::levels::levels;
use super::{Amount, Node, SATURATED_PERCENT, Traffic, aftermath, warnings};
use crate::error::Result;
use crate::measure::report::{self, NodeKind, Report};
use crate::measure::{
    Accuracy, Answers, Counters, Histograms, Move, NodeState, QueryTruth, ReadScore, Score, Snapshot, Wrong,
    fewest_for_all, mean,
};
use crate::memory;
use crate::scenario::World;
use crate::text::counted;
use crate::units::{ItemId, NodeId, Time, Tolerance};
use crate::warning::Warning;

/// From this many nodes on, the fingerprint is computed on a second thread.
const MANY_NODES: usize = 500;
/// The memory that a report and its JSON take for each node.
const REPORT_BYTES_PER_NODE: usize = 3_500;
/// In a run with events, the report also needs this much memory for each feed.
const REPORT_BYTES_PER_FEED: usize = 300;

/// The state in which a run ended.
#[doc(hidden)]
pub struct Outcome {
    pub world: Arc<World>,
    /// In order of id.
    pub nodes: Vec<Node>,
    pub histograms: Histograms,
    pub traffic: Traffic,
}

/// How one wanted copy fared.
#[derive(Clone, Copy, Debug)]
pub struct Copy {
    pub item: ItemId,
    pub tolerance: Tolerance,
    pub supplier: Option<NodeId>,
    pub score: Score,
}

impl Outcome {
    /// The wanted copies of `node`, in order of item.
    pub fn copies(&self, node: NodeId) -> impl Iterator<Item = Copy> {
        let node = &self.nodes[node.index()];
        node.accounts.meters.copies.iter().filter(|(_, meter)| meter.score().wanted > Time::ZERO).map(
            |(item, meter)| Copy {
                item,
                tolerance: meter.tolerance(),
                supplier: node.peer.supplier(item),
                score: meter.score(),
            },
        )
    }

    pub fn accuracy(&self, node: NodeId, item: ItemId) -> Accuracy {
        let meter = self.nodes[node.index()].accounts.meters.copies.get(item);
        meter.map(|meter| meter.accuracy(self.world.truth(item))).unwrap_or_default()
    }

    /// Each item that `node` holds, with its tolerance and its supplier.
    pub fn supplies(&self, node: NodeId) -> impl Iterator<Item = (crate::protocol::Need, NodeId)> {
        self.nodes[node.index()].peer.supplies()
    }

    /// Every move under an adaptive degree, in order of node.
    pub fn moves(&self) -> impl Iterator<Item = (NodeId, Move)> {
        self.nodes.iter().flat_map(|node| node.accounts.moves.iter().map(|&made| (node.id(), made)))
    }

    pub fn totals(&self) -> Counters {
        let mut totals = Counters::default();
        self.nodes.iter().for_each(|node| totals += node.counters());
        totals
    }

    pub fn snapshot(&self) -> Snapshot {
        let state = |node: &Node| NodeState { uplink: self.traffic.uplink(node.id()), ..node.state(self.world.end) };
        let nodes = self.nodes.iter().map(state).collect();
        Snapshot { time: self.world.end, histograms: self.histograms.clone(), nodes, copy_history: None }
    }

    pub fn ensure_memory_for_report(&self) -> Result<()> {
        let nodes = self.nodes.len();
        let has_events = !self.world.events.is_empty();
        let feeds: usize =
            if has_events { self.nodes.iter().map(|node| node.peer.supplies().count()).sum() } else { 0 };
        let bytes = (nodes * REPORT_BYTES_PER_NODE + feeds * REPORT_BYTES_PER_FEED) as u64;
        memory::ensure(bytes).map_err(|shortage| {
            let large = format!("the report on {} needs another {}", counted(nodes, "node"), memory::amount(bytes));
            shortage.exceeded(large, "use fewer nodes, or let each want fewer items")
        })
    }

    /// The report, with `timing` left empty.
    pub fn report(&self) -> Report {
        self.timed_report(report::Timing::default())
    }

    /// The warnings of `report`, which must be this outcome's report.
    pub fn warnings(&self, report: &Report) -> Vec<Warning> {
        warnings::about(report, self.snapshot().accuracy(), &self.world)
    }

    pub fn timed_report(&self, timing: report::Timing) -> Report {
        if self.nodes.len() < MANY_NODES {
            return Report { fingerprint: self.fingerprint(), ..self.figures(timing) };
        }
        std::thread::scope(|scope| {
            let fingerprint = scope.spawn(|| self.fingerprint());
            let figures = self.figures(timing);
            Report {
                fingerprint: fingerprint.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                ..figures
            }
        })
    }

    fn figures(&self, timing: report::Timing) -> Report {
        let world = &*self.world;
        let totals = self.totals();
        let snapshot = self.snapshot();
        let levels = levels(&self.nodes, world.items.len());
        let nodes: Vec<_> =
            world.ids().map(|id| self.node(id, levels[id.index()], &snapshot.nodes[id.index()])).collect();
        let accuracy = snapshot.accuracy();
        let loss_percent = snapshot.loss() * 100.0;
        let reads = snapshot.reads();
        let ReadScore { good, stale, failed, late } = reads;
        let sources = nodes.iter().filter(|node| node.kind == NodeKind::Source);
        let mut report = Report {
            format: report::FORMAT,
            fingerprint: String::new(),
            seed: world.seed,
            duration_s: world.end.secs(),
            fidelity_percent: 100.0 - loss_percent,
            loss_percent,
            error: accuracy.relative.summary(),
            age_s: accuracy.ages(),
            messages: self.messages(totals),
            bytes: report::Bytes {
                total: self.sent().bytes,
                delivered: totals.bytes_received,
                lost: self.traffic.lost.bytes + totals.bytes_lost,
                in_flight: self.traffic.in_flight.bytes,
            },
            checks: report::Checks { source: sources.map(|node| node.checks).sum(), total: totals.checks },
            overlay: report::Overlay {
                degree: match world.review {
                    Some(_) => nodes.iter().map(|node| node.degree).max(),
                    None => world.degree.or(nodes.iter().map(|node| node.dependents).max()),
                }
                .unwrap_or(0),
                adaptive: world.is_adaptive(),
                moves: self.moves().count(),
                last_move_s: self.moves().map(|(_, made)| made.time).max().map(Time::secs),
                auto_degree: world.auto_degree,
                depth: nodes.iter().map(|node| node.level).max().unwrap_or(0),
                connections: nodes.iter().map(|node| node.parents.len()).sum(),
                mean_delay_ms: world.mean_delay.millis(),
            },
            latency_ms: self.histograms.latency.summary(),
            queue_wait_ms: self.histograms.queue_wait.summary(),
            violation_ms: self.histograms.violation.summary(),
            fidelity_by_reads_percent: reads.fidelity().map(|share| share * 100.0),
            read_wait_ms: (reads.total() > 0).then(|| self.histograms.read_wait.summary()),
            reads: report::Reads { total: reads.total(), good, stale, failed, late },
            bottleneck: bottleneck(&nodes),
            items: self.items(),
            fidelity_by_polls_percent: mean(self.all_copies().filter_map(|copy| copy.score.fidelity_by_polls()))
                .map(|share| share * 100.0),
            queries: self.answers().map(|(node, truth, answers)| self.query(node, truth, answers)).collect(),
            groups: self.groups(),
            incidents: report::Incidents {
                denials: totals.denials,
                conversions: totals.conversions,
                refusals: totals.refusals,
                timeouts: totals.timeouts,
            },
            events: aftermath::events(world, &self.nodes, self.histograms.latency.max()),
            nodes,
            warnings: Vec::new(),
            timing,
        };
        report.warnings = warnings::about(&report, accuracy, world).iter().map(Warning::to_string).collect();
        report
    }

    fn node(&self, id: NodeId, level: usize, at_end: &NodeState) -> report::Node {
        let node = &self.nodes[id.index()];
        let plan = &self.world.nodes[id.index()];
        let counters = node.counters();
        let uplink = self.traffic.uplink(id);
        report::Node {
            name: plan.name.clone(),
            kind: plan.kind,
            fidelity_percent: 100.0 - at_end.loss.unwrap_or(0.0) * 100.0,
            fidelity_by_reads_percent: node.accounts.reads.score.fidelity().map(|share| share * 100.0),
            wanted: self.copies(id).count(),
            parents: node.peer.parents().into_iter().map(|parent| self.world.name(parent).to_owned()).collect(),
            dependents: node.peer.dependents(),
            degree: node.peer.degree(),
            moves: node.accounts.moves.len(),
            level,
            utilization_percent: counters.busy.secs() / self.world.end.secs() * 100.0,
            max_queue: counters.max_queue,
            backlog: node.queue(),
            sent: counters.sent(),
            received: counters.delivered,
            bytes_sent: counters.bytes_offered - uplink.bytes_unsent,
            bytes_received: counters.bytes_received,
            uplink_percent: uplink.busy.secs() / self.world.end.secs() * 100.0,
            max_uplink_queue: uplink.max_queue,
            uplink_backlog: uplink.queue,
            dropped: uplink.dropped,
            checks: counters.checks,
            state: state(node),
            place: self.world.places.get(id.index()).cloned(),
            error: at_end.accuracy.relative.summary(),
            age_s: at_end.accuracy.ages(),
            latency_ms: node.accounts.meters.latency.summary(),
            queue_wait_ms: node.accounts.meters.queue_wait.summary(),
        }
    }

    fn all_copies(&self) -> impl Iterator<Item = Copy> {
        self.world.ids().flat_map(|id| self.copies(id))
    }

    fn items(&self) -> Vec<report::Item> {
        let mut sums = vec![(0.0, 0, Accuracy::default()); self.world.items.len()];
        for node in self.world.ids() {
            for copy in self.copies(node) {
                let (loss, count, accuracy) = &mut sums[copy.item.index()];
                *loss += copy.score.loss();
                *count += 1;
                *accuracy = [*accuracy, self.accuracy(node, copy.item)].into_iter().sum();
            }
        }
        let item = |(item, (loss, copies, accuracy)): (&crate::scenario::Item, (f64, usize, Accuracy))| report::Item {
            name: item.name.clone(),
            fidelity_percent: 100.0 - loss / copies.max(1) as f64 * 100.0,
            copies,
            changes: item.series.changes(),
            error: accuracy.absolute.summary(),
            age_s: accuracy.ages(),
        };
        self.world.items.iter().zip(sums).map(item).collect()
    }

    fn messages(&self, totals: Counters) -> report::Messages {
        let mut by_item = vec![FxHashMap::default(); self.world.items.len()];
        for copy in self.all_copies().filter(|copy| !copy.score.partial) {
            *by_item[copy.item.index()].entry(copy.tolerance).or_insert(0) += 1;
        }
        let items = self.world.items.iter().zip(&by_item);
        let optimal = items.map(|(item, copies)| fewest_for_all(&item.series, copies, self.world.end));
        let Counters { push, poll, reply, control, heartbeats: heartbeat, setup, delivered, .. } = totals;
        report::Messages {
            total: totals.sent(),
            push,
            poll,
            reply,
            control,
            heartbeat,
            setup,
            optimal: optimal.sum(),
            delivered,
            lost: self.traffic.lost.messages + totals.lost,
            dropped: self.traffic.uplinks.iter().map(|uplink| uplink.dropped).sum(),
            in_flight: self.traffic.in_flight.messages,
        }
    }

    /// Every query, with its proxy and the proxy's answers.
    pub fn answers(&self) -> impl Iterator<Item = (NodeId, &QueryTruth, &Answers)> {
        let nodes = self.nodes.iter().zip(&self.world.nodes);
        nodes.flat_map(|(node, plan)| {
            plan.queries.iter().zip(&node.accounts.tallies.queries).map(|(truth, answers)| (node.id(), truth, answers))
        })
    }

    fn query(&self, node: NodeId, truth: &QueryTruth, answers: &Answers) -> report::Query {
        let wrongs = answers.score(truth, self.world.end);
        let [false_positives, false_negatives] =
            wrongs.map(|Wrong { count, time }| report::Episodes { count, seconds: time.secs() });
        report::Query {
            name: truth.name.clone(),
            node: self.world.name(node).to_owned(),
            threshold: truth.threshold.to_f64(),
            fidelity_percent: 100.0 - (wrongs[0].time + wrongs[1].time).secs() / self.world.end.secs() * 100.0,
            false_positives,
            false_negatives,
            crossings: truth.crossings.iter().filter(|&&time| time > Time::ZERO).count(),
        }
    }

    fn groups(&self) -> Vec<report::Group> {
        let mut groups = Vec::new();
        for (node, plan) in self.nodes.iter().zip(&self.world.nodes) {
            groups.extend(plan.groups.iter().zip(&node.accounts.tallies.groups).map(|(truth, meter)| report::Group {
                name: truth.name.clone(),
                node: plan.name.clone(),
                fidelity_percent: 100.0 - meter.score().loss() * 100.0,
                fidelity_by_polls_percent: meter.score().fidelity_by_polls().map(|share| share * 100.0),
            }));
        }
        groups
    }

    /// The messages that nodes sent, and the bytes that went on the wire.
    pub fn sent(&self) -> Amount {
        let unsent: u64 = self.traffic.uplinks.iter().map(|uplink| uplink.bytes_unsent).sum();
        let totals = self.totals();
        Amount { messages: totals.sent(), bytes: totals.bytes_offered - unsent }
    }

    /// The messages and bytes that have been delivered or lost.
    pub fn ended(&self) -> Amount {
        let totals = self.totals();
        let lost = self.traffic.lost;
        Amount {
            messages: totals.delivered + totals.lost + lost.messages,
            bytes: totals.bytes_received + totals.bytes_lost + lost.bytes,
        }
    }
}

fn bottleneck(nodes: &[report::Node]) -> Option<String> {
    let queue = |node: &report::Node| {
        let queues = [(node.utilization_percent, node.max_queue), (node.uplink_percent, node.max_uplink_queue)];
        queues.into_iter().filter(|&(busy, _)| busy >= SATURATED_PERCENT).map(|(_, queue)| queue).max()
    };
    let saturated = nodes.iter().rev().filter_map(|node| Some((queue(node)?, node)));
    saturated.max_by_key(|&(queue, _)| queue).map(|(_, node)| node.name.clone())
}

fn state(node: &Node) -> report::State {
    const CONDITION_BYTES: usize = 24;
    const SUBSCRIPTION_BYTES: usize = 64;
    let mut conditions: Vec<_> = node.peer.conditions().collect();
    let subscriptions = conditions.len();
    conditions.sort_unstable();
    conditions.dedup();
    report::State {
        subscriptions,
        conditions: conditions.len(),
        bytes: conditions.len() * CONDITION_BYTES + subscriptions * SUBSCRIPTION_BYTES,
    }
}

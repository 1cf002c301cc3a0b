//! The time series and recent figures that are built from one run's snapshots.

use std::collections::VecDeque;

use crate::measure::{Accuracy, Histogram, Histograms, Move, NodeState, Snapshot, mean};
use crate::sorting::Arrange;
use crate::units::{NodeId, Time};

/// The run is charted in this many steps.
const STEPS: i64 = 200;
/// The *recent window* is this many steps, which is a twentieth of the run.
const RECENT_STEPS: i64 = 10;
const MOVES_KEPT: usize = 100;

/// The run's cumulative totals at one time.
#[derive(Clone, Copy, Debug, Default)]
struct Mark {
    seconds: f64,
    /// The seconds for which the average copy has been stale.
    stale: f64,
    messages: f64,
    /// The integral over time of the mean error, in tolerances. `age` is the integral of the mean age.
    error: f64,
    age: f64,
}

/// The totals from which recent figures are measured.
#[derive(Default)]
struct Checkpoint {
    time: Time,
    histograms: Histograms,
    /// Each node's busy time, for its processor and for its uplink.
    busy: Vec<[Time; 2]>,
}

#[derive(Default)]
pub struct History {
    pub latest: Snapshot,
    /// The nodes grouped by their hops from a source. Nodes with no path to a source form a last level.
    pub levels: Vec<Vec<NodeId>>,
    pub level_of: Vec<Option<usize>>,
    /// The latest moves that snapshots have shown, oldest first.
    pub moves: Vec<(NodeId, Move)>,
    marks: Vec<Mark>,
    /// Each node's accuracy at the last mark.
    marked: Vec<Accuracy>,
    checkpoints: VecDeque<Checkpoint>,
}

fn busy(node: &NodeState) -> [Time; 2] {
    [node.counters.busy, node.uplink.busy]
}

impl History {
    /// Adds a snapshot. The run ends at `end`, and its first `sources` nodes are sources.
    pub fn absorb(&mut self, snapshot: Snapshot, end: Time, sources: usize) {
        if self.marks.is_empty() {
            self.marks.push(Mark::default());
            self.checkpoints.push_back(Checkpoint::default());
        }
        let time = snapshot.time;
        let step = Time((end.0 / STEPS).max(1));
        if self.checkpoints.back().is_some_and(|last| time >= last.time + step || (time == end && last.time < end)) {
            self.mark(&snapshot);
            let busy = snapshot.nodes.iter().map(busy).collect();
            self.checkpoints.push_back(Checkpoint { time, histograms: snapshot.histograms.clone(), busy });
        }
        while self.checkpoints.get(1).is_some_and(|next| next.time + Time(step.0 * RECENT_STEPS) <= time) {
            self.checkpoints.pop_front();
        }
        let is_new =
            |id: NodeId, node: &NodeState| self.latest.nodes.get(id.index()).is_none_or(|was| was.moves < node.moves);
        let moved = (0..).map(NodeId).zip(&snapshot.nodes).filter(|&(id, node)| is_new(id, node));
        self.moves.extend(moved.filter_map(|(id, node)| Some((id, node.last_move?))));
        self.moves.arrange_by_key(|(_, made)| made.time);
        self.moves.drain(..self.moves.len().saturating_sub(MOVES_KEPT));
        let rewired =
            !snapshot.nodes.iter().map(|node| &node.parents).eq(self.latest.nodes.iter().map(|node| &node.parents));
        self.latest = snapshot;
        if rewired {
            self.find_levels(sources);
        }
    }

    /// Adds a mark. Copies come and go, so each step is measured over the copies that were wanted during that step.
    fn mark(&mut self, snapshot: &Snapshot) {
        let last = self.marks.last().copied().unwrap_or_default();
        let seconds = snapshot.time.secs();
        let before = std::mem::replace(&mut self.marked, snapshot.nodes.iter().map(|node| node.accuracy).collect());
        let earlier = |at: usize| before.get(at).copied().unwrap_or_default();
        let losses = self.marked.iter().enumerate().filter_map(|(at, node)| node.stale.since(earlier(at).stale));
        let all = snapshot.accuracy();
        let all_before: Accuracy = before.iter().copied().sum();
        let step = seconds - last.seconds;
        self.marks.push(Mark {
            seconds,
            // Where no copy is wanted, fidelity is that of the queries and groups.
            stale: match all.stale.get() {
                Some(_) => last.stale + mean(losses).unwrap_or(0.0) * step,
                None => snapshot.loss() * seconds,
            },
            messages: snapshot.messages() as f64,
            error: last.error + all.relative.size.since(all_before.relative.size).unwrap_or(0.0) * step,
            age: last.age + all.age.since(all_before.age).unwrap_or(0.0) * step,
        });
    }

    fn find_levels(&mut self, sources: usize) {
        let nodes = &self.latest.nodes;
        let mut below = vec![Vec::new(); nodes.len()];
        (0..)
            .map(NodeId)
            .zip(nodes)
            .for_each(|(id, node)| node.parents.iter().for_each(|parent| below[parent.index()].push(id)));
        self.levels = Vec::new();
        self.level_of = vec![None; nodes.len()];
        let mut level: Vec<NodeId> = (0..sources.min(nodes.len()) as u32).map(NodeId).collect();
        while !level.is_empty() {
            level.iter().for_each(|node| self.level_of[node.index()] = Some(self.levels.len()));
            let mut next: Vec<NodeId> = level.iter().flat_map(|node| &below[node.index()]).copied().collect();
            next.retain(|node| self.level_of[node.index()].is_none());
            next.arrange();
            next.dedup();
            self.levels.push(std::mem::replace(&mut level, next));
        }
        let detached: Vec<NodeId> =
            (0..nodes.len() as u32).map(NodeId).filter(|node| self.level_of[node.index()].is_none()).collect();
        self.levels.extend((!detached.is_empty()).then_some(detached));
    }

    /// The index in [`History::levels`] of the level that holds `node`.
    pub fn row_of(&self, node: NodeId) -> usize {
        self.level_of[node.index()].unwrap_or(self.levels.len() - 1)
    }

    /// The length of the recent window.
    pub fn recent(&self) -> Time {
        self.checkpoints.front().map_or(Time::ZERO, |since| self.latest.time - since.time)
    }

    pub fn histogram(&self, pick: fn(&Histograms) -> &Histogram, recent: bool) -> Histogram {
        match self.checkpoints.front() {
            Some(since) if recent => pick(&self.latest.histograms).since(pick(&since.histograms)),
            _ => pick(&self.latest.histograms).clone(),
        }
    }

    /// The utilization of the processor and of the uplink of `node`, over the recent window.
    pub fn loads(&self, node: NodeId) -> [f64; 2] {
        let before =
            self.checkpoints.front().and_then(|since| since.busy.get(node.index())).copied().unwrap_or_default();
        let now = busy(&self.latest.nodes[node.index()]);
        let recent = self.recent().max(Time::TICK);
        [0, 1].map(|part| ((now[part] - before[part]).secs() / recent.secs()).clamp(0.0, 1.0))
    }

    /// The recent utilization of the node's processor or of its uplink, whichever is higher.
    pub fn load(&self, node: NodeId) -> f64 {
        let [processor, uplink] = self.loads(node);
        processor.max(uplink)
    }

    /// The messages that wait for the node's processor or uplink.
    pub fn queue(&self, node: NodeId) -> usize {
        let state = &self.latest.nodes[node.index()];
        state.queue + state.uplink.queue
    }

    /// The node with the highest load. Ties go to the longest queue, and then to the first of `nodes`.
    pub fn busiest(&self, nodes: impl DoubleEndedIterator<Item = NodeId>) -> Option<NodeId> {
        nodes.rev().max_by_key(|&node| ((self.load(node) * 1e4).round() as u32, self.queue(node)))
    }

    /// Fidelity in percent, step by step, against seconds.
    pub fn fidelity(&self) -> Vec<(f64, f64)> {
        self.rates(|mark| mark.stale).map(|(seconds, loss)| (seconds, 100.0 * (1.0 - loss.clamp(0.0, 1.0)))).collect()
    }

    /// Messages a second, step by step, against seconds.
    pub fn message_rate(&self) -> Vec<(f64, f64)> {
        self.rates(|mark| mark.messages).collect()
    }

    /// The mean error in tolerances and the mean age in seconds, step by step, against seconds.
    pub fn error_and_age(&self) -> [Vec<(f64, f64)>; 2] {
        let totals: [fn(&Mark) -> f64; 2] = [|mark| mark.error, |mark| mark.age];
        totals.map(|total| self.rates(total).map(|(seconds, mean)| (seconds, mean.max(0.0))).collect())
    }

    /// All nodes, with the highest age of incorrect information first.
    pub fn by_incorrect_age(&self) -> Vec<NodeId> {
        let age = |node: &NodeId| self.latest.nodes[node.index()].accuracy.incorrect_age.get().unwrap_or(-1.0);
        let mut nodes: Vec<NodeId> = (0..self.latest.nodes.len() as u32).map(NodeId).collect();
        nodes.arrange_by(|a, b| age(b).total_cmp(&age(a)));
        nodes
    }

    /// The rate of change of `total` in each step, placed at the step's end. The first step's rate is also placed at
    /// time zero.
    fn rates(&self, total: fn(&Mark) -> f64) -> impl Iterator<Item = (f64, f64)> {
        let rate = move |step: &[Mark]| (total(&step[1]) - total(&step[0])) / (step[1].seconds - step[0].seconds);
        let first = self.marks.windows(2).take(1).map(move |step| (0.0, rate(step)));
        first.chain(self.marks.windows(2).map(move |step| (step[1].seconds, rate(step))))
    }
}

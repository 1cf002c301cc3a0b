//! Which actors advance together during one phase, and on which thread.

use fixedbitset::FixedBitSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::state::State;
use crate::measure::report::NodeKind;
use crate::protocol::Message;
use crate::scenario::World;
use crate::sorting::Arrange;
use crate::units::{NodeId, Time};

/// A synchronization group: nodes among which messages flow in a cycle, or a single node that is in no cycle.
#[derive(Clone, Debug)]
pub struct Group {
    pub members: Vec<NodeId>,
    /// No message between two members takes less time than this.
    pub lookahead: Time,
    /// How many links lead in from other groups.
    pub inputs: usize,
    pub thread: usize,
}

/// The index of a node's group, and the node's index among that group's members.
#[derive(Clone, Copy, Debug, Default)]
pub struct Position {
    pub group: u32,
    pub member: u32,
}

#[derive(Debug)]
pub struct Layout {
    /// In topological order: a group comes before the groups that it sends to.
    pub groups: Vec<Group>,
    positions: Vec<Position>,
    /// For each node, its receivers in other groups.
    pub outputs: Vec<Vec<NodeId>>,
    /// For each node, whether it gets promises: from a sender in another group, or else from the conductor.
    pub has_inputs: Vec<bool>,
    pub threads: usize,
    /// The number of items, and a bit for each node and item that says whether the node forwards the item. Set only if
    /// the overlay is settled and has a cycle.
    passed_on: Option<(usize, FixedBitSet)>,
}

impl Layout {
    /// One group, in which any node may talk to any with no delay.
    pub fn undivided(nodes: usize) -> Self {
        let members = (0..nodes as u32).map(NodeId).collect();
        let everyone = Group { members, lookahead: Time::ZERO, inputs: 0, thread: 0 };
        Self {
            groups: vec![everyone],
            positions: (0..nodes as u32).map(|member| Position { group: 0, member }).collect(),
            outputs: vec![Vec::new(); nodes],
            has_inputs: (0..nodes).map(|member| member == 0).collect(),
            threads: 1,
            passed_on: None,
        }
    }

    /// Groups the nodes by the strongly connected components of the graph of who sends to whom.
    ///
    /// If the overlay is not `settled`, any of its nodes may start to talk to any other, so they all form one group.
    pub fn new(world: &World, states: &mut [State], now: Time, settled: bool, most_threads: usize) -> Self {
        let mut outputs: Vec<Vec<NodeId>> = states.iter().map(State::receivers).collect();
        let roaming: Vec<NodeId> = world.ids().filter(|&id| !settled && world.is_rewired(id)).collect();
        let (mut groups, positions) = components(&outputs, &roaming);
        let mut has_inputs = vec![false; states.len()];
        let group_of = |node: NodeId| positions[node.index()].group as usize;
        let least_delay = world.network.least_delay();
        if let Some(member) = roaming.first() {
            groups[group_of(*member)].lookahead = least_delay;
        }
        for ((from, receivers), state) in world.ids().zip(&mut outputs).zip(&mut *states) {
            for to in receivers.extract_if(.., |to| group_of(*to) == group_of(from)) {
                // A settled overlay carries only updates, and each update first costs its sender `costs.send`. That
                // cost adds to the lookahead, unless the cost is random or was paid before the update queued for the
                // wire.
                let sender = &world.nodes[from.index()];
                let receiver = &world.nodes[to.index()];
                let is_update = settled && receiver.kind == NodeKind::Repository && sender.kind != NodeKind::Proxy;
                let is_steady = !sender.costs.are_random && !state.uplink.is_limited();
                let sending = if is_update && is_steady { sender.costs.send } else { Time::ZERO };
                let group = &mut groups[group_of(from)];
                if sending + least_delay < group.lookahead {
                    group.lookahead = group.lookahead.min(sending + state.uplink.least_delay(to, world));
                }
            }
            for to in receivers {
                groups[group_of(*to)].inputs += 1;
                has_inputs[to.index()] = true;
            }
        }
        for group in groups.iter().filter(|group| group.inputs == 0) {
            has_inputs[group.members[0].index()] = true;
        }
        let threads = most_threads.clamp(1, groups.len());
        spread(&mut groups, threads, |member| states[member.index()].node.work(now));
        let passed_on = (settled && groups.len() < states.len()).then(|| {
            let items = world.items.len();
            let mut bits = FixedBitSet::with_capacity(states.len() * world.items.len());
            for (at, state) in states.iter().enumerate() {
                bits.extend(state.node.passed_on().map(|item| at * items + item.index()));
            }
            (items, bits)
        });
        Self { groups, positions, outputs, has_inputs, threads, passed_on }
    }

    /// Whether `message` can make `to` send anything, or keep `to` busy. A message with no effects needs no round of
    /// its own.
    #[inline]
    pub fn has_effects(&self, to: NodeId, message: &Message) -> bool {
        match (&self.passed_on, message) {
            (Some((items, bits)), Message::Update(update)) => bits.contains(to.index() * items + update.item.index()),
            _ => true,
        }
    }

    #[inline]
    pub fn position(&self, node: NodeId) -> Position {
        self.positions[node.index()]
    }

    pub fn is_alone(&self, node: NodeId) -> bool {
        self.groups[self.position(node).group as usize].members.len() == 1
    }

    #[inline]
    pub fn are_together(&self, one: NodeId, other: NodeId) -> bool {
        self.position(one).group == self.position(other).group
    }
}

/// Returns the groups, and each node's position. All `roaming` nodes are put in one group.
fn components(receivers: &[Vec<NodeId>], roaming: &[NodeId]) -> (Vec<Group>, Vec<Position>) {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in receivers {
        graph.add_node(());
    }
    let vertex = |node: &NodeId| NodeIndex::new(node.index());
    for (from, receivers) in receivers.iter().enumerate() {
        graph.extend_with_edges(receivers.iter().map(|to| (NodeIndex::new(from), vertex(to))));
    }
    graph.extend_with_edges(roaming.iter().map(vertex).zip(roaming.iter().map(vertex).cycle().skip(1)));

    let mut groups = Vec::new();
    let mut positions = vec![Position::default(); receivers.len()];
    for component in kosaraju_scc(&graph).into_iter().rev() {
        let mut members: Vec<NodeId> = component.iter().map(|member| NodeId(member.index() as u32)).collect();
        members.arrange();
        for (member, node) in (0..).zip(&members) {
            positions[node.index()] = Position { group: groups.len() as u32, member };
        }
        groups.push(Group { members, lookahead: Time::NEVER, inputs: 0, thread: 0 });
    }
    (groups, positions)
}

/// Balances the groups over the threads: heaviest group first, each to the thread with the least work so far.
fn spread(groups: &mut [Group], threads: usize, work: impl Fn(NodeId) -> u64) {
    if threads == 1 {
        return;
    }
    let weight = |group: &Group| group.members.iter().map(|&member| work(member)).sum::<u64>();
    let mut weighted: Vec<(u64, &mut Group)> = groups.iter_mut().map(|group| (weight(group), group)).collect();
    weighted.arrange_by_key(|&(weight, _)| std::cmp::Reverse(weight));
    let mut loads = vec![0; threads];
    for (weight, group) in weighted {
        group.thread = (0..threads).min_by_key(|&thread| loads[thread]).unwrap_or(0);
        loads[group.thread] += weight;
    }
}

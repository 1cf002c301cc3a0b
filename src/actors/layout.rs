//! Which actors advance together, and on which thread.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Clock, Engine};
use crate::measure::report::NodeKind;
use crate::model::{Link, Node};
use crate::scenario::World;
use crate::units::{NodeId, Time};

/// Nodes among which messages flow in a cycle, or one node on its own.
#[derive(Clone, Debug)]
pub struct Group {
    pub members: Vec<NodeId>,
    /// No message between two members takes less time than this.
    pub lookahead: Time,
    /// How many links lead in from other groups.
    pub inputs: usize,
    pub thread: usize,
}

#[derive(Debug)]
pub struct Layout {
    pub groups: Vec<Group>,
    /// The index of each node's group.
    pub group_of: Vec<usize>,
    /// Each node's links that are known beforehand, which include all that leave its group.
    pub links: Vec<Vec<(NodeId, Link)>>,
    pub threads: usize,
    pub clock: Clock,
    /// Whether this is the time before zero, when links have no delay.
    pub joining: bool,
}

impl Layout {
    /// While nodes join, any may talk to any.
    pub fn joining(nodes: usize) -> Self {
        let everyone =
            Group { members: (0..nodes as u32).map(NodeId).collect(), lookahead: Time::ZERO, inputs: 0, thread: 0 };
        Self {
            groups: vec![everyone],
            group_of: vec![0; nodes],
            links: vec![Vec::new(); nodes],
            threads: 1,
            clock: Clock::Virtual,
            joining: true,
        }
    }

    /// The groups are the strongly connected components of who sends to whom.
    pub fn running(engine: &Engine, world: &World, nodes: &[Node]) -> Self {
        let links_of =
            |node: &Node| node.receivers().into_iter().map(|to| (to, Link::new(world, node.id(), to))).collect();
        let links: Vec<Vec<(NodeId, Link)>> = nodes.iter().map(links_of).collect();
        let mut graph = DiGraph::<(), ()>::new();
        for _ in nodes {
            graph.add_node(());
        }
        for (from, links) in links.iter().enumerate() {
            graph.extend_with_edges(links.iter().map(|(to, _)| (NodeIndex::new(from), NodeIndex::new(to.index()))));
        }

        // Where the overlay can change, any of its members may come to talk to any other.
        let roaming: Vec<NodeIndex> =
            world.ids().filter(|&id| world.is_rewired(id)).map(|id| NodeIndex::new(id.index())).collect();
        graph.extend_with_edges(roaming.iter().copied().zip(roaming.iter().copied().cycle().skip(1)));

        let (mut groups, mut group_of) = (Vec::new(), vec![0; nodes.len()]);
        for component in kosaraju_scc(&graph).into_iter().rev() {
            component.iter().for_each(|member| group_of[member.index()] = groups.len());
            let members = component.iter().map(|member| NodeId(member.index() as u32)).collect();
            groups.push(Group { members, lookahead: Time::NEVER, inputs: 0, thread: 0 });
        }
        for (from, links) in links.iter().enumerate() {
            for (to, link) in links {
                let group = &mut groups[group_of[to.index()]];
                if group_of[from] == group_of[to.index()] {
                    // A settled overlay carries only updates, each of which first takes its sender's time.
                    let is_update = world.nodes[to.index()].kind == NodeKind::Repository
                        && world.nodes[from].kind != NodeKind::Proxy;
                    let sending = if is_update && !world.rewires { world.nodes[from].costs.send } else { Time::ZERO };
                    group.lookahead = group.lookahead.min(sending + link.least_delay());
                } else {
                    group.inputs += 1;
                }
            }
        }

        if let Some(member) = roaming.first() {
            let group = &mut groups[group_of[member.index()]];
            group.lookahead = group.lookahead.min(world.network.least_delay());
        }

        let threads = if engine.clock == Clock::Wall { 1 } else { engine.threads.clamp(1, groups.len()) };
        spread(&mut groups, threads, nodes);
        Self { groups, group_of, links, threads, clock: engine.clock, joining: false }
    }
}

/// Deals the groups out, heaviest first, each to the thread with the least work so far.
fn spread(groups: &mut [Group], threads: usize, nodes: &[Node]) {
    let weight = |group: &Group| group.members.iter().map(|member| nodes[member.index()].expected_work()).sum::<f64>();
    let mut weighted: Vec<(f64, &mut Group)> = groups.iter_mut().map(|group| (weight(group), group)).collect();
    weighted.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut loads = vec![0.0_f64; threads];
    for (weight, group) in weighted {
        group.thread = (0..threads).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
        loads[group.thread] += weight;
    }
}

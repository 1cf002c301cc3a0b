//! `PerItem`: the source plans a separate tree for each of its items.
//!
//! Repositories are attached from the tightest tolerance to the loosest, so no parent has to hold an item more tightly
//! than it wants to. Each repository attaches where its updates would arrive soonest, given the load of the trees so
//! far.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lela::Request;
use super::{Handler, Message};
use crate::progress::Task;
use crate::protocol::Context;
use crate::units::{DelayTable, ItemId, NodeId, Time};

/// The cap on the load in the queueing formula. The wait is already prohibitive at this load.
const SATURATED: f64 = 0.99;

/// How fast an item moves, as its source knows from the past.
#[derive(Clone, Copy, Debug)]
pub struct Liveliness {
    pub changes_per_second: f64,
    /// The root mean square of a change, in units of 10^-18.
    pub step: f64,
}

#[derive(Clone, Debug)]
pub struct Settings {
    /// The most dependents that the source has for one item.
    pub source_degree: usize,
    /// The most dependents that a repository has for one item.
    pub degree: usize,
    pub items: Arc<[Liveliness]>,
}

/// A node in one item's tree.
#[derive(Clone, Copy, Debug)]
struct Branch {
    node: NodeId,
    /// The parent's index in the tree. A parent always comes before its children.
    parent: usize,
    tolerance: f64,
    /// The updates a second that this node receives.
    rate: f64,
    /// The seconds from the source to this node.
    latency: f64,
    children: usize,
}

#[derive(Clone, Debug, Default)]
struct Capacity {
    limit: usize,
    send: f64,
    load: f64,
    dependents: BTreeSet<NodeId>,
}

#[derive(Clone, Debug, Default)]
pub struct Planner {
    waiting: Vec<Arc<Request>>,
    trees: BTreeMap<ItemId, Vec<Branch>>,
    nodes: FxHashMap<NodeId, Capacity>,
}

impl Planner {
    /// Removes the `gone` nodes and their descendants from every tree. The descendants keep their real parents, but are
    /// offered to no joiner until they ask again.
    fn prune(&mut self, gone: &[NodeId]) {
        for tree in self.trees.values_mut() {
            let mut kept = vec![tree[0]];
            let mut places = vec![Some(0)];
            for branch in &tree[1..] {
                let parent = places[branch.parent];
                let is_kept = parent.is_some() && !gone.contains(&branch.node);
                places.push(is_kept.then_some(kept.len()));
                match (parent, is_kept) {
                    (Some(parent), true) => kept.push(Branch { parent, ..*branch }),
                    (Some(parent), false) => {
                        kept[parent].children -= 1;
                        let capacity = self.nodes.entry(kept[parent].node).or_default();
                        capacity.load -= branch.rate * capacity.send;
                        capacity.dependents.remove(&branch.node);
                    }
                    (None, _) => {}
                }
            }
            *tree = kept;
        }
    }

    /// Adds the joiner to the item's tree, and returns the joiner's parent. If no node has room, the parent is the
    /// source.
    fn attach(
        &mut self,
        request: &Request,
        delays: &DelayTable,
        item: ItemId,
        tolerance: f64,
        settings: &Settings,
    ) -> NodeId {
        let Liveliness { changes_per_second, step } = settings.items[item.index()];
        let root = Branch {
            node: request.source,
            parent: 0,
            tolerance: 0.0,
            rate: changes_per_second,
            latency: 0.0,
            children: 0,
        };
        let tree = self.trees.entry(item).or_insert_with(|| vec![root]);
        let under = |at: usize, parent: &Branch, capacity: &Capacity, delay: f64| {
            // A random walk takes about `(margin / step)²` changes to cross a margin.
            let rate = parent.rate.min(changes_per_second * (step / (tolerance - parent.tolerance)).powi(2));
            let load = (capacity.load + rate * capacity.send).clamp(0.0, SATURATED);
            let sends = (parent.children + 1) as f64 * (1.0 + load / (2.0 * (1.0 - load)));
            let latency = parent.latency + sends * capacity.send + delay;
            Branch { node: request.joiner, parent: at, tolerance, rate, latency, children: 0 }
        };
        let mut best: Option<Branch> = None;
        for (at, parent) in tree.iter().enumerate() {
            let degree = if at == 0 { settings.source_degree } else { settings.degree };
            let to_beat = best.map_or(f64::INFINITY, |best| best.latency);
            if parent.children >= degree || parent.tolerance > tolerance {
                continue;
            }
            // `parent.latency + delay` is a lower bound, since the cost of sending only adds to it.
            let delay = delays.from(parent.node).secs();
            if parent.latency + delay >= to_beat {
                continue;
            }
            let capacity = &self.nodes[&parent.node];
            if capacity.dependents.len() < capacity.limit || capacity.dependents.contains(&request.joiner) {
                best = Some(under(at, parent, capacity, delay)).filter(|branch| branch.latency < to_beat).or(best);
            }
        }
        let at_source = || under(0, &tree[0], &self.nodes[&request.source], delays.from(request.source).secs());
        let branch = best.unwrap_or_else(at_source);
        tree.push(branch);
        let parent = &mut tree[branch.parent];
        parent.children += 1;
        let capacity = self.nodes.entry(parent.node).or_default();
        capacity.load += branch.rate * capacity.send;
        capacity.dependents.insert(request.joiner);
        parent.node
    }

    fn introduce(&mut self, node: NodeId, limit: usize, send: Time) {
        self.nodes.insert(node, Capacity { limit, send: send.secs(), ..Capacity::default() });
    }
}

impl<C: Context> Handler<'_, C> {
    /// As the source: queues a request. Once the source has started, plans for all queued requests together.
    pub(super) fn plan(&mut self, request: Option<Arc<Request>>) {
        let source = self.id();
        let own = &self.overlay.settings;
        let planner = &mut self.overlay.planner;
        planner.waiting.extend(request);
        let Some(settings) = &own.per_item else { return };
        if !self.overlay.started {
            return;
        }
        if !planner.nodes.contains_key(&source) {
            planner.introduce(source, own.limit, own.send_cost);
        }
        let requests = std::mem::take(&mut planner.waiting);
        planner.prune(
            &requests
                .iter()
                .flat_map(|request| request.failed.iter().chain([&request.joiner]))
                .copied()
                .collect::<Vec<_>>(),
        );
        requests.iter().for_each(|request| planner.introduce(request.joiner, request.limit, request.send_cost));

        let mut wants: Vec<_> = requests
            .iter()
            .enumerate()
            .flat_map(|(at, request)| request.needs.iter().map(move |&need| (need, at)))
            .collect();
        wants.sort_unstable();
        let mut answers = vec![BTreeMap::<NodeId, Vec<ItemId>>::new(); requests.len()];
        let task = Task::begin("planning", requests.len() + wants.len());
        let timed = requests.iter().map(|request| request.delays.table()).inspect(|_| task.advance(1));
        let delays: Vec<DelayTable> = timed.collect();
        for (need, at) in wants {
            task.advance(1);
            let parent = planner.attach(&requests[at], &delays[at], need.item, need.tolerance.units() as f64, settings);
            answers[at].entry(parent).or_default().push(need.item);
        }
        for (request, parents) in requests.iter().zip(answers).filter(|(_, parents)| !parents.is_empty()) {
            self.send(request.joiner, Message::Placed { source, level: 0, parents: parents.into_iter().collect() });
        }
    }
}

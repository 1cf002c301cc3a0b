//! The same nodes and links under a plain loop over one binary heap: the oracle of the tests and the
//! baseline of the benchmarks.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::sync::Arc;

use driftline::internals::{Due, Envelope, Histograms, Link, Node, NodeId, Outcome, Time, Traffic, Transport, World};
use rustc_hash::FxHashMap;

struct Event {
    /// When, then who sent it, then a count that rises with each event made.
    order: (Due, NodeId, u64),
    to: NodeId,
    /// Without one, the node has an event of its own.
    envelope: Option<Envelope>,
}

impl Ord for Event {
    fn cmp(&self, other: &Self) -> Ordering {
        self.order.cmp(&other.order)
    }
}

impl PartialOrd for Event {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Event {
    fn eq(&self, other: &Self) -> bool {
        self.order == other.order
    }
}

impl Eq for Event {}

struct Queue<'a> {
    new_link: &'a dyn Fn(NodeId, NodeId) -> Link,
    links: FxHashMap<(NodeId, NodeId), Link>,
    heap: BinaryHeap<Reverse<Event>>,
    made: u64,
    lost: u64,
    histograms: Histograms,
}

impl Queue<'_> {
    fn push(&mut self, due: Due, from: NodeId, to: NodeId, envelope: Option<Envelope>) {
        self.made += 1;
        self.heap.push(Reverse(Event { order: (due, from, self.made), to, envelope }));
    }

    /// Makes sure that the heap wakes `node` no later than its next event.
    fn schedule(&mut self, node: &Node, scheduled: &mut Due) {
        if node.due() < *scheduled {
            *scheduled = node.due();
            self.push(node.due(), node.id(), node.id(), None);
        }
    }
}

impl Transport for Queue<'_> {
    fn send(&mut self, to: NodeId, mut envelope: Envelope) {
        let from = envelope.from;
        if self.links.entry((from, to)).or_insert_with(|| (self.new_link)(from, to)).carry(&mut envelope) {
            self.push(envelope.due(), from, to, Some(envelope));
        } else {
            self.lost += 1;
        }
    }

    fn histograms(&mut self) -> &mut Histograms {
        &mut self.histograms
    }
}

fn run_until(end: Time, nodes: &mut [Node], new_link: &dyn Fn(NodeId, NodeId) -> Link) -> (Histograms, Traffic) {
    let mut queue = Queue {
        new_link,
        links: FxHashMap::default(),
        heap: BinaryHeap::new(),
        made: 0,
        lost: 0,
        histograms: Histograms::default(),
    };
    let mut scheduled = vec![Due::NEVER; nodes.len()];
    nodes.iter().zip(&mut scheduled).for_each(|(node, scheduled)| queue.schedule(node, scheduled));
    while queue.heap.peek().is_some_and(|Reverse(event)| event.order.0.time() < end) {
        let Reverse(Event { order: (due, ..), to, envelope }) = queue.heap.pop().unwrap();
        let (node, scheduled) = (&mut nodes[to.index()], &mut scheduled[to.index()]);
        match envelope {
            Some(envelope) => node.receive(envelope, &mut queue),
            None if due == *scheduled => {
                *scheduled = Due::NEVER;
                if node.due() == due {
                    node.wake(due.stamp(), &mut queue);
                }
            }
            None => {}
        }
        queue.schedule(node, scheduled);
    }
    let in_flight = queue.heap.iter().filter(|Reverse(event)| event.envelope.is_some()).count() as u64;
    (queue.histograms, Traffic { lost: queue.lost, in_flight })
}

/// The nodes at time zero.
pub fn join(world: &Arc<World>) -> Vec<Node> {
    let mut nodes: Vec<Node> = world.ids().map(|id| Node::new(world, id)).collect();
    run_until(Time::ZERO, &mut nodes, &|_, _| Link::default());
    nodes.iter_mut().for_each(Node::begin);
    nodes
}

pub fn run(world: &Arc<World>) -> Outcome {
    run_to(world.end, world)
}

/// The nodes as they stand at `time`, judged up to then.
pub fn run_to(time: Time, world: &Arc<World>) -> Outcome {
    run_with_links(time, world, &|from, to| Link::new(world, from, to))
}

/// `new_link` is called for the first message from one node to another.
pub fn run_with_links(time: Time, world: &Arc<World>, new_link: &dyn Fn(NodeId, NodeId) -> Link) -> Outcome {
    let mut nodes = join(world);
    let (mut histograms, traffic) = run_until(time, &mut nodes, new_link);
    nodes.iter_mut().for_each(|node| node.judge(time, &mut histograms));
    Outcome { world: world.clone(), nodes, histograms, traffic }
}

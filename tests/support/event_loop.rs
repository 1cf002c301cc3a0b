//! The same nodes and links under a plain loop over one binary heap: the oracle of the tests and the
//! baseline of the benchmarks.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::sync::Arc;

use driftline::internals::{Due, Envelope, Histograms, Node, NodeId, Outcome, Time, Traffic, Transport, Uplink, World};

struct Event {
    /// When, then who sent it, then a count that rises with each event made.
    order: (Due, NodeId, u64),
    to: NodeId,
    kind: Kind,
}

enum Kind {
    Message(Envelope),
    /// The node has an event of its own.
    Node,
    /// Its uplink can start the next message.
    Uplink,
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
    world: &'a World,
    uplinks: Vec<Uplink>,
    heap: BinaryHeap<Reverse<Event>>,
    made: u64,
    histograms: Histograms,
}

impl Queue<'_> {
    fn push(&mut self, due: Due, from: NodeId, to: NodeId, kind: Kind) {
        self.made += 1;
        self.heap.push(Reverse(Event { order: (due, from, self.made), to, kind }));
    }

    /// Makes sure that the heap wakes `node` no later than its next event.
    fn schedule(&mut self, node: &Node, scheduled: &mut Due) {
        if node.due() < *scheduled {
            *scheduled = node.due();
            self.push(node.due(), node.id(), node.id(), Kind::Node);
        }
    }

    fn carry(&mut self, to: NodeId, mut envelope: Envelope) {
        if self.uplinks[envelope.from.index()].carry(to, &mut envelope, self.world) {
            self.push(envelope.due(), envelope.from, to, Kind::Message(envelope));
        }
    }

    fn transmit(&mut self, from: NodeId, mut messages: Vec<(NodeId, Envelope)>, now: Time) {
        let uplink = &mut self.uplinks[from.index()];
        let before = uplink.due();
        uplink.transmit(&mut messages, now, self.world, &mut self.histograms);
        if let due = uplink.due()
            && due != before
            && due < Due::NEVER
        {
            self.push(due, from, from, Kind::Uplink);
        }
        for (to, envelope) in messages {
            self.carry(to, envelope);
        }
    }
}

impl Transport for Queue<'_> {
    fn send(&mut self, to: NodeId, envelope: Envelope) {
        if self.uplinks[envelope.from.index()].is_limited() {
            let (from, now) = (envelope.from, envelope.stamp.time());
            self.transmit(from, vec![(to, envelope)], now);
        } else {
            self.carry(to, envelope);
        }
    }

    fn histograms(&mut self) -> &mut Histograms {
        &mut self.histograms
    }
}

fn run_until<'a>(end: Time, nodes: &mut [Node], uplinks: Vec<Uplink>, world: &'a World) -> Queue<'a> {
    let mut queue = Queue { world, uplinks, heap: BinaryHeap::new(), made: 0, histograms: Histograms::default() };
    let mut scheduled = vec![Due::NEVER; nodes.len()];
    nodes.iter().zip(&mut scheduled).for_each(|(node, scheduled)| queue.schedule(node, scheduled));
    while queue.heap.peek().is_some_and(|Reverse(event)| event.order.0.time() < end) {
        let Reverse(Event { order: (due, ..), to, kind }) = queue.heap.pop().unwrap();
        let (node, scheduled) = (&mut nodes[to.index()], &mut scheduled[to.index()]);
        match kind {
            Kind::Message(envelope) => node.receive(envelope, &mut queue),
            Kind::Node if due == *scheduled => {
                *scheduled = Due::NEVER;
                if node.due() == due {
                    node.wake(due.stamp(), &mut queue);
                }
            }
            Kind::Node => {}
            Kind::Uplink => queue.transmit(to, Vec::new(), due.time()),
        }
        queue.schedule(node, scheduled);
    }
    queue
}

/// The nodes at time zero.
pub fn join(world: &Arc<World>) -> Vec<Node> {
    let mut nodes: Vec<Node> = world.ids().map(|id| Node::new(world, id)).collect();
    run_until(Time::ZERO, &mut nodes, world.ids().map(Uplink::joining).collect(), world);
    nodes.iter_mut().for_each(Node::begin);
    nodes
}

pub fn run(world: &Arc<World>) -> Outcome {
    run_to(world.end, world)
}

/// The nodes as they stand at `time`, judged up to then.
pub fn run_to(time: Time, world: &Arc<World>) -> Outcome {
    run_with_uplinks(time, world).0
}

pub fn run_with_uplinks(time: Time, world: &Arc<World>) -> (Outcome, Vec<Uplink>) {
    let mut nodes = join(world);
    let Queue { uplinks, heap, mut histograms, .. } =
        run_until(time, &mut nodes, world.ids().map(|id| Uplink::new(id, world)).collect(), world);
    nodes.iter_mut().for_each(|node| node.judge(time, &mut histograms));
    let under_way = heap.iter().filter_map(|Reverse(event)| match &event.kind {
        Kind::Message(envelope) => Some((event.to, envelope)),
        Kind::Node | Kind::Uplink => None,
    });
    let traffic = Traffic::new(time, uplinks.iter(), under_way, world);
    (Outcome { world: world.clone(), nodes, histograms, traffic }, uplinks)
}

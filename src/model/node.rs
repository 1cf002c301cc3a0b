//! A node as one server with a FIFO mailbox.

use std::collections::VecDeque;
use std::sync::Arc;

use super::agenda::Agenda;
use super::journal::Journal;
use super::turn::{Body, Post, Turn};
use super::{Cause, Due, Envelope, Stamp};
use crate::measure::{Counters, Focus, Histograms, Meter, NodeState, Trail, mean};
use crate::protocol::{Input, Peer};
use crate::scenario::{Costs, World};
use crate::units::{NodeId, PerItem, Time, stream};

/// A source, repository or proxy.
///
/// The driver merges the node's own events ([`Node::due`], [`Node::wake`]) with the messages for it
/// ([`Node::receive`]) in the order that [`Due`] gives, up to time zero. It then calls [`Node::begin`],
/// goes on up to the end of the run, and calls [`Node::finish`].
pub struct Node {
    world: Arc<World>,
    pub(super) peer: Peer,
    pub(super) body: Body,
    /// Inputs that found the node busy, with their arrival.
    mailbox: VecDeque<(Time, Input)>,
}

impl Node {
    pub fn new(world: &Arc<World>, id: NodeId) -> Self {
        let plan = &world.nodes[id.index()];
        let mut meters = PerItem::default();
        for &(item, tolerance) in &plan.wants {
            meters.entry(item, || Meter::new(tolerance));
        }
        let agenda = Agenda::new(world, id);
        Self {
            world: world.clone(),
            peer: Peer::new(plan.role.clone(), stream(world.seed, "overlay", &plan.name)),
            body: Body {
                id,
                costs: Costs::default(),
                free_at: world.dawn(),
                agenda,
                counters: Counters::default(),
                meters,
                journal: Journal::default(),
            },
            mailbox: VecDeque::new(),
        }
    }

    pub fn id(&self) -> NodeId {
        self.body.id
    }

    pub fn counters(&self) -> Counters {
        self.body.counters
    }

    /// How many inputs are waiting.
    pub fn queue(&self) -> usize {
        self.mailbox.len()
    }

    /// The nodes that this one sends to during the run.
    pub fn receivers(&self) -> Vec<NodeId> {
        self.peer.receivers()
    }

    /// A rough measure of the events that the node will handle, for sharing nodes among threads.
    pub fn expected_work(&self) -> f64 {
        (1 + self.peer.supplies().count()) as f64 * (1.0 + self.peer.dependents() as f64 / 2.0)
    }

    /// Ends the setup: from here on work takes time, and is counted.
    pub fn begin(&mut self) {
        self.body.costs = self.world.nodes[self.id().index()].costs;
        self.body.counters = Counters { setup: self.body.counters.sent(), ..Counters::default() };
    }

    #[inline]
    pub fn due(&self) -> Due {
        let planned = self.body.agenda.due();
        if self.mailbox.is_empty() {
            planned
        } else {
            planned.min(Due { stamp: Stamp::at(self.body.free_at), cause: Cause::Free })
        }
    }

    /// Handles the event that is due. On the virtual clock `now` is its stamp; on the wall clock, later.
    #[inline]
    pub fn wake(&mut self, now: Stamp, post: &mut impl Post) {
        if self.due().cause == Cause::Free {
            if let Some((arrival, input)) = self.mailbox.pop_front() {
                self.serve(now, arrival, input, post);
            }
        } else if let Some(input) = self.body.agenda.pop(&self.world) {
            self.arrive(now, input, post);
        }
    }

    #[inline]
    pub fn receive(&mut self, envelope: Envelope, post: &mut impl Post) {
        self.body.counters.delivered += 1;
        self.arrive(envelope.stamp, Input::Message(envelope.from, envelope.message), post);
    }

    #[inline]
    fn arrive(&mut self, now: Stamp, input: Input, post: &mut impl Post) {
        if self.mailbox.is_empty() && self.body.free_at <= now.time() {
            self.serve(now, now.time(), input, post);
        } else {
            self.mailbox.push_back((now.time(), input));
            self.body.counters.max_queue = self.body.counters.max_queue.max(self.mailbox.len());
        }
    }

    fn serve(&mut self, now: Stamp, arrival: Time, input: Input, post: &mut impl Post) {
        match input {
            Input::Timer(timer) if !self.body.agenda.confirm(timer) => return,
            Input::Timer(_) => {}
            _ => post.histograms().queue_wait.record(now.time() - arrival),
        }
        self.body.free_at = now.time();
        self.peer.handle(input, &mut Turn { now, body: &mut self.body, world: &self.world, post });
        self.body.counters.busy += self.body.free_at.min(self.world.end) - now.time();
    }

    /// Judges every copy up to `now`, which changes no result. At the end of the run, that is final.
    pub fn judge(&mut self, now: Time, histograms: &mut Histograms) {
        for (item, meter) in self.body.meters.iter_mut() {
            let judge = if now < self.world.end { Meter::advance } else { Meter::finish };
            judge(meter, now, self.world.truth(item), &mut histograms.violation);
        }
    }

    /// The share of the judged time that its wanted copies were stale.
    pub fn loss(&self) -> Option<f64> {
        mean(self.body.meters.iter().map(|(_, meter)| meter.score().loss()))
    }

    /// How the node stands at `now`, up to which it has been judged.
    pub fn state(&self, now: Time) -> NodeState {
        let still_to_do = (self.body.free_at.min(self.world.end) - now).max(Time::ZERO);
        let counters = Counters { busy: self.body.counters.busy - still_to_do, ..self.body.counters };
        NodeState {
            counters,
            queue: self.queue(),
            loss: self.loss(),
            parents: self.peer.parents(),
            dependents: self.peer.dependents(),
        }
    }

    /// Remembers at least this many stored versions from now on, for [`Node::trail`].
    pub fn keep_journal(&mut self, entries: usize) {
        self.body.journal.keep(entries);
    }

    pub fn trail(&self, focus: Focus) -> Trail {
        Trail {
            focus,
            steps: self.body.journal.steps(focus.item, self.world.truth(focus.item), self.peer.copy(focus.item)),
        }
    }
}

//! A node as one server with a FIFO mailbox.

use std::sync::Arc;

use super::agenda::Agenda;
use super::answers::Tallies;
use super::batches::Batches;
use super::context::{Accounts, NodeContext, Transport};
use super::mailbox::Mailbox;
use super::meters::Meters;
use super::receipt::Receipt;
use super::{Cause, Due, Envelope, Stamp};
use crate::measure::{
    Accuracy, CopyHistory, Counters, Focus, Histograms, Meter, NodeState, ReadMeter, Recovery, Subject, UplinkCounters,
};
use crate::protocol::{Category, Input, Message, Peer, Push, Role, Sample, Timer};
use crate::scenario::{Costs, World};
use crate::units::{ItemId, NodeId, Time, Tolerance, Value, stream};

/// A source, repository or proxy.
///
/// The driver merges the node's own events ([`Node::due`], [`Node::wake`]) with the messages for it
/// ([`Node::receive`]) in the order that [`Due`] gives, up to time zero. It then calls [`Node::begin`],
/// goes on up to the end of the run, and calls [`Node::judge`].
#[derive(Clone)]
#[doc(hidden)]
pub struct Node {
    pub(super) world: Arc<World>,
    pub(super) peer: Peer,
    pub(super) accounts: Accounts,
    pub(super) mailbox: Mailbox,
    pub(super) up: bool,
    /// How many of the world's event edges (starts and ends of events) have been checked for outages.
    pub(super) edges_passed: usize,
    /// The time of the first edge that has not been checked.
    pub(super) next_edge: Time,
    /// `Some` while the overlay is frozen. Holds the time of the first adaptive timer that was skipped, or
    /// `Time::NEVER`.
    first_skipped_timer: Option<Time>,
    /// The values that the node has taken, if `--follow` names the node.
    pub(super) transcript: Option<Vec<Receipt>>,
    /// The node's settings. Like `wants`, they survive a crash.
    pub(super) role: Box<Role>,
    pub(super) wants: Arc<[(ItemId, Tolerance)]>,
}

impl Node {
    pub fn new(world: &Arc<World>, id: NodeId) -> Self {
        let plan = &world.nodes[id.index()];
        let timeouts = plan.role.client.iter().flat_map(|client| client.upstreams()).map(|upstream| upstream.timeout);
        let accounts = Accounts {
            id,
            costs: Costs::default(),
            random: None,
            batches: None,
            free_at: world.setup_start(),
            stop: world.next_stop(id, 0),
            agenda: Agenda::new(world, id),
            counters: Counters::default(),
            meters: Meters::new(world, id),
            reads: ReadMeter::new(timeouts.max().unwrap_or_default()),
            recovery: Recovery::default(),
            moves: Vec::new(),
            tallies: Tallies::new(plan, world.intervals),
        };
        let peer = Peer::new(plan.role.clone(), stream(world.seed, "overlay", &plan.name));
        Self {
            world: world.clone(),
            peer,
            accounts,
            mailbox: Mailbox::new(world.conflate, world.policies.control_goes_first),
            up: plan.present,
            edges_passed: 0,
            first_skipped_timer: None,
            transcript: (world.followed == Some(id)).then(Vec::new),
            next_edge: world.event_edges.first().map_or(Time::NEVER, |edge| edge.0),
            role: Box::new(plan.role.clone()),
            wants: plan.wants.clone(),
        }
    }

    pub fn id(&self) -> NodeId {
        self.accounts.id
    }

    pub fn counters(&self) -> Counters {
        self.accounts.counters
    }

    /// How many inputs are waiting.
    pub fn queue(&self) -> usize {
        self.mailbox.len()
    }

    /// How many clients' reads are waiting for a fetch.
    pub fn unanswered_reads(&self) -> usize {
        self.accounts.reads.unanswered()
    }

    /// The nodes that this one sends to during the run.
    pub fn receivers(&self) -> Vec<NodeId> {
        self.peer.receivers(self.world.nodes[self.id().index()].talks)
    }

    /// The earliest time at which the node could change the overlay: at its next event or timer, or at a skipped timer.
    pub fn next_overlay_change(&self) -> Time {
        let next = self.world.is_rewired(self.id()).then(|| self.accounts.agenda.next_overlay_change());
        next.into_iter()
            .chain(self.first_skipped_timer)
            .chain(self.mailbox.first_urgent_timer())
            .min()
            .unwrap_or(Time::NEVER)
    }

    /// Freezes or thaws the overlay for a phase. A frozen node skips the timers of an adaptive degree. Once the node
    /// has skipped a timer, its state is invalid and the phase must be rolled back.
    pub fn freeze_overlay(&mut self, frozen: bool) {
        self.first_skipped_timer = frozen.then_some(Time::NEVER);
    }

    /// The pushes that wait for the node's next batch, each with its receiver.
    pub fn batched(&self) -> impl Iterator<Item = (NodeId, Push)> {
        self.accounts.batches.iter().flat_map(|batches| batches.waiting())
    }

    /// A rough measure of the node's work, for balancing threads. At time zero, the measure is a guess from the node's
    /// items and dependents. Later, it is the work done by `now`, with each step weighted by its instruction count.
    pub fn work(&self, now: Time) -> u64 {
        if now == Time::ZERO {
            let items = self.peer.supplies().count() + 5 * self.world.items_of(self.id()).count();
            return ((1 + items) * (2 + self.peer.dependents())) as u64;
        }
        let changes: usize = self.world.items_of(self.id()).map(|item| self.world.truth(item).version_at(now)).sum();
        let counters = self.counters();
        1 + 14 * counters.delivered + 8 * changes as u64 + 4 * counters.sent() + counters.checks
    }

    /// The items for which an update may make the node send something, while the overlay stays as it is.
    pub fn passed_on(&self) -> impl Iterator<Item = ItemId> {
        self.peer.passed_on()
    }

    /// Ends the setup. From now on, work takes time and is counted.
    pub fn begin(&mut self) {
        let plan = &self.world.nodes[self.id().index()];
        self.accounts.costs = plan.costs;
        self.accounts.meters.begin(&self.world);
        self.accounts.random = plan.costs.are_random.then(|| Box::new(stream(self.world.seed, "costs", &plan.name)));
        self.accounts.batches = plan.uplink.batch.map(|period| Box::new(Batches::every(period)));
        let before @ Counters { conversions, refusals, .. } = self.accounts.counters;
        self.accounts.counters = Counters { setup: before.sent(), conversions, refusals, ..Counters::default() };
    }

    #[inline]
    pub fn due(&self) -> Due {
        let planned = self.accounts.agenda.due();
        if self.mailbox.is_empty() {
            planned
        } else {
            planned.min(Due::new(Stamp::at(self.accounts.free_at), Cause::Free))
        }
    }

    /// Handles the event that is due. `now` is the event's stamp on the virtual clock, and may be later on the wall
    /// clock.
    #[inline]
    pub fn wake(&mut self, now: Stamp, transport: &mut impl Transport) {
        let due = self.due();
        if due.is(Cause::Free) {
            if let Some((arrival, input)) = self.mailbox.pop() {
                self.serve(now, arrival, input, transport);
                self.note_queue(now.time(), transport);
            }
        } else if due.is(Cause::Event) {
            if let Some(index) = self.accounts.agenda.pop_event() {
                self.undergo(index, now, transport);
            }
        } else if let Some(input) = self.accounts.agenda.pop(&self.world) {
            self.arrive(now, input, transport);
        }
    }

    #[inline(always)]
    pub fn receive(&mut self, envelope: Envelope, transport: &mut impl Transport) {
        let Envelope { stamp, from, message } = envelope;
        let bytes = self.world.sizes.of(&message, self.id());
        let counters = &mut self.accounts.counters;
        if !self.up {
            counters.lost += 1;
            counters.bytes_lost += bytes;
            return;
        }
        counters.delivered += 1;
        counters.bytes_received += bytes;
        match message {
            // Fast path: most inputs are updates that find the node idle.
            Message::Update(update) if self.is_idle(stamp) && self.transcript.is_none() => {
                self.accounts.meters.record_wait(Time::ZERO, transport.histograms());
                self.take_turn(stamp, stamp.time(), transport, |peer, context| peer.update(from, update, context));
            }
            Message::Batch(_) if self.world.policies.resending_is_control && message.is_resent() => {
                self.arrive(stamp, Input::Message(from, message), transport)
            }
            Message::Batch(pushes) => self.unpack(stamp, from, pushes, bytes, transport),
            message => self.arrive(stamp, Input::Message(from, message), transport),
        }
    }

    #[inline]
    fn is_idle(&self, now: Stamp) -> bool {
        self.mailbox.is_empty() && self.accounts.free_at <= now.time()
    }

    /// Queues each push of a batch as a separate input, so that a newer update can replace the push.
    #[inline(never)]
    fn unpack(&mut self, now: Stamp, from: NodeId, pushes: Box<[Push]>, bytes: u64, transport: &mut impl Transport) {
        let first = self.mailbox.back();
        for push in pushes {
            self.arrive(now, Input::Message(from, push.into()), transport);
        }
        self.mailbox.note_batch(first, bytes);
    }

    #[inline(always)]
    pub(super) fn arrive(&mut self, now: Stamp, input: Input, transport: &mut impl Transport) {
        if !self.up {
            self.accounts.reads.score.failed += u64::from(matches!(input, Input::Read(_)));
            return;
        }
        if self.is_idle(now) {
            self.serve(now, now.time(), input, transport);
        } else {
            self.mailbox.push(now.time(), input);
            self.accounts.counters.max_queue = self.accounts.counters.max_queue.max(self.mailbox.len());
            self.note_queue(now.time(), transport);
        }
    }

    /// Records the queue's length in the timeline. The queue cannot shrink before the current work ends.
    #[inline]
    fn note_queue(&self, now: Time, transport: &mut impl Transport) {
        if let Some(intervals) = self.world.intervals
            && !self.mailbox.is_empty()
        {
            let during = now..self.committed_until();
            transport.histograms().timeline.queue(intervals, during, self.id(), self.mailbox.len());
        }
    }

    pub(super) fn serve(&mut self, now: Stamp, arrival: Time, input: Input, transport: &mut impl Transport) {
        match input {
            Input::Timer(timer) if !self.accounts.agenda.confirm(timer) => return,
            Input::Timer(timer) => {
                if let Some(first) = &mut self.first_skipped_timer
                    && timer.is_adaptive()
                {
                    *first = arrival.min(*first);
                    return;
                }
            }
            Input::Read(item) => self.accounts.reads.wait(item, arrival),
            _ => self.accounts.meters.record_wait(now.time() - arrival, transport.histograms()),
        }
        let to_transcribe = if self.transcript.is_some() { Self::value_in(&input) } else { None };
        self.take_turn(now, arrival, transport, |peer, context| {
            if matches!(input, Input::Timer(Timer::Batch) | Input::Leave) {
                context.send_batches(Category::Push);
            }
            peer.handle(input, context);
        });
        if let Some(message) = to_transcribe {
            self.transcribe(now.time(), &message);
        }
    }

    /// Runs `work` on the node's protocols. The node stays busy for the costs that the work incurs.
    #[inline(always)]
    fn take_turn<T: Transport>(
        &mut self,
        now: Stamp,
        arrived: Time,
        transport: &mut T,
        work: impl FnOnce(&mut Peer, &mut NodeContext<'_, T>),
    ) {
        self.note_outages(now.time());
        self.accounts.free_at = now.time();
        work(
            &mut self.peer,
            &mut NodeContext {
                now,
                arrived,
                is_timed: true,
                accounts: &mut self.accounts,
                world: &self.world,
                transport,
            },
        );
        self.accounts.counters.busy += self.accounts.free_at.min(self.accounts.stop) - now.time();
    }

    /// Judges every copy up to `now`. A call before the end of the run changes no result.
    pub fn judge(&mut self, now: Time, histograms: &mut Histograms) {
        if now == self.world.end {
            self.note_outages(now - Time::TICK);
            self.abandon_reads(now, self.accounts.reads.timeout(), histograms);
        }
        let groups = self.accounts.tallies.groups.iter_mut().zip(&*self.world.nodes[self.accounts.id.index()].groups);
        groups.for_each(|(meter, truth)| meter.advance(now, truth));
        self.accounts.meters.judge(now, &self.world, histograms);
    }

    /// Fails the reads that have waited at least `patience`, whether in the mailbox or for a fetch.
    pub(super) fn abandon_reads(&mut self, now: Time, patience: Time, histograms: &mut Histograms) {
        for (arrival, input) in self.mailbox.iter() {
            if let Input::Read(item) = input {
                self.accounts.reads.wait(*item, *arrival);
            }
        }
        self.accounts.reads.abandon(now, patience, &mut histograms.read_wait);
    }

    /// The node's state at `now`. Call [`Node::judge`] first. The uplink's counters are left for the caller to fill in.
    pub fn state(&self, now: Time) -> NodeState {
        let still_to_do = (self.accounts.free_at.min(self.accounts.stop) - now).max(Time::ZERO);
        let counters = Counters { busy: self.accounts.counters.busy - still_to_do, ..self.accounts.counters };
        NodeState {
            counters,
            uplink: UplinkCounters::default(),
            queue: self.queue(),
            reads: self.accounts.reads.score,
            loss: self.accounts.meters.loss(),
            accuracy: self.accounts.meters.accuracy(&self.world),
            answer_losses: self.accounts.tallies.losses(now, &self.world.nodes[self.id().index()]).collect(),
            parents: self.peer.parents(),
            dependents: self.peer.dependents(),
            degree: self.peer.degree(),
            moves: self.accounts.moves.len(),
            last_move: self.accounts.moves.last().copied(),
            down: !self.up,
        }
    }

    /// Grows the journal to at least `entries` stored versions, for [`Node::copy_history`].
    pub fn keep_journal(&mut self, entries: usize) {
        self.accounts.meters.journal.keep(entries);
    }

    /// The recent history of the copy, query or group in `focus`. Call [`Node::judge`] first.
    pub fn copy_history(&self, focus: Focus, now: Time) -> CopyHistory {
        let tallies = &self.accounts.tallies;
        let mut tolerance = Tolerance::Value(Value::ZERO);
        let mut accuracy = Accuracy::default();
        let step = |&(time, value): &(Time, Option<Value>)| (time, value.map(|value| Sample { version: 0, value }));
        let (steps, wrong) = match focus.subject {
            Subject::Query(at) => {
                let [above, below] = tallies.queries[at].score(&self.world.nodes[self.id().index()].queries[at], now);
                (tallies.queries[at].recent.iter().map(step).collect(), above.time + below.time)
            }
            Subject::Group(at) => {
                (tallies.groups[at].recent.iter().map(step).collect(), tallies.groups[at].score().stale)
            }
            Subject::Item(item) => {
                let meter = self.accounts.meters.copies.get(item);
                accuracy = meter.map_or(accuracy, |meter| meter.accuracy(self.world.truth(item)));
                tolerance = meter.map_or(tolerance, Meter::tolerance);
                let steps = self.accounts.meters.journal.steps(item, self.world.truth(item), self.peer.copy(item));
                (steps, meter.map_or(Time::ZERO, |meter| meter.score().stale))
            }
        };
        CopyHistory { focus, tolerance, wrong, accuracy, steps }
    }
}

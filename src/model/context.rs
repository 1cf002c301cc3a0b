//! The [`Context`] in which a protocol handles one input. It turns the protocol's effects into costs, counts and
//! stamped messages.

use std::sync::Arc;

use super::agenda::Agenda;
use super::answers::Tallies;
use super::batches::Batches;
use super::meters::Meters;
use super::{Envelope, Stamp};
use crate::measure::{Counters, Histograms, Intervals, Meter, Move, ReadMeter, Recovery, is_within};
use crate::network::Delays;
use crate::protocol::{
    Category, ConnectionId, Context, Load, Message, Note, Push, Resource, Sample, Survey, Timer, Update, Work, overlay,
};
use crate::scenario::{Costs, NodePlan, World};
use crate::units::{DelayTable, ItemId, NodeId, Random, Time, exponential};

/// Where a node's messages and measurements go.
#[doc(hidden)]
pub trait Transport {
    fn send(&mut self, to: NodeId, envelope: Envelope);
    fn histograms(&mut self) -> &mut Histograms;
}

/// The parts of a node that its protocol acts on.
#[derive(Clone)]
pub struct Accounts {
    pub id: NodeId,
    /// The costs of work. They are zero during the setup before time zero.
    pub costs: Costs,
    /// The stream that draws random costs. `None` if costs are fixed.
    pub random: Option<Box<Random>>,
    pub batches: Option<Box<Batches>>,
    /// When the node finishes its current work. Each cost within a turn moves this time on.
    pub free_at: Time,
    /// The node's next crash or departure, or else the end of the run. No message leaves, and no work counts, from then
    /// on.
    pub stop: Time,
    pub agenda: Agenda,
    pub counters: Counters,
    pub meters: Meters,
    pub reads: ReadMeter,
    pub recovery: Recovery,
    pub moves: Vec<Move>,
    pub tallies: Tallies,
}

impl Accounts {
    #[inline]
    fn work(&mut self, cost: Time) {
        self.free_at += self.random.as_mut().map_or(cost, |random| exponential(cost.0 as f64, random));
    }
}

pub struct NodeContext<'a, P> {
    pub now: Stamp,
    pub arrived: Time,
    /// Whether the versions that the node takes in this turn count towards latency.
    pub is_timed: bool,
    pub accounts: &'a mut Accounts,
    pub world: &'a World,
    pub transport: &'a mut P,
}

impl<'a, P> NodeContext<'a, P> {
    pub(super) fn plan(&self) -> &'a NodePlan {
        &self.world.nodes[self.accounts.id.index()]
    }
}

impl<P: Transport> NodeContext<'_, P> {
    /// Sends every waiting batch, and counts the messages under `category`.
    pub fn send_batches(&mut self, category: Category) {
        let Some(mut batches) = self.accounts.batches.take() else { return };
        for (to, message) in batches.take() {
            self.spend(Work::Send);
            self.dispatch(to, message, category);
        }
        self.accounts.batches = Some(batches);
    }

    #[inline]
    fn dispatch(&mut self, to: NodeId, message: Message, category: Category) {
        let accounts = &mut *self.accounts;
        if accounts.free_at < accounts.stop {
            accounts.counters.count(category);
            self.hand_over(to, self.world.sizes.of(&message, to), message);
        }
    }

    #[inline(always)]
    fn hand_over(&mut self, to: NodeId, bytes: u64, message: Message) {
        let from = self.accounts.id;
        let departure = self.accounts.free_at;
        self.accounts.counters.bytes_offered += bytes;
        if let Some(intervals) = self.world.intervals {
            self.note_traffic(intervals, bytes);
        }
        self.transport.send(to, Envelope { stamp: self.now.then(departure), from, message });
    }

    #[inline(never)]
    fn note_traffic(&mut self, intervals: Intervals, bytes: u64) {
        // An uplink with a bandwidth counts the bytes as they go on the wire.
        let bytes = if self.plan().uplink.bandwidth.is_some() { 0 } else { bytes };
        self.transport.histograms().timeline.traffic(intervals, self.accounts.free_at, 1, bytes);
    }

    /// Sends `push`, or adds it to the receiver's batch. Returns the time at which the push leaves.
    #[inline(never)]
    fn push_or_batch(&mut self, to: NodeId, push: Push) -> Time {
        let Some(batches) = &mut self.accounts.batches else {
            self.spend(Work::Send);
            self.send(to, push.into());
            return self.accounts.free_at;
        };
        let first_departure = batches.add(self.now.time(), to, push);
        let departure = batches.departure();
        if let Some(at) = first_departure {
            self.set_timer(Timer::Batch, at);
        }
        departure.max(self.accounts.free_at)
    }
}

/// Tells a heartbeat which updates still wait for their batch. The heartbeat's digest counts those updates, but the
/// heartbeat arrives before them.
#[cold]
fn tell_of_waiting(message: &mut Message, waiting: &[Push]) {
    if let Message::Overlay(message) = message
        && let overlay::Message::Heartbeat(heartbeat) = &mut **message
    {
        for push in waiting {
            if let Push::Update(update) = push {
                heartbeat.replaced.insert(update.item, *update);
            }
        }
    }
}

impl<P: Transport> Context for NodeContext<'_, P> {
    fn now(&self) -> Time {
        self.now.time()
    }

    fn arrived(&self) -> Time {
        self.arrived
    }

    fn load(&self, item: ItemId) -> Load {
        let Accounts { costs, counters, .. } = &*self.accounts;
        let plan = self.plan().uplink;
        let sizes = &self.world.sizes;
        let processor = Resource {
            work: counters.busy + (self.accounts.free_at - self.now()),
            per_message: costs.send,
            per_value: Time::ZERO,
            per_check: costs.check,
        };
        let uplink = plan.bandwidth.map_or_else(Resource::default, |bandwidth| Resource {
            work: bandwidth.time_for(counters.bytes_offered),
            per_message: bandwidth.time_for(sizes.of_header()),
            per_value: bandwidth.time_for(sizes.of_value(item).saturating_sub(sizes.of_header())),
            per_check: Time::ZERO,
        });
        let buffer = plan.buffer.map(|buffer| buffer.messages.0);
        Load { processor, uplink, batch: plan.batch.unwrap_or_default(), buffer }
    }

    #[inline]
    fn spend(&mut self, work: Work) {
        let accounts = &mut *self.accounts;
        match work {
            Work::Send => accounts.work(accounts.costs.send),
            Work::Poll => accounts.work(accounts.costs.poll),
            Work::Checks(count) if accounts.costs.check == Time::ZERO => {
                accounts.counters.checks += if accounts.free_at < accounts.stop { count as u64 } else { 0 };
            }
            Work::Checks(count) => {
                for _ in 0..count {
                    accounts.counters.checks += u64::from(accounts.free_at < accounts.stop);
                    accounts.work(accounts.costs.check);
                }
            }
        }
    }

    #[inline]
    fn send(&mut self, to: NodeId, mut message: Message) {
        if let Some(batches) = &self.accounts.batches {
            tell_of_waiting(&mut message, batches.waiting_for(to));
        }
        message.note_departure(self.accounts.free_at);
        let category = message.category();
        self.dispatch(to, message, category);
    }

    #[inline]
    fn push(&mut self, to: NodeId, update: Update) {
        let accounts = &mut *self.accounts;
        if accounts.batches.is_some() || accounts.random.is_some() {
            self.push_or_batch(to, Push::Update(update));
            return;
        }
        accounts.free_at += accounts.costs.send;
        if accounts.free_at < accounts.stop {
            accounts.counters.push += 1;
            self.hand_over(to, self.world.sizes.of_value(update.item), Message::Update(update));
        }
    }

    fn push_to_proxy(&mut self, to: NodeId, connection: ConnectionId, sample: Sample) -> Time {
        self.push_or_batch(to, Push::ToProxy(connection, sample))
    }

    fn push_together(&mut self, pushes: impl FnOnce(&mut Self)) {
        let is_for_a_move = self.world.policies.resending_is_control;
        let gathers = self.now() >= Time::ZERO
            && self.accounts.batches.is_none()
            && (is_for_a_move || self.plan().uplink.buffer.is_some());
        if gathers {
            self.accounts.batches = Some(Box::default());
        }
        pushes(self);
        if gathers {
            self.send_batches(if is_for_a_move { Category::Control } else { Category::Push });
            self.accounts.batches = None;
        }
    }

    fn set_timer(&mut self, timer: Timer, at: Time) {
        let stamp = self.now.then(at);
        self.accounts.agenda.set(timer, if timer.is_late() { stamp.max(Stamp::late(at)) } else { stamp });
    }

    fn cancel_timer(&mut self, timer: Timer) {
        self.accounts.agenda.cancel(timer);
    }

    fn modified(&self, item: ItemId, held: Sample) -> Time {
        self.world.truth(item).times()[held.version as usize]
    }

    fn answer_reads(&mut self, item: ItemId, copy: Option<Sample>) {
        let Some(tolerance) = self.accounts.meters.copies.get(item).map(Meter::tolerance) else { return };
        let now = self.now_or_zero();
        let is_good = copy.map(|copy| is_within(copy, tolerance, now, self.world.truth(item)));
        self.accounts.reads.answer(now, item, is_good, &mut self.transport.histograms().read_wait);
    }

    #[inline(always)]
    fn note(&mut self, note: Note) {
        self.measure(note);
    }

    fn survey(&self) -> Option<Arc<dyn Survey>> {
        let must_time_messages = self.world.policies.delays_must_be_timed && self.now() >= Time::ZERO;
        if must_time_messages { None } else { Some(Arc::new(self.world.network.delays_to(self.accounts.id))) }
    }
}

impl Survey for Delays {
    fn delay_from(&self, node: NodeId) -> Time {
        self.from(node)
    }

    fn table(&self) -> DelayTable {
        Delays::table(self)
    }

    fn longest_round_trip(&self, period: Time) -> i64 {
        Delays::longest_round_trip(self, period)
    }
}

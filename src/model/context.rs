//! The handling of one input: the protocol's effects become costs, counts and stamped messages.

use super::agenda::Agenda;
use super::answers::Tallies;
use super::journal::Journal;
use super::{Envelope, Stamp};
use crate::measure::{Counters, Histograms, Meter, Recovery};
use crate::network::Delays;
use crate::protocol::{Context, Feed, Incident, Message, Sample, Timer, Update, Work};
use crate::scenario::{Costs, NodePlan, World};
use crate::units::{ItemId, NodeId, PerItem, Time, Total, Value};

/// Where a node's messages and measurements go.
pub trait Transport {
    fn send(&mut self, to: NodeId, envelope: Envelope);
    fn histograms(&mut self) -> &mut Histograms;
}

/// The parts of a node that its protocol acts on.
pub struct Accounts {
    pub id: NodeId,
    /// Zero until the run begins.
    pub costs: Costs,
    /// The end of the work in hand. During a turn it moves on with each cost.
    pub free_at: Time,
    /// The end of the run, or of the node if that comes first. Nothing leaves or counts from then on.
    pub stop: Time,
    pub agenda: Agenda,
    pub counters: Counters,
    pub meters: PerItem<Meter>,
    pub journal: Journal,
    pub recovery: Recovery,
    pub tallies: Tallies,
}

pub struct NodeContext<'a, P> {
    pub now: Stamp,
    pub accounts: &'a mut Accounts,
    pub world: &'a World,
    pub transport: &'a mut P,
}

impl<'a, P> NodeContext<'a, P> {
    fn plan(&self) -> &'a NodePlan {
        &self.world.nodes[self.accounts.id.index()]
    }
}

impl<P: Transport> Context for NodeContext<'_, P> {
    fn now(&self) -> Time {
        self.now.time()
    }

    #[inline]
    fn spend(&mut self, work: Work) {
        let accounts = &mut *self.accounts;
        match work {
            Work::Send => accounts.free_at += accounts.costs.send,
            Work::Poll => accounts.free_at += accounts.costs.poll,
            Work::Checks(count) if accounts.costs.check == Time::ZERO => {
                accounts.counters.checks += if accounts.free_at < accounts.stop { count as u64 } else { 0 };
            }
            Work::Checks(count) => {
                for _ in 0..count {
                    accounts.counters.checks += u64::from(accounts.free_at < accounts.stop);
                    accounts.free_at += accounts.costs.check;
                }
            }
        }
    }

    #[inline]
    fn send(&mut self, to: NodeId, message: Message) {
        if self.accounts.free_at < self.accounts.stop {
            self.accounts.counters.count(message.category());
            self.transport
                .send(to, Envelope { stamp: self.now.then(self.accounts.free_at), from: self.accounts.id, message });
        }
    }

    #[inline]
    fn push(&mut self, to: NodeId, update: Update) {
        let accounts = &mut *self.accounts;
        accounts.free_at += accounts.costs.send;
        if accounts.free_at < accounts.stop {
            accounts.counters.push += 1;
            let (stamp, message) = (self.now.then(accounts.free_at), Message::Update(update));
            self.transport.send(to, Envelope { stamp, from: accounts.id, message });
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

    #[inline]
    fn stored(&mut self, item: ItemId, sample: Sample) {
        self.learned(item, sample);
        let (truth, histograms) = (self.world.truth(item), self.transport.histograms());
        self.accounts.journal.record(self.now.time(), item, sample.version);
        if let Some(meter) = self.accounts.meters.get_mut(item) {
            debug_assert!(meter.copy().is_none_or(|copy| copy.version < sample.version), "a copy went back");
            meter.store(self.now.time(), Some(sample), truth, &mut histograms.violation);
        }
        if !self.accounts.tallies.groups.is_empty() {
            let (now, plan) = (self.now_or_zero(), self.plan());
            self.accounts.tallies.stored(now, item, sample, plan, self.world);
        }
    }

    #[inline]
    fn learned(&mut self, item: ItemId, sample: Sample) {
        self.transport
            .histograms()
            .latency
            .record(self.now.time() - self.world.truth(item).times()[sample.version as usize]);
    }

    fn polled(&mut self, item: ItemId) {
        if let Some(meter) = self.accounts.meters.get_mut(item) {
            meter.polled(self.now.time(), self.world.truth(item), &mut self.transport.histograms().violation);
        }
        let plan = self.plan();
        self.accounts.tallies.polled(self.now.time(), item, plan);
    }

    fn believe(&mut self, query: u32, sum: Total) {
        let (now, threshold) = (self.now_or_zero(), self.plan().queries[query as usize].threshold);
        self.accounts.tallies.queries[query as usize].believe(now, Some(sum), threshold);
    }

    fn believe_group(&mut self, group: u32, value: Value) {
        let (now, truth) = (self.now_or_zero(), &self.plan().groups[group as usize]);
        let meter = &mut self.accounts.tallies.groups[group as usize];
        if now > Time::ZERO {
            meter.polled(now, truth);
        }
        meter.store(now, Some(value), truth);
    }

    fn missed(&mut self, peer: NodeId, feed: Feed) {
        if let Some(event) = self.world.event_to_blame(self.accounts.id, peer, self.now()) {
            self.accounts.recovery.miss(feed, event, peer, self.now.time());
        }
    }

    #[inline]
    fn subscribed(&mut self, feed: Feed) {
        self.accounts.recovery.subscribe(feed);
    }

    #[inline]
    fn heard(&mut self, supplier: Option<NodeId>, feed: Feed) {
        self.accounts.recovery.hear(feed, supplier, self.now.time());
    }

    fn note(&mut self, incident: Incident) {
        self.accounts.counters.note(incident);
    }

    fn measure_delays(&self) -> Delays {
        self.world.network.delays_to(self.accounts.id)
    }
}

//! The handling of one input: the protocol's effects become costs, counts and stamped messages.

use super::agenda::Agenda;
use super::answers::Tallies;
use super::journal::Journal;
use super::{Envelope, Stamp};
use crate::measure::{Counters, Histograms, Meter, Recovery};
use crate::network::Delays;
use crate::protocol::{Context, Feed, Incident, Message, Sample, Timer, Work};
use crate::scenario::{Costs, NodePlan, World};
use crate::units::{ItemId, NodeId, PerItem, Time, Total, Value};

/// Where a node's messages and measurements go.
pub trait Post {
    fn send(&mut self, to: NodeId, envelope: Envelope);
    fn histograms(&mut self) -> &mut Histograms;
}

/// The parts of a node that its protocol acts on.
pub struct Body {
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

pub struct Turn<'a, P> {
    pub now: Stamp,
    pub body: &'a mut Body,
    pub world: &'a World,
    pub post: &'a mut P,
}

impl<'a, P> Turn<'a, P> {
    fn plan(&self) -> &'a NodePlan {
        &self.world.nodes[self.body.id.index()]
    }
}

impl<P: Post> Context for Turn<'_, P> {
    fn now(&self) -> Time {
        self.now.time()
    }

    #[inline]
    fn spend(&mut self, work: Work) {
        let body = &mut *self.body;
        body.free_at += match work {
            Work::Send => body.costs.send,
            Work::Poll => body.costs.poll,
            Work::Check => {
                body.counters.checks += u64::from(body.free_at < body.stop);
                body.costs.check
            }
        };
    }

    #[inline]
    fn send(&mut self, to: NodeId, message: Message) {
        if self.body.free_at < self.body.stop {
            self.body.counters.count(message.category());
            self.post.send(to, Envelope { stamp: self.now.then(self.body.free_at), from: self.body.id, message });
        }
    }

    fn set_timer(&mut self, timer: Timer, at: Time) {
        let stamp = self.now.then(at);
        self.body.agenda.set(timer, if timer.is_late() { stamp.max(Stamp::late(at)) } else { stamp });
    }

    fn cancel_timer(&mut self, timer: Timer) {
        self.body.agenda.cancel(timer);
    }

    fn modified(&self, item: ItemId, held: Sample) -> Time {
        self.world.truth(item).times()[held.version as usize]
    }

    #[inline]
    fn stored(&mut self, item: ItemId, sample: Sample) {
        self.learned(item, sample);
        let (truth, histograms) = (self.world.truth(item), self.post.histograms());
        self.body.journal.record(self.now.time(), item, sample.version);
        if let Some(meter) = self.body.meters.get_mut(item) {
            debug_assert!(meter.copy().is_none_or(|copy| copy.version < sample.version), "a copy went back");
            meter.store(self.now.time(), Some(sample), truth, &mut histograms.violation);
        }
        if !self.body.tallies.groups.is_empty() {
            let (now, plan) = (self.now_or_zero(), self.plan());
            self.body.tallies.stored(now, item, &self.body.meters, plan, self.world);
        }
    }

    #[inline]
    fn learned(&mut self, item: ItemId, sample: Sample) {
        self.post
            .histograms()
            .latency
            .record(self.now.time() - self.world.truth(item).times()[sample.version as usize]);
    }

    fn polled(&mut self, item: ItemId) {
        if let Some(meter) = self.body.meters.get_mut(item) {
            meter.polled(self.now.time(), self.world.truth(item), &mut self.post.histograms().violation);
        }
        let plan = self.plan();
        self.body.tallies.polled(self.now.time(), item, plan);
    }

    fn believe(&mut self, query: u32, sum: Total) {
        let (now, threshold) = (self.now_or_zero(), self.plan().queries[query as usize].threshold);
        self.body.tallies.queries[query as usize].believe(now, Some(sum), threshold);
    }

    fn believe_group(&mut self, group: u32, value: Value) {
        let (now, truth) = (self.now_or_zero(), &self.plan().groups[group as usize]);
        let meter = &mut self.body.tallies.groups[group as usize];
        if now > Time::ZERO {
            meter.polled(now, truth);
        }
        meter.store(now, Some(value), truth);
    }

    fn missed(&mut self, peer: NodeId, feed: Feed) {
        if let Some(event) = self.world.event_to_blame(self.body.id, peer, self.now()) {
            self.body.recovery.miss(feed, event, peer, self.now.time());
        }
    }

    #[inline]
    fn subscribed(&mut self, feed: Feed) {
        self.body.recovery.subscribe(feed);
    }

    #[inline]
    fn heard(&mut self, supplier: Option<NodeId>, feed: Feed) {
        self.body.recovery.hear(feed, supplier, self.now.time());
    }

    fn note(&mut self, incident: Incident) {
        self.body.counters.note(incident);
    }

    fn measure_delays(&self) -> Delays {
        self.world.network.delays_to(self.body.id)
    }
}

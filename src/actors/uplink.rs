//! The actor of a node's wire and links. The actor queues each of the node's messages for the wire, delays or loses the
//! message, and delivers it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use actix::{Actor, AsyncContext, Context, Handler};
use rustc_hash::FxHashMap;

use super::alarm::Alarm;
use super::backlog::Place;
use super::local::{EachTurn, LocalGroup};
use super::messages::{Delivery, Flush, Tick, Window};
use super::outbox::Outbox;
use super::settings::Clock;
use super::worker::Worker;
use crate::model::{Due, Envelope, Uplink};
use crate::units::{NodeId, Time};

const NAME: &str = "the uplink of";

/// An uplink's actor. It runs on its node's thread, where the messages are still in the processor's cache.
pub struct UplinkActor {
    from: NodeId,
    /// `None` once the phase's last window has closed, and the uplink has gone back to the conductor.
    uplink: Option<Uplink>,
    outbox: Rc<RefCell<Outbox>>,
    group: Rc<LocalGroup>,
    /// For each receiver in another group of actors, the messages to hand over when the current window of time ends.
    batches: FxHashMap<NodeId, Batch>,
    /// On the wall clock: the messages in flight, keyed by arrival time and sequence number.
    under_way: BTreeMap<(Time, u64), (NodeId, Envelope)>,
    sent_so_far: u64,
    alarm: Alarm,
}

#[derive(Default)]
struct Batch {
    envelopes: Vec<Envelope>,
    /// The size of the last batch, which is the capacity to reserve for the next.
    expected: usize,
}

impl UplinkActor {
    pub fn new(uplink: Uplink, outbox: Rc<RefCell<Outbox>>, group: Rc<LocalGroup>) -> Self {
        let outputs = &group.worker.shared.layout.outputs[uplink.sender().index()];
        if uplink.due() < Due::NEVER {
            outbox.borrow_mut().make_urgent();
        }
        Self {
            from: uplink.sender(),
            uplink: Some(uplink),
            outbox,
            batches: outputs.iter().map(|&to| (to, Batch::default())).collect(),
            group,
            under_way: BTreeMap::new(),
            sent_so_far: 0,
            alarm: Alarm::default(),
        }
    }

    /// Delivers the messages for the node's own group, and adds the others to their batches.
    #[inline]
    fn route(&mut self, group: &LocalGroup) {
        let Some(uplink) = &mut self.uplink else { return };
        let worker = &*group.worker;
        let layout = &worker.shared.layout;
        let world = &*worker.shared.world;
        let mut outbox = self.outbox.borrow_mut();
        if uplink.is_limited() {
            transmit(uplink, &mut outbox, group.synchronizer.borrow().horizon, worker);
        }
        outbox.drain(|to, mut envelope| {
            if let Some(batch) = self.batches.get_mut(&to) {
                if batch.envelopes.is_empty() {
                    batch.envelopes.reserve_exact(batch.expected + batch.expected / 4);
                }
                batch.envelopes.push(envelope);
                return worker.note_backlog(self.from, Place::Uplink, batch.envelopes.len());
            }
            assert!(layout.are_together(self.from, to), "it sent to a node that expects no promise from it");
            if uplink.carry(to, &mut envelope, world) {
                let member = layout.position(to).member as usize;
                if layout.has_effects(to, &envelope.message) {
                    group.synchronizer.borrow_mut().expect(member, envelope.due());
                }
                worker.note_backlog(to, Place::Inbox, group.inboxes[member].send(envelope));
            }
        });
        if uplink.due() < Due::NEVER {
            group.synchronizer.borrow_mut().expect(layout.position(self.from).member as usize, uplink.due());
            outbox.make_urgent();
        }
    }

    /// Delivers the window's batch with its promise on every link that leaves the group, even if the batch is empty.
    fn promise(&mut self, window: Window) {
        let Some(uplink) = &mut self.uplink else { return };
        let worker = &self.group.worker;
        for (&to, batch) in &mut self.batches {
            let mut envelopes = std::mem::take(&mut batch.envelopes);
            batch.expected = envelopes.len();
            if !envelopes.is_empty() {
                uplink.carry_all(to, &mut envelopes, &worker.shared.world);
            }
            worker.shared.addresses[to.index()].do_send(Delivery { envelopes, promise: Some(window) });
        }
        let reports_counters = window.snapshot.is_some() && uplink.is_limited();
        let counters = reports_counters.then(|| (self.from, uplink.counters(window.end)));
        if window.last || counters.is_some() {
            worker.close(window, |report| {
                report.uplink_counters.extend(counters);
                report.uplinks.extend(self.uplink.take_if(|_| window.last));
            });
        }
    }

    /// On the wall clock: puts the outbox's messages on their links, and delivers the messages that have arrived.
    fn hold(&mut self, context: &mut Context<Self>) {
        let Some(uplink) = &mut self.uplink else { return };
        let worker = &self.group.worker;
        let now = worker.pace.get().now();
        transmit(uplink, &mut self.outbox.borrow_mut(), now, worker);
        self.outbox.borrow_mut().drain(|to, mut envelope| {
            if uplink.carry(to, &mut envelope, &worker.shared.world) {
                self.sent_so_far += 1;
                self.under_way.insert((envelope.stamp.time(), self.sent_so_far), (to, envelope));
            }
        });
        worker.note_backlog(self.from, Place::Uplink, self.under_way.len());
        while let Some(first) = self.under_way.first_entry().filter(|first| first.key().0 <= now) {
            let (to, envelope) = first.remove();
            worker.histograms.borrow_mut().lag.record(now - envelope.stamp.time());
            worker.shared.addresses[to.index()].do_send(Delivery { envelopes: vec![envelope], promise: None });
        }
        let next = self.under_way.first_key_value().map_or(Time::NEVER, |(&(arrival, _), _)| arrival);
        self.alarm.set(next.min(uplink.due().time()), worker, context, |actor, context| {
            actor.alarm = Alarm::default();
            actor.guarded(|actor, _| actor.hold(context));
        });
    }

    #[inline]
    fn guarded(&mut self, work: impl FnOnce(&mut Self, &LocalGroup)) {
        let group = self.group.clone();
        group.worker.guard(NAME, self.from, || work(self, &group));
    }
}

/// Queues the outbox's messages for the wire, and refills the outbox with the messages that go on the wire by `now`.
#[inline(never)]
fn transmit(uplink: &mut Uplink, outbox: &mut Outbox, now: Time, worker: &Worker) {
    uplink.transmit(&mut outbox.messages, now, &worker.shared.world, &mut worker.histograms.borrow_mut());
    worker.note_backlog(uplink.sender(), Place::Wire, uplink.counters(now).queue);
    worker.note_work(outbox.len() as u64, now);
}

impl Actor for UplinkActor {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        if self.group.clock() == Clock::Virtual {
            context.spawn(EachTurn(|actor: &mut Self| actor.guarded(Self::route)));
        }
    }
}

impl Handler<Flush> for UplinkActor {
    type Result = ();

    fn handle(&mut self, Flush { closed }: Flush, context: &mut Context<Self>) {
        self.guarded(|actor, group| {
            match group.clock() {
                Clock::Virtual => actor.route(group),
                Clock::Wall => actor.hold(context),
            }
            if let Some(window) = closed {
                actor.promise(window);
            }
        });
    }
}

impl Handler<Tick> for UplinkActor {
    type Result = ();

    fn handle(&mut self, tick: Tick, context: &mut Context<Self>) {
        if let (Tick::Amend(world, time), Some(uplink)) = (tick, &mut self.uplink) {
            uplink.amend(&world, time);
        }
        self.alarm.clear(context);
        self.guarded(|actor, _| actor.hold(context));
    }
}

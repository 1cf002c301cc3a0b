//! The actor of a node's links. It takes all that the node sends, delays or loses each message, and hands each
//! receiver its own.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use actix::{Actor, Context, Handler};
use rustc_hash::FxHashMap;

use super::alarm::Alarm;
use super::backlog::Place;
use super::messages::{Delivery, Departures, Envelopes, Tick, Window};
use super::settings::Clock;
use super::synchronizer::Synchronizer;
use super::worker::Worker;
use crate::model::{Envelope, Uplink};
use crate::units::{NodeId, Time};

const NAME: &str = "the uplink of";

/// It lives on its node's thread, where the messages are still in the cache.
pub struct UplinkActor {
    from: NodeId,
    /// Handed in when the last window closes.
    uplink: Option<Uplink>,
    worker: Rc<Worker>,
    synchronizer: Rc<RefCell<Synchronizer>>,
    /// For each receiver outside the group, what it is to be delivered when the window closes.
    batches: FxHashMap<NodeId, Batch>,
    /// On the wall clock, the messages under way by arrival and number, and the timer for the first of them.
    under_way: BTreeMap<(Time, u64), (NodeId, Envelope)>,
    sent_so_far: u64,
    alarm: Alarm,
}

#[derive(Default)]
struct Batch {
    envelopes: Vec<Envelope>,
    /// The size of the last, as a guess at the next.
    expected: usize,
}

impl UplinkActor {
    pub fn new(uplink: Uplink, synchronizer: Rc<RefCell<Synchronizer>>, worker: Rc<Worker>) -> Self {
        let outputs = &worker.shared.layout.outputs[uplink.sender().index()];
        Self {
            from: uplink.sender(),
            uplink: Some(uplink),
            batches: outputs.iter().map(|&to| (to, Batch::default())).collect(),
            worker,
            synchronizer,
            under_way: BTreeMap::new(),
            sent_so_far: 0,
            alarm: Alarm::default(),
        }
    }

    /// Delivers the messages for the node's own group, and adds the others to their batches.
    #[inline]
    fn route(&mut self, messages: Vec<(NodeId, Envelope)>, worker: &Worker) {
        let (Some(uplink), shared) = (&mut self.uplink, &*worker.shared) else { return };
        let (mut messages, mut envelopes) = (messages.into_iter(), Envelopes::new());
        while let Some((to, mut envelope)) = messages.next() {
            if let Some(batch) = self.batches.get_mut(&to) {
                if batch.envelopes.is_empty() {
                    batch.envelopes.reserve_exact(batch.expected + batch.expected / 4);
                }
                batch.envelopes.push(envelope);
                worker.note_backlog(self.from, Place::Uplink, batch.envelopes.len());
                continue;
            }
            assert!(shared.layout.are_together(self.from, to), "it sent to a node that expects no promise from it");
            if uplink.carry(to, &mut envelope, &shared.world) {
                envelopes.push(envelope);
            }
            // Messages in a row for one receiver make one delivery.
            let is_last = messages.as_slice().first().is_none_or(|(next, _)| *next != to);
            if let Some(first) = envelopes.first().filter(|_| is_last) {
                let (mut synchronizer, member) =
                    (self.synchronizer.borrow_mut(), shared.layout.seat(to).member as usize);
                synchronizer.expect(member, first.stamp);
                worker.note_backlog(to, Place::Inbox, synchronizer.note_unread(member));
                shared.addresses[to.index()]
                    .do_send(Delivery { envelopes: std::mem::take(&mut envelopes), promise: None });
            }
        }
    }

    /// Makes a delivery, even an empty one, on every link that leaves the group.
    fn promise(&mut self, window: Window, worker: &Worker) {
        let Some(uplink) = &mut self.uplink else { return };
        for (&to, batch) in &mut self.batches {
            let mut envelopes = std::mem::take(&mut batch.envelopes);
            batch.expected = envelopes.len();
            if !envelopes.is_empty() {
                uplink.carry_all(to, &mut envelopes, &worker.shared.world);
            }
            worker.shared.addresses[to.index()]
                .do_send(Delivery { envelopes: envelopes.into(), promise: Some(window) });
        }
        if window.last {
            worker.close(window, |report| report.uplinks.extend(self.uplink.take()));
        }
    }

    /// On the wall clock: takes on `messages`, and delivers those whose time has come.
    fn hold(&mut self, messages: Vec<(NodeId, Envelope)>, context: &mut Context<Self>) {
        let (Some(uplink), worker) = (&mut self.uplink, &self.worker) else { return };
        for (to, mut envelope) in messages {
            if uplink.carry(to, &mut envelope, &worker.shared.world) {
                self.sent_so_far += 1;
                self.under_way.insert((envelope.stamp.time(), self.sent_so_far), (to, envelope));
            }
        }
        worker.note_backlog(self.from, Place::Uplink, self.under_way.len());
        let now = worker.pace.get().now();
        while let Some(first) = self.under_way.first_entry().filter(|first| first.key().0 <= now) {
            let (to, envelope) = first.remove();
            worker.histograms.borrow_mut().lag.record(now - envelope.stamp.time());
            worker.shared.addresses[to.index()].do_send(Delivery { envelopes: [envelope].into(), promise: None });
        }
        let next = self.under_way.first_key_value().map_or(Time::NEVER, |(&(arrival, _), _)| arrival);
        self.alarm.set(next, worker, context, |actor, context| {
            actor.alarm = Alarm::default();
            actor.worker.clone().guard(NAME, actor.from, || actor.hold(Vec::new(), context));
        });
    }
}

impl Actor for UplinkActor {
    type Context = Context<Self>;
}

impl Handler<Departures> for UplinkActor {
    type Result = ();

    fn handle(&mut self, Departures { messages, closed }: Departures, context: &mut Context<Self>) {
        let worker = self.worker.clone();
        worker.guard(NAME, self.from, || {
            match worker.shared.engine.clock {
                Clock::Virtual => self.route(messages, &worker),
                Clock::Wall => self.hold(messages, context),
            }
            if let Some(window) = closed {
                self.promise(window, &worker);
            }
        });
    }
}

impl Handler<Tick> for UplinkActor {
    type Result = ();

    fn handle(&mut self, _: Tick, context: &mut Context<Self>) {
        self.alarm.clear(context);
        self.worker.clone().guard(NAME, self.from, || self.hold(Vec::new(), context));
    }
}

//! The actor of a node's links. It takes all that the node sends, delays or loses each message, and hands each
//! receiver its own.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use actix::{Actor, Context, Handler};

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
    /// By the number of the link, what has been carried and not yet delivered.
    carried: Vec<Carried>,
    /// The links within the group that have something to deliver, each with its receiver.
    loaded: Vec<(usize, NodeId)>,
    /// On the wall clock, the messages under way by arrival and number, and the timer for the first of them.
    under_way: BTreeMap<(Time, u64), (NodeId, Envelope)>,
    sent_so_far: u64,
    alarm: Alarm,
}

#[derive(Default)]
struct Carried {
    envelopes: Envelopes,
    /// The size of the last window's delivery, as a guess at the next.
    expected: usize,
}

impl UplinkActor {
    pub fn new(uplink: Uplink, synchronizer: Rc<RefCell<Synchronizer>>, worker: Rc<Worker>) -> Self {
        Self {
            from: uplink.sender(),
            uplink: Some(uplink),
            worker,
            synchronizer,
            carried: Vec::new(),
            loaded: Vec::new(),
            under_way: BTreeMap::new(),
            sent_so_far: 0,
            alarm: Alarm::default(),
        }
    }

    /// Sorts the messages by link, with their times of arrival.
    #[inline]
    fn carry(&mut self, messages: Vec<(NodeId, Envelope)>, worker: &Worker) {
        let Some(uplink) = &mut self.uplink else { return };
        let (world, layout) = (&*worker.shared.world, &worker.shared.layout);
        for (to, mut envelope) in messages {
            let Some(link) = uplink.carry(to, &mut envelope, world) else { continue };
            if self.carried.len() <= link {
                self.carried.resize_with(link + 1, Carried::default);
            }
            let Carried { envelopes, expected } = &mut self.carried[link];
            if envelopes.is_empty() {
                if layout.are_together(self.from, to) {
                    self.loaded.push((link, to));
                } else {
                    let is_awaited = layout.outputs[self.from.index()].binary_search(&to).is_ok();
                    assert!(is_awaited, "it sent to a node that expects no promise from it");
                    envelopes.reserve_exact(*expected + *expected / 4);
                }
            }
            envelopes.push(envelope);
            worker.note_backlog(self.from, Place::Uplink, envelopes.len());
        }
    }

    /// Delivers what is bound for the node's own group.
    #[inline]
    fn deliver_within_group(&mut self, worker: &Worker) {
        let synchronizer = &mut self.synchronizer.borrow_mut();
        for (link, to) in self.loaded.drain(..) {
            let envelopes = std::mem::take(&mut self.carried[link].envelopes);
            synchronizer.begin();
            worker.shared.addresses[to.index()].do_send(Delivery { envelopes, promise: None });
        }
        synchronizer.finish(None);
    }

    /// Makes a delivery, even an empty one, on every link that leaves the group.
    fn promise(&mut self, window: Window, worker: &Worker) {
        let Some(uplink) = &mut self.uplink else { return };
        for &to in &worker.shared.layout.outputs[self.from.index()] {
            let carried = self.carried.get_mut(uplink.open(to, &worker.shared.world));
            let envelopes = carried.map_or_else(Envelopes::new, |carried| {
                carried.expected = carried.envelopes.len();
                std::mem::take(&mut carried.envelopes)
            });
            worker.shared.addresses[to.index()].do_send(Delivery { envelopes, promise: Some(window) });
        }
        if window.last {
            worker.close(window, |report| report.uplinks.extend(self.uplink.take()));
        }
    }

    /// On the wall clock: takes on `messages`, and delivers those whose time has come.
    fn hold(&mut self, messages: Vec<(NodeId, Envelope)>, context: &mut Context<Self>) {
        let (Some(uplink), worker) = (&mut self.uplink, &self.worker) else { return };
        for (to, mut envelope) in messages {
            if uplink.carry(to, &mut envelope, &worker.shared.world).is_some() {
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
                Clock::Virtual => self.carry(messages, &worker),
                Clock::Wall => self.hold(messages, context),
            }
            match closed {
                Some(window) => self.promise(window, &worker),
                None if worker.shared.engine.clock == Clock::Virtual => self.deliver_within_group(&worker),
                None => {}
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

//! The actor of a source, repository or proxy.
//!
//! On the virtual clock it holds what is delivered, and sleeps until its group's synchronizer grants it a horizon.
//! On the wall clock it handles each delivery at once, and sleeps on a real timer.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{self, Poll};

use actix::{Actor, ActorFuture, Addr, AsyncContext, Context, Handler};

use super::alarm::Alarm;
use super::backlog::Place;
use super::inbox::Inbox;
use super::messages::{Delivery, Envelopes, Tick, Window};
use super::outbox::{Outbox, Sender};
use super::settings::Clock;
use super::synchronizer::{Grant, Synchronizer};
use super::uplink::UplinkActor;
use super::worker::Worker;
use crate::error::Error;
use crate::model::{Cause, Envelope, Node, Stamp};
use crate::text::quoted;
use crate::units::NodeId;

const NAME: &str = "the actor";
/// A chain of events within one instant that is this much longer than the overlay is taken to be endless.
const ENDLESS_DEPTH: usize = 100_000;
/// How many stored versions a node remembers once a viewer has looked at it.
const FOCUS_JOURNAL: usize = 8_192;
/// A busy actor tells its worker how it is getting on after this many events and sent messages.
const WORK_BETWEEN_NOTES: usize = 4_096;

pub struct NodeActor {
    id: NodeId,
    /// Handed in when the last window closes.
    node: Option<Box<Node>>,
    inbox: Inbox,
    outbox: Outbox,
    worker: Rc<Worker>,
    synchronizer: Rc<RefCell<Synchronizer>>,
    /// Its index among its group's members.
    member: usize,
    /// Events handled since the last window closed.
    events: u64,
    /// On the wall clock, the timer for the node's next event.
    alarm: Alarm,
}

/// Runs within the actor each time that it has read its mailbox.
struct AwaitGrants;

impl NodeActor {
    pub fn new(
        (node, inbox): (Box<Node>, Inbox),
        uplink: Addr<UplinkActor>,
        synchronizer: Rc<RefCell<Synchronizer>>,
        worker: Rc<Worker>,
    ) -> Self {
        let (id, outbox, alarm) = (node.id(), Outbox::new(uplink), Alarm::default());
        let member = worker.shared.layout.seat(id).member as usize;
        Self { id, node: Some(node), inbox, outbox, worker, synchronizer, member, events: 0, alarm }
    }

    #[inline]
    fn use_grant(&mut self, worker: &Worker) {
        let grant = self.synchronizer.borrow_mut().take_grant(self.member);
        match grant {
            Some(Grant::Advance(horizon)) => {
                let next = self.advance(horizon, worker).unwrap_or(Stamp::NEVER);
                let mut synchronizer = self.synchronizer.borrow_mut();
                synchronizer.set_next(self.member, next);
                synchronizer.has_sent = self.outbox.flush();
            }
            Some(Grant::Close(window)) => {
                self.close(window, worker);
                self.synchronizer.borrow_mut().has_sent = true;
            }
            None => {}
        }
    }

    /// Handles every event before `horizon`, and returns the stamp of the next, unless the run has failed.
    #[inline]
    fn advance(&mut self, horizon: Stamp, worker: &Worker) -> Option<Stamp> {
        let (node, layout) = (self.node.as_mut()?, &worker.shared.layout);
        let mut sender = Sender { outbox: &mut self.outbox, layout, histograms: &mut worker.histograms.borrow_mut() };
        self.inbox.sort();
        loop {
            let (unsent, mut events) = (sender.outbox.len(), 0);
            let mut due = node.due().min(self.inbox.due());
            let first = due.stamp;
            while due.stamp < horizon && events + sender.outbox.len() - unsent < WORK_BETWEEN_NOTES {
                if due.cause != Cause::Message {
                    node.wake(due.stamp, &mut sender);
                } else if let Some(envelope) = self.inbox.pop() {
                    node.receive(envelope, &mut sender);
                }
                (events, due) = (events + 1, node.due().min(self.inbox.due()));
            }
            self.events += events as u64;
            worker.note_backlog(self.id, Place::Queue, node.queue());
            worker.note_backlog(self.id, Place::Uplink, sender.outbox.len());
            worker.note_work((events + sender.outbox.len() - unsent) as u64, first.time());
            if first.depth() as usize > ENDLESS_DEPTH + 16 * layout.outputs.len() {
                let (name, time) = (quoted(worker.shared.world.name(self.id)), first.time());
                worker.fail(Error::bug(format!("the actor {name} stalled: events at {time} keep causing each other")));
            }
            if worker.shared.is_over() {
                return None;
            }
            if due.stamp >= horizon {
                self.inbox.release_burst();
                return Some(due.stamp);
            }
        }
    }

    /// Holds a delivery until the horizon passes it.
    #[inline]
    fn hold(&mut self, Delivery { envelopes, promise }: Delivery, worker: &Worker) {
        let synchronizer = &mut self.synchronizer.borrow_mut();
        match promise {
            Some(window) => {
                synchronizer.expect(self.member, envelopes.first().map_or(Stamp::NEVER, |first| first.stamp));
                synchronizer.promise(window);
                self.inbox.add_batch(envelopes.into_vec());
            }
            None => {
                synchronizer.note_read(self.member);
                for envelope in envelopes {
                    self.inbox.add(envelope);
                }
            }
        }
        worker.note_backlog(self.id, Place::Inbox, self.inbox.len());
    }

    /// On the wall clock: handles the node's overdue events and then `arrivals`, at the time that the machine shows.
    fn catch_up(&mut self, arrivals: Envelopes, context: &mut Context<Self>) {
        let (worker, now) = (&*self.worker, Stamp::at(self.worker.pace.get().now()));
        let Some(node) = self.node.as_mut().filter(|_| now.time() < worker.shared.world.end) else { return };
        let (layout, mut events) = (&worker.shared.layout, arrivals.len());
        let mut sender = Sender { outbox: &mut self.outbox, layout, histograms: &mut worker.histograms.borrow_mut() };
        while node.due().stamp.time() <= now.time() {
            sender.histograms.lag.record(now.time() - node.due().stamp.time());
            node.wake(now, &mut sender);
            events += 1;
        }
        for envelope in arrivals {
            node.receive(Envelope { stamp: now, ..envelope }, &mut sender);
        }
        worker.note_backlog(self.id, Place::Queue, node.queue());
        worker.note_work((events + self.outbox.len()) as u64, now.time());
        self.outbox.flush();
        self.alarm.set(node.due().stamp.time(), worker, context, |actor, context| {
            actor.alarm = Alarm::default();
            actor.worker.clone().guard(NAME, actor.id, || actor.catch_up(Envelopes::new(), context));
        });
    }

    /// Has the uplink promise the window to the groups downstream, and accounts for it to the worker.
    fn close(&mut self, window: Window, worker: &Worker) {
        let Some(node) = &mut self.node else { return };
        if window.last || !worker.shared.layout.outputs[self.id.index()].is_empty() {
            self.outbox.close(window);
        }
        self.inbox.release();
        if window.snapshot.is_some() || window.end == worker.shared.world.end {
            node.judge(window.end, &mut worker.histograms.borrow_mut());
        }
        let state = window.snapshot.map(|_| (self.id, node.state(window.end)));
        let focus = window.snapshot.and_then(|request| request.focus).filter(|focus| focus.node == self.id);
        let copy_history = focus.map(|focus| {
            node.keep_journal(FOCUS_JOURNAL);
            node.copy_history(focus, window.end)
        });
        let finished = self.node.take_if(|_| window.last).map(|node| (node, std::mem::take(&mut self.inbox)));
        worker.note_work(1, window.end);
        worker.close(window, |report| {
            report.states.extend(state);
            report.copy_history = report.copy_history.take().or(copy_history);
            report.events_in_rounds += if worker.shared.layout.is_alone(self.id) { 0 } else { self.events };
            report.events += std::mem::take(&mut self.events);
            report.nodes.extend(finished);
        });
    }
}

impl Actor for NodeActor {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        if self.worker.shared.engine.clock == Clock::Virtual {
            context.spawn(AwaitGrants);
        }
    }
}

impl ActorFuture<NodeActor> for AwaitGrants {
    type Output = ();

    fn poll(
        self: Pin<&mut Self>,
        actor: &mut NodeActor,
        _: &mut Context<NodeActor>,
        _: &mut task::Context<'_>,
    ) -> Poll<()> {
        let worker = actor.worker.clone();
        worker.guard(NAME, actor.id, || actor.use_grant(&worker));
        Poll::Pending
    }
}

impl Handler<Delivery> for NodeActor {
    type Result = ();

    fn handle(&mut self, delivery: Delivery, context: &mut Context<Self>) {
        let worker = self.worker.clone();
        worker.guard(NAME, self.id, || {
            #[cfg(test)]
            if let Some((_, misbehave)) = worker.shared.engine.sabotage.filter(|(victim, _)| *victim == self.id) {
                misbehave();
            }
            match worker.shared.engine.clock {
                Clock::Virtual => self.hold(delivery, &worker),
                Clock::Wall => self.catch_up(delivery.envelopes, context),
            }
        });
    }
}

impl Handler<Tick> for NodeActor {
    type Result = ();

    fn handle(&mut self, tick: Tick, context: &mut Context<Self>) {
        let worker = self.worker.clone();
        worker.guard(NAME, self.id, || match tick {
            Tick::Close(window) => self.close(window, &worker),
            Tick::Pace(pace) => {
                worker.pace.set(pace);
                self.outbox.uplink.do_send(tick);
                self.alarm.clear(context);
                self.catch_up(Envelopes::new(), context);
            }
        });
    }
}

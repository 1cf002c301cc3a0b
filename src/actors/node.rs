//! The actor of a source, repository or proxy.
//!
//! On the virtual clock it holds what is delivered until its group's synchronizer grants it a horizon. On the wall
//! clock it handles each delivery at once, and sleeps on a real timer.

use std::cell::RefCell;
use std::rc::Rc;

use actix::{Actor, Addr, AsyncContext, Context, Handler};

use super::alarm::Alarm;
use super::backlog::Place;
use super::inbox::Inbox;
use super::local::{EachTurn, LocalGroup};
use super::messages::{Delivery, Flush, Tick, Window};
use super::outbox::{Outbox, Sender};
use super::settings::Clock;
use super::synchronizer::Grant;
use super::uplink::UplinkActor;
use super::worker::Worker;
use crate::error::Error;
use crate::model::{Cause, Due, Envelope, Node, Stamp};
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
    /// Its index among its group's members.
    member: u32,
    /// Handed in when the last window closes.
    node: Option<Box<Node>>,
    queues: Queues,
    group: Rc<LocalGroup>,
    /// Events handled since the last window closed.
    events: u64,
    /// On the wall clock, the timer for the node's next event.
    alarm: Alarm,
}

/// What leads to a node's actor, and from it.
pub struct Queues {
    pub inbox: Rc<RefCell<Inbox>>,
    pub outbox: Rc<RefCell<Outbox>>,
    pub uplink: Addr<UplinkActor>,
}

impl NodeActor {
    pub fn new(node: Box<Node>, queues: Queues, group: Rc<LocalGroup>) -> Self {
        let (id, member) = (node.id(), group.worker.shared.layout.position(node.id()).member);
        Self { id, member, node: Some(node), queues, group, events: 0, alarm: Alarm::default() }
    }

    #[inline]
    fn use_grant(&mut self, group: &LocalGroup) {
        let synchronizer = &mut group.synchronizer.borrow_mut();
        match synchronizer.grant.take() {
            Some(Grant::Advance(horizon)) => {
                let next = self.advance(horizon, &group.worker);
                synchronizer.set_next(self.member as usize, next);
            }
            Some(Grant::Close) => {
                if let Some(window) = synchronizer.closing() {
                    // Messages without effects may have waited until now.
                    let next = self.advance(Due::first_at(Stamp::at(window.end)), &group.worker);
                    synchronizer.set_next(self.member as usize, next);
                    self.close(window, &group.worker);
                }
            }
            None => {}
        }
    }

    /// Handles every event before `horizon`, unless the run fails, and returns the next.
    #[inline]
    fn advance(&mut self, horizon: Due, worker: &Worker) -> Due {
        let Some(node) = self.node.as_deref_mut() else { return Due::NEVER };
        let (inbox, outbox) = (&mut *self.queues.inbox.borrow_mut(), &mut *self.queues.outbox.borrow_mut());
        let mut sender =
            Sender { outbox, layout: &worker.shared.layout, histograms: &mut worker.histograms.borrow_mut() };
        inbox.sort(horizon);
        let mut due = node.due().min(inbox.due());
        while due < horizon && !worker.shared.is_over() {
            let (first, unsent, mut events) = (due.stamp(), sender.outbox.len(), 0);
            while due < horizon && events + sender.outbox.len() < unsent + WORK_BETWEEN_NOTES {
                if !due.is(Cause::Message) {
                    node.wake(due.stamp(), &mut sender);
                } else if let Some(envelope) = inbox.pop() {
                    node.receive(envelope, &mut sender);
                }
                (events, due) = (events + 1, node.due().min(inbox.due()));
            }
            self.events += events as u64;
            note_backlogs(node, worker);
            worker.note_backlog(self.id, Place::Uplink, sender.outbox.len());
            worker.note_work((events + sender.outbox.len() - unsent) as u64, first.time());
            if first.depth() as usize > ENDLESS_DEPTH {
                check_depth(self.id, first, worker);
            }
        }
        inbox.release();
        due.min(inbox.first_unsorted())
    }

    /// Holds a window's messages from another group until the horizon passes them.
    fn hold(&mut self, Delivery { envelopes, promise }: Delivery, group: &LocalGroup) {
        let (mut synchronizer, mut inbox) = (group.synchronizer.borrow_mut(), self.queues.inbox.borrow_mut());
        synchronizer.expect(self.member as usize, envelopes.first().map_or(Due::NEVER, Envelope::due));
        if let Some(window) = promise {
            synchronizer.promise(window);
        }
        inbox.add_batch(envelopes);
        group.worker.note_backlog(self.id, Place::Inbox, inbox.len());
    }

    /// On the wall clock: handles the node's overdue events and then `arrivals`, at the time that the machine shows.
    fn catch_up(&mut self, arrivals: Vec<Envelope>, context: &mut Context<Self>) {
        let (worker, now) = (&*self.group.worker, Stamp::at(self.group.worker.pace.get().now()));
        let Some(node) = self.node.as_mut().filter(|_| now.time() < worker.shared.world.end) else { return };
        let (outbox, mut events) = (&mut *self.queues.outbox.borrow_mut(), arrivals.len());
        let mut sender =
            Sender { outbox, layout: &worker.shared.layout, histograms: &mut worker.histograms.borrow_mut() };
        while node.due().time() <= now.time() {
            sender.histograms.lag.record(now.time() - node.due().time());
            node.wake(now, &mut sender);
            events += 1;
        }
        for envelope in arrivals {
            node.receive(Envelope { stamp: now, ..envelope }, &mut sender);
        }
        note_backlogs(node, worker);
        worker.note_work((events + sender.outbox.len()) as u64, now.time());
        if sender.outbox.is_urgent() {
            self.queues.uplink.do_send(Flush { closed: None });
        }
        self.alarm.set(node.due().time(), worker, context, |actor, context| {
            actor.alarm = Alarm::default();
            actor.guarded(|actor, _| actor.catch_up(Vec::new(), context));
        });
    }

    /// Has the uplink promise the window to the groups downstream, and accounts for it to the worker.
    #[inline(never)]
    fn close(&mut self, window: Window, worker: &Worker) {
        let Some(node) = &mut self.node else { return };
        let is_limited = || worker.shared.world.nodes[self.id.index()].uplink.bandwidth.is_some();
        if window.last
            || !worker.shared.layout.outputs[self.id.index()].is_empty()
            || window.snapshot.is_some_and(|_| is_limited())
        {
            self.queues.uplink.do_send(Flush { closed: Some(window) });
        }
        if window.snapshot.is_some() || window.end == worker.shared.world.end {
            node.judge(window.end, &mut worker.histograms.borrow_mut());
        }
        let state = window.snapshot.map(|_| (self.id, node.state(window.end)));
        let focus = window.snapshot.and_then(|request| request.focus).filter(|focus| focus.node == self.id);
        let copy_history = focus.map(|focus| {
            node.keep_journal(FOCUS_JOURNAL);
            node.copy_history(focus, window.end)
        });
        let next_change = worker.shared.world.review.map(|_| node.next_overlay_change());
        let finished = self.node.take_if(|_| window.last).map(|node| (node, self.queues.inbox.take()));
        worker.note_work(1, window.end);
        worker.close(window, |report| {
            report.next_change = report.next_change.into_iter().chain(next_change).min();
            report.states.extend(state);
            report.copy_history = report.copy_history.take().or(copy_history);
            report.events_in_rounds += if worker.shared.layout.is_alone(self.id) { 0 } else { self.events };
            report.events += std::mem::take(&mut self.events);
            report.nodes.extend(finished);
        });
    }

    #[inline]
    fn guarded(&mut self, work: impl FnOnce(&mut Self, &LocalGroup)) {
        let group = self.group.clone();
        group.worker.guard(NAME, self.id, || work(self, &group));
    }
}

/// Tells the worker of each list in the node that can grow with the run.
#[inline]
fn note_backlogs(node: &Node, worker: &Worker) {
    worker.note_backlog(node.id(), Place::Queue, node.queue());
    worker.note_backlog(node.id(), Place::Reads, node.unanswered_reads());
    worker.note_backlog(node.id(), Place::Transcript, node.receipts().len());
}

#[cold]
fn check_depth(node: NodeId, stamp: Stamp, worker: &Worker) {
    let world = &worker.shared.world;
    if stamp.depth() as usize > ENDLESS_DEPTH + 16 * world.nodes.len() {
        let (name, time) = (quoted(world.name(node)), stamp.time());
        worker.fail(Error::bug(format!("the actor {name} stalled: events at {time} keep causing each other")));
    }
}

impl Actor for NodeActor {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        if self.group.clock() == Clock::Virtual {
            context.spawn(EachTurn(|actor: &mut Self| actor.guarded(Self::use_grant)));
        }
    }
}

impl Handler<Delivery> for NodeActor {
    type Result = ();

    fn handle(&mut self, delivery: Delivery, context: &mut Context<Self>) {
        self.guarded(|actor, group| {
            #[cfg(test)]
            if let Some((_, misbehave)) = group.worker.shared.engine.sabotage.filter(|(victim, _)| *victim == actor.id)
            {
                misbehave();
            }
            match group.clock() {
                Clock::Virtual => actor.hold(delivery, group),
                Clock::Wall => actor.catch_up(delivery.envelopes, context),
            }
        });
    }
}

impl Handler<Tick> for NodeActor {
    type Result = ();

    fn handle(&mut self, tick: Tick, context: &mut Context<Self>) {
        self.guarded(|actor, group| match tick {
            Tick::Close(window) => actor.close(window, &group.worker),
            Tick::Amend(ref world, _) => {
                if let Some(node) = &mut actor.node {
                    node.amend(world);
                }
                actor.queues.uplink.do_send(tick);
            }
            Tick::Pace(pace) => {
                group.worker.pace.set(pace);
                actor.queues.uplink.do_send(tick);
                actor.alarm.clear(context);
                actor.catch_up(Vec::new(), context);
            }
        });
    }
}

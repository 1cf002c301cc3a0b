//! The actor of a source, repository or proxy.
//!
//! On the virtual clock, the actor holds its deliveries until the group's synchronizer grants a horizon. On the wall
//! clock, the actor handles each delivery at once, and sleeps on a real timer.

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
/// A chain of events within one instant counts as an endless loop once its length exceeds `ENDLESS_DEPTH +
/// DEPTH_PER_NODE * nodes`.
const ENDLESS_DEPTH: usize = 100_000;
const DEPTH_PER_NODE: usize = 16;
/// The length of the journal of a node that the user has selected in `watch`.
const FOCUS_JOURNAL: usize = 8_192;
/// A busy actor reports its progress to its worker after this many events plus sent messages.
const WORK_BETWEEN_NOTES: usize = 4_096;

pub struct NodeActor {
    id: NodeId,
    /// The node's index among its group's members.
    member: u32,
    /// `None` once the phase's last window has closed, and the node has gone back to the conductor.
    node: Option<Box<Node>>,
    queues: Queues,
    group: Rc<LocalGroup>,
    /// Events handled since the last window closed.
    events: u64,
    /// On the wall clock, the timer for the node's next event.
    alarm: Alarm,
}

/// The queues into and out of a node's actor.
pub struct Queues {
    pub inbox: Rc<RefCell<Inbox>>,
    pub outbox: Rc<RefCell<Outbox>>,
    pub uplink: Addr<UplinkActor>,
}

impl NodeActor {
    pub fn new(node: Box<Node>, queues: Queues, group: Rc<LocalGroup>) -> Self {
        let id = node.id();
        let member = group.worker.shared.layout.position(node.id()).member;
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
                    // Messages without effects get no round of their own, so some may still be waiting.
                    let next = self.advance(Due::first_at(Stamp::at(window.end)), &group.worker);
                    synchronizer.set_next(self.member as usize, next);
                    self.close(window, &group.worker);
                }
            }
            None => {}
        }
    }

    /// Handles every event before `horizon`, unless the run fails. Returns when the node's next event is due.
    #[inline]
    fn advance(&mut self, horizon: Due, worker: &Worker) -> Due {
        let Some(node) = self.node.as_deref_mut() else { return Due::NEVER };
        let inbox = &mut *self.queues.inbox.borrow_mut();
        let outbox = &mut *self.queues.outbox.borrow_mut();
        let mut sender =
            Sender { outbox, layout: &worker.shared.layout, histograms: &mut worker.histograms.borrow_mut() };
        inbox.sort(horizon);
        let mut due = node.due().min(inbox.due());
        while due < horizon && !worker.shared.is_over() {
            let first = due.stamp();
            let unsent = sender.outbox.len();
            let mut events = 0;
            while due < horizon && events + sender.outbox.len() < unsent + WORK_BETWEEN_NOTES {
                if !due.is(Cause::Message) {
                    node.wake(due.stamp(), &mut sender);
                } else if let Some(envelope) = inbox.pop() {
                    node.receive(envelope, &mut sender);
                }
                events += 1;
                due = node.due().min(inbox.due());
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

    /// Stores a window's messages from another group, to be handled once the horizon passes them.
    fn hold(&mut self, Delivery { envelopes, promise }: Delivery, group: &LocalGroup) {
        let mut synchronizer = group.synchronizer.borrow_mut();
        let mut inbox = self.queues.inbox.borrow_mut();
        synchronizer.expect(self.member as usize, envelopes.first().map_or(Due::NEVER, Envelope::due));
        if let Some(window) = promise {
            synchronizer.promise(window);
        }
        inbox.add_batch(envelopes);
        group.worker.note_backlog(self.id, Place::Inbox, inbox.len());
    }

    /// On the wall clock: handles the node's overdue events and then `arrivals`, all at the current time.
    fn catch_up(&mut self, arrivals: Vec<Envelope>, context: &mut Context<Self>) {
        let worker = &*self.group.worker;
        let now = Stamp::at(self.group.worker.pace.get().now());
        let Some(node) = &mut self.node else { return };
        if now.time() >= worker.shared.world.end {
            return;
        }
        let outbox = &mut *self.queues.outbox.borrow_mut();
        let mut events = arrivals.len();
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

    /// Ends `window` at this node: tells the uplink to promise the window downstream, and reports to the worker.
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

/// Reports to the worker the length of each list in the node that can grow without bound.
#[inline]
fn note_backlogs(node: &Node, worker: &Worker) {
    worker.note_backlog(node.id(), Place::Queue, node.queue());
    worker.note_backlog(node.id(), Place::Reads, node.unanswered_reads());
    worker.note_backlog(node.id(), Place::Transcript, node.receipts().len());
}

#[cold]
fn check_depth(node: NodeId, stamp: Stamp, worker: &Worker) {
    let world = &worker.shared.world;
    if stamp.depth() as usize > ENDLESS_DEPTH + DEPTH_PER_NODE * world.nodes.len() {
        let name = quoted(world.name(node));
        let time = stamp.time();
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

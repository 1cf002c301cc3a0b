//! The actor of a source, repository or proxy, and how it advances on the virtual clock.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

use actix::{Actor, Context, Handler, Message};

use super::Clock;
use super::desk::Desk;
use super::inbox::Inbox;
use super::keeper::{Keeper, Step};
use super::link::Batch;
use super::outbox::{Outbox, Outlet};
use super::wall::Alarm;
use super::windows::Window;
use crate::error::Error;
use crate::model::{Cause, Node, Stamp};
use crate::text::quoted;
use crate::units::NodeId;

/// A chain of events within one instant that is this much longer than the overlay is taken to be endless.
const ENDLESS_DEPTH: usize = 100_000;
/// How many stored versions a node remembers once a viewer has looked at it.
const FOCUS_JOURNAL: usize = 8_192;

/// What one member of a group tells another.
pub enum Cue {
    /// The horizon has passed your next event.
    Advance,
    Close(Window),
}

impl Message for Cue {
    type Result = ();
}

pub struct NodeActor {
    pub id: NodeId,
    /// Handed in when the last window closes.
    pub node: Option<Node>,
    pub outbox: Outbox,
    pub desk: Rc<Desk>,
    /// On the wall clock, the timer for the node's next event.
    pub alarm: Alarm,
    inbox: Inbox,
    keeper: Rc<RefCell<Keeper>>,
    /// Its index among its group's members.
    member: usize,
    /// Events handled since the last window closed.
    events: u64,
    /// Messages for this node that links have lost.
    lost: u64,
}

impl NodeActor {
    pub fn new(node: Node, member: usize, keeper: Rc<RefCell<Keeper>>, desk: Rc<Desk>) -> Self {
        let (id, outbox) = (node.id(), Outbox::new(node.id(), desk.clone()));
        Self {
            id,
            node: Some(node),
            outbox,
            desk,
            alarm: Alarm::default(),
            inbox: Inbox::default(),
            keeper,
            member,
            events: 0,
            lost: 0,
        }
    }

    /// Works up to the horizon. If that leaves the group idle, this actor is the one to start its next
    /// round or close its window, and it takes its own part in that without a message.
    fn proceed(&mut self, keeper: &mut Keeper, desk: &Desk) {
        let layout = &desk.cast.layout;
        let members = &layout.groups[layout.group_of[self.id.index()]].members;
        let me = self.member;
        let cue = |member: usize, cue| desk.cast.addresses[members[member].index()].do_send(cue);
        while !desk.cast.over.load(Relaxed) {
            let next = self.advance(keeper.horizon, desk);
            keeper.report(me, next);
            keeper.pending += self.outbox.ship();
            match keeper.step() {
                Step::Wait => return,
                Step::Grant => {
                    let others = keeper.granted.iter().filter(|&&member| member != me);
                    keeper.pending += others.map(|&member| cue(member, Cue::Advance)).count();
                }
                Step::Close(window) => {
                    (0..members.len())
                        .filter(|&member| member != me)
                        .for_each(|member| cue(member, Cue::Close(window)));
                    keeper.pending += members.len() - 1;
                    self.close(window);
                }
            }
        }
    }

    /// Handles every event before `horizon`, and returns the stamp of the next.
    fn advance(&mut self, horizon: Stamp, desk: &Desk) -> Stamp {
        let Some(node) = &mut self.node else { return Stamp::NEVER };
        let mut outlet = Outlet { outbox: &mut self.outbox, histograms: &mut desk.histograms.borrow_mut() };
        let (pulse, deepest) = (desk.pulse(), ENDLESS_DEPTH + 16 * desk.cast.addresses.len());
        loop {
            let due = node.due().min(self.inbox.due());
            if due.stamp >= horizon {
                return due.stamp;
            }
            if due.stamp.depth() as usize > deepest {
                let name = quoted(desk.cast.world.name(self.id));
                desk.fail(Error::bug(format!(
                    "the actor {name} stalled: events at {} keep causing each other",
                    due.stamp.time()
                )));
                return due.stamp;
            }
            self.events += 1;
            pulse.events.store(pulse.events.load(Relaxed) + 1, Relaxed);
            pulse.time.store(due.stamp.time().0, Relaxed);
            if due.cause != Cause::Message {
                node.wake(due.stamp, &mut outlet);
            } else if let Some(envelope) = self.inbox.pop() {
                node.receive(envelope, &mut outlet);
            }
        }
    }

    /// Promises the window to the groups downstream, and accounts for it at the desk.
    pub fn close(&mut self, window: Window) {
        self.outbox.promise(window);
        self.inbox.release();
        let Some(node) = &mut self.node else { return };
        if window.look.is_some() || (window.last && !self.desk.cast.layout.joining) {
            node.judge(window.end, &mut self.desk.histograms.borrow_mut());
        }
        let state = window.look.map(|_| (self.id, node.state(window.end)));
        let copy_history = window.look.and_then(|look| look.focus).filter(|focus| focus.node == self.id).map(|focus| {
            node.keep_journal(FOCUS_JOURNAL);
            node.copy_history(focus, window.end)
        });
        let finished = self.node.take_if(|_| window.last);
        self.desk.close(window, |closing| {
            closing.states.extend(state);
            closing.copy_history = closing.copy_history.take().or(copy_history);
            closing.events += std::mem::take(&mut self.events);
            closing.traffic.lost += self.lost;
            closing.traffic.in_flight += self.inbox.len() as u64;
            closing.traffic.most_held = closing.traffic.most_held.max(self.inbox.most_held);
            closing.nodes.extend(finished);
        });
    }
}

impl Actor for NodeActor {
    type Context = Context<Self>;
}

impl Handler<Batch> for NodeActor {
    type Result = ();

    fn handle(&mut self, batch: Batch, context: &mut Context<Self>) {
        let (desk, keeper) = (self.desk.clone(), self.keeper.clone());
        desk.guard(self.id, None, || {
            #[cfg(test)]
            if let Some((_, misbehave)) =
                desk.cast.sabotage.filter(|(victim, _)| *victim == self.id && !desk.cast.layout.joining)
            {
                misbehave();
            }
            self.lost += batch.lost as u64;
            if desk.cast.layout.clock == Clock::Wall {
                return self.catch_up(batch.envelopes, context);
            }
            let keeper = &mut keeper.borrow_mut();
            self.inbox.merge(batch.envelopes);
            match batch.promise {
                Some(window) => keeper.promise(window),
                None => keeper.pending -= 1,
            }
            self.proceed(keeper, &desk);
        });
    }
}

impl Handler<Cue> for NodeActor {
    type Result = ();

    fn handle(&mut self, cue: Cue, _: &mut Context<Self>) {
        let (desk, keeper) = (self.desk.clone(), self.keeper.clone());
        desk.guard(self.id, None, || {
            let keeper = &mut keeper.borrow_mut();
            keeper.pending -= 1;
            if let Cue::Close(window) = cue {
                self.close(window);
            }
            self.proceed(keeper, &desk);
        });
    }
}

//! How the actors advance on the wall clock: they read the time from the machine and sleep on real timers.

use actix::{Actor, AsyncContext, Context, Handler, Message, SpawnHandle};

use super::desk::Desk;
use super::link::{Batch, LinkActor};
use super::node::NodeActor;
use super::outbox::Outlet;
use super::pace::Pace;
use super::windows::Window;
use crate::model::{Envelope, Stamp};
use crate::units::Time;

/// The conductor's word to every node.
#[derive(Clone, Copy)]
pub enum Tick {
    /// The clock starts, or changes its speed.
    Pace(Pace),
    Close(Window),
}

impl Message for Tick {
    type Result = ();
}

/// An actor's one real timer.
#[derive(Default)]
pub struct Alarm(Option<(Time, SpawnHandle)>);

impl Alarm {
    /// Has `ring` called at `time`, unless that is after the run.
    fn set<A: Actor<Context = Context<A>>>(
        &mut self,
        time: Time,
        desk: &Desk,
        context: &mut Context<A>,
        ring: fn(&mut A, &mut Context<A>),
    ) {
        if self.0.is_some_and(|(set, _)| set == time) {
            return;
        }
        self.clear(context);
        let wait = desk.pace.get().wait_for(time).filter(|_| time < desk.cast.world.end);
        self.0 = wait.map(|wait| (time, context.run_later(wait, ring)));
    }

    fn clear<A: Actor<Context = Context<A>>>(&mut self, context: &mut Context<A>) {
        if let Some((_, handle)) = self.0.take() {
            context.cancel_future(handle);
        }
    }
}

impl NodeActor {
    /// Handles the node's overdue events and then `arrivals`, all at the time that the machine shows.
    pub fn catch_up(&mut self, arrivals: Vec<Envelope>, context: &mut Context<Self>) {
        let now = Stamp::at(self.desk.pace.get().now());
        let Some(node) = self.node.as_mut().filter(|_| now.time() < self.desk.cast.world.end) else { return };
        let mut outlet = Outlet { outbox: &mut self.outbox, histograms: &mut self.desk.histograms.borrow_mut() };
        while node.due().stamp.time() <= now.time() {
            outlet.histograms.lag.record(now.time() - node.due().stamp.time());
            node.wake(now, &mut outlet);
        }
        arrivals.into_iter().for_each(|envelope| node.receive(Envelope { stamp: now, ..envelope }, &mut outlet));
        self.outbox.ship();
        self.alarm.set(node.due().stamp.time(), &self.desk, context, |actor, context| {
            actor.alarm = Alarm::default();
            actor.desk.clone().guard(actor.id, None, || actor.catch_up(Vec::new(), context));
        });
    }
}

impl Handler<Tick> for NodeActor {
    type Result = ();

    fn handle(&mut self, tick: Tick, context: &mut Context<Self>) {
        self.desk.clone().guard(self.id, None, || match tick {
            Tick::Close(window) => self.close(window),
            Tick::Pace(pace) => {
                self.desk.pace.set(pace);
                self.outbox.links().for_each(|link| link.do_send(tick));
                self.alarm.clear(context);
                self.catch_up(Vec::new(), context);
            }
        });
    }
}

impl LinkActor {
    /// Takes on a batch, and delivers the messages whose time has come.
    pub fn hold(&mut self, Batch { envelopes, lost, .. }: Batch, context: &mut Context<Self>) {
        self.carrying.extend(envelopes);
        let now = self.desk.pace.get().now();
        let arrived = self.carrying.iter().take_while(|envelope| envelope.stamp.time() <= now).count();
        if arrived + lost > 0 {
            let envelopes: Vec<Envelope> = self.carrying.drain(..arrived).collect();
            envelopes
                .iter()
                .for_each(|envelope| self.desk.histograms.borrow_mut().lag.record(now - envelope.stamp.time()));
            self.deliver(Batch { envelopes, promise: None, lost });
        }
        let next = self.carrying.front().map_or(Time::NEVER, |envelope| envelope.stamp.time());
        self.alarm.set(next, &self.desk, context, |actor, context| {
            actor.alarm = Alarm::default();
            actor.desk.clone().guard(actor.from, Some(actor.to), || actor.hold(Batch::default(), context));
        });
    }
}

impl Handler<Tick> for LinkActor {
    type Result = ();

    fn handle(&mut self, _: Tick, context: &mut Context<Self>) {
        self.alarm.clear(context);
        self.desk.clone().guard(self.from, Some(self.to), || self.hold(Batch::default(), context));
    }
}

//! The actor of one direction of the path between two nodes.

use std::collections::VecDeque;
use std::rc::Rc;

use actix::{Actor, Context, Handler, Message};

use super::Clock;
use super::desk::Desk;
use super::wall::Alarm;
use super::windows::Window;
use crate::model::{Envelope, Link};
use crate::units::NodeId;

/// Messages in the order sent. Between groups each batch ends with the promise of a window.
#[derive(Default)]
pub struct Batch {
    pub envelopes: Vec<Envelope>,
    pub promise: Option<Window>,
    /// How many the link lost. The receiver keeps the account, since it is the last to finish.
    pub lost: usize,
}

impl Message for Batch {
    type Result = ();
}

/// It lives on its sender's thread, where the batch is still in the cache.
pub struct LinkActor {
    pub from: NodeId,
    pub to: NodeId,
    link: Link,
    pub desk: Rc<Desk>,
    /// On the wall clock, the messages under way and the timer for the first of them.
    pub carrying: VecDeque<Envelope>,
    pub alarm: Alarm,
}

impl LinkActor {
    pub fn new(from: NodeId, to: NodeId, link: Link, desk: Rc<Desk>) -> Self {
        Self { from, to, link, desk, carrying: VecDeque::new(), alarm: Alarm::default() }
    }

    pub fn deliver(&self, batch: Batch) {
        self.desk.cast.addresses[self.to.index()].do_send(batch);
    }
}

impl Actor for LinkActor {
    type Context = Context<Self>;
}

impl Handler<Batch> for LinkActor {
    type Result = ();

    fn handle(&mut self, mut batch: Batch, context: &mut Context<Self>) {
        let desk = self.desk.clone();
        desk.guard(self.from, Some(self.to), || {
            let sent = batch.envelopes.len();
            batch.envelopes.retain_mut(|envelope| self.link.carry(envelope));
            batch.lost = sent - batch.envelopes.len();
            match desk.cast.layout.clock {
                Clock::Virtual => self.deliver(batch),
                Clock::Wall => self.hold(batch, context),
            }
        });
    }
}

//! What the actors of one group share, being on one thread.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{self, Poll};

use actix::{Actor, ActorFuture};

use super::inbox::InboxAddress;
use super::settings::Clock;
use super::synchronizer::Synchronizer;
use super::worker::Worker;

pub struct LocalGroup {
    pub synchronizer: RefCell<Synchronizer>,
    /// Where to send to each member.
    pub inboxes: Vec<InboxAddress>,
    pub worker: Rc<Worker>,
}

impl LocalGroup {
    pub fn clock(&self) -> Clock {
        self.worker.shared.engine.clock
    }
}

/// Work that an actor does each time that it is run, after it has read its actix mailbox. This is how it attends to
/// the queues within its group.
pub struct EachTurn<F>(pub F);

impl<A: Actor, F: Fn(&mut A)> ActorFuture<A> for EachTurn<F> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, actor: &mut A, _: &mut A::Context, _: &mut task::Context<'_>) -> Poll<()> {
        (self.0)(actor);
        Poll::Pending
    }
}

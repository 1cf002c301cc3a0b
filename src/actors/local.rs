//! The state that the actors of one group share. They are all on one thread, so it needs no lock.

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
    /// The address of each member's inbox.
    pub inboxes: Vec<InboxAddress>,
    pub worker: Rc<Worker>,
}

impl LocalGroup {
    pub fn clock(&self) -> Clock {
        self.worker.shared.engine.clock
    }
}

/// A future that calls a function every time its actor is polled, after the actor has read its actix mailbox. Actors
/// use it to serve the queues within their group.
pub struct EachTurn<F>(pub F);

impl<A: Actor, F: Fn(&mut A)> ActorFuture<A> for EachTurn<F> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, actor: &mut A, _: &mut A::Context, _: &mut task::Context<'_>) -> Poll<()> {
        (self.0)(actor);
        Poll::Pending
    }
}

//! Running the actors of one group on the virtual clock.
//!
//! Each actor has its own actix context and mailbox, but a group's actors share one task of the runtime. A delivery
//! from within the group thus wakes nobody: it waits in the inbox until its receiver has work before the horizon.
//! That saves a turn of the scheduler for each hop, which would cost more than the event itself.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{self, Poll, Waker};

use actix::Context;
use actix::dev::ContextFut;

use super::local::LocalGroup;
use super::node::NodeActor;
use super::outbox::Outbox;
use super::synchronizer::Grant;
use super::uplink::UplinkActor;

/// The running actors of one node.
pub struct Member {
    pub node: ContextFut<NodeActor, Context<NodeActor>>,
    pub uplink: ContextFut<UplinkActor, Context<UplinkActor>>,
    pub outbox: Rc<RefCell<Outbox>>,
    /// Whether deliveries or promises come to it from outside the group.
    pub has_inputs: bool,
}

/// The task. It ends with its thread.
pub struct Rounds {
    members: Vec<Member>,
    /// The members that have inputs.
    entrances: Vec<usize>,
    granted: Vec<usize>,
    group: Rc<LocalGroup>,
}

impl Rounds {
    pub fn new(members: Vec<Member>, group: Rc<LocalGroup>) -> Self {
        let entrances = (0..members.len()).filter(|&member| members[member].has_inputs).collect();
        Self { members, entrances, granted: Vec::new(), group }
    }
}

/// Lets an actor handle what is in its mailbox. `waker` is told when more comes.
#[inline]
fn run(actor: &mut (impl Future<Output = ()> + Unpin), waker: &Waker) {
    let state = Pin::new(actor).poll(&mut task::Context::from_waker(waker));
    debug_assert!(state.is_pending(), "an actor stopped before its phase was over");
}

impl Future for Rounds {
    type Output = ();

    fn poll(self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<()> {
        let Self { members, entrances, granted, group } = self.get_mut();
        let LocalGroup { synchronizer, worker, .. } = &**group;
        for &member in &*entrances {
            run(&mut members[member].node, task.waker());
        }
        loop {
            let Some(grant) = synchronizer.borrow_mut().start_round(granted) else { return Poll::Pending };
            for &at in &*granted {
                let member = &mut members[at];
                synchronizer.borrow_mut().grant = Some(grant);
                run(&mut member.node, if member.has_inputs { task.waker() } else { Waker::noop() });
                if worker.shared.is_over() {
                    return Poll::Pending;
                }
                if matches!(grant, Grant::Close) || member.outbox.borrow().is_urgent() {
                    run(&mut member.uplink, Waker::noop());
                }
            }
        }
    }
}

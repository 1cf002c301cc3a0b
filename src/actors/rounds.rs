//! Runs the actors of one group on the virtual clock.
//!
//! Each actor has its own actix context and mailbox, but a group's actors share one task of the runtime. A message
//! within the group wakes no task. It waits in the inbox until its receiver is granted a round. That saves a turn of
//! the scheduler for each hop, which would cost more than the event itself.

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
    /// Whether the node gets deliveries or promises from outside the group.
    pub has_inputs: bool,
}

/// The task that polls one group's actors. The task never completes, and is dropped with its thread.
pub struct Rounds {
    members: Vec<Member>,
    /// The indices of the members that have inputs from outside the group.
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

/// Polls an actor, so that the actor handles its mailbox. `waker` is woken when more mail arrives.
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

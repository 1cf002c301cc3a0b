//! The adaptive degree: each node finds, during the run, how many dependents suit it.
//!
//! Each source's overlay is a tree. A node counts its own traffic and tells its parent when that has changed
//! (`review`). From those reports the parent works out which moves among its dependents and theirs would bring updates
//! sooner (`model`), and asks the nodes concerned to move (`adoption`, `handover`). A node that joins or has lost its
//! parent is placed by the same messages, so levels and load controllers serve only before the run.

mod adoption;
mod confirmation;
mod handover;
mod message;
mod model;
mod review;
mod state;

pub use self::message::Message;
pub(super) use self::state::Adaptation;
use super::Handler;
use crate::protocol::{Context, Work};
use crate::units::{NodeId, Time};

/// A deep tree loses a little while it flattens, where a wide one may be swamped before it can act.
pub const FIRST_DEGREE: usize = 2;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// Nodes report and plan at multiples of this, if they have anything to say.
    pub period: Time,
    /// How long the effects of a move take to show. Never less than the period.
    pub settling: Time,
    /// What a typical hop takes, against which a gain is judged.
    pub hop: Time,
    /// The most dependents that the node offers to take.
    pub limit: usize,
}

impl<C: Context> Handler<'_, C> {
    /// Whether degrees adapt, and the run has begun.
    pub(super) fn adapts(&self) -> bool {
        self.overlay.settings.adaptive.is_some() && self.context.now() >= Time::ZERO
    }

    pub(super) fn adapt(&mut self, from: NodeId, message: Message) {
        match message {
            Message::Report(report) => self.take_report(from, report),
            Message::Move { source, order } => self.begin_move(source, order),
            Message::Adopt(request) => self.consider_adopting(request),
            Message::Probe { request, adopter } => self.probe(request, adopter),
            Message::Answer { source, number, asked, adopter } => {
                self.time_answer(asked);
                self.take_answer(source, number, adopter);
            }
        }
    }

    fn tuning(&self) -> Settings {
        self.overlay.settings.adaptive.unwrap_or_default()
    }

    fn adaptation(&mut self) -> &mut Adaptation {
        self.overlay.adaptation.get_or_insert_default()
    }

    /// Each of these messages costs as much as an update.
    fn tell(&mut self, to: NodeId, message: Message) {
        if to != self.id() {
            self.context.spend(Work::Send);
        }
        self.send(to, super::Message::Adaptive(message));
    }
}

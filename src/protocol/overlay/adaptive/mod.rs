//! The adaptive degree: each node finds, during the run, how many dependents suit it.
//!
//! Each source's overlay is a tree. `docs/adaptive.md` gives the formulas.
//!
//! | Step | Files |
//! |---|---|
//! | A node measures its own load, and its link from its parent | `load`, `ages`, `link`, `timing` |
//! | The node reports to its parent when those have changed | `review` |
//! | The parent looks for moves among its children and grandchildren | `planning`, `search`, `family`, `model` |
//! | A mover finds its new parent, and changes over | `adoption`, `handover`, `confirmation` |
//!
//! A node that joins or has lost its parent is placed by the same messages. LeLA's levels and load controllers serve
//! only before the run.

mod adoption;
mod ages;
mod backoff;
mod confirmation;
mod family;
mod handover;
mod link;
mod load;
mod message;
mod model;
mod overlap;
mod planning;
mod review;
mod search;
mod state;
#[cfg(test)]
mod tests;
mod timing;

pub use self::message::Message;
pub(super) use self::state::Adaptation;
use self::state::Tree;
use super::Handler;
use crate::protocol::gauge::Flows;
use crate::protocol::{Context, Work};
use crate::units::{NodeId, Time};

/// The degree of the first overlay. A deep tree loses only a little while it flattens, but a wide tree may be
/// overloaded before it can adapt.
pub const FIRST_DEGREE: usize = 2;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// Nodes report and plan at multiples of this, if they have anything to say.
    pub period: Time,
    /// How long the effects of a move take to show. Never less than the period.
    pub settling: Time,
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
            Message::TimeLinks { source, receivers } => self.ping(source, &receivers, from),
            Message::Ping { source, asker, sent } => self.take_ping(from, source, asker, sent),
            Message::Timed { source, sender, delay } => self.take_timing(source, (sender, from), delay),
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

    /// The sources whose overlays the node is in.
    fn sources(&self) -> Vec<NodeId> {
        self.overlay.adaptation.iter().flat_map(|state| state.trees.keys().copied()).collect()
    }

    /// The node's state and traffic counts in the overlay of `source`.
    fn tree(&self, source: NodeId) -> Option<(&Tree, &Flows)> {
        self.overlay.adaptation.as_ref()?.trees.get(&source).zip(self.relay.gauge.as_ref()?.by_source.get(&source))
    }

    fn tree_mut(&mut self, source: NodeId) -> &mut Tree {
        self.adaptation().trees.entry(source).or_default()
    }

    fn flows_mut(&mut self, source: NodeId) -> Option<&mut Flows> {
        Some(self.relay.gauge.as_mut()?.flows_of(source))
    }

    /// Sends a message, which costs the node as much as an update does.
    fn tell(&mut self, to: NodeId, message: Message) {
        if to != self.id() {
            self.context.spend(Work::Send);
        }
        self.send(to, super::Message::Adaptive(message));
    }
}

//! The queue from a node's actor to its uplink's actor. Both actors are always on the same thread.

use super::layout::Layout;
use crate::measure::Histograms;
use crate::model::{Addressed, Envelope, Transport};
use crate::units::NodeId;

/// An empty outbox keeps its buffer only up to this capacity.
const KEPT: usize = 16;

#[derive(Default)]
pub struct Outbox {
    /// In the order sent.
    pub messages: Addressed,
    /// The size of the last large batch, which is the capacity to reserve for the next.
    expected: usize,
    is_urgent: bool,
}

/// The [`Transport`] of a node under the actors: its outbox, with the thread's layout and histograms.
pub struct Sender<'a> {
    pub outbox: &'a mut Outbox,
    pub layout: &'a Layout,
    pub histograms: &'a mut Histograms,
}

impl Outbox {
    #[inline]
    pub fn len(&self) -> usize {
        self.messages.len()
    }

    /// Makes the uplink run in the node's next round, even if the node sends nothing.
    pub fn make_urgent(&mut self) {
        self.is_urgent = true;
    }

    /// Whether the uplink must run before the window ends, as when a message is for the node's own group.
    #[inline]
    pub fn is_urgent(&self) -> bool {
        self.is_urgent
    }

    /// Hands each message to `take`.
    #[inline]
    pub fn drain(&mut self, mut take: impl FnMut(NodeId, Envelope)) {
        let count = self.messages.len();
        for (to, envelope) in self.messages.drain(..) {
            take(to, envelope);
        }
        if self.messages.capacity() > KEPT {
            self.messages = Vec::new();
            self.expected = if self.is_urgent { 0 } else { count };
        }
        self.is_urgent = false;
    }
}

impl Transport for Sender<'_> {
    #[inline(always)]
    fn send(&mut self, to: NodeId, envelope: Envelope) {
        let outbox = &mut *self.outbox;
        if outbox.messages.capacity() == 0 {
            outbox.messages.reserve(outbox.expected + outbox.expected / 4);
        }
        outbox.is_urgent |= self.layout.are_together(envelope.from, to);
        outbox.messages.push((to, envelope));
    }

    #[inline]
    fn histograms(&mut self) -> &mut Histograms {
        self.histograms
    }
}

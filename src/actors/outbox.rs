//! What a node has sent and not yet handed to its uplink.

use actix::Addr;

use super::layout::Layout;
use super::messages::{Departures, Window};
use super::uplink::UplinkActor;
use crate::measure::Histograms;
use crate::model::{Envelope, Transport};
use crate::units::NodeId;

pub struct Outbox {
    pub uplink: Addr<UplinkActor>,
    messages: Vec<(NodeId, Envelope)>,
    /// How many the last window ended with, as a guess at the next.
    expected: usize,
    /// Whether one of them is for the node's own group, and so cannot wait for the end of the window.
    is_urgent: bool,
}

/// An outbox with what else a node needs of its thread.
pub struct Sender<'a> {
    pub outbox: &'a mut Outbox,
    pub layout: &'a Layout,
    pub histograms: &'a mut Histograms,
}

impl Outbox {
    pub fn new(uplink: Addr<UplinkActor>) -> Self {
        Self { uplink, messages: Vec::new(), expected: 0, is_urgent: false }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.messages.len()
    }

    /// Hands everything to the uplink if some of it is urgent, and says whether it did.
    #[inline]
    pub fn flush(&mut self) -> bool {
        if self.is_urgent {
            self.uplink.do_send(Departures { messages: std::mem::take(&mut self.messages), closed: None });
        }
        std::mem::take(&mut self.is_urgent)
    }

    /// Hands everything to the uplink, with word that `window` has closed.
    pub fn close(&mut self, window: Window) {
        self.expected = self.messages.len();
        self.uplink.do_send(Departures { messages: std::mem::take(&mut self.messages), closed: Some(window) });
    }
}

impl Transport for Sender<'_> {
    #[inline]
    fn send(&mut self, to: NodeId, envelope: Envelope) {
        let outbox = &mut *self.outbox;
        if outbox.messages.is_empty() {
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

//! Timing links with messages, which is the only way for a node to learn a delay.
//!
//! A timed message carries the time at which it left its sender's wire, and the receiver subtracts that from the time
//! of arrival. A parent's acceptance of a subscription is timed, and so is a ping.

use std::collections::BTreeSet;

use super::link::Pair;
use super::message::Message;
use super::state::Upstream;
use crate::protocol::Context;
use crate::protocol::overlay::Handler;
use crate::sorting::Arrange;
use crate::units::{NodeId, Time};

/// A former link that carried fewer updates than this says too little to be remembered.
const UPDATES_TO_JUDGE_LINK: f64 = 50.0;

impl<C: Context> Handler<'_, C> {
    /// The link delay of the current message, which left its sender at `sent`.
    fn delay_since(&self, sent: Time) -> f64 {
        (self.context.arrived() - sent).max(Time::ZERO).secs()
    }

    /// Times a new parent by its acceptance of a subscription.
    pub(in crate::protocol::overlay) fn time_acceptance(&mut self, parent: NodeId, sent: Time) {
        let delay = self.delay_since(sent);
        let subscribed = self.overlay.parents.get(&parent).into_iter().flat_map(|known| &*known.subscribed);
        let sources: BTreeSet<NodeId> = subscribed.map(|need| self.owner(need.item)).collect();
        for source in sources {
            if self.parent_in(source) == Some(parent) {
                self.tree_mut(source).upstream.delay.get_or_insert(delay);
            }
        }
    }

    /// Forgets the link from the former parent in the overlay of `source`, except for its losses.
    pub(super) fn forget_upstream(&mut self, source: NodeId) {
        let losses = self.flows_mut(source).map(|flows| flows.restart_arrivals()).unwrap_or_default();
        let upstream = &mut self.tree_mut(source).upstream;
        let former_losses = if losses.sent >= UPDATES_TO_JUDGE_LINK { losses } else { upstream.former_losses };
        *upstream = Upstream { former_losses, ..Upstream::default() };
    }

    /// Asks the sender of each link in `pairs` to ping the receiver, on behalf of this node.
    pub(super) fn ask_for_timings(&mut self, source: NodeId, mut pairs: Vec<Pair>) {
        pairs.arrange();
        for of_one_sender in pairs.chunk_by(|a, b| a.0 == b.0) {
            let receivers = of_one_sender.iter().map(|&(_, receiver)| receiver).collect();
            self.tell(of_one_sender[0].0, Message::TimeLinks { source, receivers });
        }
    }

    pub(super) fn ping(&mut self, source: NodeId, receivers: &[NodeId], asker: NodeId) {
        for &receiver in receivers {
            self.tell(receiver, Message::Ping { source, asker, sent: self.context.now() });
        }
    }

    /// The delay from the parent goes into the node's report. Any other delay goes straight to the `asker`.
    pub(super) fn take_ping(&mut self, sender: NodeId, source: NodeId, asker: NodeId, sent: Time) {
        let delay = self.delay_since(sent);
        if self.parent_in(source) != Some(sender) {
            return self.tell(asker, Message::Timed { source, sender, delay });
        }
        self.tree_mut(source).upstream.delay = Some(delay);
        self.flows_mut(source);
        self.read_gauge_if_due();
        if (asker == sender || self.has_news(source)) && !self.is_moving(source) {
            self.report(source);
        }
    }

    pub(super) fn take_timing(&mut self, source: NodeId, pair: Pair, delay: f64) {
        let hop = self.tree_mut(source).hop;
        if self.adaptation().links.take_timing(pair, delay, hop) {
            self.start_afresh(source);
        }
        self.tree_mut(source).fruitless_plan = None;
        self.schedule_plan();
    }
}

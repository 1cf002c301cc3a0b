//! Repeating subscriptions until they are answered. A move changes them all the way up, and one that was lost would
//! leave a branch unserved for good.

use super::state::Unconfirmed;
use crate::protocol::overlay::{Attachment, Handler};
use crate::protocol::{Context, Need, Timer};
use crate::units::{NodeId, Time};

/// After this many tries a node looks for another parent. Under a declared one it stops trying after the second number.
const TRIES: u32 = 3;
const TRIES_IF_DECLARED: u32 = 12;

impl<C: Context> Handler<'_, C> {
    /// How long it waits for `node` to answer.
    pub(super) fn patience_with(&mut self, node: NodeId) -> Time {
        let (id, delays, period) = (self.id(), self.context.measure_delays(), self.tuning().period);
        Time::from_secs_f64(period.secs() / 2.0 + 8.0 * self.adaptation().delays.between(node, id, &delays))
            .max(Time::TICK)
    }

    /// The node is sending `parent` a subscription of that `revision`.
    pub(in crate::protocol::overlay) fn await_confirmation(&mut self, parent: NodeId, needs: &[Need], revision: u64) {
        if needs.is_empty() {
            self.adaptation().unconfirmed.remove(&parent);
            return self.set_confirmation_timer();
        }
        let (now, patience) = (self.context.now(), self.patience_with(parent));
        let unconfirmed = self.adaptation().unconfirmed.entry(parent).or_default();
        unconfirmed.revision = revision;
        if unconfirmed.backoff.until <= now {
            unconfirmed.backoff.count(now, patience);
        }
        self.set_confirmation_timer();
        let owners = &self.overlay.settings.owners;
        for (&source, flows) in self.relay.gauge.iter_mut().flat_map(|gauge| &mut gauge.by_source) {
            if needs.iter().any(|need| owners.source_of(need.item) == source) {
                flows.doubt_input();
            }
        }
    }

    pub(in crate::protocol::overlay) fn confirm(&mut self, parent: NodeId, revision: u64) {
        let Some(state) = &mut self.overlay.adaptation else { return };
        match state.unconfirmed.get_mut(&parent) {
            Some(awaited) if awaited.revision <= revision => drop(state.unconfirmed.remove(&parent)),
            // It is slow, but there.
            Some(awaited) => awaited.backoff.tries = awaited.backoff.tries.min(TRIES - 1),
            None => return,
        }
        self.set_confirmation_timer();
    }

    fn set_confirmation_timer(&mut self) {
        match self.adaptation().unconfirmed.values().map(|one| one.backoff.until).min() {
            Some(first) => self.context.set_timer(Timer::Confirm, first),
            None => self.context.cancel_timer(Timer::Confirm),
        }
    }

    pub(in crate::protocol::overlay) fn repeat_subscriptions(&mut self) {
        let (now, is_declared) = (self.context.now(), self.overlay.settings.attachment != Attachment::Lela);
        let unconfirmed = self.adaptation().unconfirmed.iter();
        let overdue: Vec<(NodeId, Unconfirmed)> =
            unconfirmed.filter(|(_, one)| one.backoff.until <= now).map(|(&node, &one)| (node, one)).collect();
        for (parent, Unconfirmed { backoff, .. }) in overdue {
            // One that it is leaving will be told all when the move is over.
            let needs = self
                .overlay
                .parents
                .get(&parent)
                .filter(|_| !self.is_leaving(parent))
                .map(|parent| parent.subscribed.clone());
            match needs {
                Some(needs) if backoff.tries < if is_declared { TRIES_IF_DECLARED } else { TRIES } => {
                    self.subscribe(parent, needs, true)
                }
                _ => {
                    self.adaptation().unconfirmed.remove(&parent);
                    if needs.is_some() && !is_declared {
                        self.lose_parent(parent);
                    }
                }
            }
        }
        self.set_confirmation_timer();
    }
}

//! Measuring which of a node's feeds the events break, whether or not the node notices.

use super::Node;
use crate::measure::Awaits;
use crate::protocol::{Subscription, Supply};
use crate::units::{NodeId, Time};

impl Node {
    /// Weighs the events that have begun or ended by `now`. The node's state has not changed since the first.
    #[inline]
    pub(super) fn note_outages(&mut self, now: Time) {
        while self.next_edge <= now {
            self.pass_edge();
        }
    }

    #[cold]
    fn pass_edge(&mut self) {
        let (world, id) = (self.world.clone(), self.id());
        let (time, index) = world.event_edges[self.edges_passed];
        self.edges_passed += 1;
        self.next_edge = world.event_edges.get(self.edges_passed).map_or(Time::NEVER, |edge| edge.0);
        let event = &world.events[index];
        if !self.up || !self.peer.parents().into_iter().any(|parent| event.concerns(id, parent)) {
            return;
        }
        // A node that only polls misses nothing until a poll fails, and it notices that.
        for supply in self.peer.feeds() {
            let (Some(supplier), Some(subscription)) = (supply.supplier, supply.subscription) else { continue };
            if event.effect.voids_subscriptions() && event.node == supplier {
                // A subscription made while the supplier was away is as void as one from before.
                let awaits = match subscription.is_standing {
                    true => Awaits::Link { over: event.until(), harmless: false },
                    false => Awaits::Subscription,
                };
                self.accounts.recovery.open(supply.feed, index, Some(supplier), time, awaits);
            } else if event.effect.is_on_links() && event.concerns(id, supplier) {
                self.weigh_link(supply, supplier, subscription, time);
            }
        }
    }

    /// Opens an outage for each fault that loses messages and begins or ends `now`.
    fn weigh_link(&mut self, Supply { feed, .. }: Supply, supplier: NodeId, subscription: Subscription, now: Time) {
        let truth = self.world.truth(feed.item);
        let true_value = truth.values()[truth.version_at(now)];
        let is_right = subscription.value.is_some_and(|value| value.distance(true_value) <= subscription.tolerance);
        for fault in self.world.link_faults(supplier, self.id()) {
            let over = fault.during.end;
            if fault.impairment.loses_any() && [fault.during.start, over].contains(&now) {
                let awaits = Awaits::Link { over, harmless: now == over && is_right };
                self.accounts.recovery.open(feed, fault.event, Some(supplier), now, awaits).awaits = awaits;
            }
        }
    }

    /// The node has lost these feeds in a crash, or has yet to get them.
    pub(super) fn await_feeds(&mut self, feeds: Vec<Supply>, event: usize, now: Time) {
        for Supply { feed, supplier, .. } in feeds {
            self.accounts.recovery.open(feed, event, supplier, now, Awaits::Word);
        }
    }
}

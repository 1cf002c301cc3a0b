//! Records which of a node's feeds each event breaks, whether or not the node notices.

use super::Node;
use crate::measure::Awaits;
use crate::protocol::{Subscription, Supply};
use crate::units::{NodeId, Time};

impl Node {
    /// Checks each event that has begun or ended by `now` for outages. The check is lazy: it runs before the node's
    /// next turn, so the node's state is still what it was at the event.
    #[inline]
    pub(super) fn note_outages(&mut self, now: Time) {
        while self.next_edge <= now {
            self.pass_edge();
        }
    }

    #[cold]
    fn pass_edge(&mut self) {
        let world = self.world.clone();
        let id = self.id();
        let (time, index) = world.event_edges[self.edges_passed];
        self.edges_passed += 1;
        self.next_edge = world.event_edges.get(self.edges_passed).map_or(Time::NEVER, |edge| edge.0);
        let event = &world.events[index];
        if !self.up || !self.peer.parents().into_iter().any(|parent| event.concerns(id, parent)) {
            return;
        }
        // A feed without a subscription is polled. Such a feed has no outage until a poll fails, which the node
        // reports.
        for supply in self.peer.feeds() {
            let (Some(supplier), Some(subscription)) = (supply.supplier, supply.subscription) else { continue };
            if event.effect.voids_subscriptions() && event.node == supplier {
                // A subscription that was sent while the supplier was down is lost too.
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

    /// Opens an outage for each message-losing fault on the feed's link that begins or ends at `now`.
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

    /// Opens an outage for each of `feeds`, which the node has lost in a crash or has yet to get.
    pub(super) fn await_feeds(&mut self, feeds: Vec<Supply>, event: usize, now: Time) {
        for Supply { feed, supplier, .. } in feeds {
            self.accounts.recovery.open(feed, event, supplier, now, Awaits::Word);
        }
    }
}

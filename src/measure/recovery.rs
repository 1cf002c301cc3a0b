//! The stretches for which one node went unserved, and the event that each is put down to.

use std::collections::BTreeMap;

use crate::protocol::Feed;
use crate::units::{NodeId, Time};

/// A stretch in which one feed did not flow from the node's own supplier.
#[derive(Clone, Copy, Debug)]
pub struct Outage {
    pub feed: Feed,
    pub event: usize,
    /// Who supplied the feed until then.
    pub supplier: Option<NodeId>,
    pub from: Time,
    /// [`Time::NEVER`] while it lasts.
    pub until: Time,
    pub awaits: Awaits,
}

/// What ends an outage. Word from another supplier always does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Awaits {
    /// Any word of the feed.
    Word,
    /// The supplier has forgotten the subscription, so what still arrives was sent before that.
    Subscription,
    /// The link loses messages until `over`. If the copy is right then, it is `harmless` and ends there.
    Link { over: Time, harmless: bool },
}

#[derive(Clone, Debug, Default)]
pub struct Recovery {
    /// In order of their start.
    pub outages: Vec<Outage>,
    /// Which of them last still.
    open: BTreeMap<Feed, Vec<usize>>,
    /// By event, when the node first noticed that a server or parent had stopped answering.
    pub detected: BTreeMap<usize, Time>,
}

impl Recovery {
    /// Starts an outage of `feed`, unless `event` already has one. Returns it in either case.
    pub fn open(
        &mut self,
        feed: Feed,
        event: usize,
        supplier: Option<NodeId>,
        now: Time,
        awaits: Awaits,
    ) -> &mut Outage {
        let open = self.open.entry(feed).or_default();
        let at = open.iter().copied().find(|&at| self.outages[at].event == event).unwrap_or_else(|| {
            open.push(self.outages.len());
            self.outages.push(Outage { feed, event, supplier, from: now, until: Time::NEVER, awaits });
            self.outages.len() - 1
        });
        &mut self.outages[at]
    }

    /// Whether an outage of `feed` that `event` caused has ended.
    pub fn has_got_over(&self, feed: Feed, event: usize) -> bool {
        self.outages.iter().any(|outage| (outage.feed, outage.event) == (feed, event) && outage.until < Time::NEVER)
    }

    /// The node has found `supplier` silent, which is put down to `event`.
    pub fn miss(&mut self, feed: Feed, event: usize, supplier: NodeId, now: Time) {
        self.detected.entry(event).or_insert(now);
        let outage = self.open(feed, event, Some(supplier), now, Awaits::Word);
        if let Awaits::Link { harmless, .. } = &mut outage.awaits {
            *harmless = false;
        }
    }

    #[inline]
    pub fn subscribe(&mut self, feed: Feed) {
        for &at in self.open.get(&feed).into_iter().flatten() {
            if self.outages[at].awaits == Awaits::Subscription {
                self.outages[at].awaits = Awaits::Word;
            }
        }
    }

    /// The node has word of `feed` from `supplier`, or with `None` needs it no more.
    #[inline]
    pub fn hear(&mut self, feed: Feed, supplier: Option<NodeId>, now: Time) {
        if !self.open.is_empty() {
            self.close(feed, supplier, now);
        }
    }

    fn close(&mut self, feed: Feed, supplier: Option<NodeId>, now: Time) {
        let Some(open) = self.open.get_mut(&feed) else { return };
        open.retain(|&at| {
            let outage = &mut self.outages[at];
            outage.until = match outage.awaits {
                Awaits::Link { over, harmless: true } => over,
                _ if supplier.is_none() || supplier != outage.supplier => now,
                Awaits::Subscription => Time::NEVER,
                Awaits::Link { over, .. } if now < over => Time::NEVER,
                Awaits::Link { .. } | Awaits::Word => now,
            };
            outage.until == Time::NEVER
        });
        if open.is_empty() {
            self.open.remove(&feed);
        }
    }

    /// The node has crashed, so what its links lose no longer matters.
    pub fn crash(&mut self, now: Time) {
        for open in self.open.values_mut() {
            open.retain(|&at| {
                let outage = &mut self.outages[at];
                if let Awaits::Link { over, harmless } = outage.awaits {
                    outage.until = if harmless { over } else { now };
                }
                outage.until == Time::NEVER
            });
        }
    }

    /// The node has left or restarted, and is now waiting for the `needed` feeds alone.
    pub fn keep_only(&mut self, needed: impl Fn(Feed) -> bool, now: Time) {
        for feed in self.open.keys().copied().collect::<Vec<_>>() {
            if needed(feed) {
                self.subscribe(feed);
            } else {
                self.close(feed, None, now);
            }
        }
    }
}

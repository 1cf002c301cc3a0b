//! One node's outages, and the event that each outage is blamed on.

use std::collections::BTreeMap;

use crate::protocol::Feed;
use crate::units::{NodeId, Time};

/// A stretch of time in which one feed did not flow from the node's direct supplier.
#[derive(Clone, Copy, Debug)]
pub struct Outage {
    pub feed: Feed,
    pub event: usize,
    /// The feed's supplier when the outage began.
    pub supplier: Option<NodeId>,
    pub from: Time,
    /// The end of the outage, or [`Time::NEVER`] while the outage lasts.
    pub until: Time,
    pub awaits: Awaits,
}

/// What the node needs for an outage to end. A message from a new supplier always ends the outage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Awaits {
    /// Any message about the feed.
    Word,
    /// A new subscription. The supplier has forgotten the old one, so a message that still arrives predates the fault.
    Subscription,
    /// A message after `over`, when the link stops losing messages. If the copy is still right at `over`, the fault was
    /// `harmless` and the outage ends there.
    Link { over: Time, harmless: bool },
}

#[derive(Clone, Debug, Default)]
pub struct Recovery {
    /// All outages, in order of their start.
    pub outages: Vec<Outage>,
    /// For each feed, the indices of its open outages.
    open: BTreeMap<Feed, Vec<usize>>,
    /// For each event, when the node first noticed that a server or parent had stopped answering.
    pub detected: BTreeMap<usize, Time>,
}

impl Recovery {
    /// Opens an outage of `feed`, unless `event` already has an open one. Returns the open outage.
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
    pub fn has_recovered_from(&self, feed: Feed, event: usize) -> bool {
        self.outages.iter().any(|outage| (outage.feed, outage.event) == (feed, event) && outage.until < Time::NEVER)
    }

    /// Records that the node noticed `supplier` falling silent, and blames `event`.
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

    /// Records a message about `feed` from `supplier`. `None` means that the node no longer needs the feed.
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

    /// Records a crash of the node, which ends every outage that a link caused.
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

    /// After the node leaves or restarts: closes the outages of every feed that is not `needed`.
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

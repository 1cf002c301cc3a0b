//! What nodes have found out about links: delays from timed messages, and losses from gaps in updates.

use std::collections::BTreeMap;

use super::backoff::Backoff;
use crate::protocol::losses::Losses;
use crate::units::{NodeId, Time};

/// Two timings of a link that differ by less than this factor may differ by jitter alone.
const DELAY_FACTOR: f64 = 1.5;
/// A change of delay matters if it exceeds this many typical hops, since a detour round a link takes one more hop.
const SHIFT_IN_HOPS: f64 = 1.5;
/// A link is slow if it takes this many typical hops.
const SLOW_IN_HOPS: f64 = 3.0;
/// A bad link may recover, so its record first expires after this many settling times. Timing a slow link again takes
/// two messages. Testing a lossy link again takes a move and some lost updates, so that record is kept for longer.
const MEMORY_OF_SLOW: i64 = 2;
const MEMORY_OF_LOSSY: i64 = 50;

/// A sender and a receiver.
pub type Pair = (NodeId, NodeId);

/// One direction between two nodes, as its receiver has measured it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    /// The one-way delay, in seconds.
    pub delay: f64,
    /// The link's losses. The counts are zero unless the link has carried updates.
    pub losses: Losses,
}

/// The links that have been reported to a parent.
#[derive(Clone, Debug, Default)]
pub struct KnownLinks(BTreeMap<Pair, Record>);

#[derive(Clone, Copy, Debug, Default)]
struct Record {
    /// `None` while the first timing is awaited.
    link: Option<Link>,
    /// Whether the record expires when the wait of `memory` is over.
    expires: bool,
    memory: Backoff,
}

/// What a parent knows of a link that a move would use.
#[derive(Clone, Copy, Debug)]
pub enum Knowledge {
    Known(Link),
    Untimed,
    /// The link was bad or gave no answer, but long enough ago to be tried again.
    Expired,
    /// A timing was asked for, and has not come.
    Awaited,
}

/// The share of updates that a link is expected to lose, until its own count says otherwise.
#[derive(Clone, Copy, Debug, Default)]
pub struct UsualLoss {
    /// The loss on a link from the planning parent.
    pub from_head: f64,
    /// The loss on a link from any other node.
    pub from_others: f64,
}

/// The baseline against which a link counts as slow or lossy.
#[derive(Clone, Copy, Debug)]
pub struct Norm {
    /// The seconds that a typical hop takes.
    pub hop: f64,
    /// The lower of the two usual loss rates.
    pub loss: f64,
    pub settling: Time,
}

/// The sum of the counts, leaving out the outliers that lose too much to fit the rest.
fn pooled(mut counts: Vec<Losses>) -> Losses {
    loop {
        let sum: Losses = counts.iter().copied().sum();
        let before = counts.len();
        counts.retain(|count| count.estimate(sum.share()) <= sum.share());
        if counts.len() == before {
            return sum;
        }
    }
}

impl Link {
    /// Whether the link has changed by more than chance explains, since it was measured as `before`.
    pub fn differs_from(self, before: Self) -> bool {
        self.delay.max(before.delay) > DELAY_FACTOR * self.delay.min(before.delay)
            || !self.losses.fit(before.losses.share())
    }

    /// Whether the delay has changed by enough to invalidate the reasons for earlier moves.
    pub fn has_shifted_from(self, before: Self, hop: f64) -> bool {
        self.differs_from(before) && (self.delay - before.delay).abs() > SHIFT_IN_HOPS * hop
    }

    /// How long a bad link is first remembered as bad. `None` for a good link.
    fn memory(self, norm: Norm) -> Option<Time> {
        let settlings = if self.losses.estimate(norm.loss) > norm.loss {
            MEMORY_OF_LOSSY
        } else if self.delay > SLOW_IN_HOPS * norm.hop {
            MEMORY_OF_SLOW
        } else {
            return None;
        };
        Some(Time(norm.settling.0.saturating_mul(settlings)))
    }
}

impl KnownLinks {
    pub fn get(&self, pair: Pair, now: Time) -> Knowledge {
        match self.0.get(&pair) {
            None => Knowledge::Untimed,
            Some(record) if record.expires && record.memory.is_over(now) => Knowledge::Expired,
            Some(record) => record.link.map_or(Knowledge::Awaited, Knowledge::Known),
        }
    }

    /// The pooled loss rates of the known links. Links that are no longer used count too, or else each move would erase
    /// the evidence for it.
    pub fn usual_loss(&self, head: NodeId) -> UsualLoss {
        let pool = |has_sender: &dyn Fn(NodeId) -> bool| {
            let records = self.0.iter().filter(|((sender, _), _)| has_sender(*sender));
            pooled(records.filter_map(|(_, record)| Some(record.link?.losses)).collect())
        };
        let overall = pool(&|_| true).share();
        UsualLoss {
            from_head: pool(&|sender| sender == head).estimate(overall),
            from_others: pool(&|sender| sender != head).estimate(overall),
        }
    }

    /// When the next record expires.
    pub fn next_expiry(&self, now: Time) -> Time {
        let expiries = self.0.values().filter(|record| record.expires).map(|record| record.memory.until);
        expiries.filter(|&expiry| expiry > now).min().unwrap_or(Time::NEVER)
    }

    /// Records that a timing of the link has been requested. If no answer comes, the link counts as slow.
    pub fn await_timing(&mut self, pair: Pair, now: Time, norm: Norm) {
        let record = self.0.entry(pair).or_default();
        record.expires = true;
        record.memory.count(now, Time(norm.settling.0.saturating_mul(MEMORY_OF_SLOW)));
    }

    /// Records the answer to [`Self::await_timing`]. Returns whether a link that was already known has shifted.
    pub fn take_timing(&mut self, pair: Pair, delay: f64, hop: f64) -> bool {
        let record = self.0.entry(pair).or_default();
        let link = Link { delay, losses: Losses::default() };
        record.expires = delay > SLOW_IN_HOPS * hop;
        record.link.replace(link).is_some_and(|before| link.has_shifted_from(before, hop))
    }

    /// Records the latest measurement of a link that is in use.
    pub fn observe(&mut self, pair: Pair, link: Link, now: Time, norm: Norm) {
        let record = self.0.entry(pair).or_default();
        let memory = link.memory(norm);
        match memory {
            Some(memory) if record.expires => record.memory.until = record.memory.until.max(now + memory),
            Some(memory) => record.memory.count(now, memory),
            None => {}
        }
        record.link = Some(link);
        record.expires = memory.is_some();
    }

    /// Forgets the good links to and from `node`. One of the node's links has changed, so the others may have too.
    pub fn forget_good_links_of(&mut self, node: NodeId) {
        self.0.retain(|&(sender, receiver), record| record.expires || (sender != node && receiver != node));
    }
}

//! Routes each [`Note`] from a protocol to the meter that records it.

use super::context::{NodeContext, Transport};
use crate::measure::Move;
use crate::protocol::{Context, Feed, Note, Sample};
use crate::scenario::LinkFault;
use crate::units::{ItemId, NodeId, Time, Total, Value};

impl<P: Transport> NodeContext<'_, P> {
    /// Each caller passes a constant kind of note, so inlining removes the match from the hot path.
    #[inline(always)]
    pub(super) fn measure(&mut self, note: Note) {
        let now = self.now();
        match note {
            Note::Stored(item, sample) => self.stored(item, sample),
            Note::Learned(item, sample) => self.learned(item, sample),
            Note::Resent => self.is_timed = !self.world.policies.resending_is_control,
            Note::Polled(item) => self.polled(item),
            Note::QuerySum { query, sum } => self.believe(query, sum),
            Note::GroupValue { group, value } => self.believe_group(group, value),
            Note::Missed { supplier, feed } => self.missed(supplier, feed),
            Note::Subscribed(feed) => self.accounts.recovery.subscribe(feed),
            Note::Heard { supplier, feed } => self.accounts.recovery.hear(feed, Some(supplier), now),
            Note::Unneeded(feed) => self.accounts.recovery.hear(feed, None, now),
            Note::Moved { source, from, to } => self.accounts.moves.push(Move { time: now, source, from, to }),
            Note::Incident(incident) => self.accounts.counters.note(incident),
        }
    }

    #[inline]
    fn stored(&mut self, item: ItemId, sample: Sample) {
        self.learned(item, sample);
        self.accounts.meters.store(self.now.time(), item, sample, self.world, self.transport.histograms());
        if !self.accounts.tallies.groups.is_empty() {
            let now = self.now_or_zero();
            let plan = self.plan();
            self.accounts.tallies.stored(now, item, sample, plan, self.world);
        }
    }

    #[inline]
    fn learned(&mut self, item: ItemId, sample: Sample) {
        if self.is_timed {
            let made = self.modified(item, sample);
            let now = self.now.time();
            self.accounts.meters.record_latency(now, now - made, self.transport.histograms());
        }
    }

    fn polled(&mut self, item: ItemId) {
        self.accounts.meters.polled(self.now.time(), item, self.world, self.transport.histograms());
        let plan = self.plan();
        self.accounts.tallies.polled(self.now.time(), item, plan);
    }

    fn believe(&mut self, query: u32, sum: Total) {
        let now = self.now_or_zero();
        let threshold = self.plan().queries[query as usize].threshold;
        self.accounts.tallies.queries[query as usize].believe(now, Some(sum), threshold);
    }

    fn believe_group(&mut self, group: u32, value: Value) {
        let now = self.now_or_zero();
        let truth = &self.plan().groups[group as usize];
        let meter = &mut self.accounts.tallies.groups[group as usize];
        if now > Time::ZERO {
            meter.polled(now, truth);
        }
        meter.store(now, Some(value), truth);
    }

    fn missed(&mut self, peer: NodeId, feed: Feed) {
        let id = self.accounts.id;
        let now = self.now();
        let Some(mut event) = self.world.event_to_blame(id, peer, now) else { return };
        // If the feed has already recovered from the latest event, blame a link that is still lossy instead.
        if self.world.end_of_event(event) <= now && self.accounts.recovery.has_recovered_from(feed, event) {
            let is_losing = |fault: &LinkFault| fault.impairment.loses_some() && fault.during.contains(&now);
            event = self.world.link_faults(peer, id).into_iter().rfind(is_losing).map_or(event, |fault| fault.event);
        }
        self.accounts.recovery.miss(feed, event, peer, now);
    }
}

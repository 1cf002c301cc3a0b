//! A node's measurements of its copies, its latency and its waits, which also go into those of the whole run.

use std::ops::Range;

use super::journal::Journal;
use crate::measure::{Accuracy, Histogram, Histograms, Intervals, Meter, Violations, copy_weight, mean};
use crate::protocol::Sample;
use crate::scenario::World;
use crate::units::{ItemId, NodeId, PerItem, Time, Tolerance};

/// Up to this many nodes each have histograms as fine as the system's.
const FEW_NODES: usize = 64;
/// In a run with a timeline, the nodes remember this many stored versions between them, and make this many excerpts.
const JOURNAL_ENTRIES: usize = 1 << 19;
const EXCERPTS: usize = 64;

#[derive(Clone)]
pub struct Meters {
    node: NodeId,
    pub copies: PerItem<Meter>,
    pub latency: Histogram<u32>,
    pub queue_wait: Histogram<u32>,
    pub journal: Journal,
    /// Those of the timeline, and what a copy weighs in it.
    intervals: Option<Intervals>,
    weight: i64,
    /// How many copies are wanted now.
    wanted: usize,
}

/// Takes the violations of one copy.
struct Recorder<'a> {
    item: ItemId,
    histograms: &'a mut Histograms,
    journal: &'a mut Journal,
    intervals: Option<Intervals>,
    weight: i64,
}

impl Violations for Recorder<'_> {
    #[inline]
    fn record(&mut self, during: Range<Time>, held: Option<u32>) {
        self.histograms.violation.record(during.end - during.start);
        if let Some(intervals) = self.intervals {
            self.histograms.timeline.violation(intervals, during.clone(), self.weight);
            self.journal.note_violation(self.item, during, held);
        }
    }
}

impl Meters {
    pub fn new(world: &World, node: NodeId) -> Self {
        let (plan, nodes) = (&world.nodes[node.index()], world.nodes.len());
        let (mut copies, mut journal) = (PerItem::with_capacity(plan.wants.len()), Journal::default());
        for &(item, tolerance) in plan.wants.iter().filter(|_| plan.present) {
            copies.entry(item, || Meter::of_copy(tolerance, world.truth(item)));
        }
        if world.intervals.is_some() {
            journal.keep((JOURNAL_ENTRIES / nodes).clamp(16, 16_384));
            journal.keep_excerpts((EXCERPTS / nodes).clamp(1, 4));
        }
        let (latency, queue_wait) = Default::default();
        let (intervals, weight, wanted) = (world.intervals, copy_weight(copies.len()), copies.len());
        Self { node, copies, latency, queue_wait, journal, intervals, weight, wanted }
    }

    /// Forgets the time before zero.
    pub fn begin(&mut self, world: &World) {
        let empty = if world.nodes.len() <= FEW_NODES { Histogram::fine() } else { Histogram::default() };
        (self.latency, self.queue_wait) = (empty.clone(), empty);
    }

    #[inline]
    pub fn record_latency(&mut self, now: Time, latency: Time, histograms: &mut Histograms) {
        self.latency.record(latency);
        histograms.latency.record(latency);
        if let Some(intervals) = self.intervals {
            histograms.timeline.latency(intervals, now, self.node, latency);
        }
    }

    #[inline]
    pub fn record_wait(&mut self, wait: Time, histograms: &mut Histograms) {
        self.queue_wait.record(wait);
        histograms.queue_wait.record(wait);
    }

    #[inline]
    fn of<'a>(&'a mut self, item: ItemId, histograms: &'a mut Histograms) -> Option<(&'a mut Meter, Recorder<'a>)> {
        let Self { copies, journal, intervals, weight, .. } = self;
        Some((copies.get_mut(item)?, Recorder { item, histograms, journal, intervals: *intervals, weight: *weight }))
    }

    fn each(&mut self, histograms: &mut Histograms, mut act: impl FnMut(&mut Meter, &mut Recorder<'_>)) {
        let Self { copies, journal, intervals, weight, .. } = self;
        for (item, meter) in copies.iter_mut() {
            act(meter, &mut Recorder { item, histograms, journal, intervals: *intervals, weight: *weight });
        }
    }

    #[inline]
    pub fn store(&mut self, now: Time, item: ItemId, sample: Sample, world: &World, histograms: &mut Histograms) {
        if let Some((meter, mut recorder)) = self.of(item, histograms) {
            debug_assert!(meter.version().is_none_or(|version| version < sample.version), "a copy went back");
            meter.store(now, Some(sample), world.truth(item), &mut recorder);
        }
        self.journal.record(now, item, sample.version);
    }

    pub fn polled(&mut self, now: Time, item: ItemId, world: &World, histograms: &mut Histograms) {
        if let Some((meter, mut recorder)) = self.of(item, histograms) {
            meter.polled(now, world.truth(item), &mut recorder);
        }
    }

    pub fn lose_copies(&mut self, now: Time, world: &World, histograms: &mut Histograms) {
        self.each(histograms, |meter, recorder| {
            meter.store(now, None, world.truth(recorder.item), recorder);
            recorder.journal.record_loss(now, recorder.item);
        });
    }

    /// From `now` on, the node is scored on `wants` and nothing else. Each of those must have a meter.
    pub fn want(&mut self, now: Time, wants: &[(ItemId, Tolerance)], world: &World, histograms: &mut Histograms) {
        self.each(histograms, |meter, recorder| {
            let tolerance = wants.binary_search_by_key(&recorder.item, |want| want.0).ok().map(|at| wants[at].1);
            meter.want(now, tolerance, world.truth(recorder.item), recorder);
        });
        let (were_wanted, old_weight) = (self.wanted as i64, self.weight);
        (self.wanted, self.weight) = (wants.len(), copy_weight(wants.len()));
        if let Some(intervals) = self.intervals {
            histograms.timeline.want(intervals, now, self.wanted as i64 * self.weight - were_wanted * old_weight);
            // A violation that is under way will be recorded whole at the new weight.
            for (_, meter) in self.copies.iter() {
                histograms.timeline.violation(intervals, meter.open_violation(), old_weight - self.weight);
            }
        }
    }

    /// Judges every copy up to `now`. At the end of the run, that is final.
    pub fn judge(&mut self, now: Time, world: &World, histograms: &mut Histograms) {
        self.each(histograms, |meter, recorder| {
            let judge = if now < world.end { Meter::advance } else { Meter::finish };
            judge(meter, now, world.truth(recorder.item), recorder);
        });
    }

    /// The share of the judged time that its wanted copies were stale.
    pub fn loss(&self) -> Option<f64> {
        let scores = self.copies.iter().map(|(_, meter)| meter.score());
        mean(scores.filter(|score| score.wanted > Time::ZERO).map(|score| score.loss()))
    }

    pub fn accuracy(&self, world: &World) -> Accuracy {
        self.copies.iter().map(|(item, meter)| meter.accuracy(world.truth(item))).sum()
    }
}

//! A node's measurements of its copies, latency and queue waits. Each measurement also goes into the run's histograms.

use std::ops::Range;

use super::journal::Journal;
use crate::measure::{Accuracy, Histogram, Histograms, Intervals, Meter, Violations, copy_weight, mean};
use crate::protocol::Sample;
use crate::scenario::World;
use crate::units::{ItemId, NodeId, PerItem, Time, Tolerance};

/// In a run with at most this many nodes, each node's histograms have three significant digits instead of two.
const FEW_NODES: usize = 64;
/// The total length of all nodes' journals in a run with a timeline.
const JOURNAL_ENTRIES: usize = 1 << 19;
/// The total count of excerpts that all nodes keep in such a run.
const EXCERPTS: usize = 64;

#[derive(Clone)]
pub struct Meters {
    node: NodeId,
    pub copies: PerItem<Meter>,
    pub latency: Histogram<u32>,
    pub queue_wait: Histogram<u32>,
    pub journal: Journal,
    /// The timeline's intervals, if the run has a timeline.
    intervals: Option<Intervals>,
    /// The weight of each of this node's copies in the timeline.
    weight: i64,
    /// How many copies are wanted now.
    wanted: usize,
}

/// Passes one copy's violations on to the histograms, the timeline and the journal.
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
        let plan = &world.nodes[node.index()];
        let nodes = world.nodes.len();
        let mut copies = PerItem::with_capacity(plan.wants.len());
        let mut journal = Journal::default();
        let wants: &[_] = if plan.present { &plan.wants } else { &[] };
        for &(item, tolerance) in wants {
            copies.entry(item, || Meter::of_copy(tolerance, world.truth(item)));
        }
        if world.intervals.is_some() {
            journal.keep((JOURNAL_ENTRIES / nodes).clamp(16, 16_384));
            journal.keep_excerpts((EXCERPTS / nodes).clamp(1, 4));
        }
        let latency = Histogram::default();
        let queue_wait = Histogram::default();
        let intervals = world.intervals;
        let weight = copy_weight(copies.len());
        let wanted = copies.len();
        Self { node, copies, latency, queue_wait, journal, intervals, weight, wanted }
    }

    /// Discards what was measured during the setup before time zero.
    pub fn begin(&mut self, world: &World) {
        let empty = if world.nodes.len() <= FEW_NODES { Histogram::fine() } else { Histogram::default() };
        self.latency = empty.clone();
        self.queue_wait = empty;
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

    /// From `now` on, the node is scored only on the copies in `wants`. Each of those copies must have a meter.
    pub fn want(&mut self, now: Time, wants: &[(ItemId, Tolerance)], world: &World, histograms: &mut Histograms) {
        self.each(histograms, |meter, recorder| {
            let tolerance = wants.binary_search_by_key(&recorder.item, |want| want.0).ok().map(|at| wants[at].1);
            meter.want(now, tolerance, world.truth(recorder.item), recorder);
        });
        let were_wanted = self.wanted as i64;
        let old_weight = self.weight;
        self.wanted = wants.len();
        self.weight = copy_weight(wants.len());
        if let Some(intervals) = self.intervals {
            histograms.timeline.want(intervals, now, self.wanted as i64 * self.weight - were_wanted * old_weight);
            // An open violation will be recorded in full at the new weight, so correct its past part for the old
            // weight.
            for (_, meter) in self.copies.iter() {
                histograms.timeline.violation(intervals, meter.open_violation(), old_weight - self.weight);
            }
        }
    }

    /// Judges every copy up to `now`. At the end of the run, also closes the open violations.
    pub fn judge(&mut self, now: Time, world: &World, histograms: &mut Histograms) {
        self.each(histograms, |meter, recorder| {
            let judge = if now < world.end { Meter::advance } else { Meter::finish };
            judge(meter, now, world.truth(recorder.item), recorder);
        });
    }

    /// The mean loss of the node's wanted copies so far, as a share.
    pub fn loss(&self) -> Option<f64> {
        let scores = self.copies.iter().map(|(_, meter)| meter.score());
        mean(scores.filter(|score| score.wanted > Time::ZERO).map(|score| score.loss()))
    }

    pub fn accuracy(&self, world: &World) -> Accuracy {
        self.copies.iter().map(|(item, meter)| meter.accuracy(world.truth(item))).sum()
    }
}

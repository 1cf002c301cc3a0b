//! A finished run's timeline, and its excerpts of the worst violations.

use super::{Excerpt, Outcome};
use crate::measure::{Intervals, NODE_WEIGHT, Row, Timeline, copy_weight};
use crate::units::{NodeId, Time};

impl Outcome {
    /// One row for each interval. Empty unless the world has intervals.
    pub fn timeline(&self) -> Vec<Row> {
        let Some(intervals) = self.world.intervals else { return Vec::new() };
        let mut timeline = self.histograms.timeline.clone();
        for plan in self.world.nodes.iter().filter(|plan| plan.present) {
            timeline.want(intervals, Time::ZERO, copy_weight(plan.wants.len()) * plan.wants.len() as i64);
        }
        if self.world.ids().all(|node| self.copies(node).next().is_none()) {
            self.add_answers(&mut timeline, intervals);
        }
        timeline.rows(intervals)
    }

    /// Adds the queries and groups to the timeline. They define fidelity in a run where no node wants a copy.
    fn add_answers(&self, timeline: &mut Timeline, intervals: Intervals) {
        for (_, truth, answers) in self.answers() {
            timeline.want(intervals, Time::ZERO, NODE_WEIGHT);
            answers.each_wrong(truth, self.world.end, |during, _| timeline.violation(intervals, during, NODE_WEIGHT));
        }
        for (node, plan) in self.nodes.iter().zip(&self.world.nodes) {
            for (meter, truth) in node.accounts.tallies.groups.iter().zip(&*plan.groups) {
                timeline.want(intervals, Time::ZERO, NODE_WEIGHT);
                for (index, length) in meter.stale_times(self.world.end, truth).by_index {
                    timeline.stale_for(index, length, NODE_WEIGHT);
                }
            }
        }
    }

    /// Each node's excerpts of its longest violations.
    pub fn excerpts(&self) -> impl Iterator<Item = (NodeId, &Excerpt)> {
        self.nodes.iter().flat_map(|node| node.accounts.meters.journal.excerpts.iter().map(|one| (node.id(), one)))
    }
}

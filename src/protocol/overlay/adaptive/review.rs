//! Noticing that load or a link has changed, and reporting that to the parent.
//!
//! A node reads its gauge once a period as updates pass, and sends nothing then. Only a node that has something to do
//! sets a timer for the next multiple of the period. An overlay under steady load is therefore silent.

use std::sync::Arc;

use super::backoff::Backoff;
use super::link::Link;
use super::load::{NEWS_LOAD, differ};
use super::message::{Message, NodeReport};
use super::model::{Branch, Sender};
use super::state::Tree;
use crate::protocol::gauge::Flows;
use crate::protocol::overlay::{Attachment, Handler};
use crate::protocol::{Context, Filter, Timer};
use crate::units::{NodeId, Time};

/// The gauge is read `period / READING_LEAD_DIVISOR` before each review, so that a finding is soon acted on.
const READING_LEAD_DIVISOR: i64 = 4;
/// A first report rests on few updates. For this many periods after a report, any change in the fan-out sends a
/// correction.
const PERIODS_OF_CORRECTION: f64 = 5.0;
/// The weight of a node that wants nothing for itself. Every other node weighs 1.
const WEIGHT_OF_MERE_RELAY: f64 = 0.1;
/// Exposures are multiplied and divided, so none may be zero.
const LEAST_EXPOSURE: f64 = 1e-3;

impl<C: Context> Handler<'_, C> {
    /// Called as an update passes, once the gauge's next reading is due.
    #[inline(never)]
    pub fn read_gauge(&mut self) {
        self.read_gauge_if_due();
        let mut has_work = false;
        for source in self.sources() {
            has_work |= self.has_news(source) || self.has_links_to_time(source) || self.has_plan(source);
        }
        if has_work {
            self.schedule_review();
        }
    }

    pub(super) fn read_gauge_if_due(&mut self) {
        let now = self.context.now();
        let period = self.tuning().period;
        let Some(gauge) = self.relay.gauge.as_mut().filter(|gauge| gauge.is_reading_due(now)) else { return };
        let lead = Time(period.0 / READING_LEAD_DIVISOR);
        gauge.next_reading = (now + lead).next_multiple_of(period) - lead;
        gauge.count_idle_time(now);
        self.estimate_load();
        for source in self.sources() {
            if let Some(age) = self.flows_mut(source).and_then(Flows::take_least_age) {
                let upstream = &mut self.tree_mut(source).upstream;
                upstream.needs_timing |= upstream.ages.is_unusual(age.secs());
            }
        }
    }

    /// Sets the timer for the next review. A review that is due at this very instant stays due.
    pub(in crate::protocol::overlay) fn schedule_review(&mut self) {
        if !std::mem::replace(&mut self.adaptation().is_review_scheduled, true) {
            let next = self.context.now_or_zero().next_multiple_of(self.tuning().period);
            self.context.set_timer(Timer::Review, next);
        }
    }

    pub(in crate::protocol::overlay) fn review(&mut self) {
        self.adaptation().is_review_scheduled = false;
        self.read_gauge_if_due();
        for source in self.sources() {
            self.time_own_links(source);
            if self.has_news(source) && !self.is_moving(source) {
                self.report(source);
            }
        }
        self.schedule_plan();
    }

    /// The dependents that owe a report, unless it is too soon to remind them. A ping makes a dependent report.
    fn dependents_to_remind(&self, source: NodeId) -> Vec<NodeId> {
        match self.tree(source) {
            Some((tree, flows)) if tree.reminder.is_over(self.context.now()) => {
                flows.dependents().filter(|node| !tree.reports.contains_key(node)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn has_links_to_time(&self, source: NodeId) -> bool {
        let needs_timing = self.tree(source).is_some_and(|(tree, _)| tree.upstream.needs_timing);
        needs_timing || !self.dependents_to_remind(source).is_empty()
    }

    fn time_own_links(&mut self, source: NodeId) {
        let now = self.context.now();
        let id = self.id();
        let silent = self.dependents_to_remind(source);
        if !silent.is_empty() {
            let patience = self.patience();
            self.tree_mut(source).reminder.count(now, patience);
            self.ping(source, &silent, id);
        }
        if std::mem::take(&mut self.tree_mut(source).upstream.needs_timing)
            && let Some(parent) = self.parent_in(source)
        {
            self.ask_for_timings(source, vec![(parent, id)]);
        }
    }

    /// How many nodes want the source's items, counting this node and all below it.
    fn weight(&self, tree: &Tree, flows: &Flows) -> f64 {
        let own = if self.overlay.own_needs.is_empty() { WEIGHT_OF_MERE_RELAY } else { 1.0 };
        own + flows.dependents().map(|node| tree.reports.get(&node).map_or(1.0, |report| report.weight)).sum::<f64>()
    }

    /// Whether the node can report, and its parent's picture of it is out of date.
    pub(super) fn has_news(&self, source: NodeId) -> bool {
        let Some((tree, flows)) = self.tree(source) else { return false };
        let Some(delay) = self.parent_in(source).and(tree.upstream.delay) else { return false };
        let Some(last) = &tree.upstream.report else { return true };
        Link { delay, losses: flows.losses }.differs_from(last.link)
            || differ(last.weight, self.weight(tree, flows))
            || self.has_load_changed(&last.sender, tree, flows)
            || have_branches_changed(&last.sender, tree, flows)
            || (must_repeat(tree, flows) && tree.upstream.repeat.is_over(self.context.now()))
    }

    fn has_load_changed(&self, reported: &Sender, tree: &Tree, flows: &Flows) -> bool {
        let fan_out = flows.pushes_per_second() / flows.input();
        let since_report = (self.context.now() - tree.upstream.reported_at).secs();
        let is_fresh = since_report < PERIODS_OF_CORRECTION * self.tuning().period.secs();
        let shift_in_load = (reported.fan_out() - fan_out).abs() * flows.input() * tree.service.push;
        differ(reported.service.push, tree.service.push)
            || (reported.service.other_load - tree.service.other_load).abs() > NEWS_LOAD
            || (differ(1.0 + reported.fan_out(), 1.0 + fan_out) && (is_fresh || shift_in_load > NEWS_LOAD / 2.0))
    }

    /// Whether grouping nodes into one branch lowers their exposure. That holds at a source under the distributed
    /// filter.
    ///
    /// Below the source, that filter forwards updates ahead of need. So a branch that the source sends small steps
    /// loses little. The more nodes a branch has, the smaller the steps that one of them asks for.
    pub(super) fn pools_exposure(&self, source: NodeId) -> bool {
        source == self.id() && self.relay.filter() == Filter::Distributed
    }

    /// The node as a sender, with what its dependents have reported.
    pub(super) fn describe(&mut self, source: NodeId) -> Option<Sender> {
        let room = self.room();
        let pools_exposure = self.pools_exposure(source);
        let flows = self.relay.gauge.as_ref()?.by_source.get(&source)?;
        let tree = self.overlay.adaptation.as_mut()?.trees.get_mut(&source)?;
        let mut reports = std::mem::take(&mut tree.reports);
        let mut branches = Vec::with_capacity(flows.outflows.len());
        for outflow in &flows.outflows {
            let exposure = if pools_exposure { flows.exposure(outflow).max(LEAST_EXPOSURE) } else { 1.0 };
            let mut branch = Branch::unreported(outflow.node, flows.output(outflow), outflow.needs.clone(), exposure);
            // Only the reports of current dependents are put back.
            if let Some(report) = reports.remove(&outflow.node) {
                branch.weight = report.weight;
                branch.link = Some(report.link);
                branch.former_losses = report.former_losses;
                branch.is_movable = report.is_movable;
                tree.reports.insert(outflow.node, report);
            }
            branches.push(branch);
        }
        let own_needs = self.overlay.own_needs.clone();
        Some(Sender { service: tree.service, input: flows.input(), room, own_needs, branches })
    }

    /// Sends the parent a report. Does nothing until the link from the parent has been timed.
    pub(super) fn report(&mut self, source: NodeId) {
        let Some((parent, sender)) = self.parent_in(source).zip(self.describe(source)) else { return };
        let Some((tree, flows)) = self.tree(source) else { return };
        let Some(delay) = tree.upstream.delay else { return };
        let report = Arc::new(NodeReport {
            source,
            weight: self.weight(tree, flows),
            is_movable: self.overlay.settings.attachment == Attachment::Lela,
            link: Link { delay, losses: flows.losses },
            former_losses: tree.upstream.former_losses,
            sender,
        });
        let must_repeat = must_repeat(tree, flows);
        let now = self.context.now();
        let first_wait = Time(self.tuning().period.0 / 2);
        let upstream = &mut self.tree_mut(source).upstream;
        upstream.report = Some(report.clone());
        upstream.reported_at = now;
        if must_repeat {
            upstream.repeat.count(now, first_wait);
        } else {
            upstream.repeat = Backoff::default();
        }
        self.tell(parent, Message::Report(report));
    }

    pub(super) fn take_report(&mut self, from: NodeId, report: Arc<NodeReport>) {
        let source = report.source;
        let now = self.context.now();
        let Some(gauge) = &mut self.relay.gauge else { return };
        let flows = gauge.flows_of(source);
        let state = self.overlay.adaptation.get_or_insert_default();
        let tree = state.trees.entry(source).or_default();
        tree.fruitless_plan = None;
        match tree.reports.insert(from, report.clone()) {
            Some(before) if report.link.has_shifted_from(before.link, tree.hop) => {
                state.links.forget_good_links_of(from);
                tree.start_afresh(now, flows);
            }
            Some(before) if has_upheaval_below(&before.sender, &report.sender, tree.hop) => {
                tree.start_afresh(now, flows)
            }
            Some(before) if before.sender.dependents().eq(report.sender.dependents()) => {}
            Some(_) => tree.note_change(now, flows),
            None => {
                tree.reminder = Backoff::default();
                tree.note_change(now, flows);
            }
        }
        // NodeReport a new weight at once, so that the source need not wait one period for each level.
        let has_new_weight = self.tree(source).is_some_and(|(tree, flows)| {
            tree.upstream.report.as_ref().is_some_and(|last| differ(last.weight, self.weight(tree, flows)))
        });
        if has_new_weight && !self.is_moving(source) {
            self.report(source);
        }
        self.schedule_plan();
    }
}

/// An overloaded node repeats its report until it is relieved. On a lossy link, the report may never have arrived.
fn must_repeat(tree: &Tree, flows: &Flows) -> bool {
    let is_overloaded = !flows.outflows.is_empty() && tree.service.load(flows.pushes_per_second()) > 1.0;
    is_overloaded || flows.losses.estimate(0.0) > 0.0
}

/// Whether the dependents differ from those in the last report, or a dependent has reported a changed link since.
fn have_branches_changed(reported: &Sender, tree: &Tree, flows: &Flows) -> bool {
    let has_other_link = |branch: &Branch| match tree.reports.get(&branch.node) {
        Some(report) => branch.link.is_none_or(|link| report.link.differs_from(link)),
        None => false,
    };
    !flows.dependents().eq(reported.dependents()) || reported.branches.iter().any(has_other_link)
}

/// Whether a dependent's cost of a push has changed, or one of its links to its own dependents has shifted.
fn has_upheaval_below(before: &Sender, now: &Sender, hop: f64) -> bool {
    let has_other_link = |(before, now): (&Branch, &Branch)| {
        before.node == now.node
            && now.link.zip(before.link).is_some_and(|(now, before)| now.has_shifted_from(before, hop))
    };
    differ(before.service.push, now.service.push) || before.branches.iter().zip(&now.branches).any(has_other_link)
}

//! Noticing that load has changed, reporting that, and ordering moves.
//!
//! A node reads its gauge once a period as updates pass, and that sends nothing. Only if it has something to say does
//! it set a timer for the next multiple of the period. An overlay under steady load is therefore silent.

use std::sync::Arc;

use super::message::{Message, MoveOrder, Report};
use super::model::{Branch, FULL, Family, Sender, Service};
use super::state::{Backoff, Tree, Weighed};
use crate::protocol::gauge::Flows;
use crate::protocol::overlay::{Attachment, Handler};
use crate::protocol::{Context, Filter, Load, Resource, Timer};
use crate::units::{NodeId, Time};

/// Unless it is swamped, a node counts this many updates after its dependents have changed before it plans again.
const LEAST_INPUTS: u64 = 40;
/// A move must save its branch this share of a hop.
const LEAST_GAIN: f64 = 0.05;
/// As much again for each so many periods in which nothing has changed, up to a limit, so that chance starts no move.
const QUIET_PERIODS: f64 = 5.0;
const MOST_RELUCTANCE: f64 = 60.0;
/// Even a branch that gets every update ahead of need loses this share of what another would, to the next change.
const LEAST_EXPOSURE: f64 = 0.05;
/// A change that is beyond a tolerance by itself leaves more copies stale than a small one.
const JUMP_WEIGHT: f64 = 2.0;
/// Figures that differ by less than this factor, or loads by less than this share of the time, are no news.
const NEWS_FACTOR: f64 = 1.3;
const NEWS_LOAD: f64 = 0.15;
/// The weight of the latest period in the load that is not pushes.
const SMOOTHING: f64 = 0.3;
/// A backlog of this share of a period is more than a burst.
const LONG_BACKLOG: f64 = 0.2;
/// A node that is a whole period behind sheds load down to this, or it would take too long to catch up.
const DRAINING_LOAD: f64 = 0.8;

fn differ(one: f64, other: f64) -> bool {
    one.max(other) > NEWS_FACTOR * one.min(other)
}

/// What one push takes of each resource. A batch shares one message among the pushes of its period.
fn push_costs(load: &Load, flows: &Flows, items: usize) -> [f64; 2] {
    let gathered = flows.input() / 2.0 * load.batch.secs();
    let messages = if gathered > 0.0 { -(-gathered).exp_m1() / gathered } else { 1.0 };
    let checks = |resource: Resource| {
        if resource.per_check > Time::ZERO { resource.per_check.secs() * flows.checks_per_push(items) } else { 0.0 }
    };
    load.resources.map(|resource| resource.per_message.secs() * messages + resource.per_value.secs() + checks(resource))
}

fn pushes_per_second(flows: &Flows) -> f64 {
    flows.outflows.iter().map(|outflow| flows.output(outflow)).sum()
}

impl Tree {
    /// Forgets whom it has moved, since the reasons are no longer the same.
    fn start_afresh(&mut self, now: Time) {
        self.ordered.clear();
        (self.weighed, self.changed_at) = (None, now);
    }

    fn load(&self, flows: &Flows) -> f64 {
        self.service.other_load + self.service.push * pushes_per_second(flows)
    }

    fn weight_of(&self, node: NodeId) -> f64 {
        self.reports.get(&node).map_or(1.0, |report| report.weight)
    }
}

impl<C: Context> Handler<'_, C> {
    #[inline(never)]
    pub fn read_gauge(&mut self) {
        let (now, period) = (self.context.now(), self.tuning().period);
        self.update_services();
        if let Some(gauge) = &mut self.relay.gauge {
            // Late in each period, so that what it finds is soon acted on.
            let lead = Time(period.0 / 4);
            gauge.next_reading = (now + lead).next_multiple_of(period) - lead;
        }
        let mut has_work = false;
        for source in self.sources() {
            has_work |= self.has_news(source) || self.is_to_weigh(source) && !self.find_moves(source).is_empty();
        }
        if has_work {
            self.schedule_review();
        }
    }

    /// One that is due at this very instant is not put off.
    pub(in crate::protocol::overlay) fn schedule_review(&mut self) {
        if !std::mem::replace(&mut self.adaptation().is_about_to_review, true) {
            self.context.set_timer(Timer::Review, self.context.now().next_multiple_of(self.tuning().period));
        }
    }

    fn sources(&self) -> Vec<NodeId> {
        self.overlay.adaptation.iter().flat_map(|state| state.trees.keys().copied()).collect()
    }

    fn tree(&self, source: NodeId) -> Option<(&Tree, &Flows)> {
        self.overlay.adaptation.as_ref()?.trees.get(&source).zip(self.relay.gauge.as_ref()?.by_source.get(&source))
    }

    /// Its load, if it also sent that `rate` of pushes in the overlay of `source`.
    pub(super) fn load_with(&self, source: NodeId, rate: f64) -> f64 {
        self.tree(source).map_or(0.0, |(tree, flows)| tree.load(flows) + tree.service.push * rate)
    }

    /// Works out, from the gauge and the node's own load, how it serves each source's updates.
    fn update_services(&mut self) {
        let (now, period, settling, context) =
            (self.context.now(), self.tuning().period, self.tuning().settling, &*self.context);
        let (Some(gauge), owners) = (&mut self.relay.gauge, &self.overlay.settings.owners) else { return };
        let (state, seconds) = (self.overlay.adaptation.get_or_insert_default(), gauge.recent_seconds());
        let (mut work, mut pushing, mut has_changed) = (state.read.1, [0.0; 2], false);
        for (&source, flows) in &gauge.by_source {
            let load = context.load(owners.items_of(source)[0]);
            let (costs, tree) = (
                push_costs(&load, flows, owners.items_of(source).len().min(self.store.len()).max(1)),
                state.trees.entry(source).or_default(),
            );
            work = load.resources.map(|resource| resource.work);
            pushing = [0, 1].map(|at| pushing[at] + costs[at] * flows.recent_pushes());
            if differ(tree.service.push, costs[0].max(costs[1])) {
                has_changed = true;
                tree.start_afresh(now);
            }
            (tree.service.push, tree.service.batch) = (costs[0].max(costs[1]), load.batch.secs());
            gauge.burst_gap = Time::from_secs_f64(tree.service.push / 8.0);
        }
        let elapsed = (now - state.read.0).max(period).secs();
        let given = [0, 1].map(|at| (work[at] - state.read.1[at]).secs());
        for (at, other) in state.other_loads.iter_mut().enumerate() {
            // A period in which the costs changed tells nothing of the rest.
            *other =
                if has_changed { 0.0 } else { *other + SMOOTHING * ((given[at] - pushing[at]) / elapsed - *other) };
        }
        let unsent = (state.backlogs[1] + given[1] - (now - state.read.0).secs()).clamp(0.0, settling.secs());
        let backlogs = [(now - context.arrived()).secs(), unsent];
        let grows = |at: usize| backlogs[at] >= state.backlogs[at].max(LONG_BACKLOG * settling.secs());
        let is_far_behind = backlogs[0].max(backlogs[1]) >= settling.secs();
        state.load_to_reach = if is_far_behind { Some(DRAINING_LOAD) } else { (grows(0) || grows(1)).then_some(FULL) };
        (state.read, state.backlogs) = ((now, work), backlogs);
        let is_pressed = pushing[0].max(pushing[1]) > 0.8 * seconds;
        gauge.read(settling, |flows| is_pressed && flows.has_surged(seconds));

        let trees = || gauge.by_source.iter().filter_map(|(source, flows)| Some((state.trees.get(source)?, flows)));
        let all: f64 = trees().map(|(tree, flows)| tree.service.push * pushes_per_second(flows)).sum();
        let other = state.other_loads.into_iter().fold(0.0, f64::max);
        for (source, flows) in &gauge.by_source {
            let tree = state.trees.entry(*source).or_default();
            let other_load = other + (all - tree.service.push * pushes_per_second(flows)).max(0.0);
            tree.service = Service { other_load, bunching: flows.bunching(), ..tree.service };
            let busy = tree.service.push * flows.input();
            let (less, more) = (busy.min(tree.busy_when_ordered), busy.max(tree.busy_when_ordered));
            if more > 2.0 * less && (more - less) * flows.outflows.len() as f64 > NEWS_LOAD {
                tree.busy_when_ordered = busy;
                tree.start_afresh(now);
            }
        }
    }

    /// How many nodes want the items of `source`, here and below.
    fn weight(&self, tree: &Tree, flows: &Flows) -> f64 {
        let own = if self.overlay.own_needs.is_empty() { 0.1 } else { 1.0 };
        flows.outflows.iter().map(|outflow| tree.weight_of(outflow.node)).sum::<f64>() + own
    }

    /// Whether its parent's picture of it is out of date.
    fn has_news(&self, source: NodeId) -> bool {
        let Some(((tree, flows), parent)) = self.tree(source).zip(self.parent_in(source)) else { return false };
        let Some((_, last)) = tree.reported.as_ref().filter(|(told, _)| *told == parent) else { return true };
        let (then, now) = (&last.sender, tree.service);
        let (fan, weight) = (pushes_per_second(flows) / flows.input(), self.weight(tree, flows));
        // A first report rests on few updates, and is soon put right. Later, only a difference in load is worth one.
        let is_recent = (self.context.now() - tree.reported_at).secs() < QUIET_PERIODS * self.tuning().period.secs();
        let shift = (then.fan() - fan).abs() * flows.input() * now.push;
        !flows.outflows.iter().map(|outflow| outflow.node).eq(then.dependents())
            || differ(then.service.push, now.push)
            || (then.service.other_load - now.other_load).abs() > NEWS_LOAD
            || differ(last.weight, weight)
            || (differ(1.0 + then.fan(), 1.0 + fan) && (is_recent || shift > NEWS_LOAD / 2.0))
            || then.branches.iter().any(|branch| {
                branch.delays.is_none() && tree.reports.get(&branch.node).is_some_and(|report| report.is_movable)
            })
            || (fan > 0.0 && tree.load(flows) > 1.0 && self.context.now() >= tree.repeat.until)
    }

    /// The node as a sender, with what its dependents have told it.
    fn describe(&mut self, source: NodeId) -> Option<Sender> {
        let (id, room) = (self.id(), self.room());
        let pools_exposure = self.pools_exposure(source);
        let (state, flows) = (self.overlay.adaptation.as_mut()?, self.relay.gauge.as_ref()?.by_source.get(&source)?);
        let tree = state.trees.get_mut(&source)?;
        let mut reports = std::mem::take(&mut tree.reports);
        let mut branches = Vec::with_capacity(flows.outflows.len());
        for outflow in &flows.outflows {
            let (node, report) = (outflow.node, reports.remove(&outflow.node));
            branches.push(Branch {
                node,
                rate: flows.output(outflow),
                needs: outflow.needs.clone(),
                weight: report.as_ref().map_or(1.0, |report| report.weight),
                delay: report.as_ref().map_or(0.0, |report| state.delays.between(id, node, &report.delays)),
                delays: report.as_ref().filter(|report| report.is_movable).map(|report| report.delays.clone()),
                exposure: if pools_exposure { flows.exposure(outflow).max(1e-3) } else { 1.0 },
            });
            tree.reports.extend(report.map(|report| (node, report)));
        }
        Some(Sender { service: tree.service, input: flows.input(), room, branches })
    }

    /// Below a source, the distributed filter passes an update on ahead of need. So a branch that the source sends
    /// small steps loses little, and the more nodes it has, the smaller the steps that one of them asks for.
    fn pools_exposure(&self, source: NodeId) -> bool {
        source == self.id() && self.relay.filter() == Filter::Distributed
    }

    pub(super) fn report(&mut self, source: NodeId) {
        let Some((parent, sender)) = self.parent_in(source).zip(self.describe(source)) else { return };
        let Some(weight) = self.tree(source).map(|(tree, flows)| self.weight(tree, flows)) else { return };
        let (now, period, is_swamped) = (self.context.now(), self.tuning().period, sender.load() > 1.0);
        let (is_movable, delays) =
            (self.overlay.settings.attachment == Attachment::Lela, self.context.measure_delays());
        let report = Arc::new(Report { source, weight, is_movable, delays, sender });
        let tree = self.adaptation().trees.entry(source).or_default();
        (tree.reported, tree.reported_at) = (Some((parent, report.clone())), now);
        if is_swamped {
            tree.repeat.count(now, Time(period.0 / 2))
        } else {
            tree.repeat = Backoff::default()
        }
        self.tell(parent, Message::Report(report));
    }

    pub(in crate::protocol::overlay) fn review(&mut self) {
        self.adaptation().is_about_to_review = false;
        for source in self.sources() {
            if self.has_news(source) && !self.is_moving(source) {
                self.report(source);
            }
        }
        self.schedule_plan();
    }

    /// A tenth of a period leaves time for the reports of that period to come.
    fn schedule_plan(&mut self) {
        if !std::mem::replace(&mut self.adaptation().is_about_to_plan, true) {
            self.context.set_timer(Timer::Plan, self.context.now() + Time(self.tuning().period.0 / 10));
        }
    }

    pub(super) fn take_report(&mut self, from: NodeId, report: Arc<Report>) {
        let (source, now) = (report.source, self.context.now());
        let tree = self.adaptation().trees.entry(source).or_default();
        match tree.reports.insert(from, report.clone()) {
            Some(before) if differ(before.sender.service.push, report.sender.service.push) => tree.start_afresh(now),
            Some(before) if before.sender.dependents().eq(report.sender.dependents()) => {}
            _ => tree.changed_at = now,
        }
        tree.weighed = None;
        // Weights go up at once, so that the top need not wait a period for each level.
        let is_heavier = |(tree, flows): (&Tree, &Flows)| {
            tree.reported.as_ref().is_some_and(|(_, last)| differ(last.weight, self.weight(tree, flows)))
        };
        if self.tree(source).is_some_and(is_heavier) && !self.is_moving(source) {
            self.report(source);
        }
        self.schedule_plan();
    }

    /// Whether there is enough news, and enough has been counted, to look for moves.
    fn is_to_weigh(&self, source: NodeId) -> bool {
        let Some((tree, flows)) = self.tree(source).filter(|(_, flows)| !flows.outflows.is_empty()) else {
            return false;
        };
        let (load, counted) = (tree.load(flows), flows.total - flows.total_at_change);
        let is_news = tree.weighed.is_none_or(|then| {
            (load - then.load).abs() > (NEWS_LOAD * (1.0 - load)).max(NEWS_LOAD / 5.0)
                || counted > 2 * then.inputs
                || self.overlay.adaptation.as_ref().is_some_and(|state| state.load_to_reach.is_some())
                || self.context.now() >= then.until
        });
        let is_swamped = || load > FULL || tree.reports.values().any(|report| report.sender.load() > FULL);
        is_news && (counted >= LEAST_INPUTS || (counted > 0 && is_swamped()))
    }

    /// If there are none, it takes note of how things stood.
    fn find_moves(&mut self, source: NodeId) -> Vec<MoveOrder> {
        let (id, now, hop, pools_exposure) =
            (self.id(), self.context.now(), self.tuning().hop.secs(), self.pools_exposure(source));
        let period = self.tuning().period;
        let (Some(head), Some(state), Some(gauge)) =
            (self.describe(source), &mut self.overlay.adaptation, &self.relay.gauge)
        else {
            return Vec::new();
        };
        let Some((tree, flows)) = state.trees.get_mut(&source).zip(gauge.by_source.get(&source)) else {
            return Vec::new();
        };
        // A report gives the proportions, and the node's own count of its pushes the present rate.
        let as_now = |branch: &Branch| {
            let mut sender = tree.reports.get(&branch.node)?.sender.clone();
            sender.branches.retain(|below| !tree.reports.contains_key(&below.node));
            for below in &mut sender.branches {
                below.rate *= branch.rate / sender.input;
            }
            Some(Sender { input: branch.rate, ..sender })
        };
        let (dependents, load) = (head.branches.iter().map(as_now).collect(), head.load());
        let jumps = flows.jumps().min(0.99);
        let base_exposure = pools_exposure.then(|| (LEAST_EXPOSURE + JUMP_WEIGHT * jumps) / (1.0 - jumps));
        let quiet = ((now - tree.changed_at).secs() / period.secs() / QUIET_PERIODS).min(MOST_RELUCTANCE);
        let least_gain = |node| {
            let Backoff { tries, until } = tree.ordered.get(&node).copied().unwrap_or_default();
            (now >= until).then(|| LEAST_GAIN * (1.0 + quiet) * 2_f64.powi(tries as i32))
        };
        let mut shed = state.load_to_reach.map_or_else(Vec::new, |load| head.shed(id, load));
        shed.retain(|order| least_gain(order.node).is_some());
        let mut moves = Family { id, head, dependents, hop, base_exposure }.plan(least_gain, &mut state.delays);
        // No dependent has room for more, so the model sees no way out.
        if !shed.is_empty() && moves.iter().all(|order| order.from != id) {
            moves = shed;
        }
        if moves.is_empty() {
            let until = tree.ordered.values().map(|order| order.until).filter(|&until| until > now).min();
            tree.weighed = Some(Weighed {
                load,
                inputs: flows.total - flows.total_at_change,
                until: until.unwrap_or(Time::NEVER),
            });
        }
        moves
    }

    pub(in crate::protocol::overlay) fn plan_moves(&mut self) {
        self.adaptation().is_about_to_plan = false;
        for source in self.sources() {
            let moves = if self.is_to_weigh(source) { self.find_moves(source) } else { continue };
            let (now, settling) = (self.context.now(), self.tuning().settling);
            if let Some(flows) = self
                .relay
                .gauge
                .as_mut()
                .and_then(|gauge| gauge.by_source.get_mut(&source))
                .filter(|_| !moves.is_empty())
            {
                flows.total_at_change = flows.total;
            }
            for order in moves {
                let tree = self.adaptation().trees.entry(source).or_default();
                tree.weighed = None;
                tree.ordered.entry(order.node).or_default().count(now, Time(settling.0 / 2));
                self.tell(order.node, Message::Move { source, order });
            }
        }
    }
}

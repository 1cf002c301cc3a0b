//! When a parent looks for moves, how much a move must gain, and sending the orders.

use super::family::Family;
use super::link::Norm;
use super::load::NEWS_LOAD;
use super::message::{Message, MoveOrder};
use super::model::{Branch, FULL_LOAD, Sender};
use super::search::{LEAST_GAIN, Plan, Search};
use super::state::{FruitlessPlan, Tree};
use crate::protocol::gauge::Flows;
use crate::protocol::overlay::Handler;
use crate::protocol::{Context, Timer};
use crate::units::{NodeId, Time};

/// A node plans `period / PLAN_DELAY_DIVISOR` after a review or a report, which leaves time for other reports to
/// arrive.
const PLAN_DELAY_DIVISOR: i64 = 10;
/// After its dependents change, a node waits for `min(INPUTS_FOR_PLAN, the inputs expected in PERIODS_FOR_PLAN
/// periods)` inputs before it plans again.
const INPUTS_FOR_PLAN: f64 = 40.0;
const PERIODS_FOR_PLAN: f64 = 3.0;
/// Hysteresis: the gain that a move needs grows by [`LEAST_GAIN`] for each stretch without a change, so that noise
/// starts no move. A stretch is this many periods and this many inputs, whichever takes longer.
const QUIET_PERIODS: f64 = 5.0;
const QUIET_INPUTS: f64 = 50.0;
const MOST_QUIET_STRETCHES: f64 = 60.0;
/// Near full load, a change of this share of the time is enough to plan again.
const LEAST_NEWS_LOAD: f64 = 0.03;
/// The least exposure. Even a branch that gets every update ahead of need can be made stale by the next change.
const RESIDUAL_EXPOSURE: f64 = 0.05;
/// A jump leaves this many times as many copies stale as a small step does.
const JUMP_WEIGHT: f64 = 2.0;
/// Keeps the base exposure finite where every change is a jump.
const MOST_JUMPS: f64 = 0.99;
/// A node whose buffer can overflow takes at most this many new dependents in one plan. With more, the node would lose
/// updates, and the repairs would add to its load.
const MOST_TAKEN_BEHIND_BUFFER: usize = 3;

impl Tree {
    /// The gain in hops that a move of `node` needs: `LEAST_GAIN * (1 + quiet stretches) * 2^(earlier orders)`.
    /// `None` while the node may not be moved again.
    fn least_gain(&self, node: NodeId, now: Time, period: Time, flows: &Flows) -> Option<f64> {
        let by_time = (now - self.changed_at).secs() / period.secs() / QUIET_PERIODS;
        let by_inputs = (flows.total - self.inputs_at_change) as f64 / QUIET_INPUTS;
        let stretches = by_time.min(by_inputs).min(MOST_QUIET_STRETCHES);
        let orders = self.ordered.get(&node).copied().unwrap_or_default();
        orders.is_over(now).then(|| LEAST_GAIN * (1.0 + stretches) * 2_f64.powi(orders.tries as i32))
    }

    /// The dependent at the top of `branch`, as a sender. The dependent's report gives the proportions of its branches,
    /// and this node's own count of pushes gives the current rate.
    fn dependent(&self, branch: &Branch) -> Option<Sender> {
        let mut sender = self.reports.get(&branch.node)?.sender.clone();
        // A node that has moved up since the report is no longer below the dependent.
        sender.branches.retain(|below| !self.reports.contains_key(&below.node));
        for below in &mut sender.branches {
            below.rate *= branch.rate / sender.input;
        }
        Some(Sender { input: branch.rate, ..sender })
    }
}

/// The exposure that no grouping of nodes can remove, relative to the exposure to small steps.
fn base_exposure(flows: &Flows) -> f64 {
    let jumps = flows.jumps().min(MOST_JUMPS);
    (RESIDUAL_EXPOSURE + JUMP_WEIGHT * jumps) / (1.0 - jumps)
}

impl<C: Context> Handler<'_, C> {
    pub(super) fn schedule_plan(&mut self) {
        if !std::mem::replace(&mut self.adaptation().is_plan_scheduled, true) {
            self.context.set_timer(Timer::Plan, self.context.now() + Time(self.tuning().period.0 / PLAN_DELAY_DIVISOR));
        }
    }

    pub(super) fn start_afresh(&mut self, source: NodeId) {
        let now = self.context.now();
        if let Some(gauge) = &mut self.relay.gauge {
            let tree = self.overlay.adaptation.get_or_insert_default().trees.entry(source).or_default();
            tree.start_afresh(now, gauge.flows_of(source));
        }
    }

    /// Whether a plan would do anything. This sends nothing.
    pub(super) fn has_plan(&mut self, source: NodeId) -> bool {
        self.make_plan(source).is_some()
    }

    /// Requests timings of the links that promising moves would use, or else orders the moves whose links are known.
    pub(in crate::protocol::overlay) fn plan_moves(&mut self) {
        self.adaptation().is_plan_scheduled = false;
        self.read_gauge_if_due();
        for source in self.sources() {
            if self.is_too_early_to_plan(source) {
                self.schedule_review();
            }
            let Some((plan, norm)) = self.make_plan(source) else { continue };
            let now = self.context.now();
            if !plan.to_time.is_empty() && now >= self.tree_mut(source).next_timings {
                self.tree_mut(source).next_timings = now + Time(self.tuning().period.0 / 2);
                for &pair in &plan.to_time {
                    self.adaptation().links.await_timing(pair, now, norm);
                }
                self.ask_for_timings(source, plan.to_time);
                self.schedule_plan();
            } else {
                self.order_moves(source, plan.moves);
            }
            // On slow data, no update may come to prompt the next step.
            self.schedule_review();
        }
    }

    fn order_moves(&mut self, source: NodeId, moves: Vec<MoveOrder>) {
        let now = self.context.now();
        let first_wait = Time(self.tuning().settling.0 / 2);
        for order in moves {
            if let Some(flows) = self.flows_mut(source) {
                flows.total_at_change = flows.total;
            }
            self.tree_mut(source).ordered.entry(order.node).or_default().count(now, first_wait);
            self.tell(order.node, Message::Move { source, order });
        }
    }

    /// Whether the node has seen no input yet. A short silence may end in a burst, for which the first overlay is
    /// safer.
    fn is_too_early_to_plan(&self, source: NodeId) -> bool {
        self.tree(source).is_some_and(|(_, flows)| flows.is_too_early_to_tell(self.tuning().period))
    }

    /// Whether something has changed since the last plan, and enough inputs have been counted to rely on.
    fn is_time_to_plan(&self, source: NodeId) -> bool {
        let Some((tree, flows)) = self.tree(source) else { return false };
        let load = tree.service.load(flows.pushes_per_second());
        let counted = flows.total - flows.total_at_change;
        let has_backlog = self.overlay.adaptation.as_ref().is_some_and(|state| state.load.target.is_some());
        let has_news = tree.fruitless_plan.is_none_or(|last| {
            (load - last.load).abs() > (NEWS_LOAD * (1.0 - load)).max(LEAST_NEWS_LOAD)
                || counted > 2 * last.inputs
                || has_backlog
                || self.context.now() >= last.until
        });
        let enough = INPUTS_FOR_PLAN.min(flows.input() * self.tuning().period.secs() * PERIODS_FOR_PLAN) as u64;
        let is_urgent = || load > FULL_LOAD || tree.reports.values().any(|report| report.sender.load() > FULL_LOAD);
        !flows.outflows.is_empty() && has_news && (counted >= enough || (counted > 0 && is_urgent()))
    }

    /// `None` if it is not time to plan, or there is nothing to do.
    fn make_plan(&mut self, source: NodeId) -> Option<(Plan, Norm)> {
        if self.is_too_early_to_plan(source) || !self.is_time_to_plan(source) {
            return None;
        }
        let mut family = self.family(source)?;
        let now = self.context.now();
        let tuning = self.tuning();
        let flows = self.relay.gauge.as_ref()?.by_source.get(&source)?;
        let state = self.overlay.adaptation.as_mut()?;
        let usual = state.links.usual_loss(family.id);
        let norm = Norm { hop: family.hop, loss: usual.from_head.min(usual.from_others), settling: tuning.settling };
        for (pair, link) in family.links() {
            state.links.observe(pair, link, now, norm);
        }
        family.expect_losses(state.links.usual_loss(family.id));
        let tree = state.trees.get_mut(&source)?;
        tree.hop = family.hop;

        let least_gain = |node| tree.least_gain(node, now, tuning.period, flows);
        let mut shed = state.load.target.map_or_else(Vec::new, |target| family.shed(target));
        shed.retain(|order| least_gain(order.node).is_some());
        let load = family.head.load();
        let id = family.id;
        let search = Search { links: &state.links, now, least_gain: &least_gain, may_time: now >= tree.next_timings };
        let mut plan = search.run(family);
        if !shed.is_empty() && plan.moves.iter().all(|order| order.from != id) {
            // No dependent has spare capacity, so the model finds no move. Shed load anyway.
            plan = Plan { moves: shed, to_time: Vec::new() };
        }
        if !(plan.moves.is_empty() && plan.to_time.is_empty()) {
            tree.fruitless_plan = None;
            return Some((plan, norm));
        }
        let next_order = tree.ordered.values().map(|order| order.until).filter(|&until| until > now).min();
        let until = next_order.unwrap_or(Time::NEVER).min(state.links.next_expiry(now));
        tree.fruitless_plan = Some(FruitlessPlan { load, inputs: flows.total - flows.total_at_change, until });
        None
    }

    /// The node, its children and its grandchildren in the overlay of `source`.
    fn family(&mut self, source: NodeId) -> Option<Family> {
        let mut head = self.describe(source)?;
        if head.service.buffer.is_some() {
            head.room = head.room.min(MOST_TAKEN_BEHIND_BUFFER);
        }
        let (tree, flows) = self.tree(source)?;
        let children = head.branches.iter().map(|branch| tree.dependent(branch)).collect();
        let base_exposure = self.pools_exposure(source).then(|| base_exposure(flows));
        Some(Family::new(self.id(), head, children, base_exposure))
    }
}

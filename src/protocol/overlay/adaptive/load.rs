//! A node's estimate of its own load, from its gauge and from the work of its processor and uplink.

use super::model::{FULL_LOAD, Service};
use super::state::{LoadEstimate, ResourceEstimate};
use crate::protocol::gauge::Flows;
use crate::protocol::overlay::Handler;
use crate::protocol::{Context, Resource};
use crate::units::{NodeId, Time};

/// A figure counts as changed once it differs by this factor.
const NEWS_FACTOR: f64 = 1.3;
/// A load counts as changed once it differs by this share of the time.
pub const NEWS_LOAD: f64 = 0.15;
/// A node reconsiders all its earlier orders when its traffic has changed by this factor.
const UPHEAVAL_FACTOR: f64 = 2.0;
/// The gain of the moving average of the load other than pushes.
const OTHER_LOAD_GAIN: f64 = 0.3;
/// A backlog is more than a burst once it exceeds this share of the settling time.
const LONG_BACKLOG: f64 = 0.2;
/// A node that is a whole settling time behind sheds load down to this share. At a higher load, catching up would take
/// too long.
const DRAINING_LOAD: f64 = 0.8;
/// Above this load, a node forgets its past rates as soon as its input surges.
const PRESSED_LOAD: f64 = 0.8;
/// Changes belong to one burst if they are at most this share of a push apart.
const BURST_GAP_IN_PUSHES: f64 = 0.125;

pub fn differ(one: f64, other: f64) -> bool {
    one.max(other) > NEWS_FACTOR * one.min(other)
}

/// The seconds of `resource` that one push takes. `items` is how many of the source's items the node holds.
///
/// A batch shares one message among the pushes of its period. If `n` pushes to one dependent are expected in a period,
/// each push takes `(1 - e^-n) / n` messages. A dependent is assumed to get half of the node's input.
fn push_cost(resource: Resource, batch: Time, flows: &Flows, items: usize) -> f64 {
    let gathered = flows.input() / 2.0 * batch.secs();
    let messages = if gathered > 0.0 { -(-gathered).exp_m1() / gathered } else { 1.0 };
    let checks = if resource.per_check > Time::ZERO { flows.checks_per_push(items) } else { 0.0 };
    resource.per_message.secs() * messages + resource.per_value.secs() + resource.per_check.secs() * checks
}

/// What one resource has done since the last reading.
#[derive(Clone, Copy, Default)]
struct Usage {
    /// The resource's total work since the run began.
    work: Time,
    /// The seconds that the resource has spent on pushes to repositories.
    pushing: f64,
}

#[derive(Clone, Copy, Default)]
struct Reading {
    processor: Usage,
    uplink: Usage,
    /// Whether a push costs much more or less than at the last reading.
    have_costs_changed: bool,
}

impl ResourceEstimate {
    /// Records the `usage` of the last `seconds`. Returns the seconds of work that the resource was given in that time.
    fn update(&mut self, usage: Usage, seconds: f64) -> f64 {
        let given = (usage.work - self.work).secs();
        self.work = usage.work;
        self.other_load += OTHER_LOAD_GAIN * ((given - usage.pushing) / seconds - self.other_load);
        given
    }

    /// Records the current backlog. If the backlog is long and not shrinking, returns the load to get below.
    fn note_backlog(&mut self, backlog: f64, settling: f64) -> Option<f64> {
        let before = std::mem::replace(&mut self.backlog, backlog);
        if backlog >= settling {
            return Some(DRAINING_LOAD);
        }
        (backlog >= before.max(LONG_BACKLOG * settling)).then_some(FULL_LOAD)
    }
}

impl LoadEstimate {
    /// `waited` is how long the current input was in the mailbox.
    fn update(&mut self, reading: Reading, now: Time, waited: Time, period: Time, settling: f64) {
        let elapsed = now - std::mem::replace(&mut self.read_at, now);
        self.processor.update(reading.processor, elapsed.max(period).secs());
        let given_to_uplink = self.uplink.update(reading.uplink, elapsed.max(period).secs());
        if reading.have_costs_changed {
            // The cost of a push changed within this period, so the other load cannot be told from the pushes.
            self.processor.other_load = 0.0;
            self.uplink.other_load = 0.0;
        }
        let unsent = (self.uplink.backlog + given_to_uplink - elapsed.secs()).clamp(0.0, settling);
        let targets =
            [self.processor.note_backlog(waited.secs(), settling), self.uplink.note_backlog(unsent, settling)];
        self.target = targets.into_iter().flatten().reduce(f64::min);
    }
}

impl<C: Context> Handler<'_, C> {
    /// The node's load, if it also sent `rate` more pushes a second in the overlay of `source`.
    pub(super) fn load_with(&self, source: NodeId, rate: f64) -> f64 {
        self.tree(source).map_or(0.0, |(tree, flows)| tree.service.load(flows.pushes_per_second() + rate))
    }

    /// Folds the gauge's recent counts into its rates, and brings the [`Service`] of each overlay up to date.
    pub(super) fn estimate_load(&mut self) {
        let now = self.context.now();
        let waited = now - self.context.arrived();
        let tuning = self.tuning();
        let reading = self.price_pushes();
        self.adaptation().load.update(reading, now, waited, tuning.period, tuning.settling.secs());
        let Some(gauge) = &mut self.relay.gauge else { return };
        let seconds = gauge.recent_seconds();
        let is_pressed = reading.processor.pushing.max(reading.uplink.pushing) > PRESSED_LOAD * seconds;
        gauge.read(tuning.settling, |flows| is_pressed && flows.has_surged(seconds));
        self.share_out_load();
    }

    /// Works out what a push now costs in each overlay, and what the recent pushes have taken of each resource.
    fn price_pushes(&mut self) -> Reading {
        let now = self.context.now();
        let mut reading = Reading::default();
        let Some(gauge) = &mut self.relay.gauge else { return reading };
        let state = self.overlay.adaptation.get_or_insert_default();
        for (&source, flows) in &gauge.by_source {
            let items = self.overlay.settings.owners.items_of(source);
            let held = items.len().min(self.store.len()).max(1);
            let load = self.context.load(items[0]);
            let on_processor = push_cost(load.processor, load.batch, flows, held);
            let on_uplink = push_cost(load.uplink, load.batch, flows, held);
            reading.processor.work = load.processor.work;
            reading.processor.pushing += on_processor * flows.recent_pushes();
            reading.uplink.work = load.uplink.work;
            reading.uplink.pushing += on_uplink * flows.recent_pushes();

            let push = on_processor.max(on_uplink);
            let tree = state.trees.entry(source).or_default();
            if differ(tree.service.push, push) {
                reading.have_costs_changed = true;
                tree.start_afresh(now, flows);
            }
            tree.service.push = push;
            tree.service.batch = load.batch.secs();
            // No queue forms at an uplink that is faster than its processor, or that takes one message for each batch.
            let can_overflow = on_uplink > on_processor && load.batch == Time::ZERO;
            tree.service.buffer = if can_overflow { load.buffer } else { None };
            // Assume that the parent's pushes take as long as this node's.
            tree.service.spacing = if source == self.overlay.settings.id { 0.0 } else { push };
            tree.service.heartbeat = self.overlay.settings.heartbeat.map(Time::secs);
            gauge.burst_gap = Time::from_secs_f64(BURST_GAP_IN_PUSHES * push);
        }
        reading
    }

    /// Sets each overlay's other load, which includes the pushes in all other overlays.
    fn share_out_load(&mut self) {
        let now = self.context.now();
        let Some(gauge) = &self.relay.gauge else { return };
        let Some(state) = &mut self.overlay.adaptation else { return };
        let pushing = |service: Service, flows: &Flows| service.push * flows.pushes_per_second();
        let in_all: f64 =
            gauge.by_source.iter().map(|(source, flows)| pushing(state.trees[source].service, flows)).sum();
        let not_pushing = state.load.processor.other_load.max(state.load.uplink.other_load).max(0.0);
        for (&source, flows) in &gauge.by_source {
            let tree = state.trees.entry(source).or_default();
            tree.service.other_load = not_pushing + (in_all - pushing(tree.service, flows)).max(0.0);
            tree.service.bunching = flows.bunching();

            let traffic = tree.service.push * flows.input();
            let less = traffic.min(tree.traffic_at_upheaval);
            let more = traffic.max(tree.traffic_at_upheaval);
            if more > UPHEAVAL_FACTOR * less && (more - less) * flows.outflows.len() as f64 > NEWS_LOAD {
                tree.traffic_at_upheaval = traffic;
                tree.start_afresh(now, flows);
            }
        }
    }
}

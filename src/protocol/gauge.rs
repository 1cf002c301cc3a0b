//! The traffic counts that a node keeps under an adaptive degree, separately for each source's overlay.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::losses::Losses;
use super::overlay::Owners;
use super::{Context, Need, Sample, Update};
use crate::units::{ItemId, NodeId, Time};

/// A rate remembers this many periods or `COUNTS_KEPT` counts, whichever takes longer.
const PERIODS_KEPT: f64 = 6.0;
const COUNTS_KEPT: f64 = 400.0;
/// A change of subscription fades a rate's past down to this many counts.
const COUNTS_AFTER_CHANGE: f64 = 20.0;

/// The least age is a minimum over at least this many updates, so that one of them has probably met no queue.
const UPDATES_PER_AGE: u32 = 5;
/// The input has surged if `recent > SURGE_FACTOR * expected + SURGE_DEVIATIONS * sqrt(expected)`.
const SURGE_FACTOR: f64 = 1.15;
const SURGE_DEVIATIONS: f64 = 3.0;
/// In an exposure, this many pushes in time weigh as much as one late push.
const IN_TIME_PER_LATE: f64 = 4.0;

/// A rate, as a count and a length of time that both fade.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rate {
    pub count: f64,
    pub seconds: f64,
    /// The count since the last reading, which is not yet part of `count`.
    pub recent: f64,
}

/// The pushes to one dependent.
#[derive(Clone, Debug)]
pub struct Outflow {
    pub node: NodeId,
    /// The dependent's needs for this source's items.
    pub needs: Arc<[Need]>,
    rank: u32,
    pushes: Rate,
    /// The pushes that left while the dependent's copy was still within its tolerance.
    in_time: Rate,
    since: Time,
}

/// The traffic of one source's items.
#[derive(Clone, Debug, Default)]
pub struct Flows {
    inputs: Rate,
    /// The sum, over the inputs, of how many inputs came before each in the same burst.
    bunched: Rate,
    /// At a source: the *jumps*, which are single changes greater than the tightest tolerance of any dependent.
    jumps: Rate,
    /// One outflow for each dependent, in the order of service.
    pub outflows: Vec<Outflow>,
    /// The count of all inputs, as of the last reading.
    pub total: u64,
    /// The value of `total` when the dependents last changed.
    pub total_at_change: u64,
    /// The losses on the link from the current parent.
    pub losses: Losses,
    /// How many updates have arrived since `least_age` was last taken.
    aged: u32,
    /// The least age on arrival among those updates.
    least_age: Time,
    /// Before any input is counted, the input rate is `0.5 / max(least_seconds, the seconds so far)`.
    least_seconds: f64,
}

#[derive(Clone, Debug)]
pub struct Gauge {
    owners: Arc<Owners>,
    pub by_source: IndexMap<NodeId, Flows, FxBuildHasher>,
    /// The index in `by_source` of the input that is being handled.
    current: usize,
    /// The index of the first outflow that the current input has not passed yet.
    next_outflow: usize,
    /// The arrival time of the latest input. Rates use arrival times, so an overloaded node still sees the true input
    /// rate.
    latest: Time,
    /// The value of `latest` at the last reading.
    read: Time,
    /// When the node last took an input from its mailbox.
    last_busy: Time,
    period: Time,
    /// When the source made the latest input, and how many inputs came before it in its burst.
    burst: (Time, u32),
    /// Changes that are at most this far apart belong to one burst.
    pub burst_gap: Time,
    pub next_reading: Time,
}

impl Rate {
    fn fade(&mut self, kept: f64) {
        self.count *= kept;
        self.seconds *= kept;
    }

    fn fade_to(&mut self, count: f64) {
        self.fade((count / self.count).min(1.0));
    }

    fn add_recent(&mut self, kept: f64, seconds: f64) {
        self.fade(kept);
        self.count += std::mem::take(&mut self.recent);
        self.seconds += seconds;
    }

    /// This rate, as a part of the `input` rate. With few counts, a prior pulls the estimate towards half of `input`.
    fn part_of(self, input: f64) -> f64 {
        ((self.count + 1.0) / (self.seconds + 2.0 / input)).min(input)
    }
}

impl Outflow {
    fn amend(&mut self, needs: Arc<[Need]>) {
        if std::mem::replace(&mut self.needs, needs) != self.needs {
            self.in_time.fade((COUNTS_AFTER_CHANGE / self.pushes.count).min(1.0));
            self.pushes.fade_to(COUNTS_AFTER_CHANGE);
        }
    }
}

impl Flows {
    /// The input rate in updates a second. It is never zero.
    pub fn input(&self) -> f64 {
        if self.inputs.count < 0.5 {
            return 0.5 / self.inputs.seconds.max(self.least_seconds);
        }
        self.inputs.count / self.inputs.seconds.max(1e-9)
    }

    /// Whether no input has arrived yet, and too little time has passed to conclude that inputs are rare.
    pub fn is_too_early_to_tell(&self, period: Time) -> bool {
        self.total == 0 && self.inputs.seconds < PERIODS_KEPT * period.secs()
    }

    pub fn pushes_per_second(&self) -> f64 {
        self.outflows.iter().map(|outflow| self.output(outflow)).sum()
    }

    pub fn dependents(&self) -> impl Iterator<Item = NodeId> {
        self.outflows.iter().map(|outflow| outflow.node)
    }

    /// The least age on arrival of the updates since the last call. `None` until enough updates have arrived.
    pub fn take_least_age(&mut self) -> Option<Time> {
        if self.aged < UPDATES_PER_AGE {
            return None;
        }
        self.aged = 0;
        Some(self.least_age)
    }

    /// Restarts the link's statistics for a new parent. Returns the losses on the link from the former parent.
    pub fn restart_arrivals(&mut self) -> Losses {
        self.aged = 0;
        std::mem::take(&mut self.losses)
    }

    /// The mean number of updates that come before one in its burst.
    pub fn bunching(&self) -> f64 {
        self.bunched.count / self.inputs.count.max(1.0)
    }

    pub fn output(&self, outflow: &Outflow) -> f64 {
        outflow.pushes.part_of(self.input())
    }

    /// The share of the inputs that are jumps.
    pub fn jumps(&self) -> f64 {
        self.jumps.count / self.inputs.count.max(1.0)
    }

    /// The dependent's *exposure*: the share of the small steps that it is not sent ahead of need.
    ///
    /// The exposure is zero if the dependent gets every small step, or if no push to it is late. A push in time weighs
    /// less than a late push, because it comes from a tighter tolerance and so is more frequent.
    pub fn exposure(&self, outflow: &Outflow) -> f64 {
        let in_time = outflow.in_time.count;
        let small_steps = self.input() * (1.0 - self.jumps()).max(0.01);
        let late = (outflow.pushes.count - in_time).max(0.0) + 0.5;
        (1.0 - in_time / outflow.in_time.seconds.max(1e-9) / small_steps)
            .min(late / (late + in_time / IN_TIME_PER_LATE))
    }

    /// The filter decisions for each push. `items` is how many of the source's items the node holds.
    pub fn checks_per_push(&self, items: usize) -> f64 {
        let checks: usize = self.outflows.iter().map(|outflow| outflow.needs.len()).sum();
        (self.input() * checks as f64 / items as f64 / self.pushes_per_second()).max(1.0)
    }

    pub fn recent_pushes(&self) -> f64 {
        self.outflows.iter().map(|outflow| outflow.pushes.recent).sum()
    }

    pub fn serves(&self, node: NodeId) -> bool {
        self.outflows.iter().any(|outflow| outflow.node == node)
    }

    /// Whether the last `seconds` brought far more inputs than the past rate predicts.
    pub fn has_surged(&self, seconds: f64) -> bool {
        let expected = self.input() * seconds;
        self.inputs.recent > SURGE_FACTOR * expected + SURGE_DEVIATIONS * expected.sqrt()
    }

    /// Fades the input rate after a change of the node's own subscription, which changes the input.
    pub fn fade_input(&mut self) {
        self.bunched.fade((COUNTS_AFTER_CHANGE / self.inputs.count).min(1.0));
        self.inputs.fade_to(COUNTS_AFTER_CHANGE);
    }
}

impl Gauge {
    pub fn new(owners: Arc<Owners>, period: Time) -> Self {
        let zero = Time::ZERO;
        Self {
            owners,
            by_source: IndexMap::default(),
            current: 0,
            next_outflow: 0,
            latest: zero,
            read: zero,
            last_busy: zero,
            period,
            burst: (zero, 0),
            burst_gap: zero,
            next_reading: zero,
        }
    }

    /// Starts the counts at `now`. Earlier time does not count towards the rates.
    pub fn start(&mut self, now: Time) {
        self.latest = now;
        self.read = now;
    }

    pub fn flows_of(&mut self, source: NodeId) -> &mut Flows {
        let least_seconds = self.period.secs();
        self.by_source.entry(source).or_insert_with(|| Flows { least_seconds, ..Flows::default() })
    }

    /// Whether a period has passed, or the recent inputs outnumber all that the current rate is based on.
    pub fn is_reading_due(&self, now: Time) -> bool {
        now >= self.next_reading || self.by_source.values().any(|flows| flows.inputs.recent > flows.inputs.count)
    }

    /// Counts the time up to `now` as idle, if the node has taken no input for half a period. Such a node has no
    /// backlog, so no input can have arrived unseen.
    pub fn count_idle_time(&mut self, now: Time) {
        if now - self.last_busy > Time(self.period.0 / 2) {
            self.latest = now;
        }
    }

    /// Counts an update as an input, and records its age. A gap after the previous update's `serial` counts as a loss.
    #[inline]
    pub fn count_update(&mut self, update: &Update, serial: Option<u16>, context: &impl Context) {
        self.count_input(update.item, update.sample, context);
        // A resent value may be of any age, and may begin a new series of serials.
        if let Some(serial) = serial
            && !update.is_resent
            && let Some((_, flows)) = self.by_source.get_index_mut(self.current)
        {
            let (made, _) = self.burst;
            let age = context.arrived() - made;
            flows.least_age = if flows.aged == 0 { age } else { flows.least_age.min(age) };
            flows.aged = flows.aged.saturating_add(1);
            flows.losses.sent += 1.0;
            if update.first_serial != serial.wrapping_add(1) {
                flows.losses.count_loss();
            }
        }
    }

    /// Counts a loss for each source of `needs`, after a heartbeat has shown that one of their updates was lost.
    pub fn count_loss_among(&mut self, needs: &[Need]) {
        for (&source, flows) in &mut self.by_source {
            if needs.iter().any(|need| self.owners.source_of(need.item) == source) {
                flows.losses.count_loss();
            }
        }
    }

    /// Counts a change or an update that the node has taken, and is about to pass on.
    #[inline]
    pub fn count_input(&mut self, item: ItemId, sample: Sample, context: &impl Context) {
        if context.now() <= Time::ZERO {
            return;
        }
        let made = context.modified(item, sample);
        let (before, place) = self.burst;
        self.burst =
            (made, if (made.0.wrapping_sub(before.0) as u64) <= self.burst_gap.0 as u64 { place + 1 } else { 0 });
        self.latest = self.latest.max(context.arrived());
        self.next_outflow = 0;
        self.last_busy = context.now();
        let source = self.owners.source_of(item);
        if self.by_source.get_index(self.current).is_none_or(|(&current, _)| current != source) {
            self.turn_to(source);
        }
        let flows = &mut self.by_source[self.current];
        flows.inputs.recent += 1.0;
        flows.bunched.recent += f64::from(self.burst.1);
    }

    #[cold]
    fn turn_to(&mut self, source: NodeId) {
        self.current = self.by_source.entry(source).index();
        self.flows_of(source);
    }

    /// Counts the current input as a jump.
    pub fn count_jump(&mut self) {
        if let Some((_, flows)) = self.by_source.get_index_mut(self.current) {
            flows.jumps.recent += 1.0;
        }
    }

    /// Counts a push of the current input to the dependent with this `rank`. Dependents are served in order of rank.
    #[inline]
    pub fn count_push(&mut self, rank: u32, is_in_time: bool) {
        let Some((_, flows)) = self.by_source.get_index_mut(self.current) else { return };
        while let Some(outflow) = flows.outflows.get_mut(self.next_outflow) {
            self.next_outflow += 1;
            if outflow.rank == rank {
                outflow.pushes.recent += 1.0;
                outflow.in_time.recent += f64::from(u8::from(is_in_time));
                return;
            }
        }
    }

    /// Records that the dependent `node` now has these `needs`.
    pub fn subscribe(&mut self, node: NodeId, rank: u32, needs: &Arc<[Need]>) {
        let mut parts = BTreeMap::<NodeId, Vec<Need>>::new();
        for &need in &**needs {
            parts.entry(self.owners.source_of(need.item)).or_default().push(need);
        }
        for &source in parts.keys() {
            self.flows_of(source);
        }
        for (source, flows) in &mut self.by_source {
            let part =
                parts.remove(source).map(|part| if part.len() == needs.len() { needs.clone() } else { part.into() });
            match (flows.outflows.binary_search_by_key(&rank, |outflow| outflow.rank), part) {
                (Ok(at), Some(needs)) => {
                    flows.outflows[at].amend(needs);
                    continue;
                }
                (Err(_), None) => continue,
                (Ok(at), None) => drop(flows.outflows.remove(at)),
                (Err(at), Some(needs)) => {
                    let pushes = Rate::default();
                    let in_time = Rate::default();
                    flows.outflows.insert(at, Outflow { node, needs, rank, pushes, in_time, since: self.latest });
                }
            }
            flows.total_at_change = flows.total;
        }
    }

    /// The length of the stretch that the recent counts cover, in seconds.
    pub fn recent_seconds(&self) -> f64 {
        (self.latest - self.read).secs()
    }

    /// Adds the recent counts to the rates. The flows for which `start_afresh` is true forget their past.
    pub fn read(&mut self, period: Time, start_afresh: impl Fn(&Flows) -> bool) {
        let seconds = self.recent_seconds();
        for flows in self.by_source.values_mut() {
            let enough = (PERIODS_KEPT * period.secs()).max(COUNTS_KEPT / flows.input());
            let afresh = start_afresh(flows);
            let kept = |rate: &Rate| if afresh { 0.0 } else { (enough / rate.seconds).min(1.0) };
            flows.losses.fade();
            flows.total += flows.inputs.recent as u64;
            flows.bunched.add_recent(kept(&flows.inputs), seconds);
            flows.jumps.add_recent(kept(&flows.inputs), seconds);
            flows.inputs.add_recent(kept(&flows.inputs), seconds);
            for Outflow { pushes, in_time, since, .. } in &mut flows.outflows {
                let seconds = (self.latest - self.read.max(*since)).secs();
                in_time.add_recent(kept(pushes), seconds);
                pushes.add_recent(kept(pushes), seconds);
            }
        }
        self.read = self.latest;
    }
}

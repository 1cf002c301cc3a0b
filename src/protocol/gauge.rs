//! What a node under an adaptive degree counts of its own traffic, apart for each source's overlay.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::losses::Losses;
use super::overlay::Owners;
use super::{Context, Need, Sample, Update};
use crate::units::{ItemId, NodeId, Time};

/// A rate forgets what lies behind this many periods, once it rests on this many counts.
const PERIODS_KEPT: f64 = 6.0;
const COUNTS_KEPT: f64 = 400.0;
/// After a change of subscription, the past counts as much as this many updates.
const COUNTS_AFTER_CHANGE: f64 = 20.0;

/// The least age is taken over at least this many updates, so that one of them has probably met no queue.
const UPDATES_PER_AGE: u32 = 5;

/// A count over time, in which the past fades.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rate {
    pub count: f64,
    pub seconds: f64,
    /// Since the last reading.
    pub recent: f64,
}

/// The pushes to one dependent.
#[derive(Clone, Debug)]
pub struct Outflow {
    pub node: NodeId,
    /// Of this source alone.
    pub needs: Arc<[Need]>,
    rank: u32,
    pushes: Rate,
    /// Those that left while the dependent's copy was still within its tolerance.
    in_time: Rate,
    since: Time,
}

/// The traffic of one source's items.
#[derive(Clone, Debug, Default)]
pub struct Flows {
    inputs: Rate,
    /// For each input, how many came just before it in the same burst at the source.
    bunched: Rate,
    /// At a source, the changes that are by themselves beyond the tightest tolerance asked for.
    jumps: Rate,
    /// In the order in which they are served.
    pub outflows: Vec<Outflow>,
    /// Inputs in all, as of the last reading, and how many of them came before the dependents last changed.
    pub total: u64,
    pub total_at_change: u64,
    /// On the link from the present parent.
    pub losses: Losses,
    /// How many updates have come since the least age was last taken, and the least age among them at arrival.
    aged: u32,
    least_age: Time,
    /// With nothing counted, the input is taken to be half an update in this many seconds, or in all the time so far.
    least_seconds: f64,
}

#[derive(Clone, Debug)]
pub struct Gauge {
    owners: Arc<Owners>,
    pub by_source: IndexMap<NodeId, Flows, FxBuildHasher>,
    /// The place there of the input in hand, and that of the next outflow which it may be pushed to.
    current: usize,
    next_outflow: usize,
    /// The arrival of the latest input, and of the latest that has been read. Rates go by arrivals, so that a node
    /// which cannot keep up still sees how fast they come.
    latest: Time,
    read: Time,
    /// When the node last took an input from its mailbox.
    last_busy: Time,
    period: Time,
    /// When the source made the latest input, and its place in its burst.
    burst: (Time, u32),
    /// Changes this close together are one burst.
    pub burst_gap: Time,
    pub next_reading: Time,
}

impl Rate {
    fn fade(&mut self, kept: f64) {
        (self.count, self.seconds) = (self.count * kept, self.seconds * kept);
    }

    fn fade_to(&mut self, count: f64) {
        self.fade((count / self.count).min(1.0));
    }

    fn add_recent(&mut self, kept: f64, seconds: f64) {
        self.fade(kept);
        (self.count, self.seconds) = (self.count + std::mem::take(&mut self.recent), self.seconds + seconds);
    }

    /// Until it has counted much, it leans to half of `input`.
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
    /// Updates a second, never quite zero.
    pub fn input(&self) -> f64 {
        if self.inputs.count < 0.5 {
            return 0.5 / self.inputs.seconds.max(self.least_seconds);
        }
        self.inputs.count / self.inputs.seconds.max(1e-9)
    }

    /// Whether nothing has come yet, for too short a time to conclude that little will.
    pub fn is_too_early_to_tell(&self, period: Time) -> bool {
        self.total == 0 && self.inputs.seconds < PERIODS_KEPT * period.secs()
    }

    pub fn pushes_per_second(&self) -> f64 {
        self.outflows.iter().map(|outflow| self.output(outflow)).sum()
    }

    pub fn dependents(&self) -> impl Iterator<Item = NodeId> {
        self.outflows.iter().map(|outflow| outflow.node)
    }

    /// The least age at which an update has arrived since the last call, once enough have come.
    pub fn take_least_age(&mut self) -> Option<Time> {
        if self.aged < UPDATES_PER_AGE {
            return None;
        }
        self.aged = 0;
        Some(self.least_age)
    }

    /// The node has a new parent. Returns the losses on the link from the former one.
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

    /// How much of what a dependent could be sent ahead of need is not. Nothing is if it gets every small step, or if
    /// no push to it is late. Pushes in time count for less, since they come of tighter tolerances and so more often.
    pub fn exposure(&self, outflow: &Outflow) -> f64 {
        let (in_time, small_steps) = (outflow.in_time.count, self.input() * (1.0 - self.jumps()).max(0.01));
        let late = (outflow.pushes.count - in_time).max(0.0) + 0.5;
        (1.0 - in_time / outflow.in_time.seconds.max(1e-9) / small_steps).min(late / (late + in_time / 4.0))
    }

    /// How many dependents are weighed for each push, at a node that holds so many `items` of the source.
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

    /// Whether far more has come in the last `seconds` than the past would explain.
    pub fn has_surged(&self, seconds: f64) -> bool {
        let expected = self.input() * seconds;
        self.inputs.recent > 1.15 * expected + 3.0 * expected.sqrt()
    }

    /// The node's own subscription has changed, and so will what comes in.
    pub fn doubt_input(&mut self) {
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

    /// The node starts at `now`, so no earlier time counts towards its rates.
    pub fn start(&mut self, now: Time) {
        self.latest = now;
        self.read = now;
    }

    pub fn flows_of(&mut self, source: NodeId) -> &mut Flows {
        let least_seconds = self.period.secs();
        self.by_source.entry(source).or_insert_with(|| Flows { least_seconds, ..Flows::default() })
    }

    /// Whether a period has passed, or more has been counted since the last reading than that reading rests on.
    pub fn is_reading_due(&self, now: Time) -> bool {
        now >= self.next_reading || self.by_source.values().any(|flows| flows.inputs.recent > flows.inputs.count)
    }

    /// A node that has taken no input for half a period has no backlog, so nothing has arrived up to `now`.
    pub fn count_idle_time(&mut self, now: Time) {
        if now - self.last_busy > Time(self.period.0 / 2) {
            self.latest = now;
        }
    }

    /// Counts an update as an input, with its age and any gap since the update before, which had that `serial`.
    #[inline]
    pub fn count_update(&mut self, update: &Update, serial: Option<u16>, context: &impl Context) {
        self.count_input(update.item, update.sample, context);
        // A resent value may be of any age, and may begin a new series of serials.
        if let (Some(serial), false) = (serial, update.is_resent)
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

    /// A heartbeat has shown that an update for one of the `needs` was lost. Each of their sources gets the blame.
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
        let (made, (before, place)) = (context.modified(item, sample), self.burst);
        self.burst =
            (made, if (made.0.wrapping_sub(before.0) as u64) <= self.burst_gap.0 as u64 { place + 1 } else { 0 });
        (self.latest, self.next_outflow) = (self.latest.max(context.arrived()), 0);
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

    /// The input in hand is a jump.
    pub fn count_jump(&mut self) {
        if let Some((_, flows)) = self.by_source.get_index_mut(self.current) {
            flows.jumps.recent += 1.0;
        }
    }

    /// Counts a push of the input in hand to the dependent of that `rank`. Dependents are served in order of rank.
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

    /// The dependent `node` now has these `needs`.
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
                    let (pushes, in_time) = Default::default();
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

    /// Adds the recent counts to the rates. Those that `start_afresh` forget their past.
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

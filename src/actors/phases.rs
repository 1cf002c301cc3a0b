//! Splits the run into phases, each with its own [`Layout`](super::layout::Layout).
//!
//! While an overlay changes, its nodes form one group and run in rounds, which is slow. Between two events the overlay
//! has usually settled, and can run on promises. A new layout has a cost, so a phase must be long enough to repay it.
//!
//! Under an adaptive degree, a settled node may decide at any moment to act at the next review. A settled phase then
//! ends a window at every review, to ask all nodes. Such short windows are slow. So after a quiet stretch the engine
//! *speculates*: it runs a long phase as if no node would act, and rolls back to a checkpoint if one would have.

use super::state::State;
use crate::memory;
use crate::model::settled_until;
use crate::scenario::World;
use crate::units::Time;

/// The cost of a new layout, counted in events: `LAYOUT_EVENTS + LAYOUT_EVENTS_PER_NODE * nodes + copies /
/// COPIES_PER_LAYOUT_EVENT`.
const LAYOUT_EVENTS: u64 = 500;
const LAYOUT_EVENTS_PER_NODE: u64 = 10;
const COPIES_PER_LAYOUT_EVENT: u64 = 10;
/// Each check that finds the overlay unsettled doubles the wait for the next check, up to this many doublings.
const MOST_DOUBLINGS: u32 = 8;
/// A long run on several threads begins with a trial phase, which measures each node's work for the next layout. The
/// trial lasts the run's duration divided by this.
const TRIAL_DIVISOR: i64 = 50;
/// A run gets a trial phase if `changes of all wanted copies > CHANGES_FOR_TRIAL * the cost of a layout`.
const CHANGES_FOR_TRIAL: u64 = 1_000;
/// A window for each review is slower than rounds if a review period has fewer events than this for each node.
const EVENTS_PER_NODE_AND_REVIEW: u64 = 4;
/// Speculation starts after this many reviews at which no node acted.
const QUIET_REVIEWS: i64 = 4;
/// A speculative phase lasts this many times as long as the overlay has been quiet.
const SPECULATION_FACTOR: i64 = 2;
/// A generous estimate of a checkpoint's memory, for each wanted copy.
const CHECKPOINT_BYTES_PER_COPY: u64 = 2_000;
/// A phase runs on one thread if a review period has fewer events than this. Threads would mostly wait for each other.
const EVENTS_FOR_THREADS: f64 = 30_000.0;

#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub end: Time,
    /// Whether the overlay stays unchanged throughout the phase.
    pub settled: bool,
    /// The period of reviews. The phase ends early at a review if a node has decided to act there.
    pub review: Option<Time>,
    /// Whether the phase assumes that no node will act, and must be rolled back if one does.
    pub is_speculative: bool,
    pub most_threads: usize,
}

pub struct Phases {
    layout_events: u64,
    doublings: u32,
    threads: usize,
    /// The start of the last phase, and the count of events up to that start.
    last: (Time, u64),
    /// The end of the last phase in which the overlay may have changed.
    quiet_since: Time,
    /// The memory that a checkpoint of all nodes takes.
    checkpoint_bytes: u64,
    /// The end of the trial phase. `None` if the run has no trial, or once the trial has begun.
    trial_end: Option<Time>,
}

impl Phases {
    pub fn new(world: &World, batch: Option<u64>, threads: usize) -> Self {
        let copies: usize = world.nodes.iter().map(|node| node.wants.len()).sum();
        let by_size = LAYOUT_EVENTS_PER_NODE * world.nodes.len() as u64 + copies as u64 / COPIES_PER_LAYOUT_EVENT;
        let layout_events = batch.unwrap_or(LAYOUT_EVENTS + by_size);
        let changes: usize = world.items.iter().map(|item| item.series.changes()).sum();
        let is_long = (changes * copies / world.items.len()) as u64 > CHANGES_FOR_TRIAL * layout_events;
        let trial_end = (threads > 1 && is_long && !world.is_adaptive())
            .then_some(Time(world.end.0 / TRIAL_DIVISOR).max(Time::TICK));
        Self {
            layout_events,
            doublings: 0,
            threads,
            last: (Time::ZERO, 0),
            quiet_since: Time::ZERO,
            checkpoint_bytes: copies as u64 * CHECKPOINT_BYTES_PER_COPY,
            trial_end,
        }
    }

    /// Plans the phase that begins `now`. `events` is the count of events since time zero.
    ///
    /// `may_speculate` must be false in a watched run, since a rollback cannot take back what a viewer has seen.
    pub fn next(&mut self, world: &World, states: &[State], now: Time, events: u64, may_speculate: bool) -> Phase {
        let phase = self.longest(world, states, now, events, may_speculate);
        if !phase.settled {
            self.quiet_since = phase.end;
        }
        Phase { end: phase.end.min(self.trial_end.take().unwrap_or(Time::NEVER)), ..phase }
    }

    /// The longest phase that can begin `now`, ignoring the trial.
    fn longest(&mut self, world: &World, states: &[State], now: Time, events: u64, may_speculate: bool) -> Phase {
        let whole =
            Phase { end: world.end, settled: true, review: None, is_speculative: false, most_threads: self.threads };
        if !world.rewires {
            return whole;
        }
        let worthwhile = Time((now.0 as f64 * self.layout_events as f64 / events.max(1) as f64) as i64);
        let (since, before) = std::mem::replace(&mut self.last, (now, events));
        let per_review = world.review.map_or(f64::INFINITY, |period| {
            (events - before) as f64 * period.secs() / (now - since).max(Time::TICK).secs()
        });
        let is_dense = per_review >= (2 * EVENTS_PER_NODE_AND_REVIEW * states.len() as u64) as f64;
        let quiet = now - self.quiet_since;
        let may_speculate = may_speculate && memory::ensure(self.checkpoint_bytes).is_ok();
        let nodes = states.iter().map(|state| (&*state.node, &state.uplink, state.inbox.iter()));
        match (is_dense || may_speculate).then(|| settled_until(nodes)).flatten() {
            Some(until) if until > now + worthwhile => {
                self.doublings = 0;
                let end = until.min(world.end);
                let Some(period) = world.review else { return Phase { end, ..whole } };
                let least_quiet = Time(period.0.saturating_mul(QUIET_REVIEWS));
                if may_speculate && (quiet >= least_quiet || !is_dense) {
                    let length = Time(quiet.max(worthwhile).max(least_quiet).0.saturating_mul(SPECULATION_FACTOR));
                    return Phase { end: end.min(now + length), is_speculative: true, ..whole };
                }
                let most_threads = if per_review < EVENTS_FOR_THREADS { 1 } else { self.threads };
                let end = if may_speculate { end.min(now + least_quiet) } else { end };
                Phase { end, review: Some(period), most_threads, ..whole }
            }
            _ => {
                let first_length = if now == Time::ZERO { Time::SECOND } else { worthwhile.max(Time::TICK) };
                let length = Time(first_length.0.saturating_mul(1 << self.doublings));
                self.doublings = MOST_DOUBLINGS.min(self.doublings + 1);
                Phase { end: (now + length).min(world.end), settled: false, ..whole }
            }
        }
    }
}

/// Counts off the reviews of a settled phase, and notices when they hold too few events for a window each.
pub struct Reviews {
    period: Time,
    /// The time of the next review. No window may end later.
    pub next: Time,
    /// The count of events from time zero to the last review.
    events: u64,
    /// The number of consecutive review periods in which the nodes handled few messages and timers.
    sparse: u32,
}

impl Reviews {
    pub fn new(period: Time, now: Time, events: u64) -> Self {
        Self { period, next: now.next_multiple_of(period), events, sparse: 0 }
    }

    /// Moves on to the next review. `events` is the count since time zero. Returns whether a window for each review is
    /// still faster than rounds.
    pub fn pass(&mut self, events: u64, nodes: usize) -> bool {
        const MOST_SPARSE: u32 = 16;
        let is_sparse =
            events - std::mem::replace(&mut self.events, events) < EVENTS_PER_NODE_AND_REVIEW * nodes as u64;
        self.next += self.period;
        self.sparse = if is_sparse { self.sparse + 1 } else { 0 };
        self.sparse < MOST_SPARSE
    }
}

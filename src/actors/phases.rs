//! Cutting the run into phases, each with a layout of its own.
//!
//! An overlay that can change must run in rounds only while it does. Between an event's end and the next it has
//! usually settled, and can run on promises. Laying the actors out again takes time, so a phase is made long enough
//! to be worth that. A long run on several threads also has a short first phase, which shows how much work each node is.
//!
//! Where degrees adapt, a settled node may at any moment set itself a timer for the next review. No window of a settled
//! phase then passes a review before all nodes have said whether they did. Windows that short are slow, so after a
//! quiet stretch a phase is run on the guess that the quiet will last, and run again from a copy if it did not.

use super::state::State;
use crate::memory;
use crate::model::settled_until;
use crate::scenario::World;
use crate::units::Time;

/// A new layout takes as long as this many events in rounds, and more for each node and copy.
const LAYOUT_EVENTS: u64 = 500;
const LAYOUT_EVENTS_PER_NODE: u64 = 10;
const COPIES_PER_LAYOUT_EVENT: u64 = 10;
/// Each time that the overlay is found unsettled, the wait for the next look doubles, this often at most.
const MOST_DOUBLINGS: u32 = 8;
/// A long run on several threads begins with a trial phase, which measures each node's work for the next layout. The
/// trial lasts the run's duration divided by this.
const TRIAL_DIVISOR: i64 = 50;
/// A run is long enough for a trial if its wanted copies change this many times for each event that a layout costs.
const CHANGES_FOR_TRIAL: u64 = 1_000;
/// With fewer events than this for each node between reviews, a window for each takes longer than rounds do.
const EVENTS_PER_NODE_AND_REVIEW: u64 = 4;
/// After this many quiet reviews, the guess is that the quiet will last this many times as long again.
const QUIET_REVIEWS: i64 = 4;
const GUESS_FACTOR: i64 = 2;
/// With room to spare, for each wanted item.
const COPY_BYTES: u64 = 2_000;
/// With fewer than this in all, threads would mostly wait for each other.
const EVENTS_FOR_THREADS: f64 = 30_000.0;

#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub end: Time,
    /// Whether the overlay stays as it is throughout.
    pub settled: bool,
    /// The phase ends early at a multiple of this, if a node has by then set itself to act.
    pub review: Option<Time>,
    /// Whether it rests on the guess that no node will.
    pub is_guess: bool,
    pub most_threads: usize,
}

pub struct Phases {
    layout_events: u64,
    doublings: u32,
    threads: usize,
    /// When the last phase began, and the events up to then.
    last: (Time, u64),
    /// The end of the last phase in which the overlay may have changed.
    quiet_since: Time,
    /// What a copy of all nodes takes.
    copy_bytes: u64,
    /// The end of the phase that shows how much work each node is, until that has begun.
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
            copy_bytes: copies as u64 * COPY_BYTES,
            trial_end,
        }
    }

    /// The phase that begins `now`, after so many `events` since time zero. Nothing that a viewer has seen can be
    /// taken back, so there it `may_guess` nothing.
    pub fn next(&mut self, world: &World, states: &[State], now: Time, events: u64, may_guess: bool) -> Phase {
        let phase = self.longest(world, states, now, events, may_guess);
        if !phase.settled {
            self.quiet_since = phase.end;
        }
        Phase { end: phase.end.min(self.trial_end.take().unwrap_or(Time::NEVER)), ..phase }
    }

    fn longest(&mut self, world: &World, states: &[State], now: Time, events: u64, may_guess: bool) -> Phase {
        let whole = Phase { end: world.end, settled: true, review: None, is_guess: false, most_threads: self.threads };
        if !world.rewires {
            return whole;
        }
        let worthwhile = Time((now.0 as f64 * self.layout_events as f64 / events.max(1) as f64) as i64);
        let (since, before) = std::mem::replace(&mut self.last, (now, events));
        let per_review = world.review.map_or(f64::INFINITY, |period| {
            (events - before) as f64 * period.secs() / (now - since).max(Time::TICK).secs()
        });
        let is_dense = per_review >= (2 * EVENTS_PER_NODE_AND_REVIEW * states.len() as u64) as f64;
        let (quiet, may_guess) = (now - self.quiet_since, may_guess && memory::ensure(self.copy_bytes).is_ok());
        let nodes = states.iter().map(|state| (&*state.node, &state.uplink, state.inbox.iter()));
        match (is_dense || may_guess).then(|| settled_until(nodes)).flatten() {
            Some(until) if until > now + worthwhile => {
                self.doublings = 0;
                let end = until.min(world.end);
                let Some(period) = world.review else { return Phase { end, ..whole } };
                let first_guess = Time(period.0.saturating_mul(QUIET_REVIEWS));
                if may_guess && (quiet >= first_guess || !is_dense) {
                    let length = Time(quiet.max(worthwhile).max(first_guess).0.saturating_mul(GUESS_FACTOR));
                    return Phase { end: end.min(now + length), is_guess: true, ..whole };
                }
                let most_threads = if per_review < EVENTS_FOR_THREADS { 1 } else { self.threads };
                let end = if may_guess { end.min(now + first_guess) } else { end };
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

/// The reviews that a settled phase passes, one by one.
pub struct Reviews {
    period: Time,
    /// No window may end after this.
    pub next: Time,
    /// The events up to the last, and how many in a row have had few before them.
    events: u64,
    sparse: u32,
}

impl Reviews {
    pub fn new(period: Time, now: Time, events: u64) -> Self {
        Self { period, next: now.next_multiple_of(period), events, sparse: 0 }
    }

    /// All nodes have reached the next review after so many `events`. Says whether windows are still worth their cost.
    pub fn pass(&mut self, events: u64, nodes: usize) -> bool {
        const MOST_SPARSE: u32 = 16;
        let is_sparse =
            events - std::mem::replace(&mut self.events, events) < EVENTS_PER_NODE_AND_REVIEW * nodes as u64;
        (self.next, self.sparse) = (self.next + self.period, if is_sparse { self.sparse + 1 } else { 0 });
        self.sparse < MOST_SPARSE
    }
}

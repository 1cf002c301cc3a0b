//! Repeating subscriptions until they are answered.
//!
//! A move changes subscriptions all the way up to the source, and a lost one would leave a branch unserved for good.
//! Silence cannot tell a slow parent from a dead one. So a node never drops a silent parent here: the node repeats
//! the subscription with exponential backoff, and moves only once another parent has answered.

use crate::protocol::overlay::{Attachment, Handler};
use crate::protocol::{Context, Need, Timer};
use crate::units::{NodeId, Time};

/// After this many unanswered subscriptions, a node also looks for another parent.
const TRIES_BEFORE_SEARCH: u32 = 3;
/// The wait between two tries doubles at most this many times, so that a parent that comes back is soon found.
const MOST_DOUBLINGS: u32 = 5;
/// A timeout allows for this many times the slowest recent answer.
const PATIENCE_IN_ANSWERS: i64 = 4;
/// Before any answer has been timed, the assumed round trip is `settling time / ROUND_TRIPS_PER_SETTLING`.
const ROUND_TRIPS_PER_SETTLING: i64 = 10;

impl<C: Context> Handler<'_, C> {
    /// The timeout for one step of a move: `settling / 2 + 4 * slowest recent answer`.
    ///
    /// An answer is timed from request to arrival, so it includes every queue and wire on the way.
    pub(super) fn patience(&self) -> Time {
        let slowest = self.overlay.adaptation.as_ref().map_or(Time::ZERO, |state| state.slowest_answer);
        Time(self.tuning().settling.0 / 2).max(Time::TICK) + Time(slowest.0.saturating_mul(PATIENCE_IN_ANSWERS))
    }

    /// How long an orphan waits before it first repeats its request for a parent. An orphan also accepts a late answer,
    /// so this wait need not allow for slow answers.
    pub(in crate::protocol::overlay) fn patience_of_orphan(&self) -> Time {
        Time::SECOND.max(self.assumed_round_trip())
    }

    /// The round trip to a parent, as last timed by a subscription.
    pub(in crate::protocol::overlay) fn round_trip(&self) -> Time {
        self.overlay.adaptation.as_ref().and_then(|state| state.round_trip).unwrap_or(self.assumed_round_trip())
    }

    fn assumed_round_trip(&self) -> Time {
        Time(self.tuning().settling.0 / ROUND_TRIPS_PER_SETTLING)
    }

    /// Records the time that a request sent at `asked` took to be answered.
    ///
    /// A late answer counts too, so that a timeout which was too short grows. The slowest time decays by a quarter with
    /// each answer.
    pub(super) fn time_answer(&mut self, asked: Time) {
        let waited = self.context.now() - asked;
        let slowest = &mut self.adaptation().slowest_answer;
        *slowest = waited.max(Time(slowest.0 - slowest.0 / 4));
    }

    /// Whether the node repeats its subscriptions. Before the run, only a declared parent may fail to answer, because
    /// it has yet to join.
    pub(in crate::protocol::overlay) fn awaits_confirmations(&self) -> bool {
        let has_declared_parent = matches!(self.overlay.settings.attachment, Attachment::Parent(_));
        self.adapts() || (self.overlay.settings.adaptive.is_some() && has_declared_parent)
    }

    /// Starts to wait for `parent` to confirm the subscription with this `revision`.
    pub(in crate::protocol::overlay) fn await_confirmation(&mut self, parent: NodeId, needs: &[Need], revision: u64) {
        if needs.is_empty() {
            self.adaptation().unconfirmed.remove(&parent);
            return self.set_confirmation_timer();
        }
        let now = self.context.now_or_zero();
        let patience = self.patience();
        let unconfirmed = self.adaptation().unconfirmed.entry(parent).or_default();
        unconfirmed.revision = revision;
        if unconfirmed.backoff.is_over(now) {
            unconfirmed.backoff.count_up_to(MOST_DOUBLINGS, now, patience);
        }
        self.set_confirmation_timer();
        let owners = &self.overlay.settings.owners;
        for (&source, flows) in self.relay.gauge.iter_mut().flat_map(|gauge| &mut gauge.by_source) {
            if needs.iter().any(|need| owners.source_of(need.item) == source) {
                flows.fade_input();
            }
        }
    }

    /// Records that `parent` has accepted the subscription with this `revision`.
    pub(in crate::protocol::overlay) fn confirm(&mut self, parent: NodeId, revision: u64) {
        if self.adapts() {
            // A revision is the time at which the subscription was made, in nanoseconds.
            let asked = Time(revision as i64);
            self.time_answer(asked);
            self.adaptation().round_trip = Some(self.context.now() - asked);
        }
        let unconfirmed = &mut self.adaptation().unconfirmed;
        match unconfirmed.get_mut(&parent) {
            Some(awaited) if awaited.revision <= revision => drop(unconfirmed.remove(&parent)),
            // The parent is slow, but alive.
            Some(awaited) => awaited.backoff.tries = awaited.backoff.tries.min(TRIES_BEFORE_SEARCH - 1),
            None => return,
        }
        self.set_confirmation_timer();
    }

    fn set_confirmation_timer(&mut self) {
        match self.adaptation().unconfirmed.values().map(|one| one.backoff.until).min() {
            Some(first) => self.context.set_timer(Timer::Confirm, first),
            None => self.context.cancel_timer(Timer::Confirm),
        }
    }

    pub(in crate::protocol::overlay) fn repeat_subscriptions(&mut self) {
        let now = self.context.now();
        let mut overdue = self.adaptation().unconfirmed.clone();
        overdue.retain(|_, unconfirmed| unconfirmed.backoff.is_over(now));
        for (parent, unconfirmed) in overdue {
            match self.overlay.parents.get(&parent) {
                // Skip a parent that the node is leaving. That parent gets the final subscription when the move ends.
                Some(known) if !self.is_leaving(parent) => {
                    self.subscribe(parent, known.subscribed.clone(), true);
                    if unconfirmed.backoff.tries >= TRIES_BEFORE_SEARCH {
                        self.move_away_from(parent, unconfirmed.backoff.tries);
                    }
                }
                _ => drop(self.adaptation().unconfirmed.remove(&parent)),
            }
        }
        self.set_confirmation_timer();
    }
}

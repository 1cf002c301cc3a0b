//! Who gets a server's push slots: admission and conversion (section 4.3 of the push-pull paper), and
//! leases (section 5.2).

use std::cmp::Reverse;
use std::hash::BuildHasherDefault;

use priority_queue::PriorityQueue;
use rustc_hash::FxHasher;

use super::Server;
use super::conversion::{self, Criterion};
use super::subscriber::{BUSY_WINDOW, Standing};
use crate::protocol::store::Store;
use crate::protocol::terms::Claim;
use crate::protocol::{Answer, Context, Incident, Note, Timer};
use crate::units::{Time, Value};

/// The indices of the subscriptions that may next lose or gain a slot. An entry may be out of date, and is checked when
/// it reaches the front.
#[derive(Clone, Debug, Default)]
pub struct Priorities {
    /// The lax subscriptions that hold a slot. The loosest tolerance comes first, and then the newest subscription.
    lax: PriorityQueue<usize, (Value, usize), BuildHasherDefault<FxHasher>>,
    /// The subscriptions that wait for a lease, by an upper bound on their recent messages. A tie goes to the oldest
    /// subscription.
    waiting: PriorityQueue<usize, (usize, Reverse<usize>), BuildHasherDefault<FxHasher>>,
}

impl Server {
    fn is_lax(&self, at: usize) -> bool {
        self.subscribers[at].standing == Standing::Pushed
            && self.subscribers[at].terms.claim.is_some_and(|claim| !claim.strict)
    }

    /// Updates the priorities after a subscription got new terms or a slot.
    pub(super) fn note_terms(&mut self, at: usize) {
        if self.is_lax(at) {
            self.priorities.lax.push(at, (self.subscribers[at].terms.trigger.tolerance(), at));
        }
    }

    /// Updates the priorities after a subscription got more messages, or began to wait.
    pub(super) fn note_messages(&mut self, at: usize) {
        if self.subscribers[at].standing == Standing::Waiting {
            self.priorities.waiting.push(at, (self.subscribers[at].messages.len(), Reverse(at)));
        }
    }

    fn choose_to_convert(&mut self) -> Option<usize> {
        if *self.settings.convert != [Criterion::Tolerance] {
            let travelled = |item| self.items.get(item).and_then(|served| served.travelled).unwrap_or_default().1;
            let lax = (0..self.subscribers.len()).filter(|&at| self.is_lax(at));
            return conversion::choose(&self.settings.convert, &self.subscribers, lax, travelled);
        }
        loop {
            let (at, _) = self.priorities.lax.pop()?;
            if self.is_lax(at) {
                return Some(at);
            }
        }
    }

    fn messages_since(&self, at: usize, since: Time) -> usize {
        let messages = &self.subscribers[at].messages;
        messages.len() - messages.partition_point(|&time| time < since)
    }

    /// The waiting subscription with the most messages after the time `since`, and that count.
    fn busiest(&mut self, since: Time) -> Option<(usize, usize)> {
        loop {
            let (&at, &(listed, _)) = self.priorities.waiting.peek()?;
            match self.messages_since(at, since) {
                _ if self.subscribers[at].standing != Standing::Waiting => drop(self.priorities.waiting.pop()),
                recent if recent < listed => drop(self.priorities.waiting.push(at, (recent, Reverse(at)))),
                recent => return Some((at, recent)),
            }
        }
    }

    /// Finds a slot for a new subscription, or tells its proxy that there is none.
    pub(super) fn admit(&mut self, at: usize, claim: Claim, context: &mut impl Context) {
        let mut admitted = self.slots_in_use < self.settings.push_slots;
        if !admitted
            && claim.strict
            && let Some(converted) = self.choose_to_convert()
        {
            context.note(Note::Incident(Incident::Conversion));
            self.slots_in_use -= 1;
            self.turn_away(converted, context);
            admitted = true;
        }
        if admitted {
            self.slots_in_use += 1;
            self.grant(at, context);
        } else if claim.strict {
            context.note(Note::Incident(Incident::Refusal));
            self.subscribers[at].standing = Standing::Dropped;
            context.send(self.subscribers[at].proxy, Answer::Refused(self.subscribers[at].connection).into());
        } else {
            self.turn_away(at, context);
        }
    }

    fn turn_away(&mut self, at: usize, context: &mut impl Context) {
        let subscriber = &mut self.subscribers[at];
        let leased = subscriber.terms.claim.is_some_and(|claim| claim.lease.is_some());
        subscriber.standing = if leased { Standing::Waiting } else { Standing::Dropped };
        [Timer::Hold, Timer::Silence, Timer::Lease]
            .into_iter()
            .for_each(|timer| context.cancel_timer(timer(at as u32)));
        context.send(subscriber.proxy, Answer::Pull(subscriber.connection).into());
        self.note_messages(at);
    }

    fn grant(&mut self, at: usize, context: &mut impl Context) {
        self.subscribers[at].standing = Standing::Pushed;
        self.note_terms(at);
        if let Some(Claim { lease: Some(ttrs), strict: false, ttr, .. }) = self.subscribers[at].terms.claim {
            context.set_timer(Timer::Lease(at as u32), context.now_or_zero() + ttr.times(ttrs).max(Time::TICK));
        }
    }

    /// Ends a lease, and gives the slot to the busiest among its holder and the waiting proxies. These proxies poll
    /// with or without a lease, so none needs to be told.
    pub(super) fn end_lease(&mut self, at: usize, store: &Store, context: &mut impl Context) {
        let since = context.now() - BUSY_WINDOW;
        let busier = self.busiest(since).filter(|&(_, recent)| recent > self.messages_since(at, since));
        let next = busier.map_or(at, |(other, _)| other);
        if next != at {
            self.subscribers[at].standing = Standing::Waiting;
            self.note_messages(at);
            context.note(Note::Incident(Incident::Conversion));
        }
        self.grant(next, context);
        self.review(next, store, context);
    }
}

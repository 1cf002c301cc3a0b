//! Who gets a server's push slots: admission and conversion (section 4.3 of the push-pull paper), and
//! leases (section 5.2).

use super::{Claim, Server, Standing};
use crate::protocol::store::Store;
use crate::protocol::{Answer, Context, Incident, Timer};
use crate::units::Time;

/// A lease goes to the proxy that had the most messages over this long.
pub const BUSY_WINDOW: Time = Time::from_secs(120);

impl Server {
    /// Finds a slot for a new subscription, or tells its proxy that there is none.
    pub(super) fn admit(&mut self, at: usize, claim: Claim, context: &mut impl Context) {
        let mut admitted = self.slots_in_use < self.settings.push_slots;
        if !admitted && claim.strict {
            let lax = |at: &usize| {
                self.watchers[*at].standing == Standing::Pushed
                    && self.watchers[*at].terms.claim.is_some_and(|claim| !claim.strict)
            };
            if let Some(loosest) =
                (0..self.watchers.len()).filter(lax).max_by_key(|&at| self.watchers[at].terms.trigger.tolerance())
            {
                context.note(Incident::Conversion);
                self.slots_in_use -= 1;
                self.turn_away(loosest, context);
                admitted = true;
            }
        }
        if admitted {
            self.slots_in_use += 1;
            self.grant(at, context);
        } else if claim.strict {
            context.note(Incident::Refusal);
            self.watchers[at].standing = Standing::Dropped;
            context.send(self.watchers[at].proxy, Answer::Refused(self.watchers[at].tap).into());
        } else {
            self.turn_away(at, context);
        }
    }

    fn turn_away(&mut self, at: usize, context: &mut impl Context) {
        let watcher = &mut self.watchers[at];
        let leased = watcher.terms.claim.is_some_and(|claim| claim.lease.is_some());
        watcher.standing = if leased { Standing::Waiting } else { Standing::Dropped };
        [Timer::Hold, Timer::Silence, Timer::Lease]
            .into_iter()
            .for_each(|timer| context.cancel_timer(timer(at as u32)));
        context.send(watcher.proxy, Answer::Pull(watcher.tap).into());
    }

    fn grant(&mut self, at: usize, context: &mut impl Context) {
        self.watchers[at].standing = Standing::Pushed;
        if let Some(Claim { lease: Some(ttrs), strict: false, ttr }) = self.watchers[at].terms.claim {
            context.set_timer(Timer::Lease(at as u32), context.now_or_zero() + ttr.times(ttrs).max(Time::TICK));
        }
    }

    /// Gives the slot to the busiest proxy without one, its holder included. Those proxies poll with or
    /// without a lease, so none needs to be told.
    pub(super) fn end_lease(&mut self, at: usize, store: &Store, context: &mut impl Context) {
        self.watchers[at].standing = Standing::Waiting;
        let since = context.now() - BUSY_WINDOW;
        let recent = |other: usize| {
            let messages = &self.watchers[other].messages;
            (messages.len() - messages.partition_point(|&time| time < since), other == at)
        };
        let waiting =
            (0..self.watchers.len()).rev().filter(|&other| self.watchers[other].standing == Standing::Waiting);
        let next = waiting.max_by_key(|&other| recent(other)).unwrap_or(at);
        if next != at {
            context.note(Incident::Conversion);
        }
        self.grant(next, context);
        self.review(next, store, context);
    }
}

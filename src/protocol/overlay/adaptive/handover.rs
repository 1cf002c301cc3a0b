//! A node's move from one parent to another.
//!
//! The node subscribes to the new parent while the former goes on serving it. It takes each item from the former until
//! the new one has sent a version no older than its copy, and only then lets the former go. If the new parent never
//! answers, the node goes back.

use super::message::{Message, Plea};
use super::model::Move;
use super::state::Handover;
use crate::protocol::overlay::{Attachment, Handler};
use crate::protocol::{Context, Timer, Update};
use crate::units::{NodeId, Time};

/// While both parents serve it, a node looks this often in a period whether it is done.
const CHECKS_PER_PERIOD: i64 = 40;
/// It keeps both for at most this part of a period once the new one has answered, since the former may be swamped.
const OVERLAP_DIVISOR: i64 = 5;

impl<C: Context> Handler<'_, C> {
    fn handovers(&self) -> impl Iterator<Item = (NodeId, &Handover)> {
        self.overlay.adaptation.iter().flat_map(|state| &state.handovers).map(|(&source, handover)| (source, handover))
    }

    fn handover(&self, source: NodeId) -> Option<&Handover> {
        self.overlay.adaptation.as_ref()?.handovers.get(&source)
    }

    /// Whether it has a parent in the overlay of `source`, and is on its way to another.
    pub(super) fn is_moving(&self, source: NodeId) -> bool {
        self.handover(source).is_some_and(|handover| handover.former.is_some())
    }

    /// Whether `parent` serves it only until a move is over. It is told nothing until then.
    pub fn is_leaving(&self, parent: NodeId) -> bool {
        self.handovers().any(|(_, handover)| handover.former == Some(parent) && handover.adopter.is_some())
    }

    pub(in crate::protocol::overlay) fn is_party_to_handover(&self, parent: NodeId) -> bool {
        self.is_leaving(parent) || self.handovers().any(|(_, handover)| handover.adopter == Some(parent))
    }

    /// It makes one move at a time, and none that rests on an old picture of it.
    pub(super) fn begin_move(&mut self, source: NodeId, Move { from, to, shed_rate, .. }: Move) {
        let is_free = self.overlay.settings.attachment == Attachment::Lela
            && !self.handovers().any(|(_, other)| other.former.is_some());
        if is_free && self.parent_in(source) == Some(from) && ![from, self.id()].contains(&to) {
            let deadline = self.context.now() + self.patience_with(to);
            self.context.set_timer(Timer::Handover(source), deadline);
            let plea = Plea { shed_rate, ..self.prepare_plea(source, Some(from), deadline) };
            self.tell(to, Message::Adopt(plea));
        }
    }

    /// The node joins, or has lost a parent. If that was the new one of a move, it still has the former.
    pub(in crate::protocol::overlay) fn seek_parent(&mut self, source: NodeId, attempts: u32) {
        if self.handover(source).is_some_and(|handover| handover.adopter.is_some()) {
            return self.end_handover(source, false);
        }
        self.context.cancel_timer(Timer::Handover(source));
        // A parent that has failed it may be back, and may be the only way down from the source.
        let avoid = if attempts % 2 == 1 { self.overlay.failed.clone() } else { Vec::new() };
        let plea = Plea { attempts, avoid, ..self.prepare_plea(source, None, Time::NEVER) };
        self.tell(source, Message::Adopt(plea));
    }

    fn prepare_plea(&mut self, source: NodeId, former: Option<NodeId>, deadline: Time) -> Plea {
        self.revise();
        let (mover, number) = (self.id(), self.overlay.revision);
        let earlier = self
            .adaptation()
            .handovers
            .insert(source, Handover { number, former, adopter: None, deadline, probes: Vec::new() });
        self.release_probes(earlier);
        Plea { source, mover, number, attempts: 0, shed_rate: None, avoid: Vec::new() }
    }

    fn release_probes(&mut self, handover: Option<Handover>) {
        for (plea, adopter) in handover.into_iter().flat_map(|handover| handover.probes) {
            self.probe(plea, adopter);
        }
    }

    pub(super) fn take_verdict(&mut self, source: NodeId, number: u64, adopter: Option<NodeId>) {
        let Some(&Handover { former, .. }) =
            self.handover(source).filter(|one| one.number == number && one.adopter.is_none())
        else {
            return;
        };
        match (former, adopter) {
            (Some(former), Some(adopter)) if adopter != former && self.parent_in(source) == Some(former) => {
                let (now, patience) = (self.context.now(), self.patience_with(adopter));
                if let Some(handover) = self.adaptation().handovers.get_mut(&source) {
                    (handover.adopter, handover.deadline) = (Some(adopter), now + patience);
                }
                self.change_parent(source, adopter);
                self.check_handover(source);
            }
            (Some(_), _) => self.end_handover(source, false),
            // The search asks again by itself.
            (None, None) => {}
            (None, Some(adopter)) => {
                self.adaptation().handovers.remove(&source);
                if self.overlay.searches.contains_key(&source) {
                    self.overlay.failed.clear();
                    self.change_parent(source, adopter);
                    self.schedule_review();
                }
            }
        }
    }

    fn change_parent(&mut self, source: NodeId, parent: NodeId) {
        self.overlay.searches.remove(&source);
        self.context.cancel_timer(Timer::Rejoin(source));
        for item in self.items_of(source) {
            if let Some(holding) = self.store.get_mut(item) {
                holding.serial = None;
            }
        }
        self.forget_digests();
        self.sit(source, 1, vec![parent]);
        self.change_suppliers(source, Vec::new());
    }

    fn forget_digests(&mut self) {
        for parent in self.overlay.parents.values_mut() {
            parent.digest = None;
        }
    }

    /// Passes on a newer version of an item that the new parent has yet to send, and says whether it did.
    pub fn take_from_former_parent(&mut self, update: Update) -> bool {
        let is_awaited = self.handover(self.owner(update.item)).is_some_and(|handover| handover.adopter.is_some());
        let Some(holding) = self
            .store
            .get_mut(update.item)
            .filter(|holding| is_awaited && holding.supplier.is_some() && holding.serial.is_none())
        else {
            return false;
        };
        if holding.copy.is_some_and(|copy| copy.version >= update.sample.version) {
            return false;
        }
        holding.accept(update.item, update.sample, self.context);
        self.relay.pass_on(holding, update, self.context);
        holding.serial = None;
        self.forget_digests();
        true
    }

    pub(in crate::protocol::overlay) fn check_handover(&mut self, source: NodeId) {
        let Some(&Handover { adopter, deadline, .. }) = self.handover(source) else { return };
        let (now, period) = (self.context.now(), self.tuning().period);
        let Some(adopter) = adopter else { return self.end_handover(source, false) };
        let is_confirmed =
            self.parent_in(source) == Some(adopter) && !self.adaptation().unconfirmed.contains_key(&adopter);
        let has_come =
            |item| self.store.get(item).is_none_or(|holding| holding.supplier.is_none() || holding.serial.is_some());
        if now >= deadline || (is_confirmed && self.items_of(source).into_iter().all(has_come)) {
            return self.end_handover(source, is_confirmed);
        }
        if let Some(handover) = self.adaptation().handovers.get_mut(&source).filter(|_| is_confirmed) {
            handover.deadline = deadline.min(now + Time(period.0 / OVERLAP_DIVISOR));
        }
        self.context.set_timer(Timer::Handover(source), now + Time(period.0 / CHECKS_PER_PERIOD).max(Time::TICK));
    }

    fn end_handover(&mut self, source: NodeId, has_moved: bool) {
        let parties = self.handover(source).and_then(|handover| handover.former.zip(handover.adopter));
        if let Some((former, _)) = parties.filter(|_| !has_moved) {
            self.change_parent(source, former);
        }
        let handover = self.adaptation().handovers.remove(&source);
        self.context.cancel_timer(Timer::Handover(source));
        if let Some((former, adopter)) = parties {
            let now = self.context.now();
            self.adaptation().dismissed.insert(former, now);
            for party in [former, adopter] {
                if let Some(parent) = self.overlay.parents.get_mut(&party) {
                    parent.changed = true;
                }
            }
            // On going back it needs every value anew, having passed over some.
            let needs = self.overlay.parents.get(&former).map(|parent| parent.subscribed.clone()).unwrap_or_default();
            self.subscribe(former, needs, !has_moved);
            if has_moved {
                self.context.moved(source, former, adopter);
                self.report(source);
            }
        }
        self.release_probes(handover);
    }

    /// The node is leaving, and its former parents must hear of that too.
    pub(in crate::protocol::overlay) fn abandon_handovers(&mut self) {
        let handovers = self.overlay.adaptation.as_mut().map(|state| std::mem::take(&mut state.handovers));
        for handover in handovers.into_iter().flat_map(|all| all.into_values()) {
            if let Some(former) = handover.adopter.and(handover.former) {
                self.unsubscribe(former);
            }
        }
    }

    /// A former parent may have many updates on their way, so it is told to stop at most once a period.
    pub(in crate::protocol::overlay) fn remind_former_parent(&mut self, parent: NodeId) {
        let (now, period) = (self.context.now(), self.tuning().period);
        if self.adaptation().dismissed.get(&parent).is_none_or(|&told| now >= told + period) {
            self.adaptation().dismissed.insert(parent, now);
            self.unsubscribe(parent);
        }
    }
}

//! A node's move from one parent to another: make before break.
//!
//! The node subscribes to the new parent while the former parent goes on serving it. The node takes each item from the
//! former parent until the new one has sent a version no older than its copy, and only then lets the former go. If the
//! new parent does not answer in time, the node goes back.

use super::message::{Message, MoveOrder, ParentRequest};
use super::state::Handover;
use crate::protocol::overlay::{Attachment, Handler};
use crate::protocol::{Context, Note, Timer, Update};
use crate::units::{NodeId, Time};

/// While both parents serve a node, the node checks this many times in each timeout whether the move is done.
const CHECKS_PER_PATIENCE: i64 = 20;
/// Once the new parent has answered, both parents serve for at most this many more checks. The former parent may be
/// overloaded, and needs the relief.
const CHECKS_AFTER_ANSWER: i64 = 8;

impl<C: Context> Handler<'_, C> {
    fn handovers(&self) -> impl Iterator<Item = &Handover> {
        self.overlay.adaptation.iter().flat_map(|state| state.handovers.values())
    }

    fn handover(&self, source: NodeId) -> Option<&Handover> {
        self.overlay.adaptation.as_ref()?.handovers.get(&source)
    }

    /// Whether the node has a parent in the overlay of `source`, and is moving to another.
    pub(super) fn is_moving(&self, source: NodeId) -> bool {
        self.handover(source).is_some_and(|handover| handover.former.is_some())
    }

    /// Whether both the former and the new parent serve the node in the overlay of `source`.
    fn has_two_parents(&self, source: NodeId) -> bool {
        self.handover(source).is_some_and(|handover| handover.adopter.is_some())
    }

    /// Whether `parent` serves the node only until a move is over. Such a parent is told nothing until then.
    pub fn is_leaving(&self, parent: NodeId) -> bool {
        self.handovers().any(|handover| handover.former == Some(parent) && handover.adopter.is_some())
    }

    pub(in crate::protocol::overlay) fn is_party_to_handover(&self, parent: NodeId) -> bool {
        self.is_leaving(parent) || self.handovers().any(|handover| handover.adopter == Some(parent))
    }

    /// A node makes one move at a time, and a node with a declared parent makes none.
    fn may_move(&self) -> bool {
        self.overlay.settings.attachment == Attachment::Lela && self.handovers().all(|other| other.former.is_none())
    }

    /// Follows an order, unless the order rests on an outdated picture of the node.
    pub(super) fn begin_move(&mut self, source: NodeId, MoveOrder { from, to, shed_rate, .. }: MoveOrder) {
        if self.may_move() && self.parent_in(source) == Some(from) && to != from && to != self.id() {
            let request = ParentRequest { shed_rate, ..self.open_handover(source, Some(from)) };
            self.tell(to, Message::Adopt(request));
        }
    }

    /// Asks for another parent as an orphan would, but keeps the `silent` parent until another has answered.
    pub(super) fn move_away_from(&mut self, silent: NodeId, attempts: u32) {
        let mut sources = self.overlay.seats.keys().copied();
        let source = sources.find(|&source| source != silent && self.parent_in(source) == Some(silent));
        if let Some(source) = source
            && self.may_move()
        {
            let request = ParentRequest { attempts, avoid: vec![silent], ..self.open_handover(source, Some(silent)) };
            self.tell(source, Message::Adopt(request));
        }
    }

    /// Asks for a parent when the node joins, or has lost its parent. If the lost parent was the adopter of a move, the
    /// node goes back to its former parent.
    pub(in crate::protocol::overlay) fn seek_parent(&mut self, source: NodeId, attempts: u32) {
        if self.has_two_parents(source) {
            return self.end_handover(source, false);
        }
        // Every second attempt allows the parents that have failed. Such a parent may be back, and be the only way
        // down.
        let avoid = if attempts % 2 == 1 { self.overlay.failed.clone() } else { Vec::new() };
        let request = ParentRequest { attempts, avoid, ..self.open_handover(source, None) };
        self.tell(source, Message::Adopt(request));
    }

    /// Starts a handover, and returns the request to send.
    ///
    /// An orphan has no deadline, and repeats its request under the same number. So the first answer places the orphan,
    /// however long that answer took.
    fn open_handover(&mut self, source: NodeId, former: Option<NodeId>) -> ParentRequest {
        self.revise();
        let number = match self.handover(source) {
            Some(search) if search.former.is_none() && former.is_none() => search.number,
            _ => self.overlay.revision,
        };
        let now = self.context.now();
        let patience = self.patience();
        let deadline = if former.is_some() { now + patience } else { Time::NEVER };
        self.context.set_timer(Timer::Handover(source), deadline);
        let handover = Handover { number, former, adopter: None, deadline, probes: Vec::new() };
        let earlier = self.adaptation().handovers.insert(source, handover);
        self.release_probes(earlier);
        let mover = self.id();
        ParentRequest { source, mover, number, sent: now, patience, attempts: 0, shed_rate: None, avoid: Vec::new() }
    }

    fn release_probes(&mut self, handover: Option<Handover>) {
        for (request, adopter) in handover.into_iter().flat_map(|handover| handover.probes) {
            self.probe(request, adopter);
        }
    }

    pub(super) fn take_answer(&mut self, source: NodeId, number: u64, adopter: Option<NodeId>) {
        let former = match self.handover(source) {
            Some(awaited) if awaited.number == number && awaited.adopter.is_none() => awaited.former,
            _ => return self.decline(adopter),
        };
        match (former, adopter) {
            (Some(former), Some(adopter)) if adopter != former && self.parent_in(source) == Some(former) => {
                let deadline = self.context.now() + self.patience();
                if let Some(handover) = self.adaptation().handovers.get_mut(&source) {
                    handover.adopter = Some(adopter);
                    handover.deadline = deadline;
                }
                self.change_parent(source, adopter);
                self.check_handover(source);
            }
            (Some(_), _) => self.end_handover(source, false),
            // An orphan asks again when `Timer::Rejoin` rings.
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

    /// Frees the place that a late or duplicate answer promised. Does nothing while another request is open, since the
    /// same promise may be for that request too.
    fn decline(&mut self, adopter: Option<NodeId>) {
        if let Some(adopter) = adopter
            && self.handovers().next().is_none()
            && !self.overlay.parents.contains_key(&adopter)
        {
            self.unsubscribe(adopter);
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
        self.forget_upstream(source);
        self.sit(source, 1, vec![parent]);
        self.change_suppliers(source, Vec::new());
    }

    fn forget_digests(&mut self) {
        for parent in self.overlay.parents.values_mut() {
            parent.digest = None;
        }
    }

    /// Takes and forwards an update from the former parent, if the update is newer and the new parent has yet to send
    /// the item. Returns whether the update was taken.
    pub fn take_from_former_parent(&mut self, update: Update) -> bool {
        if !self.has_two_parents(self.owner(update.item)) {
            return false;
        }
        let Some(holding) = self.store.get_mut(update.item) else { return false };
        let is_awaited = holding.supplier.is_some() && holding.serial.is_none();
        let is_newer = holding.copy.is_none_or(|copy| copy.version < update.sample.version);
        if !(is_awaited && is_newer) {
            return false;
        }
        holding.accept(update.item, update.sample, self.context);
        self.relay.pass_on(holding, update, self.context);
        // Clear the serial, because a serial marks an item that the new parent has sent.
        holding.serial = None;
        self.forget_digests();
        true
    }

    /// Ends the move if the new parent has sent every item or the deadline has passed, and else checks again later.
    pub(in crate::protocol::overlay) fn check_handover(&mut self, source: NodeId) {
        let Some(&Handover { adopter, deadline, .. }) = self.handover(source) else { return };
        let Some(adopter) = adopter else { return self.end_handover(source, false) };
        let now = self.context.now();
        let is_confirmed =
            self.parent_in(source) == Some(adopter) && !self.adaptation().unconfirmed.contains_key(&adopter);
        let has_come =
            |item| self.store.get(item).is_none_or(|holding| holding.supplier.is_none() || holding.serial.is_some());
        if now >= deadline || (is_confirmed && self.items_of(source).into_iter().all(has_come)) {
            return self.end_handover(source, is_confirmed);
        }
        let step = Time(self.patience().0 / CHECKS_PER_PATIENCE).max(Time::TICK);
        if is_confirmed && let Some(handover) = self.adaptation().handovers.get_mut(&source) {
            handover.deadline = deadline.min(now + Time(step.0 * CHECKS_AFTER_ANSWER));
        }
        self.context.set_timer(Timer::Handover(source), now + step);
    }

    fn end_handover(&mut self, source: NodeId, has_moved: bool) {
        let parties = self.handover(source).and_then(|handover| handover.former.zip(handover.adopter));
        if !has_moved && let Some((former, _)) = parties {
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
            // A node that goes back has ignored some of the former parent's updates, and needs every value anew.
            let needs = self.overlay.parents.get(&former).map(|parent| parent.subscribed.clone()).unwrap_or_default();
            self.subscribe(former, needs, !has_moved);
            if has_moved {
                self.context.note(Note::Moved { source, from: former, to: adopter });
                self.report(source);
            }
        }
        self.release_probes(handover);
    }

    /// Ends all handovers when the node leaves the overlay, and unsubscribes from each former parent.
    pub(in crate::protocol::overlay) fn abandon_handovers(&mut self) {
        let handovers = self.overlay.adaptation.as_mut().map(|state| std::mem::take(&mut state.handovers));
        for handover in handovers.into_iter().flat_map(|all| all.into_values()) {
            if let Some(former) = handover.adopter.and(handover.former) {
                self.unsubscribe(former);
            }
        }
    }

    /// Tells a former parent again to stop sending. Many of its updates may be in flight, so this happens at most once
    /// in each timeout.
    pub(in crate::protocol::overlay) fn remind_former_parent(&mut self, parent: NodeId) {
        let now = self.context.now();
        let patience = self.patience();
        if self.adaptation().dismissed.get(&parent).is_none_or(|&told| now >= told + patience) {
            self.adaptation().dismissed.insert(parent, now);
            self.unsubscribe(parent);
        }
    }
}

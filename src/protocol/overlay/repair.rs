//! Keeping the overlay whole while nodes crash, leave and change their needs.
//!
//! With heartbeats on, all that a node knows of others is soft: each beat it says that it is there, and
//! forgets those it has not heard from for a few beats.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::message::Heartbeat;
use super::{Attachment, Handler, Message};
use crate::protocol::{Context, Feed, Filter, Need, Timer};
use crate::units::{ItemId, NodeId, Time, Value};

/// A peer is given up on after this many beats of silence, and more if a round trip takes beats.
const SILENT_BEATS: u32 = 3;

/// A digest of a subscription and the last value sent for each item, on which parent and dependent agree
/// unless a message was lost. The serials count too where every update matters: under the centralized filter, and
/// at a tolerance of zero, which may stand for one in time.
fn digest(filter: Filter, entries: impl Iterator<Item = (Need, Option<(Value, u16)>)>) -> u64 {
    let mut hasher = rustc_hash::FxHasher::default();
    for (need, last) in entries {
        let counts = filter == Filter::Centralized || need.tolerance == Value::ZERO;
        let last = last.map(|(value, serial)| (value, if counts { serial } else { 0 }));
        (need.item, need.tolerance, last).hash(&mut hasher);
    }
    hasher.finish()
}

impl<C: Context> Handler<'_, C> {
    pub(super) fn schedule_beat(&mut self) {
        if let Some(period) = self.overlay.settings.heartbeat {
            self.context.set_timer(Timer::Beat, self.context.now_or_zero().next_multiple_of(period));
        }
    }

    pub(super) fn beat(&mut self) {
        let (period, context) = (self.overlay.settings.heartbeat.unwrap_or(Time::NEVER), &*self.context);
        let patience = *self.overlay.patience.get_or_insert_with(|| {
            let round_trip = context.measure_delays().longest_round_trip(period);
            SILENT_BEATS.saturating_add(u32::try_from(round_trip).unwrap_or(u32::MAX))
        });
        self.overlay.beats += 1;
        self.forget_the_silent(self.overlay.beats.saturating_sub(patience));

        let levels: Arc<[(NodeId, u32)]> =
            self.overlay.seats.iter().map(|(&source, seat)| (source, seat.level)).collect();
        for dependent in self.relay.dependents().collect::<Vec<_>>() {
            let digest = digest(self.relay.filter(), self.relay.sent_to(self.store, dependent));
            let heartbeat = Heartbeat { levels: levels.clone(), digest, replaced: BTreeMap::new() };
            self.send(dependent, Message::Heartbeat(heartbeat));
        }
        self.overlay.parents().collect::<Vec<_>>().into_iter().for_each(|parent| self.send(parent, Message::Alive));
        for &(source, level) in &*levels {
            let controller = self.overlay.seats[&source].controller;
            controller.into_iter().for_each(|controller| self.tell_controller(controller, source, level, true));
            // A controller renews its office each beat; the others ask now and then who holds it.
            if controller.is_none_or(|controller| controller == self.id())
                || self.overlay.beats.is_multiple_of(SILENT_BEATS)
            {
                self.send(source, Message::Enrol { level });
            }
        }
        self.declare_tolerances();
        self.schedule_beat();
    }

    /// Gives up on every peer last heard from before the beat `oldest`.
    fn forget_the_silent(&mut self, oldest: u32) {
        self.overlay.roster.iter_mut().for_each(|office| *office = office.filter(|&(_, heard)| heard >= oldest));
        self.overlay.directories.values_mut().for_each(|directory| directory.forget_before(oldest));
        let silent = |node: &NodeId| self.overlay.heard.get(node).is_none_or(|&heard| heard < oldest);
        let (dependents, parents): (Vec<_>, Vec<_>) =
            (self.relay.dependents().filter(silent).collect(), self.overlay.parents().filter(silent).collect());
        dependents.iter().for_each(|&node| self.relay.subscribe(self.store, node, Arc::default(), false, self.context));
        parents.iter().for_each(|&parent| self.lose_parent(parent));
        if !dependents.is_empty() {
            self.reconcile();
        }
    }

    pub(super) fn heartbeat(&mut self, from: NodeId, heartbeat: &Heartbeat) {
        let levels = &heartbeat.levels;
        let Some(parent) = self.overlay.parents.get_mut(&from) else { return self.unsubscribe(from) };
        let (needs, changed) = (parent.subscribed.clone(), std::mem::take(&mut parent.changed));
        let is_above =
            |source: NodeId, level| source == from || levels.iter().any(|&(of, theirs)| of == source && theirs < level);
        if self
            .overlay
            .seats
            .iter()
            .any(|(&source, seat)| seat.parents.contains(&from) && !is_above(source, seat.level))
        {
            // The parent has rejoined further down, perhaps below this very node.
            self.unsubscribe(from);
            return self.lose_parent(from);
        }
        self.overlay.heard.insert(from, self.overlay.beats);
        let received = |item: ItemId| match heartbeat.replaced.get(&item) {
            Some(update) => Some((update.sample.value, update.serial)),
            None => self.store.get(item).and_then(|holding| Some((holding.copy?.value, holding.serial.unwrap_or(0)))),
        };
        let ours = digest(self.relay.filter(), needs.iter().map(|need| (*need, received(need.item))));
        if !changed && ours != heartbeat.digest {
            needs.iter().for_each(|need| self.context.missed(from, Feed::copy(need.item)));
            self.subscribe(from, needs, true);
        }
    }

    pub(super) fn alive(&mut self, from: NodeId) {
        if self.relay.serves(from) {
            self.overlay.heard.insert(from, self.overlay.beats);
        } else {
            self.send(from, Message::Refused);
        }
    }

    /// Looks for a new seat wherever `parent` was part of the old one. A repository that was declared
    /// under it is placed like any other from now on.
    pub(super) fn lose_parent(&mut self, parent: NodeId) {
        let Some(lost) = self.overlay.parents.remove(&parent) else { return };
        self.overlay.failed.push(parent);
        lost.subscribed.iter().for_each(|need| self.context.missed(parent, Feed::copy(need.item)));
        self.store
            .iter_mut()
            .for_each(|(_, holding)| holding.supplier = holding.supplier.filter(|&node| node != parent));
        let settings = &mut self.overlay.settings;
        if settings.attachment == Attachment::Parent(parent) {
            settings.attachment = settings.fallback;
        }
        let seats =
            self.overlay.seats.iter().filter(|(_, seat)| seat.parents.contains(&parent)).map(|(&source, _)| source);
        self.search_again(seats.collect());
    }

    pub fn change_needs(&mut self, needs: Arc<[Need]>) {
        self.overlay.own_needs = needs;
        self.search_again(self.overlay.seats.keys().copied().collect());
    }

    fn search_again(&mut self, mut sources: Vec<NodeId>) {
        sources.retain(|source| {
            self.overlay.settings.attachment == Attachment::Lela && !self.overlay.searches.contains_key(source)
        });
        sources.into_iter().for_each(|source| self.ask_for_seat(source));
        self.reconcile();
    }

    /// Says goodbye to sources, parents, dependents and load controllers, and hands back any office.
    pub fn leave(&mut self) {
        let sources: BTreeSet<NodeId> = self.needs().iter().map(|need| self.owner(need.item)).collect();
        self.revise();
        for source in sources {
            if self.overlay.settings.attachment == Attachment::Planned {
                self.request(source, Vec::new(), 1);
            }
            if self.relay.filter() == Filter::Centralized {
                self.send(source, Message::Tolerances { revision: self.overlay.revision, needs: Vec::new() });
            }
        }
        self.overlay.parents().collect::<Vec<_>>().into_iter().for_each(|parent| self.unsubscribe(parent));
        self.overlay.seats.keys().copied().collect::<Vec<_>>().into_iter().for_each(|source| self.leave_seat(source));
        self.dismiss_dependents();
    }

    pub(super) fn dismiss_dependents(&mut self) {
        for dependent in self.relay.dependents().collect::<Vec<_>>() {
            self.relay.subscribe(self.store, dependent, Arc::default(), false, self.context);
            self.send(dependent, Message::Refused);
        }
    }

    /// An update that could not be taken: from a former parent, or older than the copy.
    #[cold]
    pub fn stray(&mut self, from: NodeId, item: ItemId) {
        let holding = self.store.get_mut(item).filter(|holding| holding.supplier == Some(from));
        match holding.and_then(|holding| Some((holding.copy?, holding))) {
            // The parent measures from a value that this node does not hold.
            Some((copy, holding)) => {
                holding.serial = None;
                self.send(from, Message::Refresh { item, version: copy.version })
            }
            _ if !self.overlay.parents.contains_key(&from) => self.unsubscribe(from),
            _ => {}
        }
    }

    pub(super) fn refresh(&mut self, dependent: NodeId, item: ItemId, version: u32) {
        if let Some(supplier) =
            self.store.get_mut(item).and_then(|holding| holding.refresh(dependent, item, version, self.context))
        {
            self.send(supplier, Message::Refresh { item, version });
        }
    }

    fn unsubscribe(&mut self, parent: NodeId) {
        self.subscribe(parent, Arc::default(), false);
    }
}

//! Repairs the overlay when nodes crash, leave or change their needs.
//!
//! With heartbeats, all that a node knows of other nodes is soft state. A node announces itself at each heartbeat, and
//! forgets the nodes that have been silent for a few heartbeats.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::holds::tolerance_in;
use super::message::Heartbeat;
use super::{Attachment, Handler, Message};
use crate::protocol::digest::Digest;
use crate::protocol::store::Holding;
use crate::protocol::{Context, Feed, Filter, Need, Note, Timer, Update};
use crate::units::{ItemId, NodeId, Time};

/// A node gives a peer up after `SILENT_BEATS + round trip / period` heartbeats of silence.
const SILENT_BEATS: u32 = 3;

impl<C: Context> Handler<'_, C> {
    pub(super) fn schedule_beat(&mut self) {
        if let Some(period) = self.overlay.settings.heartbeat {
            self.context.set_timer(Timer::Beat, self.context.now_or_zero().next_multiple_of(period));
        }
    }

    /// How many silent heartbeats make the node give a peer up.
    fn silent_beats(&mut self) -> u32 {
        if let Some(beats) = self.overlay.patience {
            return beats;
        }
        let period = self.overlay.settings.heartbeat.unwrap_or(Time::NEVER);
        let allowing_for = |round_trip: i64| SILENT_BEATS.saturating_add(u32::try_from(round_trip).unwrap_or(u32::MAX));
        let jitter = self.overlay.settings.jitter.0.saturating_mul(2) / period.0;
        match self.context.survey() {
            Some(survey) => {
                *self.overlay.patience.insert(allowing_for(survey.longest_round_trip(period).saturating_add(jitter)))
            }
            None => allowing_for((self.round_trip().0 / period.0).saturating_add(jitter)),
        }
    }

    pub(super) fn beat(&mut self) {
        let patience = self.silent_beats();
        self.overlay.beats += 1;
        self.forget_the_silent(self.overlay.beats.saturating_sub(patience));

        let levels: Arc<[(NodeId, u32)]> = if self.adapts() {
            Arc::default()
        } else {
            self.overlay.seats.iter().map(|(&source, seat)| (source, seat.level)).collect()
        };
        for (dependent, digest) in self.relay.digests(self.store) {
            let heartbeat = Heartbeat { levels: levels.clone(), digest, replaced: BTreeMap::new() };
            self.send(dependent, Message::Heartbeat(heartbeat));
        }
        self.overlay.parents().collect::<Vec<_>>().into_iter().for_each(|parent| self.send(parent, Message::Alive));
        for &(source, level) in &*levels {
            let controller = self.overlay.seats[&source].controller;
            controller.into_iter().for_each(|controller| self.tell_controller(controller, source, level, true));
            // A controller renews its post at every heartbeat. The other members check who holds the post every few
            // heartbeats.
            if controller.is_none_or(|controller| controller == self.id())
                || self.overlay.beats.is_multiple_of(SILENT_BEATS)
            {
                self.send(source, Message::Enrol { level });
            }
        }
        self.declare_tolerances();
        self.schedule_beat();
    }

    /// Gives up every peer that was last heard from before the heartbeat `oldest`.
    fn forget_the_silent(&mut self, oldest: u32) {
        self.overlay.roster.iter_mut().for_each(|post| *post = post.filter(|&(_, heard)| heard >= oldest));
        self.overlay.directories.values_mut().for_each(|directory| directory.forget_before(oldest));
        let silent = |node: &NodeId| self.overlay.heard.get(node).is_none_or(|&heard| heard < oldest);
        let dependents: Vec<NodeId> = self.relay.dependents().filter(silent).collect();
        let parents: Vec<NodeId> = self.overlay.parents().filter(silent).collect();
        for &dependent in &dependents {
            self.serve(dependent, Arc::default(), false);
        }
        for parent in parents {
            self.lose_parent(parent);
        }
        if !dependents.is_empty() {
            self.reconcile();
        }
    }

    pub(super) fn heartbeat(&mut self, from: NodeId, heartbeat: &Heartbeat) {
        // Until a move is over, neither parent's digest can agree with what the node holds.
        if self.is_party_to_handover(from) {
            self.overlay.heard.insert(from, self.overlay.beats);
            return;
        }
        let levels = &heartbeat.levels;
        let has_levels = !self.adapts() && !self.overlay.settings.owners.is_source(from);
        let Some(parent) = self.overlay.parents.get_mut(&from) else { return self.unsubscribe(from) };
        let needs = parent.subscribed.clone();
        let changed = std::mem::take(&mut parent.changed);
        let is_above = |source: &NodeId, level: u32| {
            levels.binary_search_by_key(source, |&(source, _)| source).is_ok_and(|at| levels[at].1 < level)
        };
        let mut seats = self.overlay.seats.iter().filter(|(_, seat)| seat.parents.contains(&from));
        if has_levels && seats.any(|(source, seat)| !is_above(source, seat.level)) {
            // The parent has rejoined further down, perhaps below this very node.
            self.unsubscribe(from);
            return self.lose_parent(from);
        }
        self.overlay.heard.insert(from, self.overlay.beats);
        let ours = self.received_from(from, &needs, &heartbeat.replaced);
        if !changed && ours != heartbeat.digest {
            needs
                .iter()
                .for_each(|need| self.context.note(Note::Missed { supplier: from, feed: Feed::copy(need.item) }));
            if let Some(gauge) = &mut self.relay.gauge {
                gauge.count_loss_among(&needs);
            }
            self.subscribe(from, needs, true);
        }
    }

    /// The digest of what the node has received from `parent`. For each item in `replaced`, that update counts instead
    /// of the copy.
    fn received_from(&mut self, parent: NodeId, needs: &[Need], replaced: &BTreeMap<ItemId, Update>) -> Digest {
        let filter = self.relay.filter();
        let store = &*self.store;
        let held = |item: ItemId| store.get(item).map_or_else(Digest::default, |holding| holding.digest(filter, item));
        let work_out = || needs.iter().map(|need| held(need.item)).fold(Digest::default(), Digest::plus);
        let kept = self.overlay.parents.get_mut(&parent).map(|parent| *parent.digest.get_or_insert_with(work_out));
        let mut digest = kept.unwrap_or_default();
        debug_assert_eq!(digest, work_out(), "a digest is out of date");
        for (&item, update) in replaced {
            if let Some(tolerance) = tolerance_in(needs, item) {
                let last = Some((update.sample.value, update.serial));
                digest = digest.minus(held(item)).plus(Digest::of(filter, Need { item, tolerance }, last));
            }
        }
        digest
    }

    pub(super) fn alive(&mut self, from: NodeId) {
        if self.relay.serves(from) {
            self.overlay.heard.insert(from, self.overlay.beats);
        } else {
            self.send(from, Message::Refused);
        }
    }

    /// Searches for a new seat in every overlay where `parent` served the node. If `parent` was the node's declared
    /// parent, the node falls back on the overlay's own placement from now on.
    pub(super) fn lose_parent(&mut self, parent: NodeId) {
        let Some(lost) = self.overlay.parents.remove(&parent) else { return };
        self.overlay.failed.push(parent);
        self.overlay.changes.all_seats = true;
        for need in &*lost.subscribed {
            self.context.note(Note::Missed { supplier: parent, feed: Feed::copy(need.item) });
            self.store.entry(need.item, Holding::default).supplier.take_if(|supplier| *supplier == parent);
            self.overlay.changes.items.push(need.item);
        }
        let settings = &mut self.overlay.settings;
        if settings.attachment == Attachment::Parent(parent) {
            settings.attachment = settings.fallback;
        }
        let seats =
            self.overlay.seats.iter().filter(|(_, seat)| seat.parents.contains(&parent)).map(|(&source, _)| source);
        self.search_again(seats.collect());
    }

    pub(super) fn unseated(&mut self, parent: NodeId, source: NodeId) {
        if self.overlay.settings.attachment != Attachment::Lela {
            self.unsubscribe(parent);
            self.lose_parent(parent);
        } else if self.overlay.seats.get(&source).is_some_and(|seat| seat.parents.contains(&parent)) {
            self.search_again(vec![source]);
        }
    }

    pub fn change_needs(&mut self, needs: Arc<[Need]>) {
        self.reconsider_own_needs();
        self.overlay.own_needs = needs;
        self.reconsider_own_needs();
        let sources = if self.adapts() { Vec::new() } else { self.overlay.seats.keys().copied().collect() };
        self.search_again(sources);
    }

    fn search_again(&mut self, mut sources: Vec<NodeId>) {
        sources.retain(|source| {
            self.overlay.settings.attachment == Attachment::Lela && !self.overlay.searches.contains_key(source)
        });
        sources.into_iter().for_each(|source| self.ask_for_seat(source));
        self.reconcile();
    }

    /// Tells the sources, parents, dependents and load controllers that the node is leaving. Resigns as a controller
    /// too.
    pub fn leave(&mut self) {
        self.abandon_handovers();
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
            self.serve(dependent, Arc::default(), false);
            self.send(dependent, Message::Refused);
        }
    }

    /// Handles an update that the node could not take, because it came from a former parent or is older than the copy.
    #[cold]
    pub fn stray(&mut self, from: NodeId, item: ItemId) {
        let adapts = self.adapts();
        let holding = self.store.get_mut(item).filter(|holding| holding.supplier == Some(from));
        match holding.and_then(|holding| Some((holding.copy?, holding))) {
            // The parent's filter now compares with a value that this node does not hold, so ask for a newer copy.
            Some((copy, holding)) => {
                holding.serial = None;
                if let Some(parent) = self.overlay.parents.get_mut(&from) {
                    parent.digest = None;
                }
                self.ask_to_refresh(from, item, copy.version)
            }
            _ if self.overlay.parents.contains_key(&from) => {}
            _ if adapts => self.remind_former_parent(from),
            _ => self.unsubscribe(from),
        }
    }

    pub(super) fn refresh(&mut self, dependent: NodeId, versions: Vec<(ItemId, u32)>) {
        for (item, version) in versions {
            if let Some(holding) = self.store.get_mut(item)
                && let Some(supplier) = self.relay.refresh(holding, (dependent, item), version, self.context)
            {
                self.ask_to_refresh(supplier, item, version);
            }
        }
    }

    fn ask_to_refresh(&mut self, parent: NodeId, item: ItemId, version: u32) {
        match &mut self.overlay.refreshes {
            Some(gathered) => gathered.entry(parent).or_default().push((item, version)),
            None => self.send(parent, Message::Refresh(vec![(item, version)])),
        }
    }

    pub fn send_refreshes(&mut self) {
        for (parent, versions) in self.overlay.refreshes.take().unwrap_or_default() {
            self.send(parent, Message::Refresh(versions));
        }
    }

    pub(super) fn unsubscribe(&mut self, parent: NodeId) {
        self.subscribe(parent, Arc::default(), false);
    }
}

//! Keeps a node's subscriptions equal to what the node and its dependents need.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::seq::IndexedRandom;

use super::holds::{Holds, ItemSet, tolerance_in};
use super::{Attachment, Handler, Message};
use crate::protocol::store::Holding;
use crate::protocol::{Context, Feed, Filter, Need, Note};
use crate::units::{ItemId, NodeId, Time};

impl<C: Context> Handler<'_, C> {
    pub(super) fn owner(&self, item: ItemId) -> NodeId {
        self.overlay.settings.owners.source_of(item)
    }

    pub(super) fn needs(&self) -> Vec<Need> {
        self.overlay.needs(self.store)
    }

    /// The item at the tightest of the node's own and its dependents' tolerances. `None` if nobody needs the item.
    pub(super) fn need_of(&self, item: ItemId) -> Option<Need> {
        let own = tolerance_in(&self.overlay.own_needs, item);
        let demand = self.store.get(item).and_then(|holding| holding.demand);
        own.into_iter().chain(demand).min().map(|tolerance| Need { item, tolerance })
    }

    /// Items of `source` in order, including every item that the node needs or stores. May include other items too.
    pub(super) fn items_of(&self, source: NodeId) -> Vec<ItemId> {
        let all = self.overlay.settings.owners.items_of(source);
        let own = &self.overlay.own_needs;
        if all.len() <= 2 * (own.len() + self.store.len()) {
            return all.to_vec();
        }
        let known = own.iter().map(|need| need.item).chain(self.store.iter().map(|(item, _)| item));
        let mut items: Vec<ItemId> = known.filter(|&item| self.owner(item) == source).collect();
        items.sort();
        items.dedup();
        items
    }

    pub(super) fn reconsider_own_needs(&mut self) {
        self.overlay.changes.items.extend(self.overlay.own_needs.iter().map(|need| need.item));
    }

    /// Replaces the subscription of the dependent `node` with `needs`.
    pub(super) fn serve(&mut self, node: NodeId, needs: Arc<[Need]>, afresh: bool) {
        let changes = &mut self.overlay.changes;
        changes.all_seats |= self.relay.serves(node) == needs.is_empty();
        let demands_changed = self.relay.subscribe(self.store, node, needs, afresh, self.context);
        if self.overlay.settings.attachment != Attachment::Root {
            changes.items.extend(demands_changed);
        }
        if self.overlay.settings.adaptive.is_some() {
            self.schedule_review();
        }
    }

    pub(super) fn take_dependent(
        &mut self,
        node: NodeId,
        needs: Arc<[Need]>,
        attachment: Attachment,
        afresh: bool,
        revision: u64,
    ) {
        let leaving = needs.is_empty();
        let welcome = match attachment {
            // Refuse an amendment from an unknown node: this node has dropped it, or has forgotten it in a crash.
            _ if !afresh => self.relay.serves(node),
            Attachment::Lela if self.adapts() => self.relay.serves(node) || (!leaving && self.admit(node)),
            Attachment::Lela => needs.iter().any(|need| self.has_room_for(node, self.owner(need.item))),
            // After a restart, this node is back under its declared parent, which the planner does not know. That
            // parent may be the joiner itself, so accepting could close a cycle.
            Attachment::Planned => !matches!(self.overlay.settings.attachment, Attachment::Parent(_)),
            Attachment::Root | Attachment::Sources | Attachment::Parent(_) => true,
        };
        if !(leaving || welcome) {
            return self.send(node, Message::Refused);
        }
        if leaving {
            self.release_promise(node);
        }
        self.overlay.guest.take_if(|guest| *guest == node);
        self.overlay.heard.insert(node, self.overlay.beats);
        self.serve(node, needs, afresh);
        self.reconcile();
        if !leaving {
            self.send(
                node,
                Message::Accepted { revision, holds: self.overlay.holds.items(), sent: self.context.now() },
            );
        }
    }

    pub(super) fn accepted(&mut self, from: NodeId, revision: u64, holds: ItemSet, sent: Time) {
        if self.adapts() {
            self.time_acceptance(from, sent);
        }
        if self.awaits_confirmations() {
            self.confirm(from, revision);
        }
        let Some(parent) = self.overlay.parents.get_mut(&from) else { return };
        parent.holds = Some(holds);
        self.revise();
        self.declare_tolerances();
    }

    /// Starts a new revision. Revisions follow the clock, so that a node never repeats one after a crash.
    pub(super) fn revise(&mut self) {
        self.overlay.revision = self.overlay.revision.max(self.context.now_or_zero().0 as u64) + 1;
    }

    pub(super) fn declare_tolerances(&mut self) {
        if self.relay.filter() == Filter::Centralized && self.overlay.settings.attachment != Attachment::Root {
            let mut by_source = BTreeMap::<NodeId, Vec<Need>>::new();
            let revision = self.overlay.revision;
            self.needs().into_iter().for_each(|need| by_source.entry(self.owner(need.item)).or_default().push(need));
            by_source
                .into_iter()
                .for_each(|(source, needs)| self.send(source, Message::Tolerances { revision, needs }));
        }
    }

    /// Finds a supplier for every need, and tells parents and load controllers what has changed. When a dependent
    /// tightens its parent's needs, this step cascades up to the source.
    pub(super) fn reconcile(&mut self) {
        if !self.overlay.started || self.overlay.settings.attachment == Attachment::Root {
            return;
        }
        let mut items = std::mem::take(&mut self.overlay.changes.items);
        items.sort();
        items.dedup();
        let mut orders: BTreeMap<NodeId, Vec<Need>> = BTreeMap::new();
        let mut former_parents = std::mem::take(&mut self.overlay.changes.parents);
        let mut holds_changed = false;
        for &item in &items {
            let need = self.need_of(item);
            let supplier = self.store.get(item).and_then(|holding| holding.supplier);
            holds_changed = holds_changed || need.map(|need| need.tolerance) != self.overlay.holds.tolerance(item);
            if let Some(need) = need {
                let supplier = supplier.or_else(|| self.find_supplier(item));
                let holding = self.store.entry(item, Holding::default);
                holding.tolerance = need.tolerance;
                holding.supplier = supplier;
                self.overlay.unneeded.remove(&item);
                if let Some(supplier) = supplier {
                    orders.entry(supplier).or_default().push(need);
                }
            } else if let Some(holding) = self.store.get_mut(item) {
                former_parents.extend(holding.supplier.take());
                self.overlay.unneeded.insert(item);
            }
        }
        for &item in &self.overlay.unneeded {
            // Close any outage of a feed that is no longer needed.
            self.context.note(Note::Unneeded(Feed::copy(item)));
        }
        for parent in former_parents.into_iter().filter(|parent| self.overlay.parents.contains_key(parent)) {
            orders.entry(parent).or_default();
        }
        for (parent, needs) in orders {
            let subscribed = self.overlay.parents.get(&parent).map_or(&[][..], |parent| &parent.subscribed);
            self.order(parent, self.shared(amended(subscribed, &items, &needs)));
        }
        if holds_changed {
            self.overlay.holds = Holds::new(self.shared(self.needs()));
            self.overlay.changes.all_seats = true;
        }
        self.review_seats();
    }

    /// Picks a parent that holds the item, or else a random parent (section 4). A node with no parent in the item's
    /// overlay asks for a seat there, and returns `None`.
    fn find_supplier(&mut self, item: ItemId) -> Option<NodeId> {
        let source = self.owner(item);
        match self.overlay.settings.attachment {
            Attachment::Parent(parent) => return Some(parent),
            Attachment::Sources | Attachment::Root => return Some(source),
            _ if self.overlay.searches.contains_key(&source) => return None,
            Attachment::Lela | Attachment::Planned => {}
        }
        let parents = self.overlay.seats.get(&source).map_or(&[][..], |seat| &seat.parents);
        let holder = parents.iter().find(|node| {
            self.overlay
                .parents
                .get(node)
                .and_then(|parent| parent.holds.as_ref())
                .is_some_and(|holds| holds.contains(item))
        });
        let supplier = holder.or_else(|| parents.choose(&mut self.overlay.random)).copied();
        if supplier.is_none() {
            self.ask_for_seat(source);
        }
        supplier
    }

    /// Returns `needs` as a shared list. Most nodes need exactly their own wants, and then reuse that list to save
    /// memory.
    fn shared(&self, needs: Vec<Need>) -> Arc<[Need]> {
        if *self.overlay.own_needs == *needs { self.overlay.own_needs.clone() } else { needs.into() }
    }

    fn order(&mut self, node: NodeId, needs: Arc<[Need]>) {
        let parent = self.overlay.parents.entry(node).or_default();
        if *parent.subscribed == *needs {
            return;
        }
        let afresh = parent.subscribed.is_empty();
        parent.subscribed = needs.clone();
        parent.changed = true;
        parent.digest = None;
        if needs.is_empty() {
            self.overlay.parents.remove(&node);
            self.overlay.changes.all_seats = true;
        } else if afresh {
            self.overlay.heard.insert(node, self.overlay.beats);
        }
        self.subscribe(node, needs, afresh);
    }

    pub(super) fn subscribe(&mut self, parent: NodeId, needs: Arc<[Need]>, afresh: bool) {
        if self.is_leaving(parent) {
            return;
        }
        needs.iter().for_each(|need| self.context.note(Note::Subscribed(Feed::copy(need.item))));
        self.revise();
        let attachment = self.overlay.settings.attachment;
        let revision = self.overlay.revision;
        if self.awaits_confirmations() {
            self.await_confirmation(parent, &needs, revision);
        }
        self.send(parent, Message::Subscribe { needs, attachment, afresh, revision });
    }

    /// Gives up each seat that has no parent left, and reports a changed profile for each other seat. A searching
    /// orphan keeps its seat, so that its dependents can stay if its new level is no deeper.
    fn review_seats(&mut self) {
        let mut sources = std::mem::take(&mut self.overlay.changes.seats);
        if std::mem::take(&mut self.overlay.changes.all_seats) {
            sources = self.overlay.seats.keys().copied().collect();
        }
        sources.retain(|source| self.overlay.seats.contains_key(source));
        sources.sort();
        sources.dedup();
        for source in sources {
            let profile = self.profile(source);
            let Some(seat) = self.overlay.seats.get_mut(&source) else { continue };
            let changed = std::mem::replace(&mut seat.profile, profile) != seat.profile;
            seat.parents.retain(|parent| self.overlay.parents.contains_key(parent));
            if seat.parents.is_empty() && !self.overlay.searches.contains_key(&source) {
                self.leave_seat(source);
            } else if changed && let Some(controller) = seat.controller {
                let level = seat.level;
                self.tell_controller(controller, source, level, true);
            }
        }
    }
}

/// `subscribed`, with its entries for `items` replaced by `needs`. All three lists are in order of item.
fn amended(mut subscribed: &[Need], items: &[ItemId], needs: &[Need]) -> Vec<Need> {
    let mut amended = Vec::with_capacity(subscribed.len() + needs.len());
    let mut needs = needs.iter().peekable();
    if subscribed.is_empty() {
        return needs.copied().collect();
    }
    for &item in items {
        let before = subscribed.iter().take_while(|need| need.item < item).count();
        amended.extend_from_slice(&subscribed[..before]);
        amended.extend(needs.next_if(|need| need.item == item));
        let is_replaced = subscribed.get(before).is_some_and(|need| need.item == item);
        subscribed = &subscribed[before + usize::from(is_replaced)..];
    }
    amended.extend_from_slice(subscribed);
    amended
}

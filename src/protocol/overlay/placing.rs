//! A join request's way from the source through the load controllers, and back to the joiner.

use std::sync::Arc;

use rand::seq::IteratorRandom;

use super::lela::{Profile, Request};
use super::{Attachment, Handler, Message, Seat, Settings};
use crate::protocol::store::Holding;
use crate::protocol::{Context, Need, Timer};
use crate::units::{ItemId, NodeId, Time};

/// The least time between a node's requests, so that a refused node does not spin.
const LEAST_REST: Time = Time::from_millis(100);

/// A joiner's first timeout is `1 s + PATIENCE_IN_DELAYS * its delay from the source`.
const PATIENCE_IN_DELAYS: i64 = 16;
/// The timeout doubles with each attempt, up to this many doublings.
const MOST_DOUBLINGS: u32 = 5;

/// After this many attempts by a joiner, a full node will exceed its limit for that joiner.
const PATIENT_ATTEMPTS: u32 = 2;

/// A *repair storm* is this many demotions in a row, each within `STORM_LULL` of the one before.
const STORM_DEMOTIONS: u32 = 12;
const STORM_LULL: Time = Time::from_secs(2);

impl<C: Context> Handler<'_, C> {
    /// Sends a join request, and sets a timer to repeat the request with exponential backoff.
    pub(super) fn ask_for_seat(&mut self, source: NodeId) {
        let needs: Vec<Need> = self.items_of(source).into_iter().filter_map(|item| self.need_of(item)).collect();
        self.overlay.changes.seats.push(source);
        if needs.is_empty() {
            self.overlay.searches.remove(&source);
            return;
        }
        let now = self.context.now();
        let attempts = *self.overlay.searches.entry(source).or_default();
        let earliest = self.overlay.asked.get(&source).map_or(now, |&asked| asked + LEAST_REST);
        if earliest > now {
            return self.context.set_timer(Timer::Rejoin(source), earliest);
        }
        if now >= Time::ZERO {
            self.overlay.asked.insert(source, now);
        }
        let patience = match self.context.survey() {
            Some(survey) => Time::SECOND + Time(survey.delay_from(source).0.saturating_mul(PATIENCE_IN_DELAYS)),
            None => self.patience_of_orphan(),
        };
        let backoff = 1 << attempts.min(MOST_DOUBLINGS);
        self.context.set_timer(Timer::Rejoin(source), now + Time(patience.0.saturating_mul(backoff)));
        self.overlay.searches.insert(source, attempts + 1);
        self.request(source, needs, attempts + 1);
    }

    pub(super) fn request(&mut self, source: NodeId, needs: Vec<Need>, attempts: u32) {
        let Some(delays) = self.context.survey() else { return self.seek_parent(source, attempts) };
        let Settings { id: joiner, limit, send_cost, .. } = self.overlay.settings;
        let failed = self.overlay.failed.clone();
        let request = Arc::new(Request { joiner, source, needs, delays, attempts, limit, send_cost, failed });
        self.send(source, Message::Join { request, level: 0, roster: Arc::default() });
    }

    /// As the load controller of `level`: places the joiner, or passes the request to the next level.
    pub(super) fn consider(&mut self, request: Arc<Request>, level: u32, mut roster: Arc<[Option<NodeId>]>) {
        let Request { joiner, source, .. } = *request;
        if level == 0 {
            if self.has_room_for(joiner, source) {
                return self.offer_self(&request, 0);
            }
            roster = self.overlay.roster.iter().map(|post| post.map(|(node, _)| node)).collect();
        }
        let directory = self.overlay.directories.get_mut(&(source, level));
        if let Some(parents) = directory.and_then(|directory| directory.place(&request, self.overlay.settings.rules)) {
            return self.send(joiner, Message::Placed { source, level: level + 1, parents });
        }
        // Stop at the first level with no controller. Deeper levels are cut off from the source, and must not be
        // offered.
        match roster.get(level as usize).copied().flatten() {
            Some(controller) => self.send(controller, Message::Join { request, level: level + 1, roster }),
            None => self.send(source, Message::Enlist { request, level: 0 }),
        }
    }

    /// Takes the joiner, or passes the request to a random dependent. A node with no seat in this overlay takes one
    /// below `from`.
    pub(super) fn enlist(&mut self, from: NodeId, request: Arc<Request>, mut level: u32) {
        if self.id() == request.joiner {
            return;
        }
        match self.overlay.seats.get(&request.source) {
            _ if level == 0 => {}
            Some(seat) if seat.level >= level || self.context.now() < Time::ZERO => level = seat.level,
            // After repairs, nodes can fill each other's slots across overlays, so that the walk leads back up.
            // Exceeding the limit is then the only way to serve the joiner.
            Some(seat) if request.attempts > PATIENT_ATTEMPTS => {
                level = seat.level;
                self.overlay.guest = Some(request.joiner);
            }
            None if self.overlay.parents.contains_key(&from) => self.sit(request.source, level, vec![from]),
            _ => return,
        }
        if self.has_room_for(request.joiner, request.source) {
            self.offer_self(&request, level);
        } else if let Some(dependent) = self.relay.dependents().choose(&mut self.overlay.random) {
            self.send(dependent, Message::Enlist { request, level: level + 1 });
        }
    }

    fn offer_self(&mut self, request: &Request, level: u32) {
        let parents = vec![(self.id(), request.needs.iter().map(|need| need.item).collect())];
        self.send(request.joiner, Message::Placed { source: request.source, level: level + 1, parents });
    }

    pub(super) fn take_seat(&mut self, source: NodeId, level: u32, parents: Vec<(NodeId, Vec<ItemId>)>) {
        // A planning source assumes that its latest placement is followed, even if the node was no longer searching.
        let planned = self.overlay.settings.attachment == Attachment::Planned;
        if self.overlay.searches.remove(&source).is_none() && !planned {
            return;
        }
        self.context.cancel_timer(Timer::Rejoin(source));
        if self.overlay.seats.get(&source).is_some_and(|seat| seat.level < level) {
            // The new parents may be among the node's own descendants, so the dependents must find new seats.
            if self.is_in_storm() { self.unseat_dependents(source) } else { self.dismiss_dependents() }
        }
        self.overlay.failed.clear();
        if !planned {
            self.sit(source, level, parents.iter().map(|(parent, _)| *parent).collect());
        }
        self.change_suppliers(source, parents);
    }

    /// Takes the listed items from the listed parents. Any other item of `source` goes to a parent of the node's seat.
    pub(super) fn change_suppliers(&mut self, source: NodeId, parents: Vec<(NodeId, Vec<ItemId>)>) {
        self.overlay.changes.seats.push(source);
        for item in self.items_of(source) {
            self.overlay.changes.items.push(item);
            self.overlay.changes.parents.extend(self.store.get_mut(item).and_then(|holding| holding.supplier.take()));
        }
        for (parent, items) in parents {
            for &item in &items {
                self.store.entry(item, Holding::default).supplier = Some(parent);
            }
            self.overlay.changes.items.extend(items);
        }
        self.reconcile();
    }

    /// Counts a demotion, and returns whether the node is in a repair storm.
    ///
    /// A dismissed dependent needs a new seat in every overlay where this node served it. That dependent may then
    /// dismiss other nodes, which serve this node in another overlay. Such a cycle of dismissals can go on for ever.
    fn is_in_storm(&mut self) -> bool {
        let now = self.context.now();
        let (count, latest) = &mut self.overlay.demotions;
        if *count < STORM_DEMOTIONS {
            *count = if now - *latest > STORM_LULL { 1 } else { *count + 1 };
            *latest = now;
        }
        *count == STORM_DEMOTIONS
    }

    /// Tells the dependents to find a new seat in this one overlay, and goes on serving them meanwhile.
    fn unseat_dependents(&mut self, source: NodeId) {
        for &dependent in &*self.relay.listed() {
            self.send(dependent, Message::Unseated { source });
        }
    }

    pub(super) fn sit(&mut self, source: NodeId, level: u32, parents: Vec<NodeId>) {
        self.overlay.changes.seats.push(source);
        if let Some(seat) = self.overlay.seats.get_mut(&source).filter(|seat| seat.level == level) {
            seat.parents = parents;
            return;
        }
        self.leave_seat(source);
        self.overlay.seats.insert(source, Seat { level, parents, controller: None, profile: self.profile(source) });
        if !self.adapts() {
            self.send(source, Message::Enrol { level });
        }
    }

    pub(super) fn leave_seat(&mut self, source: NodeId) {
        let Some(Seat { level, controller: Some(controller), .. }) = self.overlay.seats.remove(&source) else { return };
        self.tell_controller(controller, source, level, false);
        if controller == self.id() && !self.adapts() {
            let directory = self.overlay.directories.remove(&(source, level)).unwrap_or_default();
            [source]
                .into_iter()
                .chain(directory.members())
                .for_each(|node| self.send(node, Message::Resign { source, level }));
        }
    }

    /// Handles the resignation of the controller of `level`. The source clears the post, and the level's members apply
    /// for it.
    pub(super) fn vacancy(&mut self, from: NodeId, source: NodeId, level: u32) {
        if source != self.id() {
            if self.overlay.seats.get(&source).is_some_and(|seat| seat.level == level) {
                self.send(source, Message::Enrol { level });
            }
        } else if let Some(post) = self.overlay.roster.get_mut(level as usize - 1) {
            post.take_if(|(node, _)| *node == from);
        }
    }

    pub(super) fn record(&mut self, member: NodeId, source: NodeId, level: u32, profile: Option<Profile>) {
        self.overlay.directories.entry((source, level)).or_default().record(member, profile, self.overlay.beats);
    }

    /// As the source: tells `member` the controller of `level`, and appoints `member` if there is none.
    pub(super) fn enrol(&mut self, member: NodeId, level: u32) {
        let roster = &mut self.overlay.roster;
        roster.resize(roster.len().max(level as usize), None);
        let (node, heard) = roster[level as usize - 1].get_or_insert((member, 0));
        if *node == member {
            *heard = self.overlay.beats;
        }
        let node = *node;
        self.send(member, Message::Controller { source: self.id(), level, node });
    }

    pub(super) fn meet_controller(&mut self, source: NodeId, level: u32, node: NodeId) {
        let seat = self.overlay.seats.get_mut(&source).filter(|seat| seat.level == level);
        if seat.is_some_and(|seat| seat.controller.replace(node) != Some(node)) {
            self.tell_controller(node, source, level, true);
        }
    }

    pub(super) fn tell_controller(&mut self, controller: NodeId, source: NodeId, level: u32, seated: bool) {
        if self.adapts() {
            return;
        }
        let profile = seated.then(|| self.profile(source));
        self.send(controller, Message::Status { source, level, profile });
    }

    pub(super) fn profile(&self, source: NodeId) -> Profile {
        Profile { dependents: self.relay.listed(), limit: self.offer(source), holds: self.overlay.holds.clone() }
    }
}

//! A join's way from the source through the load controllers, and back to the joiner.

use std::sync::Arc;

use rand::seq::IteratorRandom;

use super::lela::{Profile, Request};
use super::{Message, Seat, Turn};
use crate::protocol::store::Holding;
use crate::protocol::{Context, Timer};
use crate::units::{ItemId, NodeId, Time};

impl<C: Context> Turn<'_, C> {
    /// Sends a join request, and arranges to repeat it, less often each time, if no seat comes of it.
    pub(super) fn ask_for_seat(&mut self, source: NodeId) {
        let mut needs = self.needs();
        needs.retain(|need| self.owner(need.item) == source);
        if needs.is_empty() {
            self.overlay.searches.remove(&source);
            return;
        }
        let delays = self.context.measure_delays();
        let attempts = self.overlay.searches.entry(source).or_default();
        let patience = Time::SECOND + Time(delays.from(source).0.saturating_mul(16));
        self.context.set_timer(
            Timer::Rejoin(source),
            self.context.now() + Time(patience.0.saturating_mul(1 << (*attempts).min(5))),
        );
        *attempts += 1;

        let request = Arc::new(Request { joiner: self.id(), source, needs, delays });
        self.send(source, Message::Join { request, level: 0, roster: Arc::default() });
    }

    /// As the load controller of `level`, answers the request or passes it down.
    pub(super) fn consider(&mut self, request: Arc<Request>, level: u32, mut roster: Arc<[Option<NodeId>]>) {
        let Request { joiner, source, .. } = *request;
        if level == 0 {
            if self.has_room_for(joiner) {
                return self.offer_self(&request, 0);
            }
            roster = self.overlay.roster.iter().map(|office| office.map(|(node, _)| node)).collect();
        }
        let directory = self.overlay.directories.get(&(source, level));
        if let Some(parents) = directory.and_then(|directory| directory.place(&request, self.overlay.settings.rules)) {
            return self.send(joiner, Message::Placed { source, level: level + 1, parents });
        }
        let mut below = (level + 1..).zip(&roster[level as usize..]);
        match below.find_map(|(level, controller)| Some((level, (*controller)?))) {
            Some((level, controller)) => self.send(controller, Message::Join { request, level, roster }),
            None if level == 0 => self.enlist(source, request, 0),
            None => self.send(source, Message::Enlist { request, level: 0 }),
        }
    }

    /// Takes the joiner on, or hands it to a dependent. A node without a seat takes one below `from`.
    pub(super) fn enlist(&mut self, from: NodeId, request: Arc<Request>, mut level: u32) {
        if level > 0 {
            match self.overlay.seats.get(&request.source) {
                Some(seat) if seat.level >= level => level = seat.level,
                Some(seat) if self.context.now() < Time::ZERO => level = seat.level,
                None if self.overlay.parents.contains_key(&from) => self.sit(request.source, level, vec![from]),
                _ => return,
            }
        }
        if self.has_room_for(request.joiner) {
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
        if self.overlay.searches.remove(&source).is_none() {
            return;
        }
        self.context.cancel_timer(Timer::Rejoin(source));
        self.sit(source, level, parents.iter().map(|(parent, _)| *parent).collect());
        let owners = &self.overlay.settings.owners;
        self.store
            .iter_mut()
            .filter(|(item, _)| owners[item.index()] == source)
            .for_each(|(_, holding)| holding.supplier = None);
        for (parent, items) in parents {
            items.into_iter().for_each(|item| self.store.entry(item, Holding::default).supplier = Some(parent));
        }
        self.reconcile();
    }

    fn sit(&mut self, source: NodeId, level: u32, parents: Vec<NodeId>) {
        if let Some(seat) = self.overlay.seats.get_mut(&source).filter(|seat| seat.level == level) {
            seat.parents = parents;
            return;
        }
        self.leave_seat(source);
        self.overlay.seats.insert(source, Seat { level, parents, controller: None });
        self.send(source, Message::Enrol { level });
    }

    pub(super) fn leave_seat(&mut self, source: NodeId) {
        let Some(Seat { level, controller: Some(controller), .. }) = self.overlay.seats.remove(&source) else { return };
        self.tell_controller(controller, source, level, false);
        if controller == self.id() {
            let directory = self.overlay.directories.remove(&(source, level)).unwrap_or_default();
            [source]
                .into_iter()
                .chain(directory.members())
                .for_each(|node| self.send(node, Message::Resign { source, level }));
        }
    }

    /// The controller of `level` has stepped down: the source clears the office, and the level applies for it.
    pub(super) fn vacancy(&mut self, from: NodeId, source: NodeId, level: u32) {
        if source != self.id() {
            if self.overlay.seats.get(&source).is_some_and(|seat| seat.level == level) {
                self.send(source, Message::Enrol { level });
            }
        } else if let Some(office) = self.overlay.roster.get_mut(level as usize - 1) {
            office.take_if(|(node, _)| *node == from);
        }
    }

    pub(super) fn record(&mut self, member: NodeId, source: NodeId, level: u32, profile: Option<Profile>) {
        self.overlay.directories.entry((source, level)).or_default().record(member, profile, self.overlay.beats);
    }

    /// As the source, names the controller of `level`.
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
        let profile = seated.then(|| self.overlay.profile.clone());
        if controller == self.id() {
            self.record(controller, source, level, profile);
        } else {
            self.send(controller, Message::Status { source, level, profile });
        }
    }
}

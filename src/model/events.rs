//! Applies the scenario's events to a node. Other nodes learn of an event only through messages, or their absence.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::node::Node;
use super::{Stamp, Transport};
use crate::measure::{Awaits, Meter};
use crate::protocol::{Feed, Input, Peer, Role, Sample, Timer};
use crate::scenario::{Effect, NodeEvent, World};
use crate::units::{ItemId, Time, Tolerance, stream};

impl Node {
    /// When the node's current work ends. An amendment cannot change the node's events before this time.
    pub fn committed_until(&self) -> Time {
        self.accounts.free_at.min(self.accounts.stop)
    }

    /// Switches to a world that differs only in its future events.
    pub fn amend(&mut self, world: &Arc<World>) {
        let id = self.id();
        let passed = self.accounts.agenda.amend(self.world.nodes[id.index()].events.len(), &world.nodes[id.index()]);
        if self.up {
            self.accounts.stop = world.next_stop(id, passed);
        }
        self.next_edge = world.event_edges.get(self.edges_passed).map_or(Time::NEVER, |edge| edge.0);
        for outage in &mut self.accounts.recovery.outages {
            if let (Awaits::Link { over, .. }, Effect::Stop { until }) =
                (&mut outage.awaits, world.events[outage.event].effect)
            {
                *over = until;
            }
        }
        self.world = world.clone();
    }

    /// Applies the event at `index` among the node's own events.
    pub(super) fn undergo(&mut self, index: usize, now: Stamp, transport: &mut impl Transport) {
        let world = self.world.clone();
        let (_, event, change) = &world.nodes[self.id().index()].events[index];
        self.note_outages(now.time());
        match change {
            NodeEvent::Crash => {
                self.accounts.recovery.crash(now.time());
                self.await_feeds(self.peer.feeds(), *event, now.time());
                self.shut_down(now, transport);
            }
            NodeEvent::Leave => {
                self.accounts.stop = world.end;
                self.accounts.free_at = now.time();
                self.serve(now, now.time(), Input::Leave, transport);
                self.shut_down(now, transport);
                self.set_wants(&[], now.time(), transport);
                self.accounts.recovery.keep_only(|_| false, now.time());
            }
            NodeEvent::Start => {
                self.set_wants(&self.wants.clone(), now.time(), transport);
                self.up = true;
                self.accounts.stop = world.next_stop(self.id(), index + 1);
                self.peer = Peer::new(
                    Role::clone(&self.role),
                    stream(world.seed, &format!("overlay {index}"), world.name(self.id())),
                );
                let feeds = self.peer.feeds();
                let needed: BTreeSet<Feed> = feeds.iter().map(|supply| supply.feed).collect();
                self.accounts.recovery.keep_only(|feed| needed.contains(&feed), now.time());
                self.await_feeds(feeds, *event, now.time());
                for item in world.items_of(self.id()) {
                    let version = world.truth(item).version_at(now.time() - Time::TICK);
                    self.arrive(
                        now,
                        Input::Change(
                            item,
                            Sample { version: version as u32, value: world.truth(item).values()[version] },
                        ),
                        transport,
                    );
                }
                self.accounts.agenda.set(Timer::Start, now.then(now.time()));
            }
            NodeEvent::Costs(factor) => self.accounts.costs = world.nodes[self.id().index()].costs.times(*factor),
            NodeEvent::Wants { wants, needs, present } => {
                self.wants = wants.clone();
                self.role.needs = needs.clone();
                if *present {
                    self.set_wants(wants, now.time(), transport);
                }
                for need in needs.iter().filter(|need| self.up && self.peer.supplier(need.item).is_none()) {
                    self.accounts.recovery.open(Feed::copy(need.item), *event, None, now.time(), Awaits::Word);
                }
                self.arrive(now, Input::Needs(needs.clone()), transport);
            }
        }
    }

    /// Takes the node down. The node loses its mailbox, timers, copies and protocol state.
    fn shut_down(&mut self, now: Stamp, transport: &mut impl Transport) {
        self.abandon_reads(now.time(), Time::ZERO, transport.histograms());
        let lost = self.mailbox.clear(|message| self.world.sizes.of(message, self.accounts.id));
        let counters = &mut self.accounts.counters;
        counters.delivered -= lost.messages;
        counters.lost += lost.messages;
        counters.bytes_received -= lost.bytes;
        counters.bytes_lost += lost.bytes;
        if let Some(batches) = &mut self.accounts.batches {
            batches.clear();
        }
        self.accounts.agenda.clear_timers();
        self.accounts.tallies.forget(now.time(), &self.world.nodes[self.accounts.id.index()]);
        self.up = false;
        self.accounts.free_at = now.time();
        self.peer = Peer::new(Role::clone(&self.role), stream(0, "down", ""));
        self.accounts.meters.lose_copies(now.time(), &self.world, transport.histograms());
    }

    /// From `now` on, the node is scored only on the copies in `wants`.
    pub(super) fn set_wants(&mut self, wants: &[(ItemId, Tolerance)], now: Time, transport: &mut impl Transport) {
        for &(item, tolerance) in wants {
            self.accounts
                .meters
                .copies
                .entry(item, || Meter::unwanted(tolerance, self.peer.copy(item), self.world.truth(item)));
        }
        self.accounts.meters.want(now, wants, &self.world, transport.histograms());
    }
}

//! What the scenario's events do to a node. Nobody else is told.

use std::collections::BTreeSet;

use super::node::Node;
use super::{Post, Stamp};
use crate::measure::{Awaits, Meter};
use crate::protocol::{Feed, Input, Peer, Sample, Timer};
use crate::scenario::{Fate, World};
use crate::units::{ItemId, NodeId, Time, Tolerance, stream};

/// When a node that is up after its first `met` fates next stops working.
pub fn next_stop(world: &World, node: NodeId, met: usize) -> Time {
    let mut ahead = world.nodes[node.index()].fates[met..].iter();
    ahead.find(|(.., fate)| matches!(fate, Fate::Crash | Fate::Leave)).map_or(world.end, |(at, ..)| world.end.min(*at))
}

impl Node {
    /// Carries out the node's fate number `index`.
    pub(super) fn meet_fate(&mut self, index: usize, now: Stamp, post: &mut impl Post) {
        let world = self.world.clone();
        let (_, event, fate) = &world.nodes[self.id().index()].fates[index];
        self.note_outages(now.time());
        match fate {
            Fate::Crash => {
                self.body.recovery.crash(now.time());
                self.await_feeds(self.peer.feeds(), *event, now.time());
                self.shut_down(now, post);
            }
            Fate::Leave => {
                (self.body.stop, self.body.free_at) = (world.end, now.time());
                self.serve(now, now.time(), Input::Leave, post);
                self.shut_down(now, post);
                self.set_wants(&[], now.time(), post);
                self.body.recovery.keep_only(|_| false, now.time());
            }
            Fate::Start => {
                self.set_wants(&self.wants.clone(), now.time(), post);
                (self.up, self.body.stop) = (true, next_stop(&world, self.id(), index + 1));
                self.peer = Peer::new(
                    self.role.clone(),
                    stream(world.seed, &format!("overlay {index}"), world.name(self.id())),
                );
                let feeds = self.peer.feeds();
                let needed: BTreeSet<Feed> = feeds.iter().map(|supply| supply.feed).collect();
                self.body.recovery.keep_only(|feed| needed.contains(&feed), now.time());
                self.await_feeds(feeds, *event, now.time());
                for item in world.items_of(self.id()) {
                    let version = world.truth(item).version_at(now.time() - Time::TICK);
                    self.arrive(
                        now,
                        Input::Change(
                            item,
                            Sample { version: version as u32, value: world.truth(item).values()[version] },
                        ),
                        post,
                    );
                }
                self.body.agenda.set(Timer::Start, now.then(now.time()));
            }
            Fate::Wants { wants, needs, present } => {
                (self.wants, self.role.needs) = (wants.clone(), needs.clone());
                if *present {
                    self.set_wants(wants, now.time(), post);
                }
                for need in needs.iter().filter(|need| self.up && self.peer.supplier(need.item).is_none()) {
                    self.body.recovery.open(Feed::copy(need.item), *event, None, now.time(), Awaits::Word);
                }
                self.arrive(now, Input::Needs(needs.clone()), post);
            }
        }
    }

    /// Loses the mailbox, the timers, the copies and all that the protocols knew.
    fn shut_down(&mut self, now: Stamp, post: &mut impl Post) {
        let waiting = self.mailbox.clear() as u64;
        self.body.counters.delivered -= waiting;
        self.body.counters.lost += waiting;
        self.body.agenda.clear_timers();
        self.body.tallies.forget(now.time(), &self.world.nodes[self.body.id.index()]);
        (self.up, self.body.free_at) = (false, now.time());
        self.peer = Peer::new(self.role.clone(), stream(0, "down", ""));
        for (item, meter) in self.body.meters.iter_mut() {
            meter.store(now.time(), None, self.world.truth(item), &mut post.histograms().violation);
            self.body.journal.record_loss(now.time(), item);
        }
    }

    /// From `now` on, the node is scored on `wants` and nothing else.
    pub(super) fn set_wants(&mut self, wants: &[(ItemId, Tolerance)], now: Time, post: &mut impl Post) {
        for &(item, tolerance) in wants {
            self.body.meters.entry(item, || Meter::unwanted(tolerance, self.peer.copy(item)));
        }
        for (item, meter) in self.body.meters.iter_mut() {
            let tolerance = wants.binary_search_by_key(&item, |want| want.0).ok().map(|at| wants[at].1);
            meter.want(now, tolerance, self.world.truth(item), &mut post.histograms().violation);
        }
    }
}

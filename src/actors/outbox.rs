//! A node's links, and the batch that is gathering for each.

use std::rc::Rc;

use actix::{Actor, Addr};
use rustc_hash::FxHashMap;

use super::desk::Desk;
use super::link::{Batch, LinkActor};
use super::windows::Window;
use crate::measure::Histograms;
use crate::model::{Envelope, Link, Transport};
use crate::units::NodeId;

struct Lane {
    link: Addr<LinkActor>,
    envelopes: Vec<Envelope>,
    /// The size of the last batch, as a guess at the next.
    expected: usize,
    /// Whether it ends outside the sender's group, and so ships once a window.
    leaves_group: bool,
}

pub struct Outbox {
    from: NodeId,
    desk: Rc<Desk>,
    lanes: Vec<Lane>,
    lane_to: FxHashMap<NodeId, usize>,
    /// Lanes within the group that have something to ship.
    loaded: Vec<usize>,
}

impl Outbox {
    pub fn new(from: NodeId, desk: Rc<Desk>) -> Self {
        let cast = desk.cast.clone();
        let mut outbox = Self { from, desk, lanes: Vec::new(), lane_to: FxHashMap::default(), loaded: Vec::new() };
        for (to, link) in &cast.layout.links[from.index()] {
            outbox.open(*to, link.clone());
        }
        outbox
    }

    fn leaves_group(&self, to: NodeId) -> bool {
        let layout = &self.desk.cast.layout;
        layout.clock == super::Clock::Virtual && layout.group_of[self.from.index()] != layout.group_of[to.index()]
    }

    fn open(&mut self, to: NodeId, link: Link) -> usize {
        let link = LinkActor::new(self.from, to, link, self.desk.clone()).start();
        self.lanes.push(Lane { link, envelopes: Vec::new(), expected: 0, leaves_group: self.leaves_group(to) });
        self.lane_to.insert(to, self.lanes.len() - 1);
        self.lanes.len() - 1
    }

    /// Opens a link for the first message to a node.
    #[cold]
    fn open_late(&mut self, to: NodeId) -> usize {
        assert!(!self.leaves_group(to), "it sent to a node that expects no promise from it");
        let cast = &self.desk.cast;
        let link = if cast.layout.joining { Link::default() } else { Link::new(&cast.world, self.from, to) };
        self.open(to, link)
    }

    /// Ships what is bound for the node's own group, and says how many batches that made.
    pub fn ship(&mut self) -> usize {
        for &lane in &self.loaded {
            let lane = &mut self.lanes[lane];
            lane.link.do_send(Batch { envelopes: std::mem::take(&mut lane.envelopes), ..Batch::default() });
        }
        self.loaded.drain(..).len()
    }

    /// Ships a batch, even an empty one, on every link that leaves the group.
    pub fn promise(&mut self, window: Window) {
        for lane in self.lanes.iter_mut().filter(|lane| lane.leaves_group) {
            lane.expected = lane.envelopes.len();
            lane.link.do_send(Batch { envelopes: std::mem::take(&mut lane.envelopes), promise: Some(window), lost: 0 });
        }
    }

    pub fn links(&self) -> impl Iterator<Item = &Addr<LinkActor>> {
        self.lanes.iter().map(|lane| &lane.link)
    }
}

/// A node's outbox together with its thread's histograms.
pub struct Outlet<'a> {
    pub outbox: &'a mut Outbox,
    pub histograms: &'a mut Histograms,
}

impl Transport for Outlet<'_> {
    #[inline]
    fn send(&mut self, to: NodeId, envelope: Envelope) {
        let outbox = &mut *self.outbox;
        let at = outbox.lane_to.get(&to).copied().unwrap_or_else(|| outbox.open_late(to));
        let lane = &mut outbox.lanes[at];
        if lane.envelopes.is_empty() {
            lane.envelopes.reserve_exact(lane.expected + lane.expected / 4 + 1);
            if !lane.leaves_group {
                outbox.loaded.push(at);
            }
        }
        lane.envelopes.push(envelope);
    }

    #[inline]
    fn histograms(&mut self) -> &mut Histograms {
        self.histograms
    }
}

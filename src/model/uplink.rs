//! All that lies between one node and those that it sends to.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Envelope, Link};
use crate::scenario::World;
use crate::units::NodeId;

/// A node's links, numbered in the order in which they were opened.
#[derive(Debug)]
pub struct Uplink {
    from: NodeId,
    links: IndexMap<NodeId, Link, FxBuildHasher>,
    /// Whether this is the time before zero, when links have no delay and no fault.
    joining: bool,
    /// How many messages its links have lost.
    pub lost: u64,
}

impl Uplink {
    /// The uplink as it is during the run.
    pub fn new(from: NodeId) -> Self {
        Self { from, links: IndexMap::default(), joining: false, lost: 0 }
    }

    /// The uplink as it is while nodes join.
    pub fn joining(from: NodeId) -> Self {
        Self { joining: true, ..Self::new(from) }
    }

    pub fn sender(&self) -> NodeId {
        self.from
    }

    /// The number of the link to `to`, which is opened if need be.
    #[inline]
    pub fn open(&mut self, to: NodeId, world: &World) -> usize {
        self.links.get_index_of(&to).unwrap_or_else(|| self.add(to, world))
    }

    #[cold]
    fn add(&mut self, to: NodeId, world: &World) -> usize {
        let link = if self.joining { Link::default() } else { Link::new(world, self.from, to) };
        self.links.insert_full(to, link).0
    }

    pub fn link(&self, number: usize) -> &Link {
        &self.links[number]
    }

    /// Restamps the envelope with its arrival, and returns the number of the link that it took, unless it is lost.
    #[inline]
    pub fn carry(&mut self, to: NodeId, envelope: &mut Envelope, world: &World) -> Option<usize> {
        let number = self.open(to, world);
        let arrives = self.links[number].carry(envelope);
        self.lost += u64::from(!arrives);
        arrives.then_some(number)
    }
}

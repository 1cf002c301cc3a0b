//! All that lies between one node and those that it sends to.

use rustc_hash::FxHashMap;

use super::{Envelope, Link};
use crate::scenario::World;
use crate::units::{NodeId, Time};

/// A node's links, each opened when it is first needed.
#[derive(Debug)]
pub struct Uplink {
    from: NodeId,
    links: FxHashMap<NodeId, Link>,
    /// Whether this is the time before zero, when links have no delay and no fault.
    joining: bool,
    /// How many messages its links have lost.
    pub lost: u64,
}

impl Uplink {
    /// The uplink as it is during the run.
    pub fn new(from: NodeId) -> Self {
        Self { from, links: FxHashMap::default(), joining: false, lost: 0 }
    }

    /// The uplink as it is while nodes join.
    pub fn joining(from: NodeId) -> Self {
        Self { joining: true, ..Self::new(from) }
    }

    pub fn sender(&self) -> NodeId {
        self.from
    }

    #[inline]
    fn link(&mut self, to: NodeId, world: &World) -> &mut Link {
        let (from, joining) = (self.from, self.joining);
        self.links.entry(to).or_insert_with(|| if joining { Link::default() } else { Link::new(world, from, to) })
    }

    pub fn least_delay(&mut self, to: NodeId, world: &World) -> Time {
        self.link(to, world).least_delay()
    }

    /// Restamps the envelope with its arrival, or returns `false` if it is lost.
    #[inline]
    pub fn carry(&mut self, to: NodeId, envelope: &mut Envelope, world: &World) -> bool {
        let arrives = self.link(to, world).carry(envelope);
        self.lost += u64::from(!arrives);
        arrives
    }

    /// The same for many envelopes, of which those that are lost are taken out.
    pub fn carry_all(&mut self, to: NodeId, envelopes: &mut Vec<Envelope>, world: &World) {
        let (sent, link) = (envelopes.len(), self.link(to, world));
        envelopes.retain_mut(|envelope| link.carry(envelope));
        self.lost += (sent - envelopes.len()) as u64;
    }
}

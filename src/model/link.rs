//! One direction of the path between two nodes.

use super::{Envelope, Stamp};
use crate::scenario::World;
use crate::units::{NodeId, Time};

/// Delays messages and keeps their order.
#[derive(Clone, Debug, Default)]
pub struct Link {
    delay: Time,
}

impl Link {
    /// The link as it is during the run. Before time zero all links are [`Link::default`], with no delay.
    pub fn new(world: &World, from: NodeId, to: NodeId) -> Self {
        Self { delay: world.network.delay(from, to) }
    }

    /// No message crosses faster than this.
    pub fn least_delay(&self) -> Time {
        self.delay
    }

    /// Restamps the envelope with its arrival, or returns `false` if it is lost.
    #[inline]
    pub fn carry(&mut self, envelope: &mut Envelope) -> bool {
        if self.delay > Time::ZERO {
            envelope.stamp = Stamp::at(envelope.stamp.time() + self.delay);
        }
        true
    }
}

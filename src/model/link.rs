//! One direction of the path between two nodes.

use rand::RngExt;

use super::{Envelope, Stamp};
use crate::scenario::{Impairment, LinkFault, World};
use crate::units::{NodeId, Random, Time, stream};

/// Delays messages and keeps their order. A fault acts on the messages that leave while it lasts.
#[derive(Clone, Debug, Default)]
pub struct Link {
    delay: Time,
    trouble: Option<Box<Trouble>>,
}

#[derive(Clone, Debug)]
struct Trouble {
    faults: Vec<LinkFault>,
    random: Random,
    last_arrival: Stamp,
}

impl Link {
    /// The link as it is during the run. Before time zero all links are [`Link::default`], with no delay.
    pub fn new(world: &World, from: NodeId, to: NodeId) -> Self {
        let faults = world.link_faults(from, to);
        let trouble = (!faults.is_empty()).then(|| {
            let random = stream(world.seed, "link", &format!("{}\0{}", world.name(from), world.name(to)));
            Box::new(Trouble { faults, random, last_arrival: Stamp::at(Time::ZERO) })
        });
        Self { delay: world.network.delay(from, to), trouble }
    }

    /// No message crosses faster than this.
    pub fn least_delay(&self) -> Time {
        self.delay
    }

    /// Restamps the envelope with its arrival, or returns `false` if it is lost.
    #[inline]
    pub fn carry(&mut self, envelope: &mut Envelope) -> bool {
        match &mut self.trouble {
            None => envelope.stamp = envelope.stamp.delayed(self.delay),
            Some(trouble) => match trouble.arrival(envelope.stamp, self.delay) {
                Some(arrival) => envelope.stamp = arrival,
                None => return false,
            },
        }
        true
    }
}

impl Trouble {
    fn arrival(&mut self, departure: Stamp, mut delay: Time) -> Option<Stamp> {
        for fault in self.faults.iter().filter(|fault| fault.during.contains(&departure.time())) {
            match fault.impairment {
                Impairment::Cut => return None,
                Impairment::Lossy(loss) if self.random.random_bool(loss) => return None,
                Impairment::Lossy(_) => {}
                Impairment::Slow(by) => delay += by,
            }
        }
        self.last_arrival = self.last_arrival.max(departure.delayed(delay));
        Some(self.last_arrival)
    }
}

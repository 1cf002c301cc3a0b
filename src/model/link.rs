//! One direction of the path between two nodes.

use rand::RngExt;

use super::{Envelope, Stamp};
use crate::scenario::{Impairment, LinkFault, World};
use crate::units::{NodeId, Random, Time, stream};

/// Delays messages and keeps their order. A fault acts on the messages that leave while it lasts.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Link {
    delay: Time,
    trouble: Option<Box<Trouble>>,
}

/// What makes one message's crossing differ from another's.
#[derive(Clone, Debug)]
struct Trouble {
    /// Each with whether it lost the last message, once it has seen one.
    faults: Vec<(LinkFault, Option<bool>)>,
    /// It draws the losses.
    random: Random,
    jitter: Option<(Time, Random)>,
    last_arrival: Stamp,
}

impl Link {
    /// The link as it is during the run. Before time zero all links are [`Link::default`], with no delay.
    pub fn new(world: &World, from: NodeId, to: NodeId) -> Self {
        let (faults, has_jitter) = (world.link_faults(from, to), world.jitter > Time::ZERO);
        let trouble = (has_jitter || !faults.is_empty()).then(|| {
            let random = |purpose| stream(world.seed, purpose, &format!("{}\0{}", world.name(from), world.name(to)));
            Box::new(Trouble {
                faults: faults.into_iter().map(|fault| (fault, None)).collect(),
                random: random("link"),
                jitter: has_jitter.then(|| (world.jitter, random("jitter"))),
                last_arrival: Stamp::at(Time::ZERO),
            })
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
        if let Some((most, random)) = &mut self.jitter {
            delay += Time(random.random_range(0..=most.0));
        }
        for (fault, lost_last) in self.faults.iter_mut().filter(|(fault, _)| fault.during.contains(&departure.time())) {
            match fault.impairment {
                Impairment::Cut => return None,
                Impairment::Lossy(loss) => {
                    let chance =
                        lost_last.map_or(loss.share, |lost| if lost { loss.after_loss } else { loss.after_delivery });
                    if *lost_last.insert(self.random.random_bool(chance)) {
                        return None;
                    }
                }
                Impairment::Slow(by) => delay += by,
            }
        }
        self.last_arrival = self.last_arrival.max(departure.delayed(delay));
        Some(self.last_arrival)
    }
}

//! One direction of the path between two nodes.

use rand::RngExt;

use super::{Envelope, Stamp};
use crate::scenario::{Impairment, LinkFault, World};
use crate::units::{NodeId, Random, Time, stream};

/// A FIFO link that delays messages. A fault acts on the messages that leave while the fault lasts.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Link {
    delay: Time,
    disturbances: Option<Box<Disturbances>>,
}

/// The faults and jitter of a link. Most links have neither, so these fields are boxed.
#[derive(Clone, Debug)]
struct Disturbances {
    /// Each fault, with whether it lost the previous message. Bursty loss is a Markov chain on that state.
    faults: Vec<(LinkFault, Option<bool>)>,
    /// The stream that draws the losses.
    random: Random,
    jitter: Option<(Time, Random)>,
    last_arrival: Stamp,
}

impl Link {
    /// The link for the run itself. During the setup before time zero, every link is [`Link::default`], with no delay.
    pub fn new(world: &World, from: NodeId, to: NodeId) -> Self {
        let faults = world.link_faults(from, to);
        let has_jitter = world.jitter > Time::ZERO;
        let disturbances = (has_jitter || !faults.is_empty()).then(|| {
            let random = |purpose| stream(world.seed, purpose, &format!("{}\0{}", world.name(from), world.name(to)));
            Box::new(Disturbances {
                faults: faults.into_iter().map(|fault| (fault, None)).collect(),
                random: random("link"),
                jitter: has_jitter.then(|| (world.jitter, random("jitter"))),
                last_arrival: Stamp::at(Time::ZERO),
            })
        });
        Self { delay: world.network.delay(from, to), disturbances }
    }

    /// A lower bound on the delay of every message.
    pub fn least_delay(&self) -> Time {
        self.delay
    }

    /// Stamps the envelope with its arrival time. Returns `false` if the link loses the message.
    #[inline]
    pub fn carry(&mut self, envelope: &mut Envelope) -> bool {
        match &mut self.disturbances {
            None => envelope.stamp = envelope.stamp.delayed(self.delay),
            Some(disturbances) => match disturbances.arrival(envelope.stamp, self.delay) {
                Some(arrival) => envelope.stamp = arrival,
                None => return false,
            },
        }
        true
    }
}

impl Disturbances {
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

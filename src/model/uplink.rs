//! All that lies between one node and those that it sends to.

use rustc_hash::FxHashMap;

use super::transmitter::{Addressed, Transmitter, Wire};
use super::{Due, Envelope, Link, Stamp};
use crate::measure::{Histograms, UplinkCounters};
use crate::scenario::World;
use crate::units::{NodeId, Time};

/// A node's wire, if that has a bandwidth, and its links, each opened when it is first needed.
///
/// The driver passes all that the node sends through [`Uplink::transmit`], and calls that too when the uplink is
/// [`Uplink::due`]. It has the links [`Uplink::carry`] what comes out.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Uplink {
    from: NodeId,
    transmitter: Option<Box<Transmitter>>,
    links: FxHashMap<NodeId, Link>,
    /// Whether this is the time before zero, when sending takes no time and links have no fault.
    joining: bool,
    /// What its links have lost.
    lost: Amount,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Amount {
    pub messages: u64,
    pub bytes: u64,
}

/// What became of the messages that no node received.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Traffic {
    /// On links and at uplinks.
    pub lost: Amount,
    pub in_flight: Amount,
    /// In order of node.
    pub uplinks: Vec<UplinkCounters>,
}

impl Uplink {
    /// The uplink as it is during the run.
    pub fn new(from: NodeId, world: &World) -> Self {
        Self { transmitter: Transmitter::of(from, world).map(Box::new), joining: false, ..Self::joining(from) }
    }

    /// The uplink as it is while nodes join.
    pub fn joining(from: NodeId) -> Self {
        Self { from, transmitter: None, links: FxHashMap::default(), joining: true, lost: Amount::default() }
    }

    pub fn sender(&self) -> NodeId {
        self.from
    }

    /// See [`super::Node::amend`].
    pub fn amend(&mut self, world: &World, time: Time) {
        if let Some(transmitter) = &mut self.transmitter {
            transmitter.amend(world.crashes(self.from), time);
        }
    }

    /// Whether it has a bandwidth.
    #[inline]
    pub fn is_limited(&self) -> bool {
        self.transmitter.is_some()
    }

    #[inline]
    pub fn due(&self) -> Due {
        let time = self.transmitter.as_ref().map_or(Time::NEVER, |transmitter| transmitter.due());
        if time < Time::NEVER { Due::first_at(Stamp::at(time)) } else { Due::NEVER }
    }

    /// Queues `messages`, and puts in their place those that go on the wire by `now`. The node must send nothing
    /// later that leaves before then.
    pub fn transmit(&mut self, messages: &mut Addressed, now: Time, world: &World, histograms: &mut Histograms) {
        let Some(transmitter) = &mut self.transmitter else { return };
        let entering = std::mem::replace(messages, Vec::with_capacity(messages.len()));
        let wire = &mut Wire { world, sent: messages, timeline: &mut histograms.timeline };
        for (to, envelope) in entering {
            transmitter.enter(to, envelope, wire);
        }
        transmitter.advance(now, wire);
    }

    /// The messages that wait for the wire, first to last.
    pub fn waiting(&self) -> impl Iterator<Item = &(NodeId, Envelope)> {
        self.transmitter.iter().flat_map(|transmitter| transmitter.waiting())
    }

    pub fn counters(&self, now: Time) -> UplinkCounters {
        self.transmitter.as_ref().map_or_else(UplinkCounters::default, |transmitter| transmitter.counters(now))
    }

    /// The nodes that it has opened a link to.
    pub fn receivers(&self) -> impl Iterator<Item = NodeId> {
        self.links.keys().copied()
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
        if !arrives {
            self.lost.add(to, envelope, world);
        }
        arrives
    }

    /// The same for many envelopes, of which those that are lost are taken out.
    pub fn carry_all(&mut self, to: NodeId, envelopes: &mut Vec<Envelope>, world: &World) {
        let (mut lost, link) = (self.lost, self.link(to, world));
        envelopes.retain_mut(|envelope| {
            let arrives = link.carry(envelope);
            if !arrives {
                lost.add(to, envelope, world);
            }
            arrives
        });
        self.lost = lost;
    }
}

impl Amount {
    #[cold]
    fn add(&mut self, to: NodeId, envelope: &Envelope, world: &World) {
        self.messages += 1;
        self.bytes += world.sizes.of(&envelope.message, to);
    }
}

impl Traffic {
    /// As it stands at `now`, with these messages on their way to their receivers.
    pub fn new<'a>(
        now: Time,
        uplinks: impl Iterator<Item = &'a Uplink>,
        under_way: impl Iterator<Item = (NodeId, &'a Envelope)>,
        world: &World,
    ) -> Self {
        let mut traffic = Self::default();
        for uplink in uplinks {
            let counters = uplink.counters(now);
            traffic.lost.messages += uplink.lost.messages + counters.dropped + counters.crashed;
            traffic.lost.bytes += uplink.lost.bytes;
            traffic.in_flight.messages += counters.queue as u64;
            traffic.uplinks.push(counters);
        }
        for (to, envelope) in under_way {
            traffic.in_flight.add(to, envelope, world);
        }
        traffic
    }

    pub fn uplink(&self, node: NodeId) -> UplinkCounters {
        self.uplinks.get(node.index()).copied().unwrap_or_default()
    }
}

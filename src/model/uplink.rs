//! The wire and links between one node and its receivers.

use rustc_hash::FxHashMap;

use super::transmitter::{Addressed, Transmitter, Wire};
use super::{Due, Envelope, Link, Stamp};
use crate::measure::{Histograms, UplinkCounters};
use crate::scenario::World;
use crate::units::{NodeId, Time};

/// A node's wire, if the node has a bandwidth, and the node's links. A link is opened on first use.
///
/// The driver passes all of the node's messages through [`Uplink::transmit`], and also calls `transmit` whenever the
/// uplink is [`Uplink::due`]. The driver passes each message that comes out to [`Uplink::carry`].
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Uplink {
    from: NodeId,
    transmitter: Option<Box<Transmitter>>,
    links: FxHashMap<NodeId, Link>,
    /// True during the setup before time zero, when sending takes no time and links have no faults.
    joining: bool,
    /// The messages that the links have lost.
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
    /// Lost on a link, or at an uplink.
    pub lost: Amount,
    pub in_flight: Amount,
    /// In order of node.
    pub uplinks: Vec<UplinkCounters>,
}

impl Uplink {
    /// The uplink for the run itself.
    pub fn new(from: NodeId, world: &World) -> Self {
        Self { transmitter: Transmitter::of(from, world).map(Box::new), joining: false, ..Self::joining(from) }
    }

    /// The uplink for the setup before time zero.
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

    /// Whether the uplink has a bandwidth.
    #[inline]
    pub fn is_limited(&self) -> bool {
        self.transmitter.is_some()
    }

    #[inline]
    pub fn due(&self) -> Due {
        let time = self.transmitter.as_ref().map_or(Time::NEVER, |transmitter| transmitter.due());
        if time < Time::NEVER { Due::first_at(Stamp::at(time)) } else { Due::NEVER }
    }

    /// Queues `messages` for the wire, and replaces them with the messages whose transmission starts by `now`.
    /// Afterwards, the node must send no message that leaves before `now`.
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

    /// The nodes to which a link has been opened.
    pub fn receivers(&self) -> impl Iterator<Item = NodeId> {
        self.links.keys().copied()
    }

    #[inline]
    fn link(&mut self, to: NodeId, world: &World) -> &mut Link {
        let from = self.from;
        let joining = self.joining;
        self.links.entry(to).or_insert_with(|| if joining { Link::default() } else { Link::new(world, from, to) })
    }

    pub fn least_delay(&mut self, to: NodeId, world: &World) -> Time {
        self.link(to, world).least_delay()
    }

    /// Stamps the envelope with its arrival time. Returns `false` if the link loses the message.
    #[inline]
    pub fn carry(&mut self, to: NodeId, envelope: &mut Envelope, world: &World) -> bool {
        let arrives = self.link(to, world).carry(envelope);
        if !arrives {
            self.lost.add(to, envelope, world);
        }
        arrives
    }

    /// Carries each of `envelopes` as [`Uplink::carry`] does, and removes the lost envelopes.
    pub fn carry_all(&mut self, to: NodeId, envelopes: &mut Vec<Envelope>, world: &World) {
        let mut lost = self.lost;
        let link = self.link(to, world);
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
    /// The traffic at `now`. `under_way` lists the messages on links, each with its receiver.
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

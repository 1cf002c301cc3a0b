//! The queue for an uplink's wire, which sends one message at a time.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

use super::{Envelope, Stamp};
use crate::measure::{Timeline, UplinkCounters};
use crate::protocol::Message;
use crate::scenario::World;
use crate::scenario::spec::{Buffer, DropPolicy};
use crate::units::{Bandwidth, NodeId, Time};

/// The least number of a message that is not urgent.
const ORDINARY: u64 = 1 << 63;

/// Messages, each with its receiver.
pub type Addressed = Vec<(NodeId, Envelope)>;

/// What a transmitter reads and gives out to.
pub struct Wire<'a> {
    pub world: &'a World,
    pub sent: &'a mut Addressed,
    pub timeline: &'a mut Timeline,
}

/// First in, first out. A message is given out when it goes on the wire, stamped with the time at which it is
/// through. Nothing can drop it from then on.
#[derive(Clone, Debug)]
pub struct Transmitter {
    bandwidth: Bandwidth,
    buffer: Option<Buffer>,
    /// When the message on the wire is through.
    free_at: Time,
    remainder: u64,
    /// When the node is yet to crash, last first. All that waits is then lost.
    crashes: Vec<Time>,
    /// By their numbers, in order of entering. Those that are urgent have lower ones than all others.
    waiting: BTreeMap<u64, (NodeId, Envelope)>,
    entered: u64,
    /// For each receiver, the numbers of the messages that fill its buffer.
    buffered: FxHashMap<NodeId, VecDeque<u64>>,
    counters: UplinkCounters,
}

/// Each beat the overlay sends several messages to one node at once. A short buffer would drop the same one every time,
/// and the overlay would never settle.
fn may_drop(message: &Message, world: &World) -> bool {
    !(matches!(message, Message::Overlay(_)) || (world.policies.buffers_spare_resent_values && message.is_resent()))
}

impl Transmitter {
    /// `None` for a node without a bandwidth.
    pub fn of(from: NodeId, world: &World) -> Option<Self> {
        let plan = world.nodes[from.index()].uplink;
        Some(Self {
            bandwidth: plan.bandwidth?,
            buffer: plan.buffer,
            free_at: Time::ZERO,
            remainder: 0,
            crashes: world.crashes(from),
            waiting: BTreeMap::new(),
            entered: ORDINARY,
            buffered: FxHashMap::default(),
            counters: UplinkCounters::default(),
        })
    }

    #[inline]
    fn next_crash(&self) -> Time {
        self.crashes.last().copied().unwrap_or(Time::NEVER)
    }

    /// From `time` on, the node's `crashes` are these.
    pub fn amend(&mut self, mut crashes: Vec<Time>, time: Time) {
        crashes.retain(|&crash| crash >= time);
        crashes.extend(self.crashes.iter().filter(|&&crash| crash < time));
        self.crashes = crashes;
    }

    /// When it next has something to do, unless a message enters first.
    #[inline]
    pub fn due(&self) -> Time {
        if self.waiting.is_empty() { Time::NEVER } else { self.free_at.min(self.next_crash()) }
    }

    pub fn waiting(&self) -> impl ExactSizeIterator<Item = &(NodeId, Envelope)> {
        self.waiting.values()
    }

    pub fn counters(&self, now: Time) -> UplinkCounters {
        let busy = (self.counters.busy - (self.free_at - now).max(Time::ZERO)).max(Time::ZERO);
        UplinkCounters { busy, queue: self.waiting.len(), ..self.counters }
    }

    /// Takes a message at the time of its stamp, which is no earlier than that of the one before.
    #[inline]
    pub fn enter(&mut self, to: NodeId, envelope: Envelope, wire: &mut Wire<'_>) {
        let (now, bytes) = (envelope.stamp.time(), wire.world.sizes.of(&envelope.message, to));
        self.advance(now, wire);
        if self.free_at <= now {
            self.free_at = now;
            return self.transmit(to, envelope, bytes, wire);
        }
        self.counters.bytes_unsent += bytes;
        self.entered += 1;
        if let Some(buffer) = self.buffer
            && may_drop(&envelope.message, wire.world)
        {
            let numbers = self.buffered.entry(to).or_default();
            if numbers.len() as u64 == buffer.messages.0 {
                self.counters.dropped += 1;
                let Some(oldest) = numbers.pop_front_if(|_| buffer.drop == DropPolicy::Oldest) else { return };
                self.waiting.remove(&oldest);
            }
            numbers.push_back(self.entered);
        }
        let is_urgent = wire.world.policies.control_goes_first && envelope.message.is_urgent();
        self.waiting.insert(if is_urgent { self.entered - ORDINARY } else { self.entered }, (to, envelope));
        self.counters.max_queue = self.counters.max_queue.max(self.waiting.len());
        self.note_queue(now, wire);
    }

    /// The queue gets no shorter until the message on the wire is through.
    #[inline]
    fn note_queue(&self, now: Time, wire: &mut Wire<'_>) {
        if let Some(intervals) = wire.world.intervals
            && let Some((_, (_, first))) = self.waiting.first_key_value()
        {
            wire.timeline.uplink_queue(intervals, now..self.due(), first.from, self.waiting.len());
        }
    }

    /// Starts each message whose turn comes by `now`. No message may enter earlier than that afterwards.
    #[inline]
    pub fn advance(&mut self, now: Time, wire: &mut Wire<'_>) {
        let now = now.min(wire.world.end - Time::TICK);
        while self.free_at <= now
            && self.free_at < self.next_crash()
            && let Some((number, (to, envelope))) = self.waiting.pop_first()
        {
            if let Some(numbers) = self.buffered.get_mut(&to) {
                numbers.pop_front_if(|first| *first == number);
            }
            let bytes = wire.world.sizes.of(&envelope.message, to);
            self.counters.bytes_unsent -= bytes;
            self.transmit(to, envelope, bytes, wire);
        }
        if self.next_crash() <= now {
            self.counters.crashed += std::mem::take(&mut self.waiting).len() as u64;
            self.buffered.clear();
            while self.crashes.pop_if(|crash| *crash <= now).is_some() {}
        }
    }

    #[inline]
    fn transmit(&mut self, to: NodeId, mut envelope: Envelope, bytes: u64, wire: &mut Wire<'_>) {
        let start = self.free_at;
        if let Some(intervals) = wire.world.intervals {
            wire.timeline.traffic(intervals, start, 0, bytes);
        }
        let through = start + self.bandwidth.time_with_remainder(bytes, &mut self.remainder);
        self.counters.busy += through.min(wire.world.end) - self.free_at;
        self.free_at = through.min(wire.world.end);
        self.note_queue(start, wire);
        envelope.message.note_departure(through);
        wire.sent.push((to, Envelope { stamp: Stamp::at(through), ..envelope }));
    }
}

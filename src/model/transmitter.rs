//! The queue for an uplink's wire, which sends one message at a time.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

use super::{Envelope, Stamp};
use crate::measure::{Timeline, UplinkCounters};
use crate::protocol::Message;
use crate::scenario::World;
use crate::scenario::spec::{Buffer, DropPolicy};
use crate::units::{Bandwidth, NodeId, Time};

/// Ordinary messages are numbered from here up. Urgent messages get lower numbers, and so leave first.
const ORDINARY: u64 = 1 << 63;

/// Messages, each with its receiver.
pub type Addressed = Vec<(NodeId, Envelope)>;

/// The world that a transmitter reads, and the outputs that it writes.
pub struct Wire<'a> {
    pub world: &'a World,
    pub sent: &'a mut Addressed,
    pub timeline: &'a mut Timeline,
}

/// A FIFO queue in front of a wire with a bandwidth.
///
/// A message leaves the queue when its transmission starts, stamped with the time at which the transmission ends. No
/// buffer can drop the message after that.
#[derive(Clone, Debug)]
pub struct Transmitter {
    bandwidth: Bandwidth,
    buffer: Option<Buffer>,
    /// When the current transmission ends.
    free_at: Time,
    remainder: u64,
    /// The node's future crashes, latest first. A crash loses every waiting message.
    crashes: Vec<Time>,
    /// The waiting messages, keyed by sequence number. See [`ORDINARY`].
    waiting: BTreeMap<u64, (NodeId, Envelope)>,
    entered: u64,
    /// For each receiver, the sequence numbers of the messages that count towards its buffer.
    buffered: FxHashMap<NodeId, VecDeque<u64>>,
    counters: UplinkCounters,
}

/// Whether a full buffer may drop the message.
///
/// At each heartbeat, the overlay sends several control messages to one node at once. A short buffer would drop the
/// same message every time, and the overlay would never settle.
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

    /// Replaces the node's crashes from `time` on with those in `crashes`.
    pub fn amend(&mut self, mut crashes: Vec<Time>, time: Time) {
        crashes.retain(|&crash| crash >= time);
        crashes.extend(self.crashes.iter().filter(|&&crash| crash < time));
        self.crashes = crashes;
    }

    /// The time of the transmitter's next event, unless a message enters before then.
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

    /// Queues a message at the time of its stamp. Stamps must not decrease from one call to the next.
    #[inline]
    pub fn enter(&mut self, to: NodeId, envelope: Envelope, wire: &mut Wire<'_>) {
        let now = envelope.stamp.time();
        let bytes = wire.world.sizes.of(&envelope.message, to);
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

    /// Records the queue's length in the timeline. The queue cannot shrink before the current transmission ends.
    #[inline]
    fn note_queue(&self, now: Time, wire: &mut Wire<'_>) {
        if let Some(intervals) = wire.world.intervals
            && let Some((_, (_, first))) = self.waiting.first_key_value()
        {
            wire.timeline.uplink_queue(intervals, now..self.due(), first.from, self.waiting.len());
        }
    }

    /// Starts every transmission that is due by `now`. Afterwards, no message may enter with a stamp before `now`.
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

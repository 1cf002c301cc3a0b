//! The order of events.
//!
//! A node handles events by time, causal depth, [`Cause`], sender, and then in the order sent.

use crate::protocol::Message;
use crate::units::{NodeId, Time};

/// A time plus a causal depth, which counts the zero-delay steps that led to the event within that instant. An effect
/// always has a later stamp than its cause, so cycles with no delay can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
#[doc(hidden)]
pub struct Stamp {
    time: Time,
    depth: u32,
}

/// The depth of a late timer. No chain of events gets this deep.
const LATE: u32 = 1 << 30;

impl Stamp {
    pub const NEVER: Self = Self::at(Time::NEVER);

    pub const fn at(time: Time) -> Self {
        Self { time, depth: 0 }
    }

    pub fn time(self) -> Time {
        self.time
    }

    /// The count of zero-delay steps that led to the event.
    pub fn depth(self) -> u32 {
        self.depth % LATE
    }

    /// The stamp of a timer that rings at `time`, but after every other event of that instant.
    pub fn late(time: Time) -> Self {
        Self { time, depth: LATE }
    }

    /// The arrival of a message that leaves with this stamp.
    #[inline]
    pub fn delayed(self, delay: Time) -> Self {
        if delay > Time::ZERO { Self::at(self.time() + delay) } else { self }
    }

    /// The stamp of an effect of this event, if the effect takes place at `time`.
    #[inline]
    pub fn then(self, time: Time) -> Self {
        if time > self.time() { Self::at(time) } else { Self { time: self.time, depth: self.depth + 1 } }
    }
}

/// Why a node acts, in the order that breaks ties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub enum Cause {
    /// One of the scenario's events happens to the node.
    Event,
    /// The node has become free, and an input is waiting.
    Free,
    /// One of the node's items changes, or a client reads.
    Change,
    Message,
    Timer,
}

/// An event's stamp and cause packed into one integer, which compares without a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub struct Due(i128);

impl Due {
    pub const NEVER: Self = Self::new(Stamp::NEVER, Cause::Timer);

    #[inline]
    pub const fn new(stamp: Stamp, cause: Cause) -> Self {
        Self((stamp.time.0 as i128) << 64 | (stamp.depth as i128) << 32 | cause as i128)
    }

    /// The lowest `Due` that has this stamp.
    #[inline]
    pub const fn first_at(stamp: Stamp) -> Self {
        Self::new(stamp, Cause::Event)
    }

    #[inline]
    pub fn stamp(self) -> Stamp {
        Stamp { time: self.time(), depth: (self.0 >> 32) as u32 }
    }

    #[inline]
    pub fn time(self) -> Time {
        Time((self.0 >> 64) as i64)
    }

    #[inline]
    pub fn is(self, cause: Cause) -> bool {
        self.0 as u8 == cause as u8
    }
}

/// A message in flight. The stamp is the departure time until a link has carried the message, and then the arrival
/// time.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Envelope {
    pub stamp: Stamp,
    pub from: NodeId,
    pub message: Message,
}

impl Envelope {
    #[inline]
    pub fn due(&self) -> Due {
        Due::new(self.stamp, Cause::Message)
    }
}

const _: () = assert!(size_of::<Envelope>() <= 64, "an envelope should fit a cache line");

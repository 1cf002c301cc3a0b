//! The order of events.
//!
//! A node handles events by time, causal depth, [`Cause`], sender, and then in the order sent.

use crate::protocol::Message;
use crate::units::{NodeId, Time};

/// A time, and a count of the steps without delay that led to an event within that instant. An effect
/// always has a later stamp than its cause, which is what lets cycles run with no delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
#[doc(hidden)]
pub struct Stamp {
    time: Time,
    depth: u32,
}

/// Deeper than any chain of events gets.
const LATE: u32 = 1 << 30;

impl Stamp {
    pub const NEVER: Self = Self::at(Time::NEVER);

    pub const fn at(time: Time) -> Self {
        Self { time, depth: 0 }
    }

    pub fn time(self) -> Time {
        self.time
    }

    /// The steps without delay that led here.
    pub fn depth(self) -> u32 {
        self.depth % LATE
    }

    /// The stamp of a timer at `time` that waits for all else in its instant.
    pub fn late(time: Time) -> Self {
        Self { time, depth: LATE }
    }

    /// The arrival of a message that leaves with this stamp.
    #[inline]
    pub fn delayed(self, delay: Time) -> Self {
        if delay > Time::ZERO { Self::at(self.time() + delay) } else { self }
    }

    /// The stamp of an effect of this event that takes place at `time`.
    #[inline]
    pub fn then(self, time: Time) -> Self {
        if time > self.time() { Self::at(time) } else { Self { time: self.time, depth: self.depth + 1 } }
    }
}

/// Why a node acts, in the order that breaks ties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub enum Cause {
    /// One of the scenario's events befalls it.
    Event,
    /// It has become free, and an input is waiting.
    Free,
    /// One of its items changes, or a client reads.
    Change,
    Message,
    Timer,
}

/// An event's stamp and cause as one number, which compares without a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub struct Due(i128);

impl Due {
    pub const NEVER: Self = Self::new(Stamp::NEVER, Cause::Timer);

    #[inline]
    pub const fn new(stamp: Stamp, cause: Cause) -> Self {
        Self((stamp.time.0 as i128) << 64 | (stamp.depth as i128) << 32 | cause as i128)
    }

    /// Earlier than all else with this stamp, and later than all with an earlier one.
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

/// A message on its way. The stamp is when it leaves until a link has carried it, then when it arrives.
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

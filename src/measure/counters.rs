//! What one node has done so far.

use std::ops::AddAssign;

use crate::protocol::{Category, Incident};
use crate::units::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub push: u64,
    pub poll: u64,
    pub reply: u64,
    pub control: u64,
    /// Messages sent before time zero.
    pub setup: u64,
    /// Messages that arrived during the run.
    pub delivered: u64,
    /// Messages that arrived while the node was down, or were in its mailbox when it went down.
    pub lost: u64,
    /// The bytes that the node handed to its uplink.
    pub bytes_offered: u64,
    /// The bytes of the `delivered` messages.
    pub bytes_received: u64,
    /// The bytes of the `lost` messages.
    pub bytes_lost: u64,
    pub heartbeats: u64,
    pub denials: u64,
    /// Push slots that the node took from one proxy for another. Like `refusals`, this count includes the setup.
    pub conversions: u64,
    pub refusals: u64,
    pub timeouts: u64,
    pub checks: u64,
    pub busy: Time,
    /// The most inputs that waited at once, not counting the one being handled.
    pub max_queue: usize,
}

/// What an uplink has done so far. Every counter is zero for an uplink without a bandwidth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct UplinkCounters {
    pub busy: Time,
    /// Messages that wait, not counting the one on the wire.
    pub queue: usize,
    pub max_queue: usize,
    /// Messages that a full buffer dropped.
    pub dropped: u64,
    /// Messages that were waiting when the node crashed.
    pub crashed: u64,
    /// The bytes that have not gone on the wire: those of dropped, crashed and waiting messages.
    pub bytes_unsent: u64,
}

impl Counters {
    #[inline]
    pub fn count(&mut self, category: Category) {
        match category {
            Category::Push => self.push += 1,
            Category::Poll => self.poll += 1,
            Category::Reply | Category::Denial => self.reply += 1,
            Category::Control | Category::Heartbeat => self.control += 1,
        }
        self.denials += u64::from(category == Category::Denial);
        self.heartbeats += u64::from(category == Category::Heartbeat);
    }

    pub fn note(&mut self, incident: Incident) {
        match incident {
            Incident::Conversion => self.conversions += 1,
            Incident::Refusal => self.refusals += 1,
            Incident::Timeout => self.timeouts += 1,
        }
    }

    pub fn sent(&self) -> u64 {
        self.push + self.poll + self.reply + self.control
    }
}

impl AddAssign for Counters {
    fn add_assign(&mut self, other: Self) {
        self.push += other.push;
        self.poll += other.poll;
        self.reply += other.reply;
        self.control += other.control;
        self.setup += other.setup;
        self.delivered += other.delivered;
        self.lost += other.lost;
        self.bytes_offered += other.bytes_offered;
        self.bytes_received += other.bytes_received;
        self.bytes_lost += other.bytes_lost;
        self.heartbeats += other.heartbeats;
        self.denials += other.denials;
        self.conversions += other.conversions;
        self.refusals += other.refusals;
        self.timeouts += other.timeouts;
        self.checks += other.checks;
        self.busy += other.busy;
        self.max_queue = self.max_queue.max(other.max_queue);
    }
}

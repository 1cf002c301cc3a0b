//! What the actors send to each other.

use actix::Message;
use smallvec::SmallVec;

use super::pace::Pace;
use crate::measure::Focus;
use crate::model::Envelope;
use crate::units::{NodeId, Time};

/// A stretch of the run. To promise it is to say that no message before `end` will follow.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub index: u64,
    pub end: Time,
    /// It ends a phase, so the actors hand in their state when it closes.
    pub last: bool,
    pub snapshot: Option<SnapshotRequest>,
}

/// Asks each node to describe itself as its window closes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SnapshotRequest {
    pub focus: Option<Focus>,
}

/// From a node to its uplink: what it has sent, in order, each message with its receiver.
pub struct Departures {
    pub messages: Vec<(NodeId, Envelope)>,
    /// The window that the node has just closed.
    pub closed: Option<Window>,
}

/// From an uplink to one receiver: messages in order of arrival. Between groups, each delivery promises a window.
#[derive(Default)]
pub struct Delivery {
    pub envelopes: Envelopes,
    pub promise: Option<Window>,
}

/// Within a group most deliveries hold one message.
pub type Envelopes = SmallVec<[Envelope; 1]>;

/// From the conductor to every node, on the wall clock.
#[derive(Clone, Copy)]
pub enum Tick {
    /// The clock starts, or changes its speed.
    Pace(Pace),
    Close(Window),
}

impl Message for Departures {
    type Result = ();
}

impl Message for Delivery {
    type Result = ();
}

impl Message for Tick {
    type Result = ();
}

//! What the actors send to each other.

use std::sync::Arc;

use actix::Message;

use super::pace::Pace;
use crate::measure::Focus;
use crate::model::Envelope;
use crate::scenario::World;
use crate::units::Time;

/// An interval of emulated time. A sender that *promises* a window will send no more messages that arrive before `end`.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub index: u64,
    pub end: Time,
    /// Whether this window ends its phase. The actors then hand their state back to the conductor.
    pub last: bool,
    pub snapshot: Option<SnapshotRequest>,
}

/// Asks each node to describe itself as its window closes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SnapshotRequest {
    pub focus: Option<Focus>,
}

/// Messages from an uplink to a node in another group.
///
/// On the virtual clock, these are one window's messages in order of arrival, with the promise of that window. On the
/// wall clock, they are the messages that arrive now.
#[derive(Default)]
pub struct Delivery {
    pub envelopes: Vec<Envelope>,
    pub promise: Option<Window>,
}

/// From a node to its uplink: take every message that is in the outbox.
pub struct Flush {
    /// The window that the node has just closed.
    pub closed: Option<Window>,
}

/// From the conductor to every node, on the wall clock.
#[derive(Clone)]
pub enum Tick {
    /// Switch to a world whose events differ from the given time on.
    Amend(Arc<World>, Time),
    /// The clock starts, or changes its speed.
    Pace(Pace),
    Close(Window),
}

impl Message for Flush {
    type Result = ();
}

impl Message for Delivery {
    type Result = ();
}

impl Message for Tick {
    type Result = ();
}

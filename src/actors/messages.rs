//! What the actors send to each other.

use std::sync::Arc;

use actix::Message;

use super::pace::Pace;
use crate::measure::Focus;
use crate::model::Envelope;
use crate::scenario::World;
use crate::units::Time;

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

/// From an uplink to a receiver in another group: a window's messages in order of arrival, and the promise of that
/// window. On the wall clock: messages that arrive now.
#[derive(Default)]
pub struct Delivery {
    pub envelopes: Vec<Envelope>,
    pub promise: Option<Window>,
}

/// From a node to its uplink, which then takes all that is in the outbox.
pub struct Flush {
    /// The window that the node has just closed.
    pub closed: Option<Window>,
}

/// From the conductor to every node, on the wall clock.
#[derive(Clone)]
pub enum Tick {
    /// The events differ from this time on.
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

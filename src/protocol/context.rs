//! The one window that a state machine has on the world.

use super::{Message, Sample};
use crate::network::Delays;
use crate::units::{ItemId, NodeId, Time};

/// Something that takes a node's time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// Deciding whether one dependent needs an update.
    Check,
    /// Sending one update.
    Send,
}

/// A node's alarms. Setting one that is already set moves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Timer {
    /// The node's turn to join.
    Start,
    /// Ask again for a place in this source's overlay.
    Rejoin(NodeId),
}

/// What the driver offers a state machine while it handles one input. It has no way to read a
/// source's true value or another node's state.
pub trait Context {
    /// When the input reached the head of the mailbox. Negative while nodes join before the run.
    fn now(&self) -> Time;
    /// Keeps the node busy; whatever is sent afterwards leaves that much later.
    fn spend(&mut self, work: Work);
    fn send(&mut self, to: NodeId, message: Message);
    fn set_timer(&mut self, timer: Timer, at: Time);
    fn cancel_timer(&mut self, timer: Timer);
    /// Tells measurement that the node's copy of `item` is now `sample`.
    fn stored(&mut self, item: ItemId, sample: Sample);
    /// Times the path from every other node, as a ping would.
    fn measure_delays(&self) -> Delays;
}

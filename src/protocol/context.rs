//! The only interface between a protocol's state machine and the world.

use std::sync::Arc;

use super::{ConnectionId, Message, Note, Sample, Survey, Update};
use crate::units::{ItemId, NodeId, Time};

/// Work that keeps a node's processor busy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// Deciding whether a dependent needs an update, for this many dependents.
    Checks(usize),
    /// Sending one update.
    Send,
    /// Answering one poll.
    Poll,
}

/// A node's timers. Setting a timer that is already set moves that timer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Timer {
    /// The node's turn to join.
    Start,
    /// Ask again for a place in this source's overlay.
    Rejoin(NodeId),
    /// The overlay's next heartbeat.
    Beat,
    /// A proxy's next poll or timeout on one connection.
    Connection(ConnectionId),
    /// The learning period of this query is over.
    Learned(u32),
    /// A poll has been served, which frees one of the server's connections.
    PollServed,
    /// The server may now push the value that it held back from this subscriber.
    Hold(u32),
    /// The server has been silent towards this subscriber for the longest time allowed.
    Silence(u32),
    /// This subscriber's lease is over.
    Lease(u32),
    /// This subscriber has not acknowledged a push in time.
    Resend(u32),
    /// This subscriber's next report is due.
    Report(u32),
    /// The proxy has handled a whole batch, and now acknowledges it.
    Ack,
    /// Under an adaptive degree: the node reports to its parents.
    Review,
    /// Under an adaptive degree: the node plans moves, shortly after a review.
    Plan,
    /// The node checks the progress of its move in this source's overlay.
    Handover(NodeId),
    /// The node repeats the subscriptions that have not been confirmed.
    Confirm,
    /// The driver sends the node's waiting batches.
    Batch,
}

impl Timer {
    /// Whether this timer can make a source or repository send to a node that is not its dependent.
    pub fn is_for_overlay(self) -> bool {
        matches!(self, Self::Start | Self::Rejoin(_) | Self::Beat) || self.is_adaptive()
    }

    pub fn is_adaptive(self) -> bool {
        matches!(self, Self::Review | Self::Plan | Self::Handover(_) | Self::Confirm)
    }

    /// Whether the timer rings after every other event of its instant, so that a poll arriving at that instant goes
    /// first.
    pub fn is_late(self) -> bool {
        matches!(self, Self::Hold(_) | Self::Silence(_) | Self::Resend(_) | Self::Report(_) | Self::Batch)
    }
}

/// What a node can measure of its own processor or uplink.
#[derive(Clone, Copy, Debug, Default)]
pub struct Resource {
    /// The total work that the resource has been given so far.
    pub work: Time,
    /// The current cost of one message on this resource. `per_value` and `per_check` are the costs of one value in a
    /// message, and of one filter decision.
    pub per_message: Time,
    pub per_value: Time,
    pub per_check: Time,
}

#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub processor: Resource,
    pub uplink: Resource,
    /// The period of the node's batches, or zero without batching.
    pub batch: Time,
    /// The most messages that may wait at the uplink for one receiver.
    pub buffer: Option<u64>,
}

/// What the driver offers a state machine while it handles one input. A protocol cannot read a source's true value, or
/// another node's state.
pub trait Context {
    /// The time at which the input reached the head of the mailbox. Negative during the setup before the run.
    fn now(&self) -> Time;
    /// The same as [`Context::now`], but zero during the setup.
    fn now_or_zero(&self) -> Time {
        self.now().max(Time::ZERO)
    }
    /// The time at which the input entered the mailbox.
    fn arrived(&self) -> Time;
    /// The node's own load, for pushes of `item`.
    fn load(&self, item: ItemId) -> Load;
    /// Keeps the node busy for the cost of `work`. Later messages leave that much later.
    fn spend(&mut self, work: Work);
    fn send(&mut self, to: NodeId, message: Message);
    /// Spends [`Work::Send`] and sends `update`, or holds the update for the node's next batch.
    fn push(&mut self, to: NodeId, update: Update);
    /// The same as [`Context::push`], for a proxy's subscription. Returns the time at which the push leaves.
    fn push_to_proxy(&mut self, to: NodeId, connection: ConnectionId, sample: Sample) -> Time;
    /// Runs `pushes`, and sends all that it pushes to one receiver as one message.
    ///
    /// This applies only if the node's buffer can drop messages, or if the degree is adaptive. Under an adaptive degree
    /// the message is a cost of moving, and counts as control.
    fn push_together(&mut self, pushes: impl FnOnce(&mut Self));
    fn set_timer(&mut self, timer: Timer, at: Time);
    fn cancel_timer(&mut self, timer: Timer);
    /// The time at which the source made a version that the node holds. In a real system this time travels with each
    /// version, like HTTP's `Last-Modified`. The driver looks the time up instead, to keep messages small.
    fn modified(&self, item: ItemId, held: Sample) -> Time;
    /// Answers every client that waits to read `item` with `copy`. `None` answers with an error.
    fn answer_reads(&mut self, item: ItemId, copy: Option<Sample>);
    /// Reports to the meters. Protocols have no other access to measurement.
    fn note(&mut self, note: Note);
    /// The delays from all nodes to this node. `None` once an adaptive overlay is running.
    fn survey(&self) -> Option<Arc<dyn Survey>>;
}

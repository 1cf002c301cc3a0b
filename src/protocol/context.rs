//! The one window that a state machine has on the world.

use std::sync::Arc;

use super::{ConnectionId, Message, Note, Sample, Survey, Update};
use crate::units::{ItemId, NodeId, Time};

/// Something that takes a node's time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// Deciding, for each of so many dependents, whether it needs an update.
    Checks(usize),
    /// Sending one update.
    Send,
    /// Answering one poll.
    Poll,
}

/// A node's alarms. Setting one that is already set moves it.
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
    /// This query has learnt for long enough.
    Learned(u32),
    /// A server's connection is done with a poll.
    PollServed,
    /// A server may push what it held back from this subscriber.
    Hold(u32),
    /// A server has said nothing to this subscriber for as long as it may.
    Silence(u32),
    /// This subscriber's lease is over.
    Lease(u32),
    /// This subscriber has not acknowledged a push in time.
    Resend(u32),
    /// This subscriber's next report is due.
    Report(u32),
    /// A proxy has taken all of a batch, and acknowledges it.
    Ack,
    /// Under an adaptive degree: the node reports to its parents, and a little later plans moves.
    Review,
    Plan,
    /// It looks how its move in this source's overlay is getting on.
    Handover(NodeId),
    /// It repeats the subscriptions that have not been confirmed.
    Confirm,
    /// The driver sends what waits for the batch.
    Batch,
}

impl Timer {
    /// Whether a source or repository may talk to any other when it rings.
    pub fn is_overlays(self) -> bool {
        matches!(self, Self::Start | Self::Rejoin(_) | Self::Beat) || self.is_adaptive()
    }

    pub fn is_adaptive(self) -> bool {
        matches!(self, Self::Review | Self::Plan | Self::Handover(_) | Self::Confirm)
    }

    /// Whether it waits for all else in its instant, so that a poll which arrives just then goes first.
    pub fn is_late(self) -> bool {
        matches!(self, Self::Hold(_) | Self::Silence(_) | Self::Resend(_) | Self::Report(_) | Self::Batch)
    }
}

/// What a node can find out about its own processor or uplink.
#[derive(Clone, Copy, Debug, Default)]
pub struct Resource {
    /// All the work that it has been given so far.
    pub work: Time,
    /// What each message, each value in one, and each check of a dependent takes of it just now.
    pub per_message: Time,
    pub per_value: Time,
    pub per_check: Time,
}

#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub processor: Resource,
    pub uplink: Resource,
    /// The period of its batches, or zero.
    pub batch: Time,
    /// The most messages that may wait at the uplink for one receiver.
    pub buffer: Option<u64>,
}

/// What the driver offers a state machine while it handles one input. It has no way to read a
/// source's true value or another node's state.
pub trait Context {
    /// When the input reached the head of the mailbox. Negative while nodes join before the run.
    fn now(&self) -> Time;
    /// The same, with all that happens before the run counted as time zero.
    fn now_or_zero(&self) -> Time {
        self.now().max(Time::ZERO)
    }
    /// When the input reached the back of the mailbox.
    fn arrived(&self) -> Time;
    /// The node's own load, for pushes of `item`.
    fn load(&self, item: ItemId) -> Load;
    /// Keeps the node busy; whatever is sent afterwards leaves that much later.
    fn spend(&mut self, work: Work);
    fn send(&mut self, to: NodeId, message: Message);
    /// Spends [`Work::Send`] and sends `update`, or leaves it for the node's next batch. Most messages are these.
    fn push(&mut self, to: NodeId, update: Update);
    /// The same for a proxy's subscription. Returns when the push is to leave.
    fn push_to_proxy(&mut self, to: NodeId, connection: ConnectionId, sample: Sample) -> Time;
    /// Where the node's buffer can drop messages, or degrees adapt, all that `pushes` sends to one receiver leaves as
    /// one. In the second case that is a cost of moving, and counts as control.
    fn push_together(&mut self, pushes: impl FnOnce(&mut Self));
    fn set_timer(&mut self, timer: Timer, at: Time);
    fn cancel_timer(&mut self, timer: Timer);
    /// When the source made a version that the node holds. That time travels with each version, as HTTP's
    /// `Last-Modified` does; the driver looks it up, so that messages stay small.
    fn modified(&self, item: ItemId, held: Sample) -> Time;
    /// Gives all clients that wait to read `item` this copy, or with `None` an error.
    fn answer_reads(&mut self, item: ItemId, copy: Option<Sample>);
    /// The one way to the meters.
    fn note(&mut self, note: Note);
    /// The delays to this node. There is no survey once an adaptive overlay runs.
    fn survey(&self) -> Option<Arc<dyn Survey>>;
}

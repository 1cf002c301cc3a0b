//! What protocols report to the meters. A note has no return value, so measurement cannot change a run.

use super::feed::Feed;
use super::update::Sample;
use crate::units::{ItemId, NodeId, Total, Value};

#[derive(Clone, Copy, Debug)]
pub enum Note {
    /// The node's copy of the item is now this sample.
    Stored(ItemId, Sample),
    /// A query or a group has a new version of the item.
    Learned(ItemId, Sample),
    /// The current update was resent, so its age is no latency.
    Resent,
    /// The node is about to store the reply to a poll for its copy of the item.
    Polled(ItemId),
    /// The node's current estimate of a query's sum.
    QuerySum {
        query: u32,
        sum: Total,
    },
    /// The node's current estimate of a group's function, just after the group has polled.
    GroupValue {
        group: u32,
        value: Value,
    },
    /// The node has noticed that `supplier` fails to supply `feed`.
    Missed {
        supplier: NodeId,
        feed: Feed,
    },
    /// The node has subscribed to the feed, or has repeated its subscription.
    Subscribed(Feed),
    /// The node has received a message about `feed` from `supplier`.
    Heard {
        supplier: NodeId,
        feed: Feed,
    },
    /// The node no longer needs the feed, or does not need it until the next read.
    Unneeded(Feed),
    /// The node has been handed from one parent to another, in the overlay of `source`.
    Moved {
        source: NodeId,
        from: NodeId,
        to: NodeId,
    },
    Incident(Incident),
}

/// An incident that the report counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Incident {
    /// A push slot was taken from one proxy for another.
    Conversion,
    /// A proxy that insists on pushes found no slot.
    Refusal,
    /// A request went unanswered, or a push unacknowledged.
    Timeout,
}

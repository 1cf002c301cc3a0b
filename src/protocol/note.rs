//! What protocols tell the meters. Nothing comes back, so no note can change a run.

use super::feed::Feed;
use super::update::Sample;
use crate::units::{ItemId, NodeId, Total, Value};

#[derive(Clone, Copy, Debug)]
pub enum Note {
    /// The node's copy of the item is now this sample.
    Stored(ItemId, Sample),
    /// A query or a group has a new version of the item.
    Learned(ItemId, Sample),
    /// The update in hand is a resent one, which may be of any age.
    Resent,
    /// The reply to a poll for the node's copy of the item is about to be taken.
    Polled(ItemId),
    /// What the node takes a query's sum to be.
    QuerySum {
        query: u32,
        sum: Total,
    },
    /// What the node takes the function of a group to be, just after the group has polled.
    GroupValue {
        group: u32,
        value: Value,
    },
    /// The node has found `supplier` failing to supply `feed`.
    Missed {
        supplier: NodeId,
        feed: Feed,
    },
    /// The node has subscribed to the feed, or done so again.
    Subscribed(Feed),
    /// The node has had word of `feed` from `supplier`.
    Heard {
        supplier: NodeId,
        feed: Feed,
    },
    /// The node needs the feed no more, or not until it is read.
    Unneeded(Feed),
    /// The node has been handed from one parent to another, in the overlay of `source`.
    Moved {
        source: NodeId,
        from: NodeId,
        to: NodeId,
    },
    Incident(Incident),
}

/// Something that the report counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Incident {
    /// A push slot was taken from one proxy for another.
    Conversion,
    /// A proxy that insists on pushes found no slot.
    Refusal,
    /// A request went unanswered, or a push unacknowledged.
    Timeout,
}

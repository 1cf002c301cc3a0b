//! Who supplies which item to whom. The meters use this to work out which nodes a fault has cut off.

use super::ConnectionId;
use super::terms::Trigger;
use crate::units::{ItemId, NodeId, Time, Value};

/// One item's flow into one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Feed {
    pub item: ItemId,
    /// The connection of a query or a group. `None` for the node's own copy.
    pub connection: Option<ConnectionId>,
}

impl Feed {
    pub fn copy(item: ItemId) -> Self {
        Self { item, connection: None }
    }
}

/// What a node uses a feed for, as the transcript of `--follow` shows it.
#[derive(Clone, Copy, Debug)]
pub struct Purpose {
    pub owner: Owner,
    /// The tolerance in value that the protocol currently applies.
    pub tolerance: Option<Value>,
    /// The time of the next poll, or `Time::NEVER` if none is planned.
    pub next_poll: Time,
}

/// The user of a feed. A query or a group is given by its index at the proxy.
#[derive(Clone, Copy, Debug)]
pub enum Owner {
    Copy,
    Query(usize),
    Group(usize),
}

/// A feed as its receiver sees it.
#[derive(Clone, Copy, Debug)]
pub struct Supply {
    pub feed: Feed,
    /// `None` while the node looks for a parent.
    pub supplier: Option<NodeId>,
    /// The receiver's view of the subscription. `None` if the receiver only polls.
    pub subscription: Option<Subscription>,
}

/// One end's view of a subscription. The two ends agree unless a message is lost or in flight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subscription {
    /// The proxy's connection. `None` between repositories.
    pub connection: Option<ConnectionId>,
    /// The least move that is pushed.
    pub tolerance: Value,
    /// Whether each new version is pushed, whatever its value.
    pub by_version: bool,
    /// Whether the server resumes the subscription by itself after a crash.
    pub is_standing: bool,
    /// The last value sent or received.
    pub value: Option<Value>,
}

impl Subscription {
    pub fn of_repository(tolerance: Value, value: Option<Value>) -> Self {
        Self { connection: None, tolerance, by_version: tolerance == Value::ZERO, is_standing: false, value }
    }

    pub fn of_proxy(connection: ConnectionId, trigger: Trigger, value: Option<Value>) -> Self {
        Self {
            connection: Some(connection),
            tolerance: trigger.tolerance(),
            by_version: matches!(trigger, Trigger::Version),
            is_standing: matches!(trigger, Trigger::Report(_)),
            value,
        }
    }
}

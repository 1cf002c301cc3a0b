//! How a node is supplied, in the terms in which measurement follows a fault.

use super::ConnectionId;
use super::terms::Trigger;
use crate::units::{ItemId, NodeId, Time, Value};

/// One stream of an item into a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Feed {
    pub item: ItemId,
    /// The connection of a query or a group; `None` for the node's own copy.
    pub connection: Option<ConnectionId>,
}

impl Feed {
    pub fn copy(item: ItemId) -> Self {
        Self { item, connection: None }
    }
}

/// What a node keeps a feed for, and how it goes on with it.
#[derive(Clone, Copy, Debug)]
pub struct Purpose {
    pub owner: Owner,
    /// In value, as the protocol has it now.
    pub tolerance: Option<Value>,
    /// Never, if none is planned.
    pub next_poll: Time,
}

/// A query or a group goes by its number at the proxy.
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
    /// If it counts on being pushed to.
    pub subscription: Option<Subscription>,
}

/// What one end of a subscription takes to be so. The two agree unless a message is lost or on its way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subscription {
    /// `None` between repositories.
    pub connection: Option<ConnectionId>,
    /// The size of move that is pushed.
    pub tolerance: Value,
    /// Whether each new version is pushed, whatever its value.
    pub by_version: bool,
    /// Whether the server takes it up again by itself after a crash.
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

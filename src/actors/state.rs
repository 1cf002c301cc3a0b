//! What the two actors of a node carry from one phase to the next.

use super::inbox::Inbox;
use crate::model::{Due, Node, Uplink};

pub struct State {
    pub node: Box<Node>,
    /// The messages that are on their way to the node.
    pub inbox: Inbox,
    pub uplink: Uplink,
}

impl State {
    pub fn due(&self) -> Due {
        self.node.due().min(self.inbox.due())
    }
}

//! What the two actors of a node carry from one phase to the next.

use super::inbox::Inbox;
use crate::model::{Node, Stamp, Uplink};

pub struct State {
    pub node: Box<Node>,
    /// The messages that are on their way to the node.
    pub inbox: Inbox,
    pub uplink: Uplink,
}

impl State {
    pub fn next_stamp(&self) -> Stamp {
        self.node.due().stamp.min(self.inbox.next_stamp())
    }
}

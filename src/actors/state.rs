//! What the two actors of a node carry from one phase to the next.

use super::inbox::Inbox;
use crate::model::{Due, Node, Uplink};
use crate::units::NodeId;

#[derive(Clone)]
pub struct State {
    pub node: Box<Node>,
    /// The messages that are on their way to the node.
    pub inbox: Inbox,
    pub uplink: Uplink,
}

impl State {
    pub fn due(&self) -> Due {
        self.node.due().min(self.inbox.due()).min(self.uplink.due())
    }

    /// The nodes that this node sends to while the overlay is unchanged, and the receivers of its waiting messages.
    pub fn receivers(&self) -> Vec<NodeId> {
        let mut receivers = self.node.receivers();
        receivers.extend(self.uplink.waiting().map(|(to, _)| *to).chain(self.node.batched().map(|(to, _)| to)));
        receivers.sort_unstable();
        receivers.dedup();
        receivers
    }
}

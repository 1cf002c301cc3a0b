//! The places where messages can pile up, and the error for a backlog that outgrows the memory.

use crate::error::Result;
use crate::memory;
use crate::model::{Envelope, Receipt};
use crate::scenario::World;
use crate::text::{counted, grouped, quoted, span};
use crate::units::{NodeId, Time};

/// An out-of-memory error blames a backlog only if the backlog has at least this many messages.
const NOTABLE: usize = 10_000;

#[derive(Clone, Copy, Debug, Default)]
pub enum Place {
    /// In the node's mailbox.
    #[default]
    Queue,
    /// Waiting for the wire of the node's uplink.
    Wire,
    /// Sent by the node, and not yet delivered.
    Uplink,
    /// On their way to the node.
    Inbox,
    /// Reads that wait for the node's fetch.
    Reads,
    /// The transcript that `--follow` keeps of the node's values.
    Transcript,
}

#[derive(Clone, Copy, Debug)]
pub struct Backlog {
    pub messages: usize,
    pub node: NodeId,
    pub place: Place,
}

impl Backlog {
    pub const NONE: Self = Self { messages: 0, node: NodeId(0), place: Place::Queue };

    /// The most bytes by which the backlog can grow before the next check.
    ///
    /// A vector that doubles or is sorted needs up to 1.5 times its size again. An uplink also makes one copy.
    fn headroom(self) -> u64 {
        let halves = match self.place {
            Place::Wire => 0,
            Place::Queue | Place::Inbox | Place::Reads | Place::Transcript => 3,
            Place::Uplink => 5,
        };
        (self.bytes() * halves / 2) as u64
    }

    #[inline]
    pub fn bytes(self) -> usize {
        let entry = match self.place {
            Place::Queue | Place::Wire | Place::Uplink | Place::Inbox => size_of::<Envelope>(),
            Place::Reads => size_of::<Time>(),
            Place::Transcript => size_of::<Receipt>(),
        };
        self.messages * entry
    }

    /// Checks that the run has the memory to go on. `self` must be the run's largest backlog.
    pub fn check_memory(self, now: Time, world: &World) -> Result<()> {
        let Err(shortage) = memory::ensure(self.headroom()) else { return Ok(()) };
        let count = grouped(self.messages as u64);
        let name = quoted(world.name(self.node));
        let when = if now < Time::ZERO { "while nodes join".to_owned() } else { format!("at {}", span(now.secs())) };
        let less_often = "send less often, with a longer heartbeat or polling period or a lower `rate`, or shorten the \
                          delays";
        Err(match self.place {
            _ if self.messages < NOTABLE || now < Time::ZERO => {
                let nodes = counted(world.nodes.len(), "node");
                let items = counted(world.items.len(), "item");
                let large = format!("{when}, {nodes} with their copies of {items} and their messages have filled it");
                shortage.exceeded(large, "use fewer nodes, or let each want fewer items")
            }
            Place::Queue => shortage.exceeded(
                format!("{when}, {count} messages wait in the queue of {name}, which cannot keep up"),
                "set `conflate: true`, lower `rate`, its costs or its dependents, or shorten `duration`",
            ),
            Place::Wire => shortage.exceeded(
                format!("{when}, {count} messages wait for the uplink of {name}, which cannot keep up"),
                "give it a `buffer`, a `batch` or more `bandwidth`, lower `rate`, or shorten `duration`",
            ),
            Place::Reads => shortage.exceeded(
                format!("{when}, {count} reads wait at {name} for a value that has not come"),
                "lower its `reads_per_second` or its `timeout`, or shorten the fault",
            ),
            Place::Transcript => shortage.exceeded(
                format!("{when}, `--follow` has kept {count} values that {name} took"),
                "shorten `duration`, or follow a node that takes fewer values",
            ),
            Place::Uplink => {
                shortage.exceeded(format!("{when}, {count} messages are on their way from {name}"), less_often)
            }
            Place::Inbox => {
                shortage.exceeded(format!("{when}, {count} messages are on their way to {name}"), less_often)
            }
        })
    }
}

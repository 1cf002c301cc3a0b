//! Nodes and links as they behave in time, whatever drives them: a mailbox with its costs around each
//! protocol, and measurement beside it. The actors drive these, and so does the tests' event loop.

mod aftermath;
mod agenda;
mod answers;
mod batches;
mod context;
mod doubts;
mod events;
mod fingerprint;
mod journal;
mod levels;
mod link;
mod mailbox;
mod meters;
mod node;
mod notes;
mod outages;
mod outcome;
mod readers;
mod receipt;
mod remedies;
mod settled;
mod stamp;
mod timeline;
mod timers;
mod transcript;
mod transmitter;
mod uplink;

pub use context::Transport;
pub use journal::Excerpt;
pub use link::Link;
pub use node::Node;
pub use outcome::Outcome;
pub use receipt::Receipt;
pub use settled::settled_until;
pub use stamp::{Cause, Due, Envelope, Stamp};
pub use transmitter::Addressed;
pub use uplink::{Amount, Traffic, Uplink};

/// A node that is busy for this share of the run cannot keep up with bursts, if at all.
pub const SATURATED_PERCENT: f64 = 95.0;

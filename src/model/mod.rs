//! How nodes and links behave in time: a protocol wrapped in a mailbox with costs, and the meters beside it. The actors
//! drive this model, and so does the event loop in the tests.

mod aftermath;
mod agenda;
mod answers;
mod batches;
mod context;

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
mod warnings;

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

/// A node that is busy for this percentage of the run counts as saturated.
pub const SATURATED_PERCENT: f64 = 95.0;

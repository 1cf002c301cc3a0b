//! What nodes say to each other, as plain state machines with no clock, file or runtime.

mod context;
mod filter;
mod message;
pub mod overlay;
mod peer;
mod relay;
mod store;

pub use context::{Context, Timer, Work};
pub use filter::Filter;
pub use message::{Category, Message, Need, Sample, Update};
pub use peer::{Input, Peer, Role};

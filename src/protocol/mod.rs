//! The protocols between nodes, as plain state machines with no clock, file or runtime.

mod classes;
pub mod client;
pub mod connection;
mod context;
pub mod dials;
mod digest;
mod feed;
mod filter;
mod gauge;
pub mod group;
#[cfg(test)]
mod harness;
mod losses;
mod message;
mod note;
pub mod overlay;
mod peer;
pub mod polling;
pub mod query;
mod relay;
pub mod server;
mod store;
mod survey;
pub mod terms;
mod update;

pub use context::{Context, Load, Resource, Timer, Work};
pub use feed::{Feed, Owner, Purpose, Subscription, Supply};
pub use filter::Filter;
pub use message::{Answer, Category, Message, Poll, Push, Reply, Subscribe};
pub use note::{Incident, Note};
pub use peer::{Input, Peer, Role};
pub use survey::Survey;
pub use update::{ConnectionId, Need, Sample, TagState, Update};

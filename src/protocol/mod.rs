//! What nodes say to each other, as plain state machines with no clock, file or runtime.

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

pub use context::{Context, Load, Resource, Timer, Work};
pub use feed::{Feed, Owner, Purpose, Subscription, Supply};
pub use filter::Filter;
pub use message::{
    Answer, Category, ConnectionId, Course, Message, Need, Poll, Push, Reply, Sample, Subscribe, Update,
};
pub use note::{Incident, Note};
pub use peer::{Input, Peer, Role};
pub use survey::Survey;

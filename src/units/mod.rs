//! Time, exact values, sizes, ids, seeded random streams, and two small collections.

mod bytes;
mod delay_table;
mod duration;
mod ids;
mod per_item;
mod random;
mod time;
mod tolerance;
mod total;
mod tournament;
mod value;

pub use bytes::{Bandwidth, parse_memory, parse_size};
pub use delay_table::DelayTable;
pub use duration::TimeUnit;
pub use ids::{ItemId, NodeId};
pub use per_item::PerItem;
pub use random::{Random, exponential, stream};
pub use time::Time;
pub use tolerance::Tolerance;
pub use total::Total;
pub use tournament::Tournament;
pub use value::Value;

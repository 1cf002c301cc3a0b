//! Time, exact values, ids and seeded random streams.

mod duration;
mod ids;
mod random;
mod time;
mod total;
mod value;

pub use ids::{ItemId, NodeId, PerItem};
pub use random::{Random, stream};
pub use time::Time;
pub use total::Total;
pub use value::{Tolerance, Value};

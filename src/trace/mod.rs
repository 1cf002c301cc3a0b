//! The true values of items over time: read from files, written inline or generated.

mod series;
mod stocks;
mod table;

pub use series::{Samples, Series};
pub use stocks::Walk;
pub use table::read;

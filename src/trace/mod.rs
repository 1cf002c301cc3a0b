//! The true values of items over time: read from files, written inline or generated.

mod combine;
mod pages;
mod series;
mod stocks;
mod table;

pub use combine::combine;
pub use pages::{PAGE_INTERVALS, page};
pub use series::{Samples, Series};
pub use stocks::Walk;
pub use table::read;

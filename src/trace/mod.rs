//! The true values of items over time: read from files, written inline or generated.

mod combine;
pub mod file;
mod gaps;
mod pages;
mod profile;
mod series;
mod stocks;
mod ticks;

pub use combine::combine;
pub use pages::{PAGE_INTERVALS, page};
pub use profile::Profile;
pub use series::{Samples, Series};
pub use stocks::Walk;
pub use ticks::Ticks;

//! Running a scenario, once or many times.

mod admission;
pub mod goal;
mod pool;
mod runner;
pub mod statistics;
pub mod stress;
pub mod sweep;
pub mod tune;

pub use pool::Pool;
pub use runner::{Runner, run};

//! Running a scenario, once or many times.

mod runner;

pub use runner::{Runner, run};

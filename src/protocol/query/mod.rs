//! A continuous threshold query at a proxy: is a weighted sum of items at or above a threshold?
//!
//! Each query has its own connection to each item, so its guarantees depend on nothing else at the proxy. `state`
//! defines [`Query`], each method's file adds functions to it, and `handling` dispatches to those functions.

mod allocation;
mod bands;
mod energies;
mod exposures;
mod floors;
mod handling;
mod learning;
mod method;
mod pulling;
mod splitting;
mod state;
mod term;
mod ttr;
mod windows;

pub use allocation::Allocation;
pub use method::Method;
pub use state::{Query, Settings};

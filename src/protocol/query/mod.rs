//! A continuous threshold query at a proxy: is a weighted sum of items at or above a threshold?
//!
//! Each query has its own connection to each item, so that its guarantees rest on nothing else at the proxy.
//! `state` holds a query, each method's file adds to it, and `handling` chooses among those.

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

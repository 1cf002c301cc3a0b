//! The delays that LeLA's paper takes as known.

use std::fmt::Debug;

use crate::units::{DelayTable, NodeId, Time};

/// The delays from all nodes to one node, as if they had been surveyed before the run. A survey knows of no fault.
///
/// Joins under a fixed degree go by it. Once an adaptive overlay runs, its nodes have none, and must time messages.
pub trait Survey: Debug + Send + Sync {
    fn delay_from(&self, node: NodeId) -> Time;
    /// All delays at once, which is quicker than asking for more than some hundred one by one.
    fn table(&self) -> DelayTable;
    /// How many whole `periods` the round trip to the farthest node takes.
    fn longest_round_trip(&self, period: Time) -> i64;
}

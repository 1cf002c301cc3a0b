//! The delays that LeLA's paper assumes to be known.

use std::fmt::Debug;

use crate::units::{DelayTable, NodeId, Time};

/// The delays from all nodes to one node, as if they had been measured before the run. A survey does not show faults.
///
/// Joins under a fixed degree use the survey. Once an adaptive overlay is running, its nodes must time messages
/// instead.
pub trait Survey: Debug + Send + Sync {
    fn delay_from(&self, node: NodeId) -> Time;
    /// All delays at once. This is faster than looking up more than about a hundred delays one by one.
    fn table(&self) -> DelayTable;
    /// The round trip to the farthest node, in whole multiples of `period`.
    fn longest_round_trip(&self, period: Time) -> i64;
}

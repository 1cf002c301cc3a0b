//! One entry in the transcript of a followed node.

use crate::protocol::Purpose;
use crate::units::{ItemId, Time, Value};

/// A value that the node has taken.
#[derive(Clone, Copy, Debug)]
pub struct Receipt {
    pub time: Time,
    pub item: ItemId,
    pub value: Value,
    /// `push`, `heartbeat`, `poll` or `triggered_poll`.
    pub cause: &'static str,
    pub purpose: Purpose,
}

//! One item of a query's sum.

use super::ttr::AdaptiveTtr;
use crate::protocol::Sample;
use crate::protocol::connection::Connection;
use crate::units::{Total, Value};

#[derive(Clone, Debug)]
pub struct Term {
    pub connection: Connection,
    pub weight: Value,
    pub sample: Option<Sample>,
    pub pushed: bool,
    /// Whether the item's server has left. The item is then polled until the server is back.
    pub abandoned: bool,
    pub tolerance: Value,
    /// The sequence number of the last allocation that was applied to this item.
    pub allocation: u64,
    pub polling: AdaptiveTtr,
    /// How far the window reaches below and above the value.
    pub reach: [Value; 2],
    /// The window that the source was last sent.
    pub sent: Option<[Value; 2]>,
}

impl Term {
    pub fn value(&self) -> Value {
        self.sample.map_or(Value::ZERO, |sample| sample.value)
    }

    pub fn size(&self) -> Total {
        Total::product(self.weight, self.value()).abs()
    }

    /// The index in `reach` of the side that faces the threshold. `above` says whether the sum is above the threshold.
    pub fn facing(&self, above: bool) -> usize {
        usize::from((self.weight > Value::ZERO) != above)
    }

    /// How far this item can move the sum toward the threshold without a push.
    pub fn exposure(&self, above: bool) -> Total {
        Total::product(self.weight.abs(), self.reach[self.facing(above)])
    }
}

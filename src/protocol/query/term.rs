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
    /// Whether its server has said goodbye, so that it is polled until that is back.
    pub abandoned: bool,
    pub tolerance: Value,
    /// The number of the last allocation that its tolerance reflects.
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

    /// The side of the window on which the threshold lies.
    pub fn facing(&self, above: bool) -> usize {
        usize::from((self.weight > Value::ZERO) != above)
    }

    /// How far the sum can move toward the threshold without a word from this item.
    pub fn exposure(&self, above: bool) -> Total {
        Total::product(self.weight.abs(), self.reach[self.facing(above)])
    }
}

//! Keeping related items consistent with each other: the mutual-consistency paper.

mod in_time;
mod in_value;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use in_time::{Companions, Coverage, Finds};
pub use in_value::{Settings, Tracker};

use crate::units::{Total, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    /// Each item is kept by the proxy's protocol, and the group is only measured.
    #[default]
    Independent,
    /// A poll that finds a change triggers polls of the other items.
    Triggered,
    /// The same, but only of those that change about as often.
    Heuristic,
    /// All items are polled together, at a pace set by their function.
    Adaptive,
    /// The tolerance is shared among the items, and each is polled at its own pace.
    Partitioned,
}

/// What a group in value keeps within its tolerance (eq. 5).
#[derive(Clone, Debug)]
pub enum Function {
    Linear(Arc<[Value]>),
    /// Of two items, the second of which is never zero.
    Ratio,
}

impl Function {
    pub fn of(&self, values: &[Value]) -> Value {
        match self {
            Self::Linear(weights) => weights
                .iter()
                .zip(values)
                .map(|(&weight, &value)| Total::product(weight, value))
                .sum::<Total>()
                .to_value(),
            Self::Ratio => values[0].scaled(Value::ONE, values[1]),
        }
    }
}

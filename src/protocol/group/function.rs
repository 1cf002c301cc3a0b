//! The function that a group with a tolerance in value keeps within that tolerance (eq. 5 of the mutual-consistency
//! paper).

use std::sync::Arc;

use crate::units::{Total, Value};

#[derive(Clone, Debug)]
pub enum Function {
    Linear(Arc<[Value]>),
    /// The first item divided by the second. The second is never zero.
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

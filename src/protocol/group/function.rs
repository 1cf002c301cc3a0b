//! What a group in value keeps within its tolerance (eq. 5).

use std::sync::Arc;

use crate::units::{Total, Value};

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

//! The faults and changes of membership that a scenario can list.

use serde::{Deserialize, Serialize};

use super::nodes::Wants;
use crate::notation::{AtLeastOne, Delay, Fraction, Period};
use crate::units::{Time, Value};

/// Without a `peer`, a link's event is on all the links of `node`. Without a length, it lasts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Event {
    Crash {
        node: String,
        at: Delay,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        down: Option<Period>,
    },
    Join {
        node: String,
        at: Delay,
    },
    Leave {
        node: String,
        at: Delay,
    },
    Wants {
        node: String,
        at: Delay,
        wants: Wants,
    },
    Cut {
        node: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        peer: Option<String>,
        at: Delay,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        down: Option<Period>,
    },
    Slow {
        node: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        peer: Option<String>,
        at: Delay,
        by: Delay,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        lasting: Option<Period>,
    },
    Lossy {
        node: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        peer: Option<String>,
        at: Delay,
        loss: Fraction,
        /// The mean length of a run of losses.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        burst: Option<AtLeastOne>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        lasting: Option<Period>,
    },
    Overload {
        node: String,
        at: Delay,
        #[serde(default = "tenfold")]
        by: AtLeastOne,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        lasting: Option<Period>,
    },
    Restore {
        node: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        peer: Option<String>,
        at: Delay,
    },
}

pub fn tenfold() -> AtLeastOne {
    AtLeastOne(Value::new(10, 0))
}

impl Event {
    /// Whom it befalls, and when.
    pub fn subject(&self) -> (&str, Time) {
        let (Self::Crash { node, at, .. }
        | Self::Join { node, at }
        | Self::Leave { node, at }
        | Self::Wants { node, at, .. }
        | Self::Cut { node, at, .. }
        | Self::Slow { node, at, .. }
        | Self::Lossy { node, at, .. }
        | Self::Overload { node, at, .. }
        | Self::Restore { node, at, .. }) = self;
        (node, at.0)
    }
}

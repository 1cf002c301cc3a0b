//! The faults and changes of membership that a scenario can list.

use serde::{Deserialize, Serialize};

use super::nodes::Wants;
use crate::notation::{AtLeastOne, Delay, Fraction, Period};
use crate::units::{Time, Value};

/// An event as a scenario writes it. A link's event without a `peer` acts on all links of `node`. A fault without a
/// length lasts to the end of the run.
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

/// How an event changes whether its node is present.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// The node is down for this long.
    Down(Time),
    Joins,
    Leaves,
    Unchanged,
}

pub fn tenfold() -> AtLeastOne {
    AtLeastOne(Value::new(10, 0))
}

impl Event {
    /// The name of the event's node, and the event's time.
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

    pub fn loses_messages_on_links(&self) -> bool {
        match self {
            Self::Cut { .. } | Self::Lossy { .. } => true,
            Self::Crash { .. } | Self::Join { .. } | Self::Leave { .. } | Self::Wants { .. } => false,
            Self::Slow { .. } | Self::Overload { .. } | Self::Restore { .. } => false,
        }
    }

    /// Whether the event's effect depends on the seed.
    pub fn is_random(&self) -> bool {
        match self {
            Self::Lossy { .. } => true,
            Self::Wants { wants, .. } => wants.is_random(),
            Self::Crash { .. } | Self::Join { .. } | Self::Leave { .. } | Self::Cut { .. } => false,
            Self::Slow { .. } | Self::Overload { .. } | Self::Restore { .. } => false,
        }
    }

    pub fn presence(&self) -> Presence {
        match *self {
            Self::Crash { down, .. } => Presence::Down(down.map_or(Time::NEVER, |down| down.0)),
            Self::Join { .. } => Presence::Joins,
            Self::Leave { .. } => Presence::Leaves,
            Self::Wants { .. } | Self::Cut { .. } | Self::Slow { .. } | Self::Lossy { .. } => Presence::Unchanged,
            Self::Overload { .. } | Self::Restore { .. } => Presence::Unchanged,
        }
    }

    /// The length field of a fault of the node itself. An inner `None` means that the fault lasts to the end.
    pub fn length_at_node(&mut self) -> Option<&mut Option<Period>> {
        match self {
            Self::Crash { down: length, .. } | Self::Overload { lasting: length, .. } => Some(length),
            Self::Join { .. } | Self::Leave { .. } | Self::Wants { .. } | Self::Restore { .. } => None,
            Self::Cut { .. } | Self::Slow { .. } | Self::Lossy { .. } => None,
        }
    }
}

impl Presence {
    /// Whether the event can start the node during the run, with no earlier state.
    pub fn starts_afresh(self) -> bool {
        match self {
            Self::Down(_) | Self::Joins => true,
            Self::Leaves | Self::Unchanged => false,
        }
    }
}

//! What lies between the nodes, as a scenario writes it.

use serde::{Deserialize, Serialize};

use crate::network::topology;
use crate::notation::{Bytes, Count, Delay, Fraction, Whole};
use crate::units::{Time, Value};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Network {
    Fixed(Delay),
    Routers(Routers),
    File(topology::Options),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Routers {
    pub count: Whole,
    pub mean: Delay,
    pub min: Delay,
    pub extra_links: Fraction,
}

impl Default for Routers {
    fn default() -> Self {
        let millis = |millis| Delay(Time::from_millis(millis));
        Self { count: Whole(600), mean: millis(15), min: millis(2), extra_links: Fraction(Value::new(3, 1)) }
    }
}

/// The size of a message. A part that a source leaves out comes from the scenario.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Size {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<Bytes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<Bytes>,
}

/// The most messages that wait at an uplink for one receiver.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Buffer {
    pub messages: Count,
    #[serde(default)]
    pub drop: DropPolicy,
}

/// Which message a full buffer drops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum DropPolicy {
    #[default]
    Newest,
    Oldest,
}

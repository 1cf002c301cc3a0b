//! A proxy's queries and groups, as a scenario writes them.

use serde::{Deserialize, Serialize};

use crate::notation::{Fraction, Number, Pairs, Period, Threshold, Within, is_default, settings};
use crate::protocol::{group, query};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Query {
    pub name: String,
    pub weights: Pairs<Number>,
    pub threshold: Threshold,
    /// Moves the threshold this share of the way to the sum's maximum.
    #[serde(default)]
    pub offset: Number,
    #[serde(default)]
    pub method: query::Method,
    /// Whether the proxies below get the query's items from the values that the query holds.
    #[serde(default, skip_serializing_if = "is_default")]
    pub serves: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    pub name: String,
    pub items: Vec<String>,
    pub within: Within,
    #[serde(default)]
    pub method: group::Method,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub of: Option<Of>,
    #[serde(default = "yes")]
    pub skip_if_due: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub polling: GroupPolling,
}

fn yes() -> bool {
    true
}

/// The function that a group with a tolerance in value keeps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Of {
    /// The first item minus the others.
    Difference,
    Sum(Vec<Number>),
    Ratio,
}

settings!(GroupPolling {
    ttr_min: Period = Period::secs(1),
    ttr_max: Period = Period::secs(60),
    a: Fraction = Fraction::percent(10),
    w: Fraction = Fraction::percent(50),
});

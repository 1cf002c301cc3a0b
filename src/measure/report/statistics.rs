//! Summaries that the system, its nodes and its items all have.

use serde::{Deserialize, Serialize};

/// The distance between source and copy, over time and over copies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ErrorSize {
    /// The mean distance.
    pub mean: f64,
    /// The root mean square of the distance.
    pub rms: f64,
    /// The greatest distance.
    pub max: f64,
}

/// Ages in seconds, as means over copies. An age counts from the change that made the value held, so it differs from
/// the literature's age of information, which every update resets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Age {
    /// The time average of the held version's age. `None` if no copy ever had a value.
    pub mean: Option<f64>,
    /// The mean age just before a refresh. `None` without a refresh.
    pub peak: Option<f64>,
    /// The time average of how long the copy has been out of tolerance.
    pub incorrect: f64,
}

/// A distribution of durations in milliseconds. The mean and the maximum are exact. Percentiles are within 0.1%, except
/// that a node's percentiles are within 1% in a run of more than 64 nodes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Distribution {
    /// How many durations were recorded.
    pub count: u64,
    /// The mean. `None` if no duration was recorded.
    #[serde(default)]
    pub mean: Option<f64>,
    /// The median.
    pub p50: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The longest duration.
    pub max: f64,
}

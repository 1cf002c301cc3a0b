//! Summaries that the system, its nodes and its items all have.

use serde::{Deserialize, Serialize};

/// The distance between source and copy, over time and over copies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ErrorSize {
    /// Its mean.
    pub mean: f64,
    /// The root of its mean square.
    pub rms: f64,
    /// The greatest.
    pub max: f64,
}

/// Ages in seconds, as means over copies. An age counts from the change that made the value held, so it differs from
/// the literature's age of information, which every update resets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Age {
    /// The time average of how long ago the source made the version held, if one ever was.
    pub mean: Option<f64>,
    /// The mean of that age just before each refresh, if there was one.
    pub peak: Option<f64>,
    /// The time average of how long the copy has been out of tolerance.
    pub incorrect: f64,
}

/// A distribution in milliseconds. The mean and the maximum are exact. Percentiles are within 0.1%, or for each of more
/// than 64 nodes within 1%.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Distribution {
    /// How many lengths were recorded.
    pub count: u64,
    /// Their mean, if there were any.
    #[serde(default)]
    pub mean: Option<f64>,
    /// The median.
    pub p50: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The greatest.
    pub max: f64,
}

//! How a run is carried out.

use std::time::Duration;

/// Where emulated time comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// Each actor keeps its own time, and results are exact.
    #[default]
    Virtual,
    /// Delays are real timers, and results include their lag.
    Wall,
}

/// On the virtual clock none of this changes a result.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Engine {
    pub clock: Clock,
    /// The most threads to use.
    pub threads: usize,
    /// Events in one window of time, and at least in one phase; by default, as many as suit the overlay.
    pub batch: Option<u64>,
    /// How long the actors may show no progress before the run counts as stalled.
    pub patience: Duration,
    /// Makes the actor of one node misbehave when it first handles a message of the run.
    #[cfg(test)]
    pub sabotage: Option<(crate::units::NodeId, fn())>,
}

impl Default for Engine {
    fn default() -> Self {
        Self {
            clock: Clock::Virtual,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            batch: None,
            patience: Duration::from_secs(60),
            #[cfg(test)]
            sabotage: None,
        }
    }
}

//! The engine's settings.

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

/// The engine's settings. On the virtual clock, no setting changes a result.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Engine {
    pub clock: Clock,
    /// The most threads to use.
    pub threads: usize,
    /// The events to aim for in one window, and the fewest in one phase. `None` picks a number from the run's size.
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

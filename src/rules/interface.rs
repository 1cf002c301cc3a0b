//! What a rule is shown, and what it answers.

use std::time::Duration;

use crate::units;

/// When a proxy polls for one item. A scenario names it as a proxy's `protocol`.
///
/// Timeouts and retries are done for it. A wait of zero, or a panic, ends the run with an error.
pub trait PollingRule: Send + Sync + 'static {
    /// The wait from the copy's first value to its first poll, or `None` if the rule cannot keep such a tolerance.
    fn first_wait(&mut self, tolerance: Tolerance) -> Option<Duration>;

    /// The wait from this reply to the next poll.
    fn next_wait(&mut self, reply: &Reply) -> Duration;

    /// Says what is wrong with the settings, if anything is.
    fn check(&self) -> Result<(), String> {
        Ok(())
    }
}

/// Which updates of one item a node sends to one receiver. A scenario names it as its `filter`, for repositories, or
/// in a proxy's `Push(filter: ...)`.
///
/// A first value, a heartbeat and a repair are sent without asking it. A panic ends the run with an error.
pub trait PushFilter: Send + Sync + 'static {
    /// Whether to send a version that the node has just got.
    fn forwards(&mut self, update: &Update) -> bool;

    /// Says what is wrong with the settings, if anything is.
    fn check(&self) -> Result<(), String> {
        Ok(())
    }
}

/// How far a copy may be from its source.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Tolerance {
    /// The greatest distance between the two values.
    Value(f64),
    /// For how long the copy may miss a change.
    Time(Duration),
}

/// What a proxy knows when a poll is answered. For a test, change the fields of `Reply::default()`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reply {
    /// Since the run began.
    pub now: Duration,
    /// The value that the server sent.
    pub value: f64,
    /// Its distance from the copy that it replaces.
    pub moved: f64,
    /// Whether it is a newer version, even one with the same value.
    pub changed: bool,
    /// Since the copy was last refreshed.
    pub elapsed: Duration,
    /// Since the source made this version, as HTTP's `Last-Modified` tells.
    pub age: Duration,
}

/// What a node knows when it has a new version to pass on. For a test, change the fields of `Update::default()`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// Since the run began.
    pub now: Duration,
    /// The new value.
    pub value: f64,
    /// The last value that this receiver was sent.
    pub last_sent: f64,
    /// The distance between those two, worked out before either was rounded.
    pub drift: f64,
    /// Since that value was sent.
    pub since_sent: Duration,
    /// The tolerance that the receiver asked for. It is zero for one in time.
    pub tolerance: f64,
    /// The tolerance at which the node itself is kept. It is zero at a source.
    pub own_tolerance: f64,
}

impl Tolerance {
    pub(crate) fn of(tolerance: units::Tolerance) -> Self {
        match tolerance {
            units::Tolerance::Value(distance) => Self::Value(distance.to_f64()),
            units::Tolerance::Time(age) => Self::Time(age.into()),
        }
    }
}

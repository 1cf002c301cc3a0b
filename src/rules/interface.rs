//! What a rule is shown, and what it answers.

use std::time::Duration;

use crate::units;

/// Decides when a proxy polls for one item. A scenario names the rule as a proxy's `protocol`.
///
/// driftline handles timeouts and retries. A wait of zero, or a panic, ends the run with an error.
pub trait PollingRule: Send + Sync + 'static {
    /// The wait from the copy's first value to its first poll, or `None` if the rule cannot keep such a tolerance.
    fn first_wait(&mut self, tolerance: Tolerance) -> Option<Duration>;

    /// The wait from this reply to the next poll.
    fn next_wait(&mut self, reply: &Reply) -> Duration;

    /// Validates the settings. The error says what is wrong with them.
    fn check(&self) -> Result<(), String> {
        Ok(())
    }
}

/// Decides which updates of one item a node sends to one receiver. A scenario names the filter in its `filter` field,
/// for repositories, or in a proxy's `Push(filter: ...)`.
///
/// A first value, a heartbeat and a repair are always sent, whatever the filter says. A panic ends the run with an error.
pub trait PushFilter: Send + Sync + 'static {
    /// Whether to send a version that the node has just got.
    fn forwards(&mut self, update: &Update) -> bool;

    /// Validates the settings. The error says what is wrong with them.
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
    /// How long the copy may stay behind a change.
    Time(Duration),
}

/// What a proxy knows when a poll is answered. For a test, change the fields of `Reply::default()`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reply {
    /// The time since the run began.
    pub now: Duration,
    /// The value that the server sent.
    pub value: f64,
    /// The distance from the value to the copy that it replaces.
    pub moved: f64,
    /// Whether the value is a newer version, even one that equals the copy.
    pub changed: bool,
    /// The time since the copy was last refreshed.
    pub elapsed: Duration,
    /// The time since the source made this version, as HTTP's `Last-Modified` gives it.
    pub age: Duration,
}

/// What a node knows when it has a new version to pass on. For a test, change the fields of `Update::default()`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// The time since the run began.
    pub now: Duration,
    /// The new value.
    pub value: f64,
    /// The last value that this receiver was sent.
    pub last_sent: f64,
    /// The distance between `value` and `last_sent`, computed exactly before either was rounded to a float.
    pub drift: f64,
    /// The time since `last_sent` was sent.
    pub since_sent: Duration,
    /// The tolerance that the receiver asked for. A tolerance in time gives zero.
    pub tolerance: f64,
    /// The tolerance at which the sending node itself is kept. A source has zero.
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

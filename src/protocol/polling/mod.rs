//! Rules for the wait before the next poll, which is the *time to refresh* (TTR). Each rule has its own file.

mod custom;
mod diffusion;
mod freshness;
mod limd;
mod periodic;
mod pull;

pub use custom::CustomRule;
pub use diffusion::Diffusion;
pub use freshness::Freshness;
pub use limd::Limd;
pub use periodic::Periodic;
pub use pull::{AdaptiveTtr, Pull};

use crate::error::Result;
use crate::notation::Flaw;
use crate::protocol::dials::{Dial, Range};
use crate::units::{Time, Tolerance, Value};

/// What a proxy learns from the reply to a poll.
#[derive(Clone, Copy, Debug, Default)]
pub struct Observation {
    pub now: Time,
    pub value: Value,
    /// The time since a poll or a push last refreshed the copy.
    pub elapsed: Time,
    pub changed: bool,
    /// How far the new value is from the copy.
    pub moved: Value,
    /// The time since the server's value last changed, as HTTP's `Last-Modified` gives it. For a schedule that wants
    /// history, the time since the first change that the copy missed.
    pub age: Time,
}

/// The settings of a rule, as a scenario gives them.
pub trait Rule {
    /// The rule's state for one item, or `None` if the rule cannot keep this kind of tolerance.
    fn start(&self, tolerance: Tolerance) -> Option<Box<dyn Schedule>>;

    /// The settings that `tune` tries.
    fn dials(range: Range) -> Vec<Dial>
    where
        Self: Sized;

    fn fits(&self, tolerance: Tolerance) -> Result<bool> {
        Ok(self.start(tolerance).is_some())
    }

    fn check(&self) -> Result<(), Flaw> {
        Ok(())
    }

    /// Whether the rule polls all items at the same instants.
    fn keeps_beat(&self) -> bool {
        false
    }

    /// Whether servers must remember when each item changed.
    fn needs_history(&self) -> bool {
        false
    }
}

/// A rule's state for one item.
pub trait Schedule: dyn_clone::DynClone + std::fmt::Debug + Send + Sync {
    /// Called when the proxy starts, just before the first poll.
    fn begin(&mut self) {}

    /// The wait before the next poll.
    fn ttr(&self) -> Time;

    fn observe(&mut self, observation: Observation);

    fn wants_history(&self) -> bool {
        false
    }

    /// Whether the wait runs from the last poll, and not from the arrival of its reply.
    fn keeps_beat(&self) -> bool {
        false
    }
}

dyn_clone::clone_trait_object!(Schedule);

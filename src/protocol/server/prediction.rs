//! A PaP server that runs its proxy's own polling rule, and so knows when it will poll (section 3.2 of the push-pull
//! paper).

use crate::protocol::polling::{AdaptiveTtr, Observation, Schedule};
use crate::protocol::terms::ProxyRule;
use crate::units::{Time, Value};

#[derive(Clone, Debug)]
pub struct Prediction {
    ttr: AdaptiveTtr,
    learns_from_pushes: bool,
    /// The least time by which a poll has come after its TTR: the round trip.
    lag: Option<Time>,
}

impl Prediction {
    pub fn new(ProxyRule { pull, learns_from_pushes }: ProxyRule, tolerance: Value) -> Self {
        Self { ttr: AdaptiveTtr::new(pull, tolerance), learns_from_pushes, lag: None }
    }

    /// From the last poll or push to the next poll.
    pub fn gap(&self) -> Time {
        self.ttr.ttr() + self.lag.unwrap_or_default()
    }

    /// A poll has come `waited` after the last poll or push, and the proxy will observe this.
    pub fn polled(&mut self, waited: Option<Time>, observation: Observation) {
        if let Some(waited) = waited.filter(|&waited| waited >= self.ttr.ttr()) {
            self.lag = Some(self.lag.unwrap_or(Time::NEVER).min(waited - self.ttr.ttr()));
        }
        self.ttr.observe(observation);
    }

    pub fn pushed(&mut self, observation: Observation) {
        if self.learns_from_pushes {
            self.ttr.observe(observation);
        }
    }
}

//! A PaP server's prediction of the next poll, made by running the proxy's own polling rule (section 3.2 of the
//! push-pull paper).

use crate::protocol::polling::{AdaptiveTtr, Observation, Schedule};
use crate::protocol::terms::ProxyRule;
use crate::units::{Time, Value};

#[derive(Clone, Debug)]
pub struct Prediction {
    ttr: AdaptiveTtr,
    learns_from_pushes: bool,
    /// The least time by which a poll has come after its TTR, which estimates the round trip.
    lag: Option<Time>,
}

impl Prediction {
    pub fn new(ProxyRule { pull, learns_from_pushes }: ProxyRule, tolerance: Value) -> Self {
        Self { ttr: AdaptiveTtr::new(pull, tolerance), learns_from_pushes, lag: None }
    }

    /// The expected time from the last poll or push to the next poll.
    pub fn gap(&self) -> Time {
        self.ttr.ttr() + self.lag.unwrap_or_default()
    }

    /// Records a poll that came `waited` after the last poll or push. `observation` is what the proxy will see in the
    /// reply.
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

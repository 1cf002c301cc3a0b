//! The times at which a proxy's clients read. The reads do not depend on the protocol, so every design meets the same
//! reads.

use std::sync::Arc;

use rand::RngExt;

use crate::scenario::NodePlan;
use crate::units::{ItemId, Random, Time, Tolerance, exponential, stream};

/// One Poisson process for all of a proxy's items. Each read picks its item uniformly at random.
#[derive(Clone)]
pub struct Readers {
    pub next: Time,
    mean_gap_nanos: f64,
    wants: Arc<[(ItemId, Tolerance)]>,
    random: Random,
}

impl Readers {
    pub fn of(plan: &NodePlan, seed: u64) -> Option<Self> {
        plan.has_readers().then(|| {
            let mean_gap_nanos = 1e9 / (plan.reads_per_second * plan.wants.len() as f64);
            let mut random = stream(seed, "reads", &plan.name);
            Self { next: exponential(mean_gap_nanos, &mut random), mean_gap_nanos, wants: plan.wants.clone(), random }
        })
    }

    /// Returns the item of the read that is due, and draws the time of the next read.
    pub fn pop(&mut self) -> ItemId {
        self.next += exponential(self.mean_gap_nanos, &mut self.random);
        self.wants[self.random.random_range(0..self.wants.len() as u32) as usize].0
    }
}

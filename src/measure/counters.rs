//! What one node has done so far.

use std::ops::AddAssign;

use crate::protocol::Category;
use crate::units::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub push: u64,
    pub poll: u64,
    pub reply: u64,
    pub control: u64,
    /// Messages sent before time zero.
    pub setup: u64,
    /// Messages that arrived during the run.
    pub delivered: u64,
    pub checks: u64,
    pub busy: Time,
    /// The most inputs that waited at once, not counting the one being handled.
    pub max_queue: usize,
}

impl Counters {
    #[inline]
    pub fn count(&mut self, category: Category) {
        match category {
            Category::Push => self.push += 1,
            Category::Control => self.control += 1,
        }
    }

    pub fn sent(&self) -> u64 {
        self.push + self.poll + self.reply + self.control
    }
}

impl AddAssign for Counters {
    fn add_assign(&mut self, other: Self) {
        self.push += other.push;
        self.poll += other.poll;
        self.reply += other.reply;
        self.control += other.control;
        self.setup += other.setup;
        self.delivered += other.delivered;
        self.checks += other.checks;
        self.busy += other.busy;
        self.max_queue = self.max_queue.max(other.max_queue);
    }
}

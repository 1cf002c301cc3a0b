//! Exponential backoff.

use crate::units::Time;

const MOST_DOUBLINGS: u32 = 30;

#[derive(Clone, Copy, Debug, Default)]
pub struct Backoff {
    pub tries: u32,
    /// The end of the present wait.
    pub until: Time,
}

impl Backoff {
    pub fn is_over(self, now: Time) -> bool {
        now >= self.until
    }

    /// Counts a try at `now`, and starts a wait of `first_wait * 2^(earlier tries)`.
    pub fn count(&mut self, now: Time, first_wait: Time) {
        self.count_up_to(MOST_DOUBLINGS, now, first_wait);
    }

    /// Like [`Backoff::count`], but the wait doubles at most `doublings` times.
    pub fn count_up_to(&mut self, doublings: u32, now: Time, first_wait: Time) {
        self.until = now + Time(first_wait.0.saturating_mul(1 << self.tries.min(doublings)));
        self.tries += 1;
    }
}

//! Emulated time as a function of real time.

use std::time::{Duration, Instant};

use crate::units::Time;

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    since: Instant,
    from: Time,
    pub speed: f64,
}

impl Pace {
    /// Starts a clock that shows `from` now, and runs at `speed` emulated seconds for each real second.
    pub fn new(from: Time, speed: f64) -> Self {
        Self { since: Instant::now(), from, speed }
    }

    pub fn now(&self) -> Time {
        if self.speed.is_infinite() {
            Time::NEVER
        } else {
            self.from + Time::from_secs_f64(self.since.elapsed().as_secs_f64() * self.speed)
        }
    }

    /// The real time until `time`, at most an hour; `None` while paused.
    pub fn wait_for(&self, time: Time) -> Option<Duration> {
        (self.speed > 0.0)
            .then(|| Duration::from_secs_f64(((time - self.now()).secs() / self.speed).clamp(0.0, 3600.0)))
    }
}

//! Steering and following a run from another thread.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};

use crate::units::Time;

#[derive(Debug)]
pub struct Remote {
    stopped: AtomicBool,
    speed: AtomicU64,
    position: AtomicI64,
}

impl Remote {
    /// `speed` is emulated seconds for each real one: zero pauses, and infinity is flat out.
    pub fn new(speed: f64) -> Self {
        Self { stopped: false.into(), speed: speed.to_bits().into(), position: i64::MIN.into() }
    }

    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    pub fn speed(&self) -> f64 {
        f64::from_bits(self.speed.load(Relaxed))
    }

    /// The time that every actor has reached. While nodes join, minus the number still to come.
    pub fn position(&self) -> Time {
        Time(self.position.load(Relaxed))
    }

    pub(super) fn set_position(&self, time: Time) {
        self.position.store(time.0, Relaxed);
    }
}

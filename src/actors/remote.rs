//! Controls and observes a run from another thread.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender};

use crate::measure::{Focus, Snapshot};
use crate::scenario::World;
use crate::units::{NodeId, Time};

/// A change to the events of `node` in a run that is under way.
#[doc(hidden)]
pub struct Amendment {
    pub node: NodeId,
    /// Builds the amended world, given the time at which the amendment can take effect.
    pub world_from: Box<dyn FnOnce(Time) -> Option<Arc<World>> + Send>,
}

#[doc(hidden)]
pub struct Remote {
    amendments: (Sender<Amendment>, Receiver<Amendment>),
    stopped: Arc<AtomicBool>,
    speed: AtomicU64,
    position: AtomicI64,
    focus: Mutex<Option<Focus>>,
    pub(super) viewer: Option<Sender<Snapshot>>,
}

impl Remote {
    /// `speed` is emulated seconds for each real second. Zero pauses the run, and infinity runs at full speed.
    pub fn new(speed: f64) -> Self {
        Self {
            amendments: crossbeam_channel::unbounded(),
            stopped: Arc::default(),
            speed: speed.to_bits().into(),
            position: i64::MIN.into(),
            focus: Mutex::default(),
            viewer: None,
        }
    }

    /// A remote for a run at full speed. The run stops when `flag` becomes true.
    pub fn stopped_by(flag: Arc<AtomicBool>) -> Self {
        Self { stopped: flag, ..Self::new(f64::INFINITY) }
    }

    /// A remote whose run sends snapshots. A snapshot is dropped if a slow viewer's channel is full.
    pub fn watched(speed: f64) -> (Self, Receiver<Snapshot>) {
        let (viewer, snapshots) = crossbeam_channel::bounded(8);
        (Self { viewer: Some(viewer), ..Self::new(speed) }, snapshots)
    }

    pub fn amend(&self, amendment: Amendment) {
        self.amendments.0.send(amendment).ok();
    }

    pub(super) fn amendments(&self) -> &Receiver<Amendment> {
        &self.amendments.1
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

    pub fn set_speed(&self, speed: f64) {
        self.speed.store(speed.to_bits(), Relaxed);
    }

    /// The copy whose history the snapshots carry.
    pub fn focus(&self) -> Option<Focus> {
        *self.focus.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set_focus(&self, focus: Option<Focus>) {
        *self.focus.lock().unwrap_or_else(PoisonError::into_inner) = focus;
    }

    /// The time that every actor has reached. During the setup, this is minus the number of nodes that have yet to
    /// join.
    pub fn position(&self) -> Time {
        Time(self.position.load(Relaxed))
    }

    pub(super) fn set_position(&self, time: Time) {
        self.position.store(time.0, Relaxed);
    }
}

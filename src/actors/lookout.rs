//! When to ask the actors for a snapshot, and putting their answers together.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Remote;
use super::desk::Closing;
use crate::measure::{Focus, Snapshot};
use crate::units::Time;

/// Sixteen snapshots a second, and fewer of many nodes.
const LEAST_INTERVAL: Duration = Duration::from_millis(60);
const INTERVAL_PER_NODE: Duration = Duration::from_micros(15);
/// A run that goes flat out has no idle time to take them in.
const FLAT_OUT_EXTRA: Duration = Duration::from_millis(50);

/// A request that each node describe itself as its window closes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Look {
    pub focus: Option<Focus>,
}

pub struct Lookout {
    remote: Arc<Remote>,
    interval: Duration,
    /// When the last look was asked for, at what emulated time, and at what.
    last: Option<(Instant, Time, Look)>,
}

impl Lookout {
    pub fn new(remote: &Arc<Remote>, nodes: usize) -> Self {
        Self { remote: remote.clone(), interval: LEAST_INTERVAL + INTERVAL_PER_NODE * nodes as u32, last: None }
    }

    /// A look at `time`, if someone is watching, one is due, and it would show something new.
    pub fn ask(&mut self, time: Time) -> Option<Look> {
        self.remote.viewer.as_ref()?;
        let look = Look { focus: self.remote.focus() };
        let interval = self.interval + if self.remote.speed().is_infinite() { FLAT_OUT_EXTRA } else { Duration::ZERO };
        let due = self.last.is_none_or(|(asked, at, last)| last != look || (at != time && asked.elapsed() >= interval));
        due.then(|| self.last.insert((Instant::now(), time, look)).2)
    }

    pub fn publish(&self, time: Time, closings: &mut [Closing]) {
        let mut snapshot = Snapshot { time, ..Snapshot::default() };
        let mut states = Vec::new();
        for closing in closings {
            states.append(&mut closing.states);
            closing.histograms.iter().for_each(|histograms| snapshot.histograms.merge(histograms));
            snapshot.copy_history = snapshot.copy_history.or(closing.copy_history.take());
        }
        states.sort_by_cached_key(|(id, _)| *id);
        snapshot.nodes = states.into_iter().map(|(_, state)| state).collect();
        if let Some(viewer) = &self.remote.viewer {
            viewer.try_send(snapshot).ok();
        }
    }
}

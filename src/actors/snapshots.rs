//! When to ask the actors for a snapshot, and putting their answers together.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::messages::SnapshotRequest;
use super::remote::Remote;
use super::worker::WindowReport;
use crate::measure::{Histograms, Snapshot};
use crate::units::Time;

/// Sixteen snapshots a second, and fewer of many nodes.
const LEAST_INTERVAL: Duration = Duration::from_millis(60);
const INTERVAL_PER_NODE: Duration = Duration::from_micros(15);
/// A run that goes flat out has no idle time to take them in, so it takes this many times fewer.
const FLAT_OUT_FACTOR: u32 = 5;

pub struct Snapshots {
    remote: Arc<Remote>,
    interval: Duration,
    /// When the last was asked for, at what emulated time, and how.
    last: Option<(Instant, Time, SnapshotRequest)>,
}

impl Snapshots {
    pub fn new(remote: &Arc<Remote>, nodes: usize) -> Self {
        Self { remote: remote.clone(), interval: LEAST_INTERVAL + INTERVAL_PER_NODE * nodes as u32, last: None }
    }

    /// A request for `time`, if someone is watching, one is due, and it would show something new.
    pub fn request(&mut self, time: Time) -> Option<SnapshotRequest> {
        self.remote.viewer.as_ref()?;
        let request = SnapshotRequest { focus: self.remote.focus() };
        let interval = self.interval * if self.remote.speed().is_infinite() { FLAT_OUT_FACTOR } else { 1 };
        let is_due =
            self.last.is_none_or(|(asked, at, last)| last != request || (at != time && asked.elapsed() >= interval));
        if is_due {
            self.last = Some((Instant::now(), time, request));
        }
        is_due.then_some(request)
    }

    /// `earlier` holds what earlier phases recorded.
    pub fn publish(&self, time: Time, earlier: &Histograms, reports: &mut [WindowReport]) {
        let mut snapshot = Snapshot { time, histograms: earlier.clone(), ..Snapshot::default() };
        let mut states = Vec::new();
        for report in &mut *reports {
            states.append(&mut report.states);
            if let Some(histograms) = &report.histograms {
                snapshot.histograms.merge(histograms);
            }
            snapshot.copy_history = snapshot.copy_history.or(report.copy_history.take());
        }
        states.sort_by_cached_key(|(id, _)| *id);
        snapshot.nodes = states.into_iter().map(|(_, state)| state).collect();
        for &(id, counters) in reports.iter().flat_map(|report| &report.uplink_counters) {
            snapshot.nodes[id.index()].uplink = counters;
        }
        if let Some(viewer) = &self.remote.viewer {
            viewer.try_send(snapshot).ok();
        }
    }
}

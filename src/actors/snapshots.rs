//! Decides when to ask the actors for a snapshot, and merges their answers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::messages::SnapshotRequest;
use super::remote::Remote;
use super::worker::WindowReport;
use crate::measure::{Histograms, Snapshot};
use crate::sorting::Arrange;
use crate::units::Time;

/// The real time between two snapshots is `LEAST_INTERVAL + INTERVAL_PER_NODE * nodes`.
const LEAST_INTERVAL: Duration = Duration::from_millis(60);
const INTERVAL_PER_NODE: Duration = Duration::from_micros(15);
/// At full speed, snapshots slow the run down, so the interval between them is multiplied by this factor.
const FLAT_OUT_FACTOR: u32 = 5;

pub struct Snapshots {
    remote: Arc<Remote>,
    interval: Duration,
    /// The last request, with the real time and the emulated time at which it was made.
    last: Option<(Instant, Time, SnapshotRequest)>,
}

impl Snapshots {
    pub fn new(remote: &Arc<Remote>, nodes: usize) -> Self {
        Self { remote: remote.clone(), interval: LEAST_INTERVAL + INTERVAL_PER_NODE * nodes as u32, last: None }
    }

    /// A request for a snapshot at `time`. `None` without a viewer, or if a snapshot is not due or would show nothing
    /// new.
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

    /// Merges the threads' `reports` into one snapshot for the viewer. `earlier` holds the histograms of finished
    /// phases.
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
        states.arrange_by_key(|(id, _)| *id);
        snapshot.nodes = states.into_iter().map(|(_, state)| state).collect();
        for &(id, counters) in reports.iter().flat_map(|report| &report.uplink_counters) {
            snapshot.nodes[id.index()].uplink = counters;
        }
        if let Some(viewer) = &self.remote.viewer {
            viewer.try_send(snapshot).ok();
        }
    }
}

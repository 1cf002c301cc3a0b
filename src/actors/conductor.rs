//! Opens windows of time to the actors, at the requested pace and never far ahead of the slowest thread.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::backlog::Backlog;
use super::layout::Layout;
use super::messages::{SnapshotRequest, Tick, Window};
use super::pace::Pace;
use super::phases::{Phase, Phases, Reviews};
use super::remote::{Amendment, Remote};
use super::settings::{Clock, Engine};
use super::sizer::{Extent, Sizer};
use super::snapshots::Snapshots;
use super::state::State;
use super::worker::WindowReport;
use super::workers::Workers;
use crate::error::{Error, Result};
use crate::measure::Histograms;
use crate::memory;
use crate::progress::Task;
use crate::scenario::World;
use crate::sorting::Arrange;
use crate::units::Time;

/// How often the waiting conductor wakes to check for commands. A paced run opens at most one window in this real time.
const BEAT: Duration = Duration::from_millis(20);
/// The most windows that are open at once. A single thread uses only two.
const AHEAD: usize = 4;
/// Amendments take effect at round times, of which a run has at least this many.
const AMENDMENT_STEPS: i64 = 10_000;

/// Takes the actors of one run through its phases.
pub struct Conductor<'a> {
    engine: &'a Engine,
    /// The world, with every amendment so far.
    pub world: Arc<World>,
    remote: &'a Arc<Remote>,
    snapshots: Snapshots,
    pace: Pace,
    /// The end of the last window that was opened.
    opened: Time,
    /// When the last amendment takes effect.
    amended: Time,
    /// The events handled since time zero.
    pub events: u64,
    /// How many of those events were handled in groups of more than one node.
    pub events_in_rounds: u64,
    /// The histograms of the finished phases.
    pub histograms: Histograms,
    pub most_threads: usize,
    pub most_held: usize,
}

/// How a phase ended.
enum PhaseEnd<T> {
    Complete(T),
    /// The phase ran past this time, at which a node would have changed the overlay. Its results are void.
    Overran(Time),
}

struct OpenWindow {
    window: Window,
    extent: Extent,
    /// One report from each thread that has closed the window.
    reports: Vec<WindowReport>,
}

impl<'a> Conductor<'a> {
    pub fn new(engine: &'a Engine, world: &Arc<World>, remote: &'a Arc<Remote>) -> Self {
        Self {
            engine,
            world: world.clone(),
            remote,
            snapshots: Snapshots::new(remote, world.nodes.len()),
            pace: Pace::new(Time::ZERO, 0.0),
            opened: Time::ZERO,
            amended: Time::ZERO,
            events: 0,
            histograms: Histograms::default(),
            most_threads: 1,
            most_held: 0,
            events_in_rounds: 0,
        }
    }

    /// Runs the setup before time zero, in which nodes join and any node may talk to any other.
    pub fn join(&self, states: Vec<State>) -> Result<Vec<State>> {
        let task = Task::joining(states.len());
        let engine = Engine { clock: Clock::Virtual, patience: self.engine.patience, ..Engine::default() };
        let mut workers = Workers::start(engine, &self.world, Layout::undivided(states.len()), states, self.remote)?;
        workers.open(Window { index: 0, end: Time::ZERO, last: true, snapshot: None });
        loop {
            if let Some(report) = workers.next_report(BEAT, true)? {
                workers.stop();
                return Ok(states_in(vec![report]));
            }
            if self.engine.threads > 1 {
                self.world.network.work_ahead(BEAT);
            }
            if let time @ Time(..0) = workers.time() {
                self.remote.set_position(time);
                task.set_done((time - self.world.setup_start()).0 as usize);
            }
        }
    }

    /// Runs from time zero to the end on the virtual clock.
    pub fn run_virtual(&mut self, mut states: Vec<State>) -> Result<Vec<State>> {
        let world = &self.world.clone();
        let batch = self.engine.batch;
        let first_events = states.iter().map(|state| state.due().time()).filter(|&time| time > Time::ZERO);
        let mut sizer = Sizer::new(world, batch, first_events.min().unwrap_or(Time::NEVER));
        let threads = self.engine.threads.min(memory::most_threads());
        let mut phases = Phases::new(world, batch, threads);
        self.remote.set_position(Time::ZERO);
        while self.opened < world.end {
            self.apply_amendments(&mut states);
            let is_flat_out = self.remote.viewer.is_none() && self.remote.speed().is_infinite();
            let may_speculate = self.world.is_adaptive() && is_flat_out;
            let phase = phases.next(&self.world, &states, self.opened, self.events, may_speculate);
            states = if phase.is_speculative {
                self.speculate(states, phase, &mut sizer)?
            } else {
                self.run_safe_phase(states, phase, &mut sizer)?
            };
        }
        Ok(states)
    }

    /// Applies the amendments that a viewer has sent since the last phase began.
    fn apply_amendments(&mut self, states: &mut [State]) {
        while let Ok(Amendment { node, world_from }) = self.remote.amendments().try_recv() {
            let time = self.next_amendment(self.opened.max(states[node.index()].node.committed_until()));
            if let Some(world) = world_from(time) {
                for State { node, uplink, .. } in &mut *states {
                    node.amend(&world);
                    uplink.amend(&world, time);
                }
                self.world = world;
            }
            self.pace = Pace::new(self.opened, self.pace.speed);
        }
    }

    /// Runs a speculative phase. If a node would have acted in it, rolls back and runs again up to that time.
    fn speculate(&mut self, states: Vec<State>, phase: Phase, sizer: &mut Sizer) -> Result<Vec<State>> {
        let checkpoint = states.clone();
        let Self { opened, events, events_in_rounds, .. } = *self;
        match self.run_phase(states, phase, sizer)? {
            PhaseEnd::Complete(states) => Ok(states),
            PhaseEnd::Overran(end) => {
                self.opened = opened;
                self.events = events;
                self.events_in_rounds = events_in_rounds;
                self.run_safe_phase(checkpoint, Phase { end, is_speculative: false, ..phase }, sizer)
            }
        }
    }

    /// Runs a phase that cannot overrun a change of the overlay.
    fn run_safe_phase(&mut self, states: Vec<State>, phase: Phase, sizer: &mut Sizer) -> Result<Vec<State>> {
        match self.run_phase(states, phase, sizer)? {
            PhaseEnd::Complete(states) => Ok(states),
            PhaseEnd::Overran(_) => Err(Error::bug("the overlay changed while it was taken to be settled")),
        }
    }

    /// Picks a round time for an amendment that is later than `earliest`, and later than the previous amendment.
    fn next_amendment(&mut self, earliest: Time) -> Time {
        let step = Time(10_i64.pow((self.world.end.0 / AMENDMENT_STEPS).max(1).ilog10()));
        self.amended = earliest.max(self.amended).next_multiple_of(step);
        self.amended
    }

    /// Lays the actors out, runs them through the phase, and takes their states back.
    fn run_phase(&mut self, mut states: Vec<State>, phase: Phase, sizer: &mut Sizer) -> Result<PhaseEnd<Vec<State>>> {
        let layout = Layout::new(&self.world, &mut states, self.opened, phase.settled, phase.most_threads);
        for state in &mut states {
            state.node.freeze_overlay(phase.settled);
        }
        let mut workers = Workers::start(self.engine.clone(), &self.world, layout, states, self.remote)?;
        let phase_end = self.run_windows(&mut workers, sizer, phase)?;
        workers.stop();
        Ok(match phase_end {
            PhaseEnd::Complete(reports) => PhaseEnd::Complete(self.end_phase(workers, reports)),
            PhaseEnd::Overran(time) => PhaseEnd::Overran(time),
        })
    }

    /// Runs the windows of a phase. A complete phase gives the reports of its last window.
    fn run_windows(
        &mut self,
        workers: &mut Workers,
        sizer: &mut Sizer,
        phase: Phase,
    ) -> Result<PhaseEnd<Vec<WindowReport>>> {
        let mut end = phase.end;
        let mut is_ending = false;
        let mut reviews = phase.review.map(|period| Reviews::new(period, self.opened, self.events));
        let threads = workers.shared.layout.threads;
        let mut open = VecDeque::<OpenWindow>::new();
        let mut index = 0;
        let mut opened_at = Instant::now();
        loop {
            if self.pace.speed != self.remote.speed() {
                self.pace = Pace::new(self.opened, self.remote.speed());
            }
            if !self.remote.amendments().is_empty() {
                end = self.opened;
            }
            while !is_ending && open.len() < AHEAD.min(2 * threads) {
                let reach = reviews.as_ref().map_or(end, |reviews| end.min(reviews.next));
                let Some((window, extent)) = self.next_window(sizer, index, reach, end, opened_at) else { break };
                is_ending = window.last;
                workers.open(window);
                open.push_back(OpenWindow { window, extent, reports: Vec::new() });
                index += 1;
                self.opened = window.end;
                opened_at = Instant::now();
            }
            if let Some(report) = workers.next_report(BEAT, !open.is_empty())?
                && let Some(closing) = open.iter_mut().find(|open| open.window.index == report.index)
            {
                closing.reports.push(report);
            }
            while let Some(mut closed) = open.pop_front_if(|open| open.reports.len() == threads) {
                self.record_closed(&mut closed, sizer);
                let OpenWindow { window, reports, .. } = closed;
                if phase.settled {
                    end = reports.iter().filter_map(|report| report.next_change).fold(end, Time::min);
                }
                if end < self.opened {
                    return Ok(PhaseEnd::Overran(end));
                }
                if window.last {
                    return Ok(PhaseEnd::Complete(reports));
                }
                if let Some(reviews) = reviews.as_mut().filter(|reviews| reviews.next == window.end)
                    && !reviews.pass(self.events, self.world.nodes.len())
                {
                    end = window.end;
                }
            }
        }
    }

    /// Counts the events of a window that all threads have closed, and publishes the window's snapshot.
    fn record_closed(&mut self, OpenWindow { window, extent, reports }: &mut OpenWindow, sizer: &mut Sizer) {
        self.remote.set_position(window.end);
        if window.snapshot.is_some() {
            self.snapshots.publish(window.end, &self.histograms, reports);
        }
        let events = reports.iter().map(|report| report.events).sum();
        self.events += events;
        self.events_in_rounds += reports.iter().map(|report| report.events_in_rounds).sum::<u64>();
        sizer.learn(*extent, events);
    }

    /// The next window, or `None` if the pace allows none yet.
    ///
    /// The window ends by `reach`, in a phase that lasts to `end`. `opened_at` is when the previous window was opened.
    fn next_window(
        &mut self,
        sizer: &Sizer,
        index: u64,
        reach: Time,
        end: Time,
        opened_at: Instant,
    ) -> Option<(Window, Extent)> {
        let allowed = self.pace.now();
        let mut extent = sizer.next(self.opened, allowed.clamp(self.opened, reach));
        if extent.end == allowed && opened_at.elapsed() < BEAT {
            extent = sizer.next(self.opened, self.opened);
        }
        // While the run is paused, an empty window still carries a snapshot request when the viewer selects another
        // copy.
        let snapshot = if extent.end < self.world.end { self.snapshots.request(extent.end) } else { None };
        let window = Window { index, end: extent.end, last: extent.end == end, snapshot };
        (extent.end > self.opened || snapshot.is_some() || window.last).then_some((window, extent))
    }

    /// Runs from time zero to the end on the wall clock, as one phase on one thread.
    pub fn run_wall(&mut self, states: Vec<State>) -> Result<Vec<State>> {
        let end = self.world.end;
        let layout = Layout::undivided(states.len());
        let mut workers = Workers::start(self.engine.clone(), &self.world, layout, states, self.remote)?;
        // Close an empty window first, to know that every actor is running before the clock starts.
        close_wall(&mut workers, Time::ZERO, None)?;
        while self.pace.now() < end {
            if self.pace.speed != self.remote.speed() {
                self.pace = Pace::new(self.pace.now(), self.remote.speed());
                workers.tell_all(Tick::Pace(self.pace));
            }
            if let Ok(Amendment { world_from, .. }) = self.remote.amendments().try_recv() {
                // Pause the clock while the amended world is resolved. The next turn of this loop resumes the clock.
                self.pace = Pace::new(self.pace.now(), 0.0);
                workers.tell_all(Tick::Pace(self.pace));
                let time = self
                    .next_amendment(self.pace.now() + Time::from_secs_f64(BEAT.as_secs_f64() * self.remote.speed()));
                if let Some(world) = world_from(time) {
                    workers.tell_all(Tick::Amend(world.clone(), time));
                    self.world = world;
                }
            }
            let now = self.pace.now().min(end - Time::TICK);
            self.remote.set_position(now);
            if let request @ Some(_) = self.snapshots.request(now) {
                self.snapshots.publish(now, &self.histograms, &mut [close_wall(&mut workers, now, request)?]);
            }
            workers.next_report(self.pace.wait_for(end).map_or(BEAT, |wait| wait.min(BEAT)), false)?;
        }
        let report = close_wall(&mut workers, end, None)?;
        workers.stop();
        Ok(self.end_phase(workers, vec![report]))
    }

    fn end_phase(&mut self, workers: Workers, reports: Vec<WindowReport>) -> Vec<State> {
        let layout = &workers.shared.layout;
        self.most_threads = self.most_threads.max(layout.threads);
        self.most_held = self.most_held.max(workers.shared.largest_backlog(Backlog::NONE).messages);
        for histograms in reports.iter().filter_map(|report| report.histograms.as_ref()) {
            self.histograms.merge(histograms);
        }
        states_in(reports)
    }
}

/// On the wall clock: asks every node for its report on the time up to `end`, and waits for the reports.
fn close_wall(workers: &mut Workers, end: Time, snapshot: Option<SnapshotRequest>) -> Result<WindowReport> {
    workers.tell_all(Tick::Close(Window { index: 0, end, last: end == workers.shared.world.end, snapshot }));
    loop {
        if let Some(report) = workers.next_report(BEAT, true)? {
            return Ok(report);
        }
    }
}

/// The states that the actors handed back with the last window of a phase, in order of node id.
fn states_in(reports: Vec<WindowReport>) -> Vec<State> {
    let mut nodes = Vec::new();
    let mut uplinks = Vec::new();
    for mut report in reports {
        nodes.append(&mut report.nodes);
        uplinks.append(&mut report.uplinks);
    }
    nodes.arrange_by_key(|(node, _)| node.id());
    uplinks.arrange_by_key(|uplink| uplink.sender());
    let mut states: Vec<State> =
        nodes.into_iter().zip(uplinks).map(|((node, inbox), uplink)| State { node, inbox, uplink }).collect();
    for state in &mut states {
        state.inbox.flatten();
    }
    states
}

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
use crate::units::Time;

/// How often the waiting conductor wakes to check for commands. A paced run opens at most one window in this real time.
const BEAT: Duration = Duration::from_millis(20);
/// The most windows that are open at once. A single thread uses only two.
const AHEAD: usize = 4;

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
        let task = Task::begin("joining", states.len());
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
                task.set_done((time - self.world.dawn()).0 as usize);
            }
        }
    }

    /// Runs from time zero to the end on the virtual clock.
    pub fn run_virtual(&mut self, mut states: Vec<State>) -> Result<Vec<State>> {
        let (world, batch) = (&self.world.clone(), self.engine.batch);
        let first_events = states.iter().map(|state| state.due().time()).filter(|&time| time > Time::ZERO);
        let mut sizer = Sizer::new(world, batch, first_events.min().unwrap_or(Time::NEVER));
        let threads = self.engine.threads.min(memory::most_threads());
        let mut phases = Phases::new(world, batch, threads);
        self.remote.set_position(Time::ZERO);
        while self.opened < world.end {
            while let Ok(Amendment { node, world_from }) = self.remote.amendments().try_recv() {
                let time = self.next_amendment(self.opened.max(states[node.index()].node.committed_until()));
                if let Some(world) = world_from(time) {
                    for State { node, uplink, .. } in &mut states {
                        node.amend(&world);
                        uplink.amend(&world, time);
                    }
                    self.world = world;
                }
                self.pace = Pace::new(self.opened, self.pace.speed);
            }
            let world = &self.world;
            let may_guess = world.is_adaptive() && self.remote.viewer.is_none() && self.remote.speed().is_infinite();
            let phase = phases.next(world, &states, self.opened, self.events, may_guess);
            let before = phase.is_guess.then(|| (states.clone(), self.opened, self.events, self.events_in_rounds));
            states = match (self.run_phase(states, phase, &mut sizer)?, before) {
                (Ok(states), _) => states,
                (Err(end), Some(before)) => {
                    (states, self.opened, self.events, self.events_in_rounds) = before;
                    let again = self.run_phase(states, Phase { end, is_guess: false, ..phase }, &mut sizer)?;
                    again.map_err(|_| overtaken())?
                }
                (Err(_), None) => return Err(overtaken()),
            };
        }
        Ok(states)
    }

    /// Picks a round time for an amendment that is later than `earliest`, and later than the previous amendment.
    fn next_amendment(&mut self, earliest: Time) -> Time {
        let step = Time(10_i64.pow((self.world.end.0 / 10_000).max(1).ilog10()));
        self.amended = earliest.max(self.amended).next_multiple_of(step);
        self.amended
    }

    /// The states at the end of the phase, or else the time within it at which a node would have changed the overlay.
    fn run_phase(
        &mut self,
        mut states: Vec<State>,
        phase: Phase,
        sizer: &mut Sizer,
    ) -> Result<Result<Vec<State>, Time>> {
        let layout = Layout::new(&self.world, &mut states, self.opened, phase.settled, phase.most_threads);
        for state in &mut states {
            state.node.freeze_overlay(phase.settled);
        }
        let mut workers = Workers::start(self.engine.clone(), &self.world, layout, states, self.remote)?;
        let reports = self.run_windows(&mut workers, sizer, phase)?;
        workers.stop();
        Ok(reports.map(|reports| self.end_phase(workers, reports)))
    }

    /// Runs the windows of a phase. A complete phase gives the reports of its last window.
    fn run_windows(
        &mut self,
        workers: &mut Workers,
        sizer: &mut Sizer,
        phase: Phase,
    ) -> Result<Result<Vec<WindowReport>, Time>> {
        let (mut end, mut is_ending) = (phase.end, false);
        let mut reviews = phase.review.map(|period| Reviews::new(period, self.opened, self.events));
        let threads = workers.shared.layout.threads;
        let (mut open, mut index, mut opened_at) = (VecDeque::<OpenWindow>::new(), 0, Instant::now());
        loop {
            if self.pace.speed != self.remote.speed() {
                self.pace = Pace::new(self.opened, self.remote.speed());
            }
            if !self.remote.amendments().is_empty() {
                end = self.opened;
            }
            while !is_ending && open.len() < AHEAD.min(2 * threads) {
                let reach = reviews.as_ref().map_or(end, |reviews| end.min(reviews.next));
                let Some((window, extent)) = self.next_window(sizer, index, (reach, end), opened_at) else { break };
                is_ending = window.last;
                workers.open(window);
                open.push_back(OpenWindow { window, extent, reports: Vec::new() });
                (index, self.opened, opened_at) = (index + 1, window.end, Instant::now());
            }
            if let Some(report) = workers.next_report(BEAT, !open.is_empty())?
                && let Some(closing) = open.iter_mut().find(|open| open.window.index == report.index)
            {
                closing.reports.push(report);
            }
            while let Some(OpenWindow { window, extent, mut reports }) =
                open.pop_front_if(|open| open.reports.len() == threads)
            {
                self.remote.set_position(window.end);
                if window.snapshot.is_some() {
                    self.snapshots.publish(window.end, &self.histograms, &mut reports);
                }
                let events = reports.iter().map(|report| report.events).sum();
                self.events += events;
                self.events_in_rounds += reports.iter().map(|report| report.events_in_rounds).sum::<u64>();
                sizer.learn(extent, events);
                end = reports
                    .iter()
                    .filter_map(|report| report.next_change)
                    .filter(|_| phase.settled)
                    .fold(end, Time::min);
                if end < self.opened {
                    return Ok(Err(end));
                }
                if window.last {
                    return Ok(Ok(reports));
                }
                if let Some(reviews) = reviews.as_mut().filter(|reviews| reviews.next == window.end)
                    && !reviews.pass(self.events, self.world.nodes.len())
                {
                    end = window.end;
                }
            }
        }
    }

    /// The next window, or `None` if the pace allows none yet.
    ///
    /// The window ends by `reach`, in a phase that lasts to `end`. `opened_at` is when the previous window was opened.
    fn next_window(
        &mut self,
        sizer: &Sizer,
        index: u64,
        (reach, end): (Time, Time),
        opened_at: Instant,
    ) -> Option<(Window, Extent)> {
        let allowed = self.pace.now();
        let mut extent = sizer.next(self.opened, allowed.clamp(self.opened, reach));
        if extent.end == allowed && opened_at.elapsed() < BEAT {
            extent = sizer.next(self.opened, self.opened);
        }
        // A window of no length serves a viewer who looks elsewhere while the run is paused.
        let snapshot = self.snapshots.request(extent.end).filter(|_| extent.end < self.world.end);
        let window = Window { index, end: extent.end, last: extent.end == end, snapshot };
        (extent.end > self.opened || snapshot.is_some() || window.last).then_some((window, extent))
    }

    /// Runs from time zero to the end on the wall clock, as one phase on one thread.
    pub fn run_wall(&mut self, states: Vec<State>) -> Result<Vec<State>> {
        let (end, layout) = (self.world.end, Layout::undivided(states.len()));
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

fn overtaken() -> Error {
    Error::bug("the overlay changed while it was taken to be settled")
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
    let (mut nodes, mut uplinks) = (Vec::new(), Vec::new());
    for mut report in reports {
        nodes.append(&mut report.nodes);
        uplinks.append(&mut report.uplinks);
    }
    nodes.sort_by_cached_key(|(node, _)| node.id());
    uplinks.sort_by_cached_key(|uplink| uplink.sender());
    let mut states: Vec<State> =
        nodes.into_iter().zip(uplinks).map(|((node, inbox), uplink)| State { node, inbox, uplink }).collect();
    for state in &mut states {
        state.inbox.flatten();
    }
    states
}

//! One run.

use std::sync::Arc;
use std::time::Instant;

use crate::actors::{Clock, Engine, Remote};
use crate::error::{Error, Result};
use crate::limits;
use crate::measure::report::{Report, Timing};
use crate::model::Outcome;
use crate::progress::Task;
use crate::scenario::{Scenario, World};

/// Runs `scenario` on the virtual clock, as fast as the machine allows.
pub fn run(scenario: &Scenario) -> Result<Report> {
    Runner::new().run(scenario)
}

/// The settings for carrying out a run. On the virtual clock, no setting changes a result.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Runner {
    engine: Engine,
    speed: Option<f64>,
}

impl Runner {
    /// The virtual clock, every core, and no pacing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Spreads the actors over at most this many threads. The wall clock uses one.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.engine.threads = threads.clamp(1, limits::THREADS as usize);
        self
    }

    /// Chooses where time comes from.
    #[must_use]
    pub fn clock(mut self, clock: Clock) -> Self {
        self.engine.clock = clock;
        self
    }

    /// Plays this many emulated seconds in each real one. The wall clock's default is 1.
    #[must_use]
    pub fn speed(mut self, speed: f64) -> Self {
        self.speed = Some(speed);
        self
    }

    /// Runs the scenario to its end.
    pub fn run(&self, scenario: &Scenario) -> Result<Report> {
        let remote = Arc::new(Remote::new(self.first_speed()?));
        Ok(self.run_world(&Arc::new(scenario.resolve()?), &remote)?.0)
    }

    /// Whether the run goes at full speed, because it has no speed and is on the virtual clock.
    pub(crate) fn is_unpaced(&self) -> bool {
        self.speed.is_none() && self.engine.clock == Clock::Virtual
    }

    pub(crate) fn is_on_wall_clock(&self) -> bool {
        self.engine.clock == Clock::Wall
    }

    pub(crate) fn first_speed(&self) -> Result<f64> {
        match (self.speed, self.engine.clock) {
            (Some(speed), _) if speed > 0.0 && speed.is_finite() => Ok(speed),
            (Some(speed), _) => Err(Error::input(format!("the speed cannot be {speed}"), "use a number above 0")),
            (None, Clock::Wall) => Ok(1.0),
            (None, Clock::Virtual) => Ok(f64::INFINITY),
        }
    }

    pub(crate) fn run_world(&self, world: &Arc<World>, remote: &Arc<Remote>) -> Result<(Report, Outcome)> {
        let started = Instant::now();
        let (outcome, effort) = self.engine.run(world, remote)?;
        let lag_ms = (self.engine.clock == Clock::Wall).then(|| outcome.histograms.lag.summary());
        let timing = Timing { wall_s: started.elapsed().as_secs_f64(), threads: effort.threads, lag_ms };
        outcome.ensure_memory_for_report()?;
        let _task = Task::begin("reporting", 1);
        Ok((outcome.timed_report(timing), outcome))
    }
}

//! Options that several commands share.

use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};

use super::signals::Signals;
use crate::actors::Clock;
use crate::error::Result;
use crate::experiment::goal::{Goal, Key, Objective, Requirement};
use crate::experiment::{Pool, Runner};
use crate::limits;
use crate::scenario::{Axis, Scenario};

#[derive(Args)]
pub struct ScenarioOptions {
    /// A RON file, or the name of a bundled scenario
    #[arg(value_hint = ValueHint::FilePath)]
    pub scenario: PathBuf,
    /// Override a field, such as overlay.degree=4 or cost.send=5ms; may be repeated
    #[arg(long, value_name = "PATH=VALUE", value_parser = assignment)]
    pub set: Vec<String>,
}

impl ScenarioOptions {
    /// Loads the scenario so that its files are read only once, however often it is resolved.
    pub fn load_for_many_runs(&self) -> Result<Scenario> {
        let mut scenario = self.load()?;
        scenario.keep_inputs();
        Ok(scenario)
    }

    pub fn load(&self) -> Result<Scenario> {
        let mut scenario = Scenario::load(&self.scenario)?;
        for assignment in &self.set {
            let (path, value) = scenario.split_assignment(assignment);
            scenario.set(path, value)?;
        }
        Ok(scenario)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ClockName {
    /// Exact and repeatable
    Virtual,
    /// Real timers, with their lag in the report
    Wall,
}

#[derive(Args)]
pub struct EngineOptions {
    /// Threads for the actors; no result depends on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = threads())]
    pub threads: Option<usize>,
    /// Where time comes from
    #[arg(long, default_value = "virtual")]
    pub clock: ClockName,
    /// Emulated seconds for each real one
    #[arg(long, value_name = "X", value_parser = positive, allow_negative_numbers = true)]
    pub speed: Option<f64>,
}

impl EngineOptions {
    /// The options that affect results. Each starts with a space.
    pub fn flags(&self) -> String {
        let speed = self.speed.map_or_else(String::new, |speed| format!(" --speed {speed}"));
        if self.clock == ClockName::Wall { format!(" --clock wall{speed}") } else { String::new() }
    }

    pub fn runner(&self) -> Runner {
        let mut runner = Runner::new().clock(if self.clock == ClockName::Wall { Clock::Wall } else { Clock::Virtual });
        if let Some(threads) = self.threads {
            runner = runner.threads(threads);
        }
        self.speed.into_iter().fold(runner, Runner::speed)
    }
}

#[derive(Args)]
pub struct GoalOptions {
    /// Best is the least of this number in the report, such as bytes.total or nodes.mote.sent
    #[arg(long, value_name = "KEY", conflicts_with = "maximize")]
    minimize: Option<String>,
    /// Best is the greatest of this number in the report
    #[arg(long, value_name = "KEY")]
    maximize: Option<String>,
    /// What must hold, such as 'latency_ms.p99<=50' or 'fidelity_percent>=99'; may be repeated
    #[arg(long, value_name = "KEY<=X", value_parser = Requirement::parse)]
    require: Vec<Requirement>,
}

impl GoalOptions {
    pub fn goal(&self) -> Goal {
        let key = self.minimize.as_ref().or(self.maximize.as_ref());
        let objective = key.map(|key| Objective { key: Key::new(key), maximize: self.maximize.is_some() });
        Goal { objective, requirements: self.require.clone() }
    }
}

/// The axes that `--vary` gives.
pub fn axes(vary: &[String], scenario: &Scenario) -> Result<Vec<Axis>> {
    let axis = |typed: &String| {
        let (path, list) = scenario.split_assignment(typed);
        Axis::parse(path, list).map_err(|error| error.pointing("--vary", typed, 0..typed.len()))
    };
    vary.iter().map(axis).collect()
}

#[derive(Args)]
pub struct JobOptions {
    /// Runs at once, of which at most 256 are used; no result depends on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = count())]
    jobs: Option<usize>,
}

impl JobOptions {
    /// A pool whose work stops when a signal arrives. The signal must have been deferred for that to matter.
    pub fn pool(&self, signals: &Signals) -> Pool {
        Pool::new(self.jobs, signals.raised().clone())
    }
}

pub fn count() -> clap::builder::RangedU64ValueParser<usize> {
    (1..=limits::RUNS).into()
}

pub fn percent(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches('%')
        .parse()
        .ok()
        .filter(|number| (0.0..=100.0).contains(number))
        .ok_or("write a number from 0 to 100")
}

pub fn threads() -> clap::builder::RangedU64ValueParser<usize> {
    (1..=limits::THREADS).into()
}

/// Checks only that there is an `=`. A name may contain `=`, so only the scenario can tell where the path ends.
pub fn assignment(text: &str) -> Result<String, &'static str> {
    text.contains('=').then(|| text.to_owned()).ok_or("write a field, `=` and a value, such as overlay.degree=4")
}

pub fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number: &f64| *number > 0.0 && number.is_finite())
        .ok_or("write a number above 0".to_owned())
}

pub fn memory(text: &str) -> Result<u64, &'static str> {
    crate::units::parse_memory(text).ok_or("write a size above 0 with its unit, such as 4GB or 512MiB")
}

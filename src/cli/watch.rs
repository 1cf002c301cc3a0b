//! `driftline watch`

use std::io::IsTerminal;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use crossbeam_channel::RecvTimeoutError;

use super::console;
use super::options::{EngineOptions, ScenarioOptions};
use super::program;
use super::signals::Signals;
use crate::actors::Remote;
use crate::error::{Error, Result};
use crate::output::partial_summary::PartialSummary;
use crate::output::summary::{Summary, progress};
use crate::output::table::Table;
use crate::scenario::Scenario;
use crate::text::{printable, rounded, shell_word};
use crate::tui::{self, Ending};
use crate::units::Time;

/// Watch a run live, and change its degree or update rate by hand
#[derive(Args)]
#[command(after_help = "\
Examples:
  driftline watch cooperation               Takes about a minute; press ? for the keys
  driftline watch mine.ron --speed 10
  driftline watch starter --clock wall      Real timers at real speed

Without a terminal it runs at full speed, printing progress lines and then the summary.")]
pub struct Watch {
    #[command(flatten)]
    scenario: ScenarioOptions,
    #[command(flatten)]
    engine: EngineOptions,
    /// Show no screen, and print the report as JSON
    #[arg(long)]
    json: bool,
}

impl Watch {
    pub fn execute(self, signals: &Signals) -> Result<()> {
        let scenario = self.scenario.load()?;
        let world = Arc::new(super::progress::of_steps(|| scenario.resolve())?);
        let dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        if self.json || dumb || !std::io::stdout().is_terminal() {
            return self.follow(&scenario, &world);
        }
        let ending = tui::watch(&scenario, world, &self.engine.runner(), signals.defer())?;
        self.conclude(&scenario, &ending)?;
        if ending.interrupted { Err(Error::interrupted()) } else { Ok(()) }
    }

    /// Without a terminal: does the same run, and prints a line for each tenth of it.
    fn follow(&self, scenario: &Scenario, world: &Arc<crate::scenario::World>) -> Result<()> {
        let runner = self.engine.runner();
        let remote = Arc::new(Remote::new(runner.first_speed()?));
        let say = |position| {
            let (share, words) = progress(world, position);
            console::note(format_args!("{:3.0}%  {words}", share * 100.0));
        };
        let (running, done) = crossbeam_channel::bounded::<()>(0);
        let (report, _) = std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut said = 0;
                while done.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout) {
                    let position = remote.position();
                    let tenths = (position.max(Time::ZERO).secs() / world.end.secs() * 10.0) as u8;
                    if std::mem::replace(&mut said, tenths) < tenths && tenths < 10 {
                        say(position);
                    }
                }
            });
            let _running = running;
            runner.run_world(world, &remote)
        })?;
        say(world.end);
        console::warnings(&report.warnings);
        let summary = Summary { name: scenario.name(), report: &report, moment: None };
        console::answer(self.json, &report, format_args!("{summary}{}", self.repeat(scenario, &[])))
    }

    fn conclude(&self, scenario: &Scenario, ending: &Ending) -> Result<()> {
        let name = scenario.name();
        match (&ending.report, &ending.world) {
            (Some(report), _) => {
                console::warnings(&report.warnings);
                console::print(Summary { name, report, moment: None })?;
            }
            (None, Some(world)) => console::print(PartialSummary { name, world, snapshot: &ending.snapshot })?,
            (None, None) => {}
        }
        if ending.attempts.len() > 1 {
            let mut table = Table::new([">Degree", ">Rate", ">Loss", ""]);
            for attempt in &ending.attempts {
                let (loss, note) = match attempt.is_whole() {
                    true => (format!("{}%", rounded(attempt.loss_percent)), String::new()),
                    false => ("-".to_owned(), format!("stopped at {:.0}%, too soon to compare", attempt.share * 100.0)),
                };
                table.row([attempt.degree_label(), rounded(attempt.rate), loss, note]);
            }
            console::print(format_args!("\n{table}"))?;
        }
        console::print(self.repeat(scenario, &ending.overrides))
    }

    /// The `run` command for the scenario as it was last shown.
    fn repeat(&self, scenario: &Scenario, overrides: &[(String, String)]) -> String {
        let path = self.scenario.scenario.to_string_lossy();
        let mut words = vec![if path.starts_with('-') { format!("./{path}") } else { path.into_owned() }];
        let is_overridden = |given: &&String| {
            let (given_path, _) = scenario.split_assignment(given);
            overrides.iter().any(|(path, _)| path == given_path)
        };
        let given = self.scenario.set.iter().filter(|given| !is_overridden(given)).cloned();
        for assignment in given.chain(overrides.iter().map(|(path, value)| format!("{path}={value}"))) {
            words.extend(["--set".to_owned(), assignment]);
        }
        let words: Vec<String> = words.iter().map(|word| shell_word(word)).collect();
        let program = program::name();
        format!("\nTo repeat it: {program} run {}{}\n", printable(&words.join(" ")), self.engine.flags())
    }
}

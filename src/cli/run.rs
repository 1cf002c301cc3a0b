//! `driftline run`

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::options::{EngineOptions, ScenarioOptions};
use super::signals::Signals;
use super::{console, progress};
use crate::actors::Remote;
use crate::error::Result;
use crate::output::run_folder;
use crate::output::summary::{Summary, progress};
use crate::text::printable;

/// Run a scenario once and summarise it
#[derive(Args)]
#[command(after_help = "\
Examples:
  driftline run cooperation
  driftline run cooperation --set overlay.degree=100 --out results
  driftline run cooperation --set 'sources.exchange.items=File(path: \"prices.csv\")'
  driftline run missed-update --clock wall --json")]
pub struct Run {
    #[command(flatten)]
    scenario: ScenarioOptions,
    #[command(flatten)]
    engine: EngineOptions,
    /// Save the report, the resolved scenario, tables and the overlay in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl Run {
    pub fn execute(self, signals: &Signals) -> Result<()> {
        let (scenario, runner) = (self.scenario.load()?, self.engine.runner());
        let world = Arc::new(progress::of_steps(|| scenario.resolve())?);
        self.out.as_deref().map(run_folder::prepare).transpose()?;
        let remote = Arc::new(Remote::new(runner.first_speed()?));
        let (report, outcome) =
            progress::during(|| progress(&world, remote.position()), || runner.run_world(&world, &remote))?;

        // Each of saving and printing goes ahead even if the other fails.
        let run = run_folder::Run { scenario: &scenario, report: &report, outcome: &outcome };
        let save = |folder| {
            let files = run_folder::contents(&run)?;
            signals.held(|| run_folder::save(folder, files))
        };
        let saved = self.out.as_deref().map(|folder| progress::of_steps(|| save(folder))).transpose();
        let printed = console::answer(self.json, &report, Summary { name: scenario.name(), report: &report });
        console::warnings(&report.warnings);
        // The process is about to end, and freeing a large overlay piece by piece takes seconds.
        std::mem::forget(outcome);
        if let (Some(()), Some(folder)) = (saved?, &self.out) {
            console::note(format_args!("Saved in {}", printable(&folder.to_string_lossy())));
        }
        printed
    }
}

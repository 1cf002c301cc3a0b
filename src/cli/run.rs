//! `driftline run`

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::options::{EngineOptions, ScenarioOptions};
use super::signals::Signals;
use super::{console, progress};
use crate::actors::Remote;
use crate::error::{Error, Result};
use crate::limits;
use crate::measure::Intervals;
use crate::output::run_folder;
use crate::output::summary::{Summary, progress, slowest_moment};
use crate::report::NodeKind;
use crate::scenario::World;
use crate::text::{grouped, quoted, suggest};
use crate::units::{NodeId, Time};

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
    /// Save the report, a page of plots, a timeline, tables and the resolved scenario in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The length of each row of the timeline, such as 10s [default: a few hundred rows in all]
    #[arg(long, value_name = "TIME", requires = "out", value_parser = Time::parse)]
    interval: Option<Time>,
    /// Also save every value that this repository or proxy takes, beside the changes at the source
    #[arg(long, value_name = "NODE", requires = "out")]
    follow: Option<String>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl Run {
    pub fn execute(self, signals: &Signals) -> Result<()> {
        let scenario = self.scenario.load()?;
        let runner = self.engine.runner();
        let world = progress::of_steps(|| scenario.resolve())?;
        let world =
            Arc::new(World { intervals: self.intervals(world.end)?, followed: self.followed(&world)?, ..world });
        self.out.as_deref().map(run_folder::prepare).transpose()?;
        let remote = Arc::new(Remote::new(runner.first_speed()?));
        let (report, outcome) =
            progress::during(|| progress(&world, remote.position()), || runner.run_world(&world, &remote))?;

        // Try both saving and printing, even if one of them fails.
        let interval = self.interval.map_or_else(String::new, |length| format!(" --interval {length}"));
        let timeline = &outcome.timeline();
        let flags = &(self.engine.flags() + &interval);
        let run = run_folder::Run { scenario: &scenario, report: &report, outcome: &outcome, timeline, flags };
        let save = |folder| {
            let files = run_folder::contents(&run)?;
            signals.held(|| run_folder::save(folder, files))
        };
        let saved = self.out.as_deref().map(|folder| progress::of_steps(|| save(folder))).transpose();
        let summary = Summary { name: scenario.name(), report: &report, moment: slowest_moment(timeline, &world) };
        let printed = console::answer(self.json, &report, summary);
        console::warnings(&report.warnings);
        // The process is about to end, and freeing a large overlay piece by piece takes seconds.
        std::mem::forget(outcome);
        if let (Some(page), Some(folder)) = (saved?, &self.out) {
            console::saved(folder, &page);
        }
        printed
    }

    fn followed(&self, world: &World) -> Result<Option<NodeId>> {
        let Some(name) = &self.follow else { return Ok(None) };
        let takers = || world.ids().filter(|node| world.nodes[node.index()].kind != NodeKind::Source);
        takers().find(|&node| world.name(node) == name).map(Some).ok_or_else(|| {
            let cause = format!("`--follow` names {}, which is no repository or proxy", quoted(name));
            Error::input(cause, suggest(name, takers().map(|node| world.name(node))))
        })
    }

    /// The timeline's intervals. Only a run that is saved keeps a timeline.
    fn intervals(&self, end: Time) -> Result<Option<Intervals>> {
        let least = Time((end.0 as u64).div_ceil(limits::INTERVALS) as i64);
        match self.interval {
            Some(length) if length < least => Err(Error::input(
                format!("`--interval {length}` cuts this run into more than {} rows", grouped(limits::INTERVALS)),
                format!("use {least} or more"),
            )),
            Some(length) => Ok(Some(Intervals::new(length, end))),
            None => Ok(self.out.is_some().then(|| Intervals::fitting(end))),
        }
    }
}

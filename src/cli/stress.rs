//! `driftline stress`

use clap::Args;

use super::options::{self, JobOptions, ScenarioOptions};
use super::signals::Signals;
use super::{console, progress};
use crate::error::{Error, Result};
use crate::experiment::stress::{Tried, stress};
use crate::output::stress_summary::StressSummary;

/// Find the update rate at which each degree of cooperation breaks
#[derive(Args)]
#[command(after_help = "\
Examples:
  driftline stress cooperation
  driftline stress mine.ron --degrees 2,4,adaptive --max-loss 0.5 --seeds 5")]
pub struct Stress {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// The degrees to try [default: 1,2,4,6,10,20,50,100, up to the number of repositories, and adaptive]
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = degree)]
    degrees: Vec<Tried>,
    /// The loss of fidelity that counts as broken
    #[arg(long, value_name = "PERCENT", default_value = "1", value_parser = options::percent, allow_negative_numbers = true)]
    max_loss: f64,
    /// Search on this many seeds, and report the worst and an interval
    #[arg(long, value_name = "N", default_value = "1", value_parser = options::count())]
    seeds: usize,
    #[command(flatten)]
    jobs: JobOptions,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

fn degree(text: &str) -> Result<Tried, String> {
    match text.trim().trim_matches('"') {
        "adaptive" => Ok(Tried::Adaptive),
        number => number
            .parse()
            .ok()
            .filter(|&degree| degree > 0)
            .map(Tried::Fixed)
            .ok_or_else(|| "write a whole number, 1 or more, or adaptive".to_owned()),
    }
}

impl Stress {
    pub fn execute(self, signals: &Signals) -> Result<()> {
        let (scenario, pool) = (self.scenario.load_for_many_runs()?, self.jobs.pool(signals));
        console::warnings(&progress::of_steps(|| scenario.resolve())?.warnings);
        signals.defer();
        let findings = progress::of_pool(&pool, "searches", || {
            stress(scenario.clone(), &self.degrees, self.max_loss, self.seeds, &pool)
        })?;
        if !findings.all.is_empty() {
            console::answer(self.json, &findings, StressSummary { name: scenario.name(), findings: &findings })?;
        }
        if findings.unfinished.is_empty() { Ok(()) } else { Err(Error::interrupted()) }
    }
}

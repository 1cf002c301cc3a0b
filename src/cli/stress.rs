//! `driftline stress`

use std::path::PathBuf;

use clap::Args;

use super::options::{self, GoalOptions, JobOptions, ScenarioOptions};
use super::signals::Signals;
use super::{console, progress};
use crate::error::{Error, Result};
use crate::experiment::stress::{Request, TestedDegree, stress};
use crate::output::stress_files;
use crate::output::stress_summary::StressSummary;

/// Find the update rate at which each design breaks
#[derive(Args)]
#[command(after_help = "\
Examples:
  driftline stress cooperation --out load
  driftline stress mine.ron --degrees 2,4,adaptive --max-loss 0.5 --seeds 5
  driftline stress market-feed --vary sources.feed.batch=10ms,40ms --require 'latency_ms.p99<=50'")]
pub struct Stress {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// A field and its values, to compare in place of degrees; may be repeated
    #[arg(long, value_name = "PATH=A,B,C", value_parser = options::assignment)]
    vary: Vec<String>,
    /// The degrees to try [default without --vary: 1,2,4,6,10,20,50,100, up to the number of repositories, and adaptive]
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = degree)]
    degrees: Vec<TestedDegree>,
    /// The loss of fidelity that counts as broken [default without --require: 1]
    #[arg(long, value_name = "PERCENT", value_parser = options::percent, allow_negative_numbers = true)]
    max_loss: Option<f64>,
    #[command(flatten)]
    goal: GoalOptions,
    /// Search on this many seeds, and report the worst and an interval
    #[arg(long, value_name = "N", default_value = "1", value_parser = options::count())]
    seeds: usize,
    #[command(flatten)]
    jobs: JobOptions,
    /// Save the table, plots of loss against rate, and a page in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

fn degree(text: &str) -> Result<TestedDegree, String> {
    match text.trim().trim_matches('"') {
        "adaptive" => Ok(TestedDegree::Adaptive),
        number => number
            .parse()
            .ok()
            .filter(|&degree| degree > 0)
            .map(TestedDegree::Fixed)
            .ok_or_else(|| "write a whole number, 1 or more, or adaptive".to_owned()),
    }
}

impl Stress {
    pub fn execute(self, signals: &Signals) -> Result<()> {
        let scenario = self.scenario.load_for_many_runs()?;
        let pool = self.jobs.pool(signals);
        let axes = &options::axes(&self.vary, &scenario)?;
        let goal = &self.goal.goal();
        let request = Request { axes, degrees: &self.degrees, max_loss: self.max_loss, goal, seeds: self.seeds };
        let warnings = progress::of_steps(|| scenario.resolve())?.warnings;
        console::warnings(&warnings);
        let prepare = || self.out.as_deref().map_or(Ok(()), |out| stress_files::prepare(out).map(drop));
        signals.defer();
        let findings = progress::of_pool(&pool, "searches", || stress(&scenario, &request, &pool, prepare))?;
        if !findings.designs.is_empty() {
            // Try both saving and printing, even if one of them fails.
            let saved = self
                .out
                .as_deref()
                .map(|out| (out, stress_files::save(out, &scenario, &request, &findings, &warnings)));
            console::answer(self.json, &findings, StressSummary { name: scenario.name(), findings: &findings })?;
            console::warnings(&findings.warnings);
            if let Some((out, page)) = saved {
                console::saved(out, &page?);
            }
        }
        if findings.not_done.is_empty() { Ok(()) } else { Err(Error::interrupted()) }
    }
}

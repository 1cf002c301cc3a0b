//! `driftline sweep`

use std::path::{Path, PathBuf};

use clap::Args;

use super::options::{self, GoalOptions, JobOptions, ScenarioOptions};
use super::signals::Signals;
use super::{console, program, progress};
use crate::error::{Error, ErrorKind, Result};
use crate::experiment::sweep::{self, Folder, Plan, Record, Results, SCENARIO, Shard};
use crate::output::sweep_summary::SweepSummary;
use crate::output::{slurm, sweep_files};
use crate::text::{counted, grouped, printable, shell_word};

/// Run every combination of some fields' values, over several seeds
#[derive(Args)]
#[command(after_help = "\
Examples:
  driftline sweep cooperation                      The scenario's own `sweep`
  driftline sweep cooperation --vary overlay.degree=1..20 --seeds 10 --out degrees
  driftline sweep starter --vary 'overlay=Direct,Lela(degree: 2)' --vary cost.send=0ms..20ms:5ms
  driftline sweep market-feed --minimize bytes.total --require 'latency_ms.p99<=50'
  driftline sweep cooperation --out big --slurm 8  Writes big/job.sbatch
  driftline sweep big                              Finishes and summarises the sweep in that folder")]
pub struct Sweep {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// A field and its values, in place of the scenario's own; ranges include both ends; may be repeated
    #[arg(long, value_name = "PATH=A,B,C", value_parser = options::assignment)]
    vary: Vec<String>,
    /// Runs at each point [default: the scenario's, or 5]
    #[arg(long, value_name = "N", value_parser = options::count())]
    seeds: Option<usize>,
    #[command(flatten)]
    goal: GoalOptions,
    #[command(flatten)]
    jobs: JobOptions,
    /// Save each run here as it ends, then tables, plots and a page; the same command does only what is missing
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Do only share K of N, counting from 1, beside other shards with the same --out
    #[arg(long, value_name = "K/N", value_parser = shard)]
    shard: Option<Shard>,
    /// Run nothing, but write a Slurm array job of N shards, at most 1,000, into --out
    #[arg(long, value_name = "N", conflicts_with = "shard", value_parser = options::count())]
    slurm: Option<usize>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    let shard = numbers.map(|(index, count)| Shard { index, count });
    shard.filter(|shard| (1..=shard.count).contains(&shard.index)).ok_or("write K/N with K from 1 to N, such as 1/4")
}

impl Sweep {
    pub fn execute(mut self, signals: &Signals) -> Result<()> {
        let plan = self.plan()?;
        let pool = self.jobs.pool(signals);
        let mut warnings = progress::of_pool(&pool, "points checked", || plan.validate(&pool))?;
        console::warnings(&warnings);
        let mut folder =
            self.out.as_deref().map(|path| progress::of_steps(|| Folder::open(path, &plan))).transpose()?;
        if let Some(warning) = folder.as_ref().and_then(|folder| folder.warning.clone()) {
            console::warnings(std::slice::from_ref(&warning));
            warnings.push(warning);
        }
        if let (Some(tasks), Some(out)) = (self.slurm, &self.out) {
            return self.write_job(out, tasks.min(plan.runs()), &plan);
        }

        let mut records =
            folder.as_ref().map_or_else(|| Ok(vec![None; plan.runs()]), |folder| folder.records(&plan))?;
        if let Some(lack) = folder.as_ref().map(|folder| folder.check_keys(&plan, &records)).transpose()?.flatten() {
            console::note(format_args!("Note: {}", printable(&lack)));
        }
        if let saved @ 1.. = records.iter().flatten().count() {
            console::note(format_args!("{saved} of {} are already done", counted(plan.runs(), "run")));
        }
        signals.defer();
        // A shard writes no tables. The sweep that merges the shards does.
        let tables = if self.shard.is_none() { self.out.as_deref() } else { None };
        if let Some(out) = tables {
            sweep_files::check(out, &plan)?;
            sweep_files::save_runs(out, &plan, &records)?;
        }
        let mut save = |run, record: &Record, report| {
            folder.as_mut().map_or(Ok(()), |folder| folder.save(run, record, report))?;
            tables.iter().try_for_each(|out| sweep_files::append_run(out, &plan, run, record))
        };
        let filled = progress::of_pool(&pool, "runs", || {
            let save = self.out.is_some().then_some(&mut save as sweep::Save<'_>);
            sweep::fill(&plan, &warnings, self.shard.unwrap_or(Shard::ALL), &mut records, &pool, save)
        });
        if self.out.is_some() && filled.as_ref().is_err_and(|error| error.kind() != ErrorKind::Input) {
            console::note("Finished runs are saved. The same command does the rest.");
        }
        let failures = filled?;
        let results = Results::new(&plan, &records);
        let found = [results.warnings(&plan, &records), failures.clone()].concat();
        warnings.extend(found.iter().cloned());
        let saved = tables.map(|out| sweep_files::save_results(out, &plan, &records, &results, &warnings)).transpose();
        self.answer(&plan, &results)?;
        console::warnings(&found);
        if let (Some(page), Some(out)) = (saved?, tables) {
            console::saved(out, &page);
        }
        match failures.len() {
            0 => Ok(()),
            failed => {
                Err(Error::failure(format!("{} failed", counted(failed, "run")), "the same command tries them again"))
            }
        }
    }

    fn plan(&mut self) -> Result<Plan> {
        if Folder::is_one(&self.scenario.scenario) {
            self.out.get_or_insert_with(|| self.scenario.scenario.clone());
            self.scenario.scenario.push(SCENARIO);
        }
        if self.out.is_none() && (self.shard.is_some() || self.slurm.is_some()) {
            return Err(Error::input("shards need a folder in common", "add `--out DIR`"));
        }
        let scenario = self.scenario.load()?;
        let axes = options::axes(&self.vary, &scenario)?;
        let mut plan = Plan::new(scenario, axes, self.seeds.map(|seeds| seeds as u64))?;
        plan.goal = self.goal.goal();
        Ok(plan)
    }

    fn answer(&self, plan: &Plan, results: &Results) -> Result<()> {
        let text = match self.shard {
            Some(Shard { index, count }) => {
                let arguments =
                    shell_word(&self.out.clone().unwrap_or_default().to_string_lossy()) + &plan.goal.flags();
                format!(
                    "Shard {index}/{count} is done. To merge the shards: {} sweep {}\n",
                    program::name(),
                    printable(&arguments)
                )
            }
            None => SweepSummary { plan, results }.to_string(),
        };
        console::answer(self.json, results, text)
    }

    fn write_job(&self, out: &Path, tasks: usize, plan: &Plan) -> Result<()> {
        if tasks > slurm::MOST_TASKS {
            let most = grouped(slurm::MOST_TASKS as u64);
            console::note(format_args!(
                "Slurm takes at most {most} tasks in an array by default, so the runs are shared among that many."
            ));
        }
        let tasks = tasks.min(slurm::MOST_TASKS);
        let slurm::Job { path, submit, merge } = slurm::save_job(program::path(), out, tasks, &plan.goal.flags())?;
        let document = serde_json::json!({"script": path.to_string_lossy(), "tasks": tasks});
        // Join the commands with `&&`. The merge does every missing run, which must not happen on a login node after a
        // rejected job.
        let text = format!(
            "To run {} and merge them:\n  {}\nIf a task fails, the same line does only what is missing.\n",
            counted(tasks, "task"),
            printable(&format!("{submit} && {merge}"))
        );
        console::answer(self.json, &document, text)
    }
}

//! `driftline tune`

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};

use super::options::{self, JobOptions, ScenarioOptions};
use super::signals::Signals;
use super::{console, progress};
use crate::error::{Error, Result};
use crate::experiment::tune::{self, Goal};
use crate::output::tune_summary::TuneSummary;
use crate::text::printable;
use crate::{files, saving};

/// Marks a file that may be replaced.
const HEADER: &str = "// The design that `driftline tune` chose.\n";

/// Find the best design for a fidelity target or a message budget
#[derive(Args)]
#[command(group(ArgGroup::new("goal").required(true)), after_help = "\
Examples:
  driftline tune starter --min-fidelity 99.9 --out best.ron
  driftline tune mine.ron --max-messages 20000 --without push")]
pub struct Tune {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Send the fewest messages that reach this fidelity
    #[arg(long, group = "goal", value_name = "PERCENT", value_parser = options::percent, allow_negative_numbers = true)]
    min_fidelity: Option<f64>,
    /// Reach the best fidelity within this many messages
    #[arg(long, group = "goal", value_name = "N")]
    max_messages: Option<u64>,
    /// Rule out push or poll at proxies, headroom, conflate, or any overlay, filter, protocol or method by name
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    without: Vec<String>,
    /// Write the winning scenario here
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Plot the frontier as SVG [default: beside --out]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    jobs: JobOptions,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

impl Tune {
    pub fn execute(self, signals: &Signals) -> Result<()> {
        let scenario = self.scenario.load_for_many_runs()?;
        console::warnings(&scenario.resolve()?.warnings);
        let plot = self.plot.or(self.out.as_ref().map(|out| out.with_extension("frontier.svg")));
        if let Some(out) = self.out.as_ref().filter(|out| {
            out.exists() && !std::fs::read(out).is_ok_and(|text| text.is_empty() || text.starts_with(HEADER.as_bytes()))
        }) {
            return Err(Error::input(
                format!("{} exists and is not from `tune`", out.display()),
                "give `--out` another name",
            ));
        }
        self.out.iter().chain(&plot).try_for_each(|path| saving::make_folder(files::folder_of(path)))?;
        let goal = self
            .min_fidelity
            .map_or(Goal::MaxMessages(self.max_messages.unwrap_or_default() as f64), Goal::MinFidelity);
        let pool = self.jobs.pool(signals);
        let tuning =
            progress::of_pool(&pool, "in this round", || tune::tune(scenario.clone(), goal, &self.without, &pool))?;

        let summary = TuneSummary { name: scenario.name(), goal, tuning: &tuning };
        let printed = console::answer(self.json, &tuning, &summary);
        let save = |path: &Path, text: String| {
            saving::save(path, text)
                .map(|()| console::note(format_args!("Wrote {}", printable(&path.to_string_lossy()))))
        };
        self.out
            .iter()
            .try_for_each(|out| save(out, HEADER.to_owned() + &tune::apply(&scenario, &tuning.winner.set)?.to_ron()))?;
        plot.iter().try_for_each(|plot| save(plot, summary.figure().to_svg()?))?;
        printed
    }
}

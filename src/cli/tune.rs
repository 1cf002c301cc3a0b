//! `driftline tune`

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::options::{self, JobOptions, ScenarioOptions};
use super::signals::Signals;
use super::{console, progress};
use crate::error::{Error, Result};
use crate::experiment::tune::{self, Goal, Request};
use crate::files;
use crate::output::tune_summary::TuneSummary;
use crate::output::{figure, tune_figure};
use crate::saving::{self, Recognizer};
use crate::scenario::Scenario;
use crate::text::printable;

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
    /// Let a design that recovers from a crash give way to one that does not
    #[arg(long)]
    ignore_crashes: bool,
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
        console::warnings(&progress::of_steps(|| scenario.resolve())?.warnings);
        self.check_files()?;
        let goal = self
            .min_fidelity
            .map_or(Goal::MaxMessages(self.max_messages.unwrap_or_default() as f64), Goal::MinFidelity);
        let request = Request { goal, without: &self.without, ignores_crashes: self.ignore_crashes };
        let pool = self.jobs.pool(signals);
        signals.defer();
        let tuning = progress::of_pool(&pool, "in this round", || tune::tune(scenario.clone(), &request, &pool))?;

        let summary = TuneSummary { name: scenario.name(), goal, tuning: &tuning };
        let printed = console::answer(self.json, &tuning, &summary);
        let mut results = Vec::new();
        if let Some(out) = &self.out {
            results.push((out.clone(), HEADER.to_owned() + &scenario.with(&tuning.winner.set)?.to_ron()));
        }
        if let Some(plot) = self.plot() {
            results.push((plot, tune_figure::frontier(scenario.name(), &tuning).to_svg()?));
        }
        // A file may have come while the search went on.
        self.check_files()?;
        saving::save_all(results.iter().cloned())?;
        for (path, _) in results {
            console::note(format_args!("Wrote {}", printable(&path.to_string_lossy())));
        }
        printed
    }

    fn plot(&self) -> Option<PathBuf> {
        self.plot.clone().or(self.out.as_ref().map(|out| out.with_extension("frontier.svg")))
    }

    /// Makes the folders, and refuses to replace any file but an earlier result of the same kind.
    fn check_files(&self) -> Result<()> {
        let kinds: [(_, _, Recognizer); 2] = [
            (self.out.clone(), "--out", |text| text.strip_prefix(HEADER).is_some_and(Scenario::is_saved_form)),
            (self.plot(), "--plot", |text| figure::has_title(text, tune_figure::TITLE)),
        ];
        let mut places = Vec::new();
        for (path, flag, is_ours) in kinds {
            let Some(path) = path else { continue };
            let remedy = format!("give `{flag}` another name");
            if saving::is_foreign(&path, is_ours) {
                return Err(Error::input(
                    format!("{} exists and is not from `tune`, or has been edited since", path.display()),
                    remedy,
                ));
            }
            let folder = files::folder_of(&path);
            saving::make_folder(folder)?;
            let place = (folder.canonicalize().ok(), path.file_name().map(ToOwned::to_owned));
            if places.contains(&place) {
                return Err(Error::input(format!("both results would be saved as {}", path.display()), remedy));
            }
            places.push(place);
        }
        Ok(())
    }
}

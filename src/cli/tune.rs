//! `driftline tune`

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::options::{self, GoalOptions, JobOptions, ScenarioOptions};
use super::signals::Signals;
use super::{console, progress};
use crate::error::{Error, Result};
use crate::experiment::tune::{self, Request};
use crate::files;
use crate::output::tune_summary::{self, TuneSummary};
use crate::output::{figure, page, tune_figure};
use crate::saving::{self, Recognizer};
use crate::scenario::Scenario;
use crate::text::{hex, printable};

/// The first line of a saved winner, which marks the file as safe to replace.
const HEADER: &str = "// The design that `driftline tune` chose.\n";

/// Find the best design for a goal, such as a fidelity target or a message budget
#[derive(Args)]
#[command(group(ArgGroup::new("aim").args(["min_fidelity", "max_messages", "minimize", "maximize", "require"]).multiple(true).required(true)), after_help = "\
Examples:
  driftline tune starter --min-fidelity 99.9 --out best.ron
  driftline tune mine.ron --max-messages 20000 --without push
  driftline tune telemetry --minimize bytes.total --require 'error.rms<=0.6'")]
pub struct Tune {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Send the fewest messages that reach this fidelity
    #[arg(long, value_name = "PERCENT", value_parser = options::percent, allow_negative_numbers = true)]
    min_fidelity: Option<f64>,
    /// Reach the best fidelity within this many messages
    #[arg(long, value_name = "N")]
    max_messages: Option<u64>,
    #[command(flatten)]
    goal: GoalOptions,
    /// Rule out push or poll at proxies, headroom, conflate, batch, ack, adaptive, or any design by name
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    without: Vec<String>,
    /// Let a design that recovers from a crash give way to one that does not
    #[arg(long)]
    ignore_crashes: bool,
    /// Write the winning scenario here, with a page beside it; in a folder, as best.ron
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
    pub fn execute(mut self, signals: &Signals) -> Result<()> {
        if let Some(folder) =
            self.out.as_mut().filter(|out| out.is_dir() || out.to_string_lossy().ends_with(std::path::is_separator))
        {
            folder.push("best.ron");
        }
        let scenario = self.scenario.load_for_many_runs()?;
        let warnings = progress::of_steps(|| scenario.resolve())?.warnings;
        console::warnings(&warnings);
        self.check_files()?;
        let request = Request {
            goal: &self.goal.goal(),
            min_fidelity: self.min_fidelity,
            max_messages: self.max_messages.map(|budget| budget as f64),
            without: &self.without,
            ignores_crashes: self.ignore_crashes,
        };
        let pool = self.jobs.pool(signals);
        signals.defer();
        let tuning = progress::of_pool(&pool, "in this round", || tune::tune(scenario.clone(), &request, &pool))?;

        let summary = TuneSummary { name: scenario.name(), tuning: &tuning };
        let printed = console::answer(self.json, &tuning, &summary);
        console::warnings(&tune_summary::warnings_of_winner(&tuning, scenario.spec()));
        let mut results = Vec::new();
        if let Some(out) = &self.out {
            results.push((out.clone(), HEADER.to_owned() + &scenario.with(&tuning.winner.set)?.to_ron()));
        }
        if let Some(plot) = self.plot() {
            results.push((plot, tune_figure::frontier(scenario.name(), &tuning).to_svg(figure::WIDE)));
        }
        if let Some((maker, place)) = self.page()? {
            results.push((place, page::tune::write(&maker, &scenario, &request, &tuning, &warnings)));
        }
        // Check again, since a file may have appeared during the search.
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

    /// The page's maker and path. Each file name for `--out` has its own page.
    fn page(&self) -> Result<Option<(String, PathBuf)>> {
        let Some(out) = &self.out else { return Ok(None) };
        let name = out.file_name().unwrap_or_default();
        let stem = out.file_stem().unwrap_or_default();
        let maker = format!("tune {}", hex(name.as_encoded_bytes()));
        let place = page::place(out.parent().unwrap_or(out), &maker, &stem.to_string_lossy())?;
        // If the user has asked for a result under the page's name, leave the page out.
        let is_free =
            ![&self.out, &self.plot].into_iter().flatten().any(|asked| asked.file_name() == place.file_name());
        Ok(is_free.then_some((maker, place)))
    }

    /// Creates the folders, and refuses to replace any file except an earlier result of the same kind.
    fn check_files(&self) -> Result<()> {
        let kinds: [(_, _, Recognizer); 2] = [
            (self.out.clone(), "--out", |text| text.strip_prefix(HEADER).is_some_and(Scenario::is_saved_form)),
            (self.plot(), "--plot", |text| tune_figure::TITLES.iter().any(|title| figure::has_title(text, title))),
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
            let place = (dunce::canonicalize(folder).ok(), path.file_name().map(ToOwned::to_owned));
            if places.contains(&place) {
                return Err(Error::input(format!("both results would be saved as {}", path.display()), remedy));
            }
            places.push(place);
        }
        self.page().map(drop)
    }
}

//! The tables and plots in a sweep's folder.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::figure::{self, WIDE};
use super::sheet::{Sheet, cell, text};
use super::{page, plot_name, sweep_figures};
use crate::error::{Error, Result};
use crate::experiment::goal::Key;
use crate::experiment::sweep::{Plan, Point, Ranking, Record, Results, metric_names};
use crate::measure::catalogue::FIRST_RUN_COLUMNS;
use crate::saving::{self, Recognizer};
use crate::warning::Warning;

const RUNS: &str = "runs.csv";
const SUMMARY: &str = "summary.csv";
const LOSS_PLOT: &str = "loss.svg";
const MESSAGES_PLOT: &str = "messages.svg";

/// Refuses a folder in which the tables and plots would replace a user's own files. Returns the paths for the plots of
/// the goal's keys, and then the page's path.
pub fn check(folder: &Path, plan: &Plan) -> Result<Vec<PathBuf>> {
    let files: [(&str, Recognizer); 4] = [
        (RUNS, |text| text.contains("seed,loss_percent,fidelity_percent,messages,")),
        (SUMMARY, |text| text.contains("runs,loss_percent_mean,loss_percent_ci95,")),
        (LOSS_PLOT, |text| figure::has_title(text, "Loss of fidelity, %: mean of ")),
        (MESSAGES_PLOT, |text| figure::has_title(text, "Messages: mean of ")),
    ];
    match files
        .into_iter()
        .map(|(name, is_ours)| (folder.join(name), is_ours))
        .find(|(path, is_ours)| saving::is_foreign(path, is_ours))
    {
        Some((path, _)) => Err(Error::input(
            format!("{} exists and is not from a sweep", path.display()),
            "move it, or give `--out` a new folder",
        )),
        None => {
            let is_ours = |text: &str| figure::has_title(text, ": mean of ");
            let plot = |key: &Key| saving::place_beside(folder.join(plot_name(&key.name)), page::sweep::MAKER, is_ours);
            plan.goal
                .keys()
                .into_iter()
                .map(plot)
                .chain([page::place(folder, page::sweep::MAKER, page::sweep::MAKER)])
                .collect()
        }
    }
}

/// The goal's keys that do not already have a column.
fn further_keys(plan: &Plan) -> impl Iterator<Item = &Key> {
    plan.goal.keys().into_iter().filter(|key| metric_names().all(|name| name != key.name))
}

/// A key's heading, with a prefix if the plain name is `taken`.
fn heading(key: &Key, taken: &[&str]) -> String {
    if taken.contains(&&*key.name) { format!("report.{}", key.name) } else { key.name.clone() }
}

fn run_row(plan: &Plan, run: usize, record: &Record) -> Vec<String> {
    let labels = plan.labels(plan.split(run).0).map(|label| text(&label));
    let metrics = metric_names().map(|name| cell(record.metric(name)));
    let measures = further_keys(plan).map(|key| cell(record.measures.get(&key.name).copied()));
    let words = [text(record.bottleneck.as_deref().unwrap_or_default()), record.fingerprint.clone()];
    labels.chain([record.seed.to_string()]).chain(in_order(metrics, words)).chain(measures).collect()
}

/// Inserts the two text columns where the first release had them, since scripts rely on the order. Later metrics
/// follow.
fn in_order<T>(metrics: impl Iterator<Item = T>, words: [T; 2]) -> Vec<T> {
    let mut cells: Vec<T> = metrics.collect();
    cells.splice(FIRST_RUN_COLUMNS..FIRST_RUN_COLUMNS, words);
    cells
}

/// Rewrites `runs.csv`, ordered by point.
pub fn save_runs(folder: &Path, plan: &Plan, records: &[Option<Record>]) -> Result<()> {
    saving::save(&folder.join(RUNS), runs(plan, records))
}

fn runs(plan: &Plan, records: &[Option<Record>]) -> Vec<u8> {
    let seed = if plan.axes.iter().any(|axis| axis.path == "seed") { "run_seed" } else { "seed" };
    let paths = plan.axes.iter().map(|axis| axis.path.as_str());
    let usual: Vec<&str> = paths.chain([seed]).chain(in_order(metric_names(), ["bottleneck", "fingerprint"])).collect();
    let mut sheet =
        Sheet::new(usual.iter().map(|&name| name.to_owned()).chain(further_keys(plan).map(|key| heading(key, &usual))));
    for run in (0..plan.points).flat_map(|point| (point..plan.runs()).step_by(plan.points)) {
        records[run].iter().for_each(|record| sheet.row(run_row(plan, run, record)));
    }
    sheet.into_bytes()
}

/// Appends a row to `runs.csv`, so that the file is useful before the sweep ends.
pub fn append_run(folder: &Path, plan: &Plan, run: usize, record: &Record) -> Result<()> {
    let path = folder.join(RUNS);
    let mut sheet = Sheet::headless();
    sheet.row(run_row(plan, run, record));
    let appended =
        std::fs::File::options().append(true).open(&path).and_then(|mut file| file.write_all(&sheet.into_bytes()));
    appended.map_err(|error| Error::cannot_write(&path, error))
}

/// Replaces all the tables, the plots and the page, or none of them. Returns the page's path.
pub fn save_results(
    folder: &Path,
    plan: &Plan,
    records: &[Option<Record>],
    results: &Results,
    warnings: &[Warning],
) -> Result<PathBuf> {
    let mut places = check(folder, plan)?;
    let usual = [
        (RUNS, runs(plan, records)),
        (SUMMARY, summary(plan, results)),
        (LOSS_PLOT, sweep_figures::loss(plan, results).to_svg(WIDE).into()),
        (MESSAGES_PLOT, sweep_figures::messages(plan, results).to_svg(WIDE).into()),
    ];
    let plots = plan.goal.keys().into_iter().map(|key| sweep_figures::measure(plan, results, key).to_svg(WIDE));
    let further = plots.chain([page::sweep::write(plan, results, warnings)?]).map(Vec::from);
    saving::save_all(
        usual.map(|(name, bytes)| (folder.join(name), bytes)).into_iter().chain(places.iter().cloned().zip(further)),
    )?;
    Ok(places.pop().unwrap_or_default())
}

fn summary(plan: &Plan, results: &Results) -> Vec<u8> {
    let columns = "runs loss_percent_mean loss_percent_ci95 messages_mean messages_ci95 best tied_with_best against_best loss_ratio \
                   bytes_mean bytes_ci95 fidelity_by_reads_percent_mean fidelity_by_reads_percent_ci95 met seeds_met";
    let keys = plan.goal.keys();
    let headings = keys.iter().map(|key| heading(key, &["loss_percent", "fidelity_by_reads_percent"]));
    let further: Vec<String> = headings.flat_map(|key| [format!("{key}_mean"), format!("{key}_ci95")]).collect();
    let usual = plan.axes.iter().map(|axis| axis.path.as_str()).chain(columns.split(' '));
    let mut sheet = Sheet::new(usual.chain(further.iter().map(String::as_str)));
    for (
        at,
        Point {
            runs,
            loss_percent,
            messages,
            bytes,
            fidelity_by_reads_percent: reads,
            tied_with_best,
            against_best,
            met,
            seeds_met,
            measures,
            ..
        },
    ) in results.points.iter().enumerate()
    {
        let numbers =
            [Some(*runs as f64), loss_percent.mean, loss_percent.ci95, messages.mean, messages.ci95].map(cell);
        let verdict = against_best.map(|comparison| comparison.verdict);
        let marks = [verdict == Some(Ranking::Best), *tied_with_best].map(|mark| mark.to_string());
        let words = serde_json::json!(verdict).as_str().unwrap_or_default().to_owned();
        let comparison = [words, cell(against_best.map(|comparison| comparison.ratio))];
        sheet.row(
            plan.labels(at)
                .map(|label| text(&label))
                .chain(numbers)
                .chain(marks)
                .chain(comparison)
                .chain([bytes.mean, bytes.ci95, reads.mean, reads.ci95].map(cell))
                .chain([met.to_string(), seeds_met.to_string()])
                .chain(keys.iter().flat_map(|key| [measures[&key.name].mean, measures[&key.name].ci95].map(cell))),
        );
    }
    sheet.into_bytes()
}

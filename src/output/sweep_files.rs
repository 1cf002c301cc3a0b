//! The tables and plots in a sweep's folder.

use std::io::Write;
use std::path::Path;

use super::figure::{self, Figure, Scale, Series};
use super::sheet::{Sheet, cell, text};
use crate::error::{Error, Result};
use crate::experiment::statistics::Estimate;
use crate::experiment::sweep::{METRICS, Plan, Point, Record, Results, Verdict};
use crate::saving::{self, Recognizer};
use crate::text::{counted, rounded, span};

const RUNS: &str = "runs.csv";
const SUMMARY: &str = "summary.csv";
const LOSS_PLOT: &str = "loss.svg";
const MESSAGES_PLOT: &str = "messages.svg";

/// Refuses a folder in which the tables and plots would replace files of the user's.
pub fn check(folder: &Path) -> Result<()> {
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
        None => Ok(()),
    }
}

fn run_row(plan: &Plan, run: usize, record: &Record) -> Vec<String> {
    let labels = plan.labels(plan.split(run).0).map(|label| text(&label));
    let metrics = METRICS.iter().map(|(name, _)| cell(record.metric(name)));
    let words = [text(record.bottleneck.as_deref().unwrap_or_default()), record.fingerprint.clone()];
    labels.chain([record.seed.to_string()]).chain(in_order(metrics, words)).collect()
}

/// The two columns of words stay where scripts have found them, and later metrics follow.
fn in_order<T>(metrics: impl Iterator<Item = T>, words: [T; 2]) -> Vec<T> {
    const METRICS_BEFORE: usize = 28;
    let mut cells: Vec<T> = metrics.collect();
    cells.splice(METRICS_BEFORE..METRICS_BEFORE, words);
    cells
}

/// Writes `runs.csv` afresh, point by point.
pub fn save_runs(folder: &Path, plan: &Plan, records: &[Option<Record>]) -> Result<()> {
    saving::save(&folder.join(RUNS), runs(plan, records))
}

fn runs(plan: &Plan, records: &[Option<Record>]) -> Vec<u8> {
    let seed = if plan.axes.iter().any(|axis| axis.path == "seed") { "run_seed" } else { "seed" };
    let paths = plan.axes.iter().map(|axis| axis.path.as_str());
    let mut sheet = Sheet::new(
        paths.chain([seed]).chain(in_order(METRICS.iter().map(|(name, _)| *name), ["bottleneck", "fingerprint"])),
    );
    for run in (0..plan.points).flat_map(|point| (point..plan.runs()).step_by(plan.points)) {
        records[run].iter().for_each(|record| sheet.row(run_row(plan, run, record)));
    }
    sheet.into_bytes()
}

/// Adds a row to `runs.csv`, so that it is of use before the sweep ends.
pub fn append_run(folder: &Path, plan: &Plan, run: usize, record: &Record) -> Result<()> {
    let (path, mut sheet) = (folder.join(RUNS), Sheet::headless());
    sheet.row(run_row(plan, run, record));
    let appended =
        std::fs::File::options().append(true).open(&path).and_then(|mut file| file.write_all(&sheet.into_bytes()));
    appended.map_err(|error| Error::cannot_write(&path, error))
}

/// Replaces all the tables and plots, or none.
pub fn save_results(folder: &Path, plan: &Plan, records: &[Option<Record>], results: &Results) -> Result<()> {
    check(folder)?;
    saving::save_all([
        (folder.join(RUNS), runs(plan, records)),
        (folder.join(SUMMARY), summary(plan, results)),
        (
            folder.join(LOSS_PLOT),
            figure(plan, results, "Loss of fidelity, %", |point| point.loss_percent).to_svg()?.into(),
        ),
        (folder.join(MESSAGES_PLOT), figure(plan, results, "Messages", |point| point.messages).to_svg()?.into()),
    ])
}

fn summary(plan: &Plan, results: &Results) -> Vec<u8> {
    let columns = "runs loss_percent_mean loss_percent_ci95 messages_mean messages_ci95 best tied_with_best against_best loss_ratio \
                   bytes_mean bytes_ci95 fidelity_by_reads_percent_mean fidelity_by_reads_percent_ci95";
    let mut sheet = Sheet::new(plan.axes.iter().map(|axis| axis.path.as_str()).chain(columns.split(' ')));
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
            ..
        },
    ) in results.points.iter().enumerate()
    {
        let numbers =
            [Some(*runs as f64), loss_percent.mean, loss_percent.ci95, messages.mean, messages.ci95].map(cell);
        let verdict = against_best.map(|comparison| comparison.verdict);
        let marks = [verdict == Some(Verdict::Best), *tied_with_best].map(|mark| mark.to_string());
        let words = serde_json::json!(verdict).as_str().unwrap_or_default().to_owned();
        let comparison = [words, cell(against_best.map(|comparison| comparison.ratio))];
        sheet.row(
            plan.labels(at)
                .map(|label| text(&label))
                .chain(numbers)
                .chain(marks)
                .chain(comparison)
                .chain([bytes.mean, bytes.ci95, reads.mean, reads.ci95].map(cell)),
        );
    }
    sheet.into_bytes()
}

/// An axis that fits one estimate of every point.
pub fn scale(label: &str, results: &Results, pick: fn(&Point) -> Estimate) -> Scale {
    let estimates = || results.points.iter().map(pick);
    let reach = estimates().filter_map(|estimate| Some(estimate.mean? + estimate.ci95?)).fold(0.0, f64::max);
    Scale::fitting(label, &estimates().filter_map(|estimate| estimate.mean).collect::<Vec<_>>(), reach, rounded)
}

fn figure(plan: &Plan, results: &Results, label: &str, pick: fn(&Point) -> Estimate) -> Figure {
    let axis = plan.main_axis().map(|main| &plan.axes[main]);
    let quantities = axis.and_then(|axis| axis.quantities());
    let x = match (axis, &quantities) {
        (Some(axis), Some((numbers, unit))) => {
            Scale::fitting(&axis.path, numbers, 0.0, if unit.is_some() { span } else { rounded })
        }
        (Some(axis), None) => {
            Scale::named(&axis.path, &(0..axis.values.len()).map(|at| axis.label(at)).collect::<Vec<_>>())
        }
        (None, _) => Scale::named("", &["the scenario".to_owned()]),
    };
    let series = plan.series().into_iter().map(|(name, points)| {
        let place = |at: usize| quantities.as_ref().map_or(at as f64, |(numbers, _)| numbers[at]);
        let estimates = points.iter().map(|&point| pick(&results.points[point])).enumerate();
        let mut points: Vec<_> = estimates
            .filter_map(|(at, estimate)| Some((place(at), estimate.mean?, estimate.ci95.unwrap_or(0.0))))
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series {
            name: if plan.axes.len() > 1 { name } else { String::new() },
            points,
            joined: quantities.is_some(),
            radius: 4,
        }
    });
    let title = format!(
        "{label}: mean of {}{}",
        counted(plan.seeds, "seed"),
        if plan.seeds > 1 { ", with 95% intervals" } else { "" }
    );
    Figure { title, x, y: scale(label, results, pick), series: series.collect() }
}

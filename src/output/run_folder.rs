//! What `run --out` saves.

use std::path::{Path, PathBuf};

use super::run_sheets::{self, alerts, copies, moves, nodes};
use super::{dot, json, page};
use crate::error::{Error, Result};
use crate::measure::Row;
use crate::measure::report::Report;
use crate::memory;
use crate::model::Outcome;
use crate::progress::Task;
use crate::saving::{self, Recognizer};
use crate::scenario::Scenario;
use crate::text::counted;

const REPORT: &str = "report.json";
/// The memory for one row of `copies.csv`, allowing for a buffer that doubles.
const BYTES_PER_COPY: u64 = 400;

/// All that a run's files are made from.
pub struct Run<'a> {
    pub scenario: &'a Scenario,
    pub report: &'a Report,
    pub outcome: &'a Outcome,
    pub timeline: &'a [Row],
    /// The options that affect the run's results. Each starts with a space.
    pub flags: &'a str,
}

type Contents = fn(&Run<'_>) -> Vec<u8>;

const FILES: &[(&str, Recognizer, Contents)] = &[
    (
        REPORT,
        |text| text.starts_with("{\n  \"format\": ") && text.contains("\n  \"fingerprint\": "),
        |run| json(run.report).into(),
    ),
    ("scenario.ron", Scenario::is_saved_form, |run| run.scenario.to_ron().into()),
    ("nodes.csv", |text| text.starts_with("name,kind,level,parents,"), |run| nodes(run.report)),
    ("copies.csv", |text| text.starts_with("node,item,tolerance,parent,"), |run| copies(run.outcome)),
    ("alerts.csv", |text| text.starts_with("node,query,state,crossing_s,"), |run| alerts(run.outcome)),
    ("moves.csv", |text| text.starts_with("time_s,node,from,to,"), |run| moves(run.outcome)),
    ("overlay.dot", |text| text.starts_with(dot::OPENING), |run| dot::overlay(run.report, run.outcome).into()),
];

/// The files that later releases added. If a user's own file has such a name, the run saves under another name.
const MOVABLE: &[(&str, Recognizer, Contents)] = &[
    (
        "items.csv",
        |text| text.starts_with("name,copies,changes,fidelity_percent,"),
        |run| run_sheets::items(run.report),
    ),
    (
        "timeline.csv",
        |text| text.starts_with(run_sheets::TIMELINE),
        |run| run_sheets::timeline(run.timeline, &run.outcome.world),
    ),
    ("follow.csv", |text| text.starts_with(run_sheets::FOLLOW), |run| run_sheets::follow(run.outcome)),
];

/// Creates the folder, and returns each file's path. An earlier run's results may be replaced, but no other file.
pub fn prepare(folder: &Path) -> Result<Vec<PathBuf>> {
    let has_run = folder.join(REPORT).exists();
    let mut places = Vec::new();
    for (name, is_ours, _) in FILES {
        let path = folder.join(name);
        if saving::is_foreign(&path, |text| has_run && is_ours(text)) {
            let cause = format!("{} exists and is not from an earlier run, or has been edited since", path.display());
            return Err(Error::input(cause, "give `--out` another folder"));
        }
        places.push(path);
    }
    for (name, is_ours, _) in MOVABLE {
        places.push(saving::place_beside(folder.join(name), page::run::MAKER, |text| has_run && is_ours(text))?);
    }
    places.push(page::place(folder, page::run::MAKER, page::run::MAKER)?);
    saving::make_folder(folder)?;
    Ok(places)
}

/// Each file's bytes.
pub fn contents(run: &Run<'_>) -> Result<Vec<Vec<u8>>> {
    let copies: usize = run.report.nodes.iter().map(|node| node.wanted).sum();
    memory::ensure(copies as u64 * BYTES_PER_COPY).map_err(|shortage| {
        shortage.exceeded(format!("the table of {} is too large to save", counted(copies, "copy")), "leave out `--out`")
    })?;
    let task = Task::begin("saving", FILES.len() + MOVABLE.len());
    let mut files: Vec<_> =
        FILES.iter().chain(MOVABLE).map(|(.., contents)| contents(run)).inspect(|_| task.advance(1)).collect();
    files.push(page::run::write(run.scenario, run.report, run.outcome, run.timeline, run.flags).into());
    Ok(files)
}

/// Saves the files, and returns the page's path. The folder always holds one whole run: this run, or after an error the
/// previous one.
pub fn save(folder: &Path, files: Vec<Vec<u8>>) -> Result<PathBuf> {
    // Check again, since a file may have appeared during the run.
    let mut places = prepare(folder)?;
    let task = Task::begin("writing", files.len());
    saving::save_all(places.iter().cloned().zip(files).inspect(|_| task.advance(1)))?;
    Ok(places.pop().unwrap_or_default())
}

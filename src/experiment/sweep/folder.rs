//! The folder in which a sweep keeps its runs, so that none is lost or done twice.
//!
//! `sweep.json` says whose folder it is, and never changes. Each process appends its runs to a log of
//! its own under `records/`, so shards share nothing and nothing is written after a torn line.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{METRICS, Plan, Record};
use crate::error::{Error, Result};
use crate::measure::report::FORMAT;
use crate::scenario::Scenario;
use crate::{files, saving};

pub const SCENARIO: &str = "scenario.ron";
const MANIFEST: &str = "sweep.json";
const RECORDS: &str = "records";
const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    version: String,
    /// The SHA-256 of each file that the scenario names.
    files: BTreeMap<String, String>,
    /// Kept as text and not as a digest, so that a version with new defaults still knows it.
    scenario: String,
}

#[derive(Serialize, Deserialize)]
struct Line {
    run: usize,
    seed: u64,
    fingerprint: String,
    bottleneck: Option<String>,
    metrics: BTreeMap<String, f64>,
}

pub struct Folder {
    pub path: PathBuf,
    /// The version that made it, if that is not this one.
    pub other_version: Option<String>,
    log: Option<(File, PathBuf)>,
}

impl Folder {
    pub fn is_one(path: &Path) -> bool {
        path.join(MANIFEST).is_file()
    }

    /// Makes the folder, or checks that it belongs to `plan`.
    pub fn open(path: &Path, plan: &Plan) -> Result<Self> {
        let files = plan
            .files()?
            .into_values()
            .map(|file| Ok((file.clone(), files::digest(file.as_ref())?)))
            .collect::<Result<_>>()?;
        let ours = Manifest { format: FORMAT, version: VERSION.to_owned(), files, scenario: plan.to_ron()? };
        let refuse = |why: &str| Error::input(format!("{} {why}", path.display()), "give `--out` a new folder");
        // A shard beside this one writes the manifest before all else, so look for that last.
        let taken = [SCENARIO, RECORDS, "runs.csv", "summary.csv", "loss.svg", "messages.svg"]
            .iter()
            .any(|name| path.join(name).exists());
        if taken && !Self::is_one(path) {
            return Err(refuse("holds files that are not from a sweep"));
        }
        saving::make_folder(path)?;
        if !Self::is_one(path) {
            saving::save_new(&path.join(MANIFEST), serde_json::to_string_pretty(&ours).unwrap_or_default())?;
        }

        let text = fs::read(path.join(MANIFEST)).map_err(|error| files::unreadable(&path.join(MANIFEST), &error))?;
        let theirs: Manifest = serde_json::from_slice(&text).map_err(|_| refuse("has a damaged sweep.json"))?;
        if theirs.format > FORMAT {
            return Err(refuse("was made by a newer driftline"));
        }
        if !ours.agrees_with(&theirs, false)? {
            return Err(refuse("was made from another scenario, or varies other values"));
        }
        if !ours.agrees_with(&theirs, true)? {
            return Err(refuse("was made from files with other contents"));
        }
        saving::make_folder(&path.join(RECORDS))?;
        // One with a user's comments in it is theirs now, and stays as it is.
        let is_theirs = saving::is_foreign(&path.join(SCENARIO), Scenario::is_saved_form);
        if !is_theirs && fs::read(path.join(SCENARIO)).ok().as_deref() != Some(ours.scenario.as_bytes()) {
            saving::save(&path.join(SCENARIO), &ours.scenario)?;
        }
        Ok(Self {
            path: path.to_owned(),
            other_version: (theirs.version != VERSION).then_some(theirs.version),
            log: None,
        })
    }

    /// The saved runs of `plan`, by number. A line that cannot be read is a run to do again.
    pub fn records(&self, plan: &Plan) -> Result<Vec<Option<Record>>> {
        let (folder, mut records) = (self.path.join(RECORDS), vec![None; plan.runs()]);
        let unreadable = |error| files::unreadable(&folder, &error);
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let path = entry.map_err(unreadable)?.path();
            if path.extension().is_none_or(|extension| extension != "jsonl") {
                continue;
            }
            for line in BufReader::new(File::open(path).map_err(unreadable)?).split(b'\n') {
                if let Ok(Line { run, seed, fingerprint, bottleneck, metrics }) =
                    serde_json::from_slice(&line.map_err(unreadable)?)
                    && let Some(slot) = records.get_mut(run)
                {
                    let metrics =
                        METRICS.iter().map(|(name, _)| metrics.get(*name).copied().unwrap_or(f64::NAN)).collect();
                    *slot = Some(Record { seed, fingerprint, bottleneck, metrics });
                }
            }
        }
        Ok(records)
    }

    pub fn save(&mut self, run: usize, record: &Record) -> Result<()> {
        let (log, path) = match &mut self.log {
            Some(log) => log,
            None => self.log.insert(new_log(&self.path.join(RECORDS))?),
        };
        let metrics = METRICS.iter().filter_map(|(name, _)| Some(((*name).to_owned(), record.metric(name)?))).collect();
        let Record { seed, fingerprint, bottleneck, .. } = record.clone();
        let line =
            serde_json::to_string(&Line { run, seed, fingerprint, bottleneck, metrics }).unwrap_or_default() + "\n";
        log.write_all(line.as_bytes()).and_then(|()| log.sync_data()).map_err(|error| Error::cannot_write(path, error))
    }
}

fn new_log(folder: &Path) -> Result<(File, PathBuf)> {
    let log = tempfile::Builder::new().prefix("runs-").suffix(".jsonl").make_in(folder, |path| File::create_new(path));
    log.and_then(|log| Ok(log.keep()?)).map_err(|error| Error::cannot_write(folder, error))
}

impl Manifest {
    /// Whether both describe the same runs, seeds apart. Files count by contents or not at all.
    fn agrees_with(&self, other: &Self, by_contents: bool) -> Result<bool> {
        let plan = |manifest: &Self| Plan::new(Scenario::from_ron(&manifest.scenario)?, Vec::new(), Some(1));
        let (ours, theirs) = (plan(self)?, plan(other)?);
        let essence = |manifest: &Self, plan: &Plan, point| {
            let mut spec = plan.scenario_of_point(point)?.spec().clone();
            spec.sweep = None;
            spec.paths_mut()
                .for_each(|path| *path = manifest.files.get(path).filter(|_| by_contents).cloned().unwrap_or_default());
            Ok::<_, Error>(spec)
        };
        let mut same = ours.points == theirs.points;
        for point in 0..ours.points {
            same = same && essence(self, &ours, point)? == essence(other, &theirs, point)?;
        }
        Ok(same)
    }
}

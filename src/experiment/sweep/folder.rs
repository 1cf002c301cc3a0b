//! The folder in which a sweep keeps its runs, so that no run is lost or done twice.
//!
//! `sweep.json` identifies the sweep, and never changes. Each process appends its runs to its own log under `records/`.
//! So shards share no file, and nothing is ever appended after a torn line.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::packing::unpack;
use super::record::keys_of_first_metrics;
use super::{Plan, Record, metric_names};
use crate::error::{Error, Result};
use crate::experiment::goal::Measures;
use crate::measure::report::FORMAT;
use crate::scenario::Scenario;
use crate::text::{counted, quoted, shell_word};
use crate::warning::Warning;
use crate::{files, rules, saving};

pub const SCENARIO: &str = "scenario.ron";
const MANIFEST: &str = "sweep.json";
const RECORDS: &str = "records";
/// A marker file among the records. It says that some runs are from a different build of the program than the first.
const MIXED: &str = "mixed-builds";
const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    version: String,
    /// The SHA-256 of each file that the scenario names.
    files: BTreeMap<String, String>,
    /// The scenario as text. A digest would not survive a release that writes new defaults.
    scenario: String,
    /// The SHA-256 of the program, if the scenario names a registered rule.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    program: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct SavedRun {
    run: usize,
    seed: u64,
    fingerprint: String,
    bottleneck: Option<String>,
    metrics: BTreeMap<String, f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[serde(rename = "doubts")]
    warnings: Vec<Warning>,
    /// The packed report. The first release saved no reports.
    #[serde(default)]
    report: Option<String>,
}

pub struct Folder {
    pub path: PathBuf,
    /// Set if another version or build made the folder.
    pub warning: Option<Warning>,
    is_other_build: bool,
    log: Option<(File, PathBuf)>,
}

impl Folder {
    pub fn is_one(path: &Path) -> bool {
        path.join(MANIFEST).is_file()
    }

    /// Creates the folder, or checks that the existing folder belongs to `plan`.
    pub fn open(path: &Path, plan: &Plan) -> Result<Self> {
        let files = plan
            .files()?
            .into_values()
            .map(|file| Ok((file.clone(), files::digest(file.as_ref())?)))
            .collect::<Result<_>>()?;
        let scenario = plan.to_ron()?;
        let custom = rules::named_in(&scenario);
        let program = custom.first().and_then(|_| files::digest(&std::env::current_exe().ok()?).ok());
        let ours = Manifest { format: FORMAT, version: VERSION.to_owned(), files, scenario, program };
        let refuse = |why: &str| Error::input(format!("{} {why}", path.display()), "give `--out` a new folder");
        // A parallel shard writes the manifest before any other file, so check for the manifest last to avoid a race.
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
        // A scenario file with a user's comments now belongs to the user, and is left alone.
        let is_theirs = saving::is_foreign(&path.join(SCENARIO), Scenario::is_saved_form);
        if !is_theirs && fs::read(path.join(SCENARIO)).ok().as_deref() != Some(ours.scenario.as_bytes()) {
            saving::save(&path.join(SCENARIO), &ours.scenario)?;
        }
        let is_other_build = theirs.program != ours.program;
        let has_mixed_builds = is_other_build || path.join(RECORDS).join(MIXED).exists();
        let warning = if has_mixed_builds && !custom.is_empty() {
            Some(Warning::new(
                "some of the folder's runs are from another build of this program",
                format!("if the code of `{}` has changed, give `--out` a new folder", custom.join("` or `")),
            ))
        } else if theirs.version != VERSION {
            let finding =
                format!("the folder was begun by driftline {}; its runs are kept as they are", theirs.version);
            Some(Warning::without_remedy(finding))
        } else {
            None
        };
        Ok(Self { path: path.to_owned(), warning, is_other_build, log: None })
    }

    /// The saved runs of `plan`, indexed by run number. A run whose line is unreadable counts as missing.
    pub fn records(&self, plan: &Plan) -> Result<Vec<Option<Record>>> {
        let folder = self.path.join(RECORDS);
        let mut records = vec![None; plan.runs()];
        let unreadable = |error| files::unreadable(&folder, &error);
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let path = entry.map_err(unreadable)?.path();
            if path.extension().is_none_or(|extension| extension != "jsonl") {
                continue;
            }
            for line in BufReader::new(File::open(path).map_err(unreadable)?).split(b'\n') {
                if let Ok(line) = serde_json::from_slice::<SavedRun>(&line.map_err(unreadable)?)
                    && let Some(slot) = records.get_mut(line.run)
                    && let Some(record) = line.into_record(plan)
                {
                    *slot = Some(record);
                }
            }
        }
        Ok(records)
    }

    /// Returns a note if some runs were saved without their reports, or an error if the goal needs those reports.
    pub fn check_keys(&self, plan: &Plan, records: &[Option<Record>]) -> Result<Option<String>> {
        let count @ 1.. = records.iter().flatten().filter(|record| record.lacks_report).count() else {
            return Ok(None);
        };
        let kept: Vec<&str> = keys_of_first_metrics().map(|(key, _)| key).collect();
        let lacking: Vec<String> =
            plan.goal.keys().iter().filter(|key| !kept.contains(&&*key.name)).map(|key| quoted(&key.name)).collect();
        let saved = format!("an earlier release saved {} in {}", counted(count, "run"), self.path.display());
        if lacking.is_empty() {
            return Ok(Some(format!(
                "{saved}; they lack `bytes`, `error`, `age_s`, `nodes`, `items` and every other key but these: {}",
                kept.join(", ")
            )));
        }
        let scenario = shell_word(&self.path.join(SCENARIO).to_string_lossy());
        Err(Error::input(
            format!("{saved}, and they lack {}", lacking.join(" and ")),
            format!(
                "run them again with `driftline sweep {scenario} --out NEW`, or use a key that they have: {}",
                kept.join(", ")
            ),
        ))
    }

    pub fn save(&mut self, run: usize, record: &Record, report: Option<String>) -> Result<()> {
        if std::mem::take(&mut self.is_other_build) {
            saving::save(&self.path.join(RECORDS).join(MIXED), "")?;
        }
        let (log, path) = match &mut self.log {
            Some(log) => log,
            None => self.log.insert(new_log(&self.path.join(RECORDS))?),
        };
        let metrics = metric_names().filter_map(|name| Some((name.to_owned(), record.metric(name)?))).collect();
        let Record { seed, fingerprint, bottleneck, warnings, .. } = record.clone();
        let line = serde_json::to_string(&SavedRun { run, seed, fingerprint, bottleneck, metrics, warnings, report })
            .unwrap_or_default()
            + "\n";
        log.write_all(line.as_bytes()).and_then(|()| log.sync_data()).map_err(|error| Error::cannot_write(path, error))
    }
}

impl SavedRun {
    /// `None` if the goal needs the report, and the report is damaged.
    fn into_record(self, plan: &Plan) -> Option<Record> {
        let Self { seed, fingerprint, bottleneck, metrics, warnings, report, .. } = self;
        let measures = match &report {
            _ if plan.goal.is_empty() => Measures::new(),
            Some(packed) => plan.goal.read(&unpack(packed)?),
            None => {
                let asked =
                    keys_of_first_metrics().filter(|(name, _)| plan.goal.keys().iter().any(|key| key.name == *name));
                asked.filter_map(|(key, metric)| Some((key.to_owned(), *metrics.get(metric)?))).collect()
            }
        };
        let metrics = metric_names().map(|name| metrics.get(name).copied().unwrap_or(f64::NAN)).collect();
        Some(Record { seed, fingerprint, bottleneck, metrics, measures, lacks_report: report.is_none(), warnings })
    }
}

fn new_log(folder: &Path) -> Result<(File, PathBuf)> {
    let log = tempfile::Builder::new().prefix("runs-").suffix(".jsonl").make_in(folder, |path| File::create_new(path));
    log.and_then(|log| Ok(log.keep()?)).map_err(|error| Error::cannot_write(folder, error))
}

impl Manifest {
    /// Whether both manifests describe the same runs, apart from the count of seeds. Input files are compared by their
    /// contents if `by_contents`, and otherwise ignored.
    fn agrees_with(&self, other: &Self, by_contents: bool) -> Result<bool> {
        let plan = |manifest: &Self| Plan::new(Scenario::from_ron(&manifest.scenario)?, Vec::new(), Some(1));
        let ours = plan(self)?;
        let theirs = plan(other)?;
        let essence = |manifest: &Self, plan: &Plan, point| {
            let mut spec = plan.scenario_of_point(point)?.spec().clone();
            spec.sweep = None;
            for path in spec.paths_mut() {
                let digest = if by_contents { manifest.files.get(path) } else { None };
                *path = digest.cloned().unwrap_or_default();
            }
            Ok::<_, Error>(spec)
        };
        let mut same = ours.points == theirs.points;
        for point in 0..ours.points {
            same = same && essence(self, &ours, point)? == essence(other, &theirs, point)?;
        }
        Ok(same)
    }
}

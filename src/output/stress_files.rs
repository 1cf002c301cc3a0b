//! What `stress --out` saves.

use std::path::{Path, PathBuf};

use super::figure::{WIDE, has_title};
use super::sheet::{Sheet, cell, text};
use super::stress_figures::{self, HEADROOM_TITLE, TITLE};
use super::stress_summary::further_keys;
use super::{json, page, plot_name};
use crate::error::{Error, Result};
use crate::experiment::goal::Measures;
use crate::experiment::stress::{Design, Findings, Request};
use crate::saving::{self, Recognizer};
use crate::scenario::Scenario;
use crate::warning::Warning;

const RESULTS: &str = "stress.json";
const TABLE: &str =
    "verdict,max_rate,max_rate_mean,max_rate_ci95,changes_per_second,loss_percent,limited_by,saturates_first";
const CURVES: &str = "rate,holds,loss_percent";

const FILES: [(&str, Recognizer); 6] = [
    (RESULTS, |text| text.starts_with("{\n  \"format\": ") && text.contains("\n  \"max_loss_percent\": ")),
    ("scenario.ron", Scenario::is_saved_form),
    ("stress.csv", |text| text.contains(TABLE)),
    ("curves.csv", |text| text.contains(CURVES)),
    ("loss.svg", |text| has_title(text, TITLE)),
    ("headroom.svg", |text| has_title(text, HEADROOM_TITLE)),
];

/// Creates the folder, and returns the page's path. Earlier results of `stress` may be replaced, but no other file.
pub fn prepare(folder: &Path) -> Result<PathBuf> {
    let has_results = folder.join(RESULTS).exists();
    for (name, is_ours) in FILES {
        if saving::is_foreign(&folder.join(name), |text| has_results && is_ours(text)) {
            let cause =
                format!("{} exists and is not from `stress`, or has been edited since", folder.join(name).display());
            return Err(Error::input(cause, "give `--out` another folder"));
        }
    }
    let page = page::place(folder, page::stress::MAKER, page::stress::MAKER)?;
    saving::make_folder(folder).map(|()| page)
}

/// Returns the path of the page.
pub fn save(
    folder: &Path,
    scenario: &Scenario,
    request: &Request<'_>,
    findings: &Findings,
    warnings: &[Warning],
) -> Result<PathBuf> {
    let page = prepare(folder)?;
    let [loss, headroom] =
        [stress_figures::loss, stress_figures::headroom].map(|figure| figure(findings).to_svg(WIDE).into());
    let contents = [json(findings).into(), scenario.to_ron().into(), table(findings), curves(findings), loss, headroom];
    let mut files: Vec<(PathBuf, Vec<u8>)> = FILES.iter().map(|(name, _)| folder.join(name)).zip(contents).collect();
    for key in further_keys(findings) {
        let place = saving::place_beside(folder.join(plot_name(&key.name)), page::stress::MAKER, |text| {
            has_title(text, TITLE)
        })?;
        files.push((place, stress_figures::measure(findings, key).to_svg(WIDE).into()));
    }
    files.push((page.clone(), page::stress::write(scenario, request, findings, warnings).into()));
    saving::save_all(files).map(|()| page)
}

/// A sheet whose columns are the design's, then the `usual` ones, then the goal's.
fn sheet(findings: &Findings, usual: &str) -> Sheet {
    let varied = findings.designs.iter().take(1).flat_map(|first| first.design.set.keys().map(String::as_str));
    let keys = further_keys(findings).into_iter().map(|key| key.name.as_str());
    Sheet::new(varied.chain(["degree"]).chain(usual.split(',')).chain(keys))
}

fn row(findings: &Findings, design: &Design, usual: &[String], measures: &Measures) -> Vec<String> {
    let varied = design.set.values().map(|value| value.as_str().map_or(value.to_string(), text));
    let degree = design.degree.map_or_else(String::new, |degree| degree.to_string());
    let measures = further_keys(findings).into_iter().map(|key| cell(measures.get(&key.name).copied()));
    varied.chain([degree]).chain(usual.iter().cloned()).chain(measures).collect()
}

fn table(findings: &Findings) -> Vec<u8> {
    let mut sheet = sheet(findings, TABLE);
    for one in &findings.designs {
        let word = |json: serde_json::Value| text(json.as_str().unwrap_or_default());
        let usual = [
            word(serde_json::json!(one.verdict)),
            cell(one.max_rate),
            cell(one.over_seeds.mean),
            cell(one.over_seeds.ci95),
            one.changes_per_second.to_string(),
            one.loss_percent.to_string(),
            word(serde_json::json!(one.limited_by)),
            word(serde_json::json!(one.saturates_first)),
        ];
        sheet.row(row(findings, &one.design, &usual, &one.measures));
    }
    sheet.into_bytes()
}

fn curves(findings: &Findings) -> Vec<u8> {
    let mut sheet = sheet(findings, CURVES);
    for one in &findings.designs {
        for probe in &one.curve {
            let usual = [probe.rate.to_string(), probe.holds.to_string(), probe.loss_percent.to_string()];
            sheet.row(row(findings, &one.design, &usual, &probe.measures));
        }
    }
    sheet.into_bytes()
}

//! What was written against a release, or saved with it, keeps working.

#[path = "../released/d8e23df/program.rs"]
mod first_program;
#[path = "../released/9b41bc3/program.rs"]
mod second_program;

use std::path::{Path, PathBuf};

use driftline::Scenario;
use serde_json::Value;

use crate::support::*;

/// These keys are measured on the machine, worded for people, or were wrong in the first release.
const MAY_DIFFER: [&str; 7] =
    ["timing", "warnings", "description", "detect_s", "recover_s", "tied_with_best", "tied_in_series"];

fn releases() -> Vec<PathBuf> {
    entries(&Path::new(TESTS).join("released"))
}

/// The folders that `run --out` saved, with any release.
fn saved_runs() -> Vec<PathBuf> {
    releases().iter().flat_map(|release| entries(&release.join("runs"))).collect()
}

/// Checks that `now` has all that was there `then`. A later release may add keys.
#[track_caller]
fn assert_kept(then: &Value, now: &Value, place: &str) {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            for (key, value) in then.iter().filter(|(key, _)| !MAY_DIFFER.contains(&key.as_str())) {
                assert!(now.contains_key(key), "{place}.{key} is gone");
                assert_kept(value, &now[key], &format!("{place}.{key}"));
            }
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            for (at, (then, now)) in then.iter().zip(now).enumerate() {
                assert_kept(then, now, &format!("{place}.{at}"));
            }
        }
        _ => match then.as_f64().zip(now.as_f64()) {
            Some((then, now)) => {
                assert!((then - now).abs() <= 1e-9 * then.abs().max(1.0), "{place}: {then}, now {now}")
            }
            None => assert_eq!(then, now, "{place}"),
        },
    }
}

#[test]
fn the_program_written_against_each_release_runs_and_opens_every_saved_report() {
    let reports: Vec<PathBuf> = saved_runs().iter().map(|run| run.join("report.json")).collect();
    assert!(!reports.is_empty());
    first_program::main(&reports).unwrap();
    second_program::main(&reports).unwrap();
}

#[test]
fn a_saved_scenario_keeps_its_figures_and_fingerprint() {
    for run in saved_runs() {
        let then = read_json(&run.join("report.json"));
        let now = driftline::run(&Scenario::load(run.join("scenario.ron")).unwrap()).unwrap();
        if then["overlay"]["adaptive"] == true {
            // An adaptive degree promises a low loss, and not its moves.
            assert!(now.loss_percent <= 1.25 * then["loss_percent"].as_f64().unwrap(), "{}", now.loss_percent);
        } else {
            assert_kept(&then, &serde_json::to_value(now).unwrap(), &run.display().to_string());
        }
    }
}

fn copy_folder(from: &Path, to: &Path) {
    for entry in entries(from) {
        let copy = to.join(entry.file_name().unwrap());
        if entry.is_dir() {
            std::fs::create_dir(&copy).unwrap();
            copy_folder(&entry, &copy);
        } else {
            std::fs::write(copy, std::fs::read(entry).unwrap()).unwrap();
        }
    }
}

/// Each row of a CSV file, by its headings.
fn rows(path: &Path) -> Value {
    let mut reader = csv::Reader::from_path(path).unwrap();
    let headings = reader.headers().unwrap().clone();
    reader.records().map(|row| Value::from_iter(headings.iter().zip(&row.unwrap()))).collect()
}

#[test]
fn a_half_done_sweep_is_finished_with_the_same_summary() {
    for release in releases() {
        let here = folder(&[]);
        copy_folder(&release.join("half-sweep"), here.path());
        stdout(here.path(), &["sweep", "."]);
        assert_kept(&rows(&release.join("whole-summary.csv")), &rows(&here.path().join("summary.csv")), "summary");
    }
}

#[test]
fn every_flag_and_bundled_scenario_is_still_there() {
    let here = folder(&[]);
    let names = |list: &Value| {
        Vec::<String>::from_iter(list.as_array().unwrap().iter().map(|name| name.as_str().unwrap().into()))
    };
    for offered in releases().iter().map(|release| read_json(&release.join("commands.json"))) {
        for (command, flags) in offered["flags"].as_object().unwrap() {
            let help = stdout(here.path(), &[command, "--help"]);
            names(flags).iter().for_each(|flag| assert!(help.contains(flag), "{command} {flag} is gone"));
        }
        names(&offered["bundled"]).iter().for_each(|name| assert!(Scenario::load(name).is_ok(), "{name} is gone"));
    }
}

/// The first release went through every item, subscription or source at each step. These are its results.
#[test]
fn large_queries_groups_and_overlays_keep_their_fingerprints() {
    let list = |count, entry: fn(usize) -> String| (0..count).map(entry).collect::<Vec<_>>().join(", ");
    let proxies = |entry: &str| {
        let source = r#"(name: "s", items: Stocks(count: 80), server: (push_slots: 9))"#;
        format!(r#"(duration: "120s", network: Fixed("10ms"), sources: [{source}], proxies: [{entry}])"#)
    };
    let weights = list(80, |at| format!(r#""s-{}": {}"#, at + 1, [50, 60, -70, 5][at % 4]));
    let query = |method: &str| {
        proxies(&format!(
            r#"(name: "p", queries: [(name: "q", threshold: "median", method: {method}, weights: {{{weights}}})])"#
        ))
    };
    let items = list(80, |at| format!(r#""s-{}""#, at + 1));
    let group = |settings: &str| {
        proxies(&format!(
            r#"(name: "p", wants: All(0.05), protocol: Pull(), groups: [(name: "g", items: [{items}], {settings})])"#
        ))
    };
    let sources = format!(
        r#"(duration: "60s", network: Routers(), sources: [{}], overlay: Lela(degree: 5),
        repositories: [(name: "r", count: 150, wants: Pick(count: 9, within: 0.03))])"#,
        list(30, |at| format!(r#"(name: "s{at}", items: Stocks(count: 2))"#))
    );
    for (scenario, fingerprint) in [
        (query("PullCea()"), "8ed35c23b15d3f69"),
        (query("PushCea()"), "be475d222052bf5b"),
        (query("HyCea()"), "363d39d60e4c12af"),
        (query("HyCea(split: Relearned, learning: \"30s\")"), "676bb5cf2f06d376"),
        (query("SlackBand(c_min: 0.001)"), "def0d784e5e57d1f"),
        (group("within: \"2s\", method: Triggered, skip_if_due: true"), "964eb49c2e616434"),
        (group("within: \"2s\", method: Heuristic"), "eb149972b121e7f1"),
        (group("within: 0.5, method: Partitioned"), "7ed87fda95670a45"),
        (
            proxies("(name: \"p\", count: 60, wants: Pick(count: 2, within: 0.03), protocol: Papopl(lease: 2))"),
            "2f2c052548345e2f",
        ),
        (sources, "19a0e1c35b3c7d0b"),
    ] {
        assert_eq!(run(&scenario).fingerprint, fingerprint, "{scenario}");
    }
}

//! What was written against a release, or saved with it, keeps working.

#[path = "../released/d8e23df/program.rs"]
mod program;

use std::path::{Path, PathBuf};

use driftline::{Report, Scenario};

/// The folders that `run --out` saved with the first release.
fn saved_runs() -> [PathBuf; 3] {
    let release = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/d8e23df");
    ["heartbeats", "newsroom", "outage"].map(|name| release.join(name))
}

#[test]
fn a_program_written_against_the_first_release_runs_and_opens_its_reports() {
    let ran = program::main(&saved_runs().map(|run| run.join("report.json")));
    assert!(ran.is_ok(), "{ran:?}");
}

#[test]
fn a_saved_scenario_keeps_its_figures_and_fingerprint() {
    for run in saved_runs() {
        let then: Report = serde_json::from_slice(&std::fs::read(run.join("report.json")).unwrap()).unwrap();
        let now = driftline::run(&Scenario::load(run.join("scenario.ron")).unwrap()).unwrap();
        assert_eq!((now.fingerprint, now.messages, now.items), (then.fingerprint, then.messages, then.items));
    }
}

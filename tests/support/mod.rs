//! What the integration tests share.

pub mod event_loop;
pub mod mixture;
#[cfg(unix)]
pub mod pty;
pub mod random;
pub mod ticks;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use driftline::internals::{Effort, Engine, Outcome, Remote, resolve};
use driftline::{Report, Scenario, report};
use proptest::test_runner::{Config, RngSeed};

pub const TESTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests");

/// What a folder holds, in order of name.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut entries: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    entries.sort();
    entries
}

pub fn read_json(path: &Path) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// Property tests draw the same cases on every run; `PROPTEST_RNG_SEED` and `PROPTEST_CASES` draw others.
pub fn seeded(cases: u32) -> Config {
    let (asked, is_set) = (Config::default(), |name| std::env::var_os(name).is_some());
    Config {
        cases: if is_set("PROPTEST_CASES") { asked.cases } else { cases },
        rng_seed: if is_set("PROPTEST_RNG_SEED") { asked.rng_seed } else { RngSeed::Fixed(1) },
        failure_persistence: None,
        ..asked
    }
}

pub fn with(mut scenario: Scenario, overrides: &[(&str, &str)]) -> Scenario {
    overrides.iter().for_each(|(path, value)| scenario.set(path, value).unwrap());
    scenario
}

pub fn bundled(name: &str, overrides: &[(&str, &str)]) -> Scenario {
    with(Scenario::load(name).unwrap(), overrides)
}

pub fn parse(ron: &str) -> Scenario {
    Scenario::from_ron(ron).unwrap()
}

pub fn run(ron: &str) -> Report {
    driftline::run(&parse(ron)).unwrap()
}

pub fn outcome(scenario: &Scenario, engine: Engine) -> Outcome {
    engine.run(&resolve(scenario).unwrap(), &Arc::new(Remote::new(f64::INFINITY))).unwrap().0
}

pub fn effort(scenario: &Scenario, engine: Engine) -> Effort {
    engine.run(&resolve(scenario).unwrap(), &Arc::new(Remote::new(f64::INFINITY))).unwrap().1
}

/// Checks that the actors give the event loop's report however they are run, and returns it.
pub fn same_everywhere(scenario: &Scenario) -> Report {
    let oracle = event_loop::run(&resolve(scenario).unwrap()).report();
    for (threads, batch) in [(1, None), (2, Some(40)), (5, Some(1_000))] {
        let report = outcome(scenario, Engine { threads, batch, ..Engine::default() }).report();
        assert_eq!(report, oracle, "{threads} threads, batch {batch:?}");
    }
    oracle
}

pub fn node<'a>(report: &'a Report, name: &str) -> &'a report::Node {
    report.nodes.iter().find(|node| node.name == name).unwrap()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

/// The binary, run in `folder`.
pub fn driftline(folder: &Path, arguments: &[&str]) -> assert_cmd::Command {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_driftline"));
    command
        .current_dir(folder)
        .args(arguments)
        .env_remove("CLICOLOR_FORCE")
        .timeout(std::time::Duration::from_secs(120));
    command
}

pub fn stdout(folder: &Path, arguments: &[&str]) -> String {
    String::from_utf8(driftline(folder, arguments).assert().success().get_output().stdout.clone()).unwrap()
}

pub fn json(folder: &Path, arguments: &[&str]) -> serde_json::Value {
    serde_json::from_str(&stdout(folder, &[arguments, &["--json"]].concat())).unwrap()
}

/// Checks that the command exits with 2, prints nothing, and says each of `phrases`.
#[track_caller]
pub fn assert_refused(folder: &Path, arguments: &[&str], phrases: &[&str]) {
    let output = driftline(folder, arguments).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), &*output.stdout), (Some(2), &[][..]), "{arguments:?}: {said}");
    phrases.iter().for_each(|phrase| assert!(said.contains(phrase), "no {phrase:?} in:\n{said}"));
}

/// A scratch folder with these files in it.
pub fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}

/// Sends a signal to a process that the test started.
#[cfg(unix)]
pub fn signal(name: &str, process: u32) {
    assert!(
        std::process::Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status().unwrap().success()
    );
}

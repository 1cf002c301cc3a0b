//! `run`, `check`, `list`, `init` and `completions`, as a user meets them.

use std::fs;
use std::process::{Command, Stdio};

use crate::support::*;

#[test]
fn every_bundled_scenario_is_listed_and_valid() {
    let here = folder(&[]);
    let listed = json(here.path(), &["list"])["scenarios"].as_array().unwrap().clone();
    assert_eq!(listed.len(), fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios")).unwrap().count());
    for scenario in listed {
        let findings = json(here.path(), &["check", scenario["name"].as_str().unwrap()]);
        assert_eq!(findings["warnings"], serde_json::json!([]), "{scenario}");
    }
}

#[test]
fn init_writes_a_scenario_that_runs_and_never_overwrites() {
    let here = folder(&[]);
    assert!(stdout(here.path(), &["init"]).contains("driftline run scenario.ron"));
    assert!(stdout(here.path(), &["run", "scenario.ron"]).contains("Fidelity"));
    assert_refused(here.path(), &["init"], &["already exists"]);
    assert_refused(here.path(), &["run", "starter", "--out", "."], &["not from an earlier run"]);
    stdout(here.path(), &["init", "missed-update"]);
    assert_eq!(json(here.path(), &["run", "missed-update.ron"])["messages"]["total"], 4);
}

#[test]
fn the_saved_scenario_repeats_the_run_from_anywhere() {
    let scenario =
        r#"(sources: [(name: "s", items: File(path: "t.csv"))], repositories: [(name: "r", wants: All(1))])"#;
    let here = folder(&[("s.ron", scenario), ("t.csv", "time,item,value\n0,A,1\n1,A,3\n4,A,3\n")]);
    let printed = json(here.path(), &["run", "s.ron", "--set", "cost.send=1s", "--out", "a/b"]);
    let out = here.path().join("a/b");
    assert_eq!(
        printed,
        serde_json::from_slice::<serde_json::Value>(&fs::read(out.join("report.json")).unwrap()).unwrap()
    );
    assert_eq!(json(&out, &["run", "scenario.ron"])["fingerprint"], printed["fingerprint"]);
    assert!(fs::read_to_string(out.join("copies.csv")).unwrap().contains("\nr,A,1,s,75,1,1,"));
    assert!(fs::read_to_string(out.join("overlay.dot")).unwrap().contains("n0 -> n1"));
}

#[test]
fn names_stay_text_everywhere() {
    let here = folder(&[]);
    let name = r#"repositories.far.name="=x\"\\N\u{1b}[2J""#;
    let summary = stdout(here.path(), &["run", "missed-update", "--set", name, "--out", "out"]);
    let saved = |file| fs::read_to_string(here.path().join("out").join(file)).unwrap();
    assert!(summary.contains(r#"=x"\N\u{1b}[2J"#));
    assert!(saved("nodes.csv").contains("\n\"'=x\"\""));
    assert!(saved("overlay.dot").contains(r#"label="=x\"\\N\\u{1b}[2J\n"#));
}

#[test]
fn the_summary_names_the_bottleneck() {
    let summary = stdout(folder(&[]).path(), &["run", "starter", "--set", "cost.send=1s", "--set", "overlay=Direct"]);
    assert!(summary.contains("Bottleneck  exchange is saturated"), "{summary}");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    for arguments in [&["run", "starter", "--json"][..], &["list"], &["completions", "bash"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = Command::new(env!("CARGO_BIN_EXE_driftline"))
            .args(arguments)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &[][..]));
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let here = folder(&[]);
    let (help, script) = (stdout(here.path(), &["--help"]), stdout(here.path(), &["completions", "fish"]));
    let listing =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.starts_with("  help"));
    let commands: Vec<&str> =
        listing.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).filter(|name| !name.is_empty()).collect();
    assert!(commands.contains(&"run"));
    for command in commands {
        assert!(
            stdout(here.path(), &[command, "--help"]).contains("Examples:") && script.contains(command),
            "{command}"
        );
    }
}

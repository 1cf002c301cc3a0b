//! `sweep`: its statistics, and that nothing is lost or mixed.

use std::fs;
use std::path::Path;

use serde_json::json;

use crate::support::*;

/// One change reaches the one copy after `delay + send`, in a run of 10 s.
const ONE_STEP: &str = r#"Scenario(
    duration: "10s",
    sources: [(name: "s", items: File(path: "t.csv"))],
    repositories: [(name: "r", wants: All(0.5))],
    sweep: (vary: {"cost.send": "1s..3s:1s", "network": [Fixed("0s"), Fixed("1s")]}, seeds: 2),
)"#;

fn one_step() -> tempfile::TempDir {
    folder(&[("s.ron", ONE_STEP), ("t.csv", "time,item,value\n0,A,1\n1,A,2\n")])
}

const DEGREES: [&str; 8] =
    ["sweep", "starter", "--set", "duration=10m", "--vary", "overlay.degree=1..6", "--seeds", "4"];

fn degrees<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&DEGREES[..], more].concat()
}

fn read(folder: &Path, file: &str) -> String {
    fs::read_to_string(folder.join(file)).unwrap()
}

/// Checks that the same command finishes the sweep in `out` with the files of an undisturbed one.
fn assert_finishes_alike(here: &Path, out: &str) {
    stdout(here, &degrees(&["--out", "reference", "--jobs", "1"]));
    stdout(here, &degrees(&["--out", out, "--jobs", "3"]));
    for file in ["summary.csv", "runs.csv", "loss.svg"] {
        assert_eq!(read(&here.join(out), file), read(&here.join("reference"), file));
    }
}

fn saved_runs(out: &Path) -> usize {
    let logs = fs::read_dir(out.join("records")).into_iter().flatten();
    logs.map(|log| fs::read_to_string(log.unwrap().path()).unwrap().matches("}\n").count()).sum()
}

#[test]
fn every_combination_is_run() {
    let results = json(one_step().path(), &["sweep", "s.ron"]);
    let losses: Vec<_> = results["points"]
        .as_array()
        .unwrap()
        .iter()
        .map(|point| point["loss_percent"]["mean"].as_f64().unwrap())
        .collect();
    losses
        .iter()
        .zip([10.0, 20.0, 20.0, 30.0, 30.0, 40.0])
        .for_each(|(&found, expected)| assert_close(found, expected));
    let point = &results["points"][1];
    assert_eq!((&point["set"], &point["runs"]), (&json!({"cost.send": "1s", "network": "Fixed(\"1s\")"}), &json!(2)));
    assert_eq!(
        (&point["messages"], &results["best"], losses.len()),
        (&json!({"mean": 1.0, "ci95": 0.0}), &json!(0), 6)
    );
}

#[test]
fn flags_replace_or_fix_the_scenarios_axes() {
    let points = |flags: &[&str]| {
        json(one_step().path(), &[&["sweep", "s.ron"], flags].concat())["points"].as_array().unwrap().len()
    };
    assert_eq!(points(&["--vary", "filter=Naive,Unfiltered"]), 2);
    assert_eq!(points(&["--set", "network=Fixed(\"2s\")"]), 3);
}

#[test]
fn intervals_come_from_the_same_seeds_at_every_point() {
    let results = json(
        folder(&[]).path(),
        &["sweep", "starter", "--vary", "overlay.degree=1,8", "--seeds", "2", "--set", "seed=7"],
    );
    for (point, degree) in ["1", "8"].into_iter().enumerate() {
        let [a, b] = ["7", "8"].map(|seed| {
            driftline::run(&bundled("starter", &[("seed", seed), ("overlay.degree", degree)])).unwrap().loss_percent
        });
        let loss = &results["points"][point]["loss_percent"];
        assert_close(loss["mean"].as_f64().unwrap(), (a + b) / 2.0);
        // With one degree of freedom, t is tan(0.475 pi).
        assert!(
            (loss["ci95"].as_f64().unwrap() / ((0.475 * std::f64::consts::PI).tan() * (a - b).abs() / 2.0) - 1.0).abs()
                < 1e-6
        );
    }
}

/// With nine repositories, degrees 9 and 50 build the same overlay.
#[test]
fn the_summary_names_the_best_its_ties_and_equation_two() {
    let summary = stdout(folder(&[]).path(), &["sweep", "starter", "--vary", "overlay.degree=1,9,50"]);
    for phrase in ["Best: overlay.degree=9,", "About the same, within 10%: overlay.degree=50.", ") picks degree 9."] {
        assert!(summary.contains(phrase), "{summary}");
    }
}

/// One change at rate `r` loses `r` times its latency in 10 s. A chain takes 1 and 2 s, and a star 1 s to both.
#[test]
fn a_condition_gets_a_best_design_for_each_of_its_values() {
    let here = one_step();
    let sweep =
        ["sweep", "s.ron", "--set", "repositories.r.count=2", "--set", "network=Fixed(\"1s\")", "--vary", "rate=1,2"];
    let alone = stdout(here.path(), &sweep);
    assert!(
        alone.contains("no design to call best") && !alone.contains("Best") && !alone.contains(" best\n"),
        "{alone}"
    );

    let both = [&sweep[..], &["--vary", "overlay.degree=1,2"]].concat();
    let summary = stdout(here.path(), &both);
    for phrase in [
        "Best at rate=1: overlay.degree=2, with a loss of 10 ± 0%",
        "Best at rate=2: overlay.degree=2, with a loss of 20 ± 0%",
    ] {
        assert!(summary.contains(phrase), "{summary}");
    }
    let results = json(here.path(), &both);
    let contest = ["condition", "points", "best"].map(|key| results["best_by_condition"][1][key].clone());
    assert_eq!(contest, [json!({"rate": 2}), json!([2, 3]), json!(3)]);
    let chain = &results["points"][2]["against_best"];
    assert!(chain["verdict"] == "worse" && (chain["ratio"].as_f64().unwrap() - 1.5).abs() < 1e-6);
}

#[test]
fn a_bad_point_stops_the_sweep_before_any_run() {
    let here = one_step();
    assert_refused(
        here.path(),
        &["sweep", "s.ron", "--vary", "overlay.degree=2,0", "--out", "o"],
        &["--vary", "cannot be `0`"],
    );
    assert_refused(
        here.path(),
        &["sweep", "s.ron", "--vary", "repositories.r.parent=s,x", "--out", "o"],
        &["unknown parent"],
    );
    assert_refused(
        here.path(),
        &["sweep", "s.ron", "--vary", "seed=1..5000", "--seeds", "5000"],
        &["more than 1,000,000 runs"],
    );
    assert_refused(here.path(), &["sweep", "s.ron", "--shard", "1/2"], &["--out"]);
    assert_refused(here.path(), &["sweep", "s.ron", "--shard", "0/2", "--out", "o"], &["K from 1 to N"]);
    assert!(!here.path().join("o").exists());
    fs::write(here.path().join("s.ron"), ONE_STEP.replace("cost.send", "cost.sent")).unwrap();
    assert_refused(here.path(), &["check", "s.ron"], &["s.ron:5:", "did you mean `send`?"]);
}

#[test]
fn a_torn_record_is_the_only_run_done_again() {
    let here = folder(&[]);
    stdout(here.path(), &degrees(&["--out", "o"]));
    let log = fs::read_dir(here.path().join("o/records")).unwrap().next().unwrap().unwrap().path();
    let text = fs::read(&log).unwrap();
    fs::write(&log, &text[..text.len() - 9]).unwrap();
    assert_finishes_alike(here.path(), "o");
    assert_eq!(saved_runs(&here.path().join("o")), 24);
}

#[cfg(unix)]
#[test]
fn a_signal_or_a_full_disk_loses_no_finished_run() {
    use std::process::{Command, Stdio};
    let (here, program) = (folder(&[]), env!("CARGO_BIN_EXE_driftline"));
    for (name, status) in [("INT", Some(130)), ("KILL", None)] {
        // Far more seeds than can finish; the first four are those of the sweep that follows.
        let mut command = Command::new(program);
        let mut child = command
            .current_dir(&here)
            .args(&DEGREES[..7])
            .args(["5000", "--out", name])
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while saved_runs(&here.path().join(name)) < 3 && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        signal(name, child.id());
        assert_eq!(child.wait().unwrap().code(), status);
        assert_finishes_alike(here.path(), name);
    }
    let cramped = ["-c", "trap '' XFSZ; ulimit -f 24; exec \"$@\"", "sh", program];
    let output =
        Command::new("sh").current_dir(&here).args(cramped).args(degrees(&["--out", "full"])).output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write"));
    assert!((1..24).contains(&saved_runs(&here.path().join("full"))));
    assert_finishes_alike(here.path(), "full");
    assert_eq!(saved_runs(&here.path().join("full")), 24);
}

#[test]
fn shards_share_a_folder_and_a_plain_sweep_fills_the_gap() {
    let here = folder(&[]);
    std::thread::scope(|scope| {
        for shard in ["1/4", "2/4", "4/4"] {
            scope.spawn(|| stdout(here.path(), &degrees(&["--out", "o", "--shard", shard])));
        }
    });
    assert_eq!(saved_runs(&here.path().join("o")), 18);
    stdout(here.path(), &["sweep", "o"]);
    let merged = read(here.path(), "o/summary.csv");
    assert_finishes_alike(here.path(), "o");
    assert_eq!((saved_runs(&here.path().join("o")), read(here.path(), "o/summary.csv")), (24, merged));
}

#[test]
fn another_sweeps_folder_is_refused_and_left_alone() {
    let here = one_step();
    stdout(here.path(), &["sweep", "s.ron", "--out", "o"]);
    let before = ["summary.csv", "scenario.ron"].map(|file| read(&here.path().join("o"), file));
    assert_refused(here.path(), &["sweep", "s.ron", "--out", "o", "--set", "seed=2"], &["another scenario"]);
    assert_refused(here.path(), &["sweep", "s.ron", "--out", "o", "--vary", "cost.send=1s"], &["another scenario"]);
    assert_refused(here.path(), &["run", "s.ron", "--out", "o"], &["not from an earlier run"]);
    fs::write(here.path().join("t.csv"), "time,item,value\n0,A,1\n2,A,2\n").unwrap();
    assert_refused(here.path(), &["sweep", "s.ron", "--out", "o"], &["other contents"]);
    assert_refused(here.path(), &["sweep", "o"], &["other contents"]);
    assert_eq!(["summary.csv", "scenario.ron"].map(|file| read(&here.path().join("o"), file)), before);
    stdout(here.path(), &["run", "s.ron", "--out", "run"]);
    assert_refused(here.path(), &["sweep", "s.ron", "--out", "run"], &["not from a sweep"]);
}

#[test]
fn a_varied_file_is_found_from_the_saved_folder() {
    let here = one_step();
    fs::write(here.path().join("u.csv"), "time,item,value\n0,A,1\n").unwrap();
    stdout(
        here.path(),
        &["sweep", "s.ron", "--vary", "sources.s.items.path=t.csv,u.csv", "--out", "o", "--shard", "1/3"],
    );
    let results = json(&here.path().join("o"), &["sweep", "."]);
    assert_eq!([0, 1].map(|point| results["points"][point]["messages"]["mean"].clone()), [1.0, 0.0]);
}

#[test]
fn names_stay_text_in_tables_plots_and_scripts() {
    let (here, out) = (one_step(), "it's $HOME");
    let sweep = ["sweep", "s.ron", "--vary", "repositories.r.name=\"=1+1\",\"<b>&\"", "--out", out];
    stdout(here.path(), &[&sweep[..], &["--slurm", "1"]].concat());
    #[cfg(unix)]
    {
        let job = std::process::Command::new("sh")
            .arg(here.path().join(out).join("job.sbatch"))
            .env("SLURM_ARRAY_TASK_ID", "1")
            .output();
        assert!(job.unwrap().status.success() && saved_runs(&here.path().join(out)) == 4);
    }
    stdout(here.path(), &sweep);
    assert!(["runs.csv", "summary.csv"].iter().all(|file| read(&here.path().join(out), file).contains("\n'=1+1,")));
    assert!(read(&here.path().join(out), "loss.svg").contains("&lt;b&gt;&amp;"));
}

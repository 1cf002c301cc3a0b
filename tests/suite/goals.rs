//! Any key of the report as the goal of `sweep`, `stress` and `tune`.

use std::fs;
use std::path::Path;

use serde_json::json;

use crate::support::*;

/// Polls at each multiple of the period before 10 s, two messages each. The change at 1 s waits for the first.
const POLLED: &str = r#"(
    duration: "10s", network: Fixed("0s"), sources: [(name: "s", items: Inline({"A": [(0, 1), (1, 2)]}))],
    proxies: [(name: "p", wants: All(0.5), protocol: Periodic(every: "1s"))],
    sweep: (vary: {"proxies.p.protocol.every": ["2s", "3s", "6s"]}, seeds: 2),
)"#;

fn polled() -> tempfile::TempDir {
    folder(&[("s.ron", POLLED)])
}

#[test]
fn the_best_is_the_cheapest_that_meets_the_requirements() {
    let here = polled();
    let best = |goal: &[&str]| json(here.path(), &[&["sweep", "s.ron"], goal].concat())["best"].clone();
    assert_eq!(best(&["--minimize", "messages.total"]), 2);
    assert_eq!(best(&["--maximize", "nodes.p.sent"]), 0);
    assert_eq!(best(&["--minimize", "messages.total", "--require", "latency_ms.max<=2500"]), 1);
    assert_eq!(best(&["--minimize", "bytes.total", "--require", "error.max<=2", "--require", "messages.poll>=4"]), 0);
}

#[test]
fn when_nothing_meets_the_requirements_the_nearest_is_shown() {
    let (here, arguments) = (polled(), ["sweep", "s.ron", "--require", "latency_ms.max<=500"]);
    let results = json(here.path(), &arguments);
    assert_eq!((&results["best"], &results["nearest"]), (&json!(null), &json!(0)));
    assert!(stdout(here.path(), &arguments).contains("The nearest is proxies.p.protocol.every=2s"));
}

#[test]
fn an_unknown_key_is_refused_before_any_run() {
    let here = polled();
    for command in ["sweep", "stress", "tune"] {
        for (flag, goal, phrase) in [
            ("--minimize", "latency_ms.p98", "latency_ms.p99"),
            ("--maximize", "nodes.q.sent", "nodes.p.sent"),
            ("--require", "bytes.totl<=5", "bytes.total"),
            ("--require", "bytes.total", "<="),
        ] {
            assert_refused(here.path(), &[command, "s.ron", flag, goal, "--out", "o"], &[phrase]);
        }
    }
    assert!(!here.path().join("o").exists());
}

#[test]
fn a_folder_is_ranked_by_another_key_without_a_run() {
    let here = polled();
    let records = || fs::read_dir(here.path().join("o/records")).unwrap().count();
    stdout(here.path(), &["sweep", "s.ron", "--out", "o"]);
    let before = records();
    let results = json(here.path(), &["sweep", "o", "--maximize", "items.A.error.mean"]);
    assert_eq!((&results["best"], records()), (&json!(2), before));
    assert_close(results["points"][2]["measures"]["items.A.error.mean"]["mean"].as_f64().unwrap(), 0.5);
    assert!(fs::read_to_string(here.path().join("o/summary.csv")).unwrap().contains("items.A.error.mean"));
}

#[test]
fn a_folder_without_reports_says_which_keys_it_lacks() {
    let here = polled();
    stdout(here.path(), &["sweep", "s.ron", "--out", "o"]);
    for log in fs::read_dir(here.path().join("o/records")).unwrap().map(|entry| entry.unwrap().path()) {
        let without_report = |line: &str| {
            let mut record: serde_json::Value = serde_json::from_str(line).unwrap();
            record.as_object_mut().unwrap().remove("report").unwrap();
            format!("{record}\n")
        };
        fs::write(&log, fs::read_to_string(&log).unwrap().lines().map(without_report).collect::<String>()).unwrap();
    }
    assert_eq!(json(here.path(), &["sweep", "o", "--minimize", "messages.total"])["best"], 2);
    assert_refused(here.path(), &["sweep", "o", "--minimize", "nodes.p.sent"], &["nodes.p.sent", "earlier release"]);
}

/// At rate `r` the change comes at `1/r` s, in a run of `10/r` s, and is stale for the link's delay.
#[test]
fn stress_compares_any_designs_and_saves_them() {
    let here = polled();
    let pushed = ["stress", "s.ron", "--set", "proxies.p.protocol=Push()", "--vary"];
    let designs = [&pushed[..], &[r#"network=Fixed("100ms"),Fixed("10ms")"#]].concat();
    let by_key = json(here.path(), &[&designs[..], &["--require", "loss_percent<=2", "--out", "o"]].concat());
    let short = json(here.path(), &[&designs[..], &["--max-loss", "2"]].concat());
    for (at, limit) in [2.0, 20.0].into_iter().enumerate() {
        let found = by_key["designs"][at]["max_rate"].as_f64().unwrap();
        assert!((limit / 1.02..=limit).contains(&found), "{found} for {limit}");
        assert_eq!(short["designs"][at]["max_rate"], found);
    }
    assert_eq!(by_key["best"], 1);
    assert_eq!(fs::read_to_string(here.path().join("o/stress.csv")).unwrap().lines().count(), 3);
    assert!(["loss.svg", "report.html"].iter().all(|file| here.path().join("o").join(file).exists()));
}

#[test]
fn tune_meets_a_requirement_on_any_key_and_keeps_its_short_forms() {
    let here = polled();
    let goal = ["--minimize", "bytes.total", "--require", "age_s.incorrect<=0.01", "--ignore-crashes"];
    let found = json(here.path(), &[&["tune", "s.ron", "--out", "best.ron"], &goal[..]].concat());
    let report = json(here.path(), &["run", "best.ron"]);
    // One push of one value is the least that can bring the change.
    assert_eq!((&found["met"], &report["bytes"]["total"]), (&json!(true), &json!(40 + 16)));
    let long =
        json(here.path(), &["tune", "s.ron", "--minimize", "messages.total", "--require", "fidelity_percent>=99"]);
    assert_eq!(long["set"], json(here.path(), &["tune", "s.ron", "--min-fidelity", "99"])["set"]);
}

fn warnings(folder: &Path, arguments: &[&str]) -> String {
    String::from_utf8(driftline(folder, arguments).assert().success().get_output().stderr.clone()).unwrap()
}

#[test]
fn each_command_says_what_its_goal_does_not_see() {
    let query = r#"proxies.p.queries=[(name: "q", weights: {"A": 1}, threshold: 1.5, method: Periodic(every: "9s"))]"#;
    let crash = r#"events=[Crash(node: "s", at: "0.5s", down: "1s")]"#;
    let here = polled();
    for (arguments, phrase) in [
        (&["sweep", "--set", query][..], "--require 'queries.q.fidelity_percent>=99'"),
        (&["stress", "--set", query], "only copies are judged"),
        (&["tune", "--set", query, "--require", "error.mean<=1"], "only copies are judged"),
        (&["sweep", "--minimize", "bytes.total"], "the loss is 50%, and the goal says nothing of freshness"),
        (&["sweep", "--set", crash, "--minimize", "latency_ms.p99"], "favours designs that never recover"),
        (&["sweep", "--set", crash, "--vary", "proxies.p.protocol=Push(),Deadband()"], "never served again: p"),
        (&["stress", "--require", "latency_ms.p99<=60000"], "`latency_ms.p99` has no value"),
        (&["stress", "--require", "messages.total<=100"], "gets better as the rate rises"),
    ] {
        let said = warnings(here.path(), &[arguments, &["s.ron"]].concat());
        assert!(said.contains(phrase), "{arguments:?}: {said}");
    }
}

#[test]
fn stress_names_a_best_design_for_each_condition() {
    let vary =
        ["--vary", r#"network=Fixed("10ms"),Fixed("50ms")"#, "--vary", "cost.send=0s", "--vary", "batch=300ms,0s"];
    let arguments = [&["stress", "s.ron", "--set", "proxies.p.protocol=Push()"][..], &vary].concat();
    assert_eq!(json(polled().path(), &arguments)["best_by_condition"], json!([1, 3]));
}

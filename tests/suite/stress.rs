//! `stress` on scenarios whose breaking points are known.

use serde_json::json;

use crate::support::*;

/// One change in 100 s. At rate `r`, a mean latency of `t` seconds loses `t * r` percent.
const CHAIN_OR_STAR: &str = r#"(
    duration: "100s", network: Fixed("100ms"), cost: (send: "10ms"),
    sources: [(name: "s", items: Inline({"A": [(0, 1), (1, 2)]}))],
    repositories: [(name: "r", count: 3, wants: All(0.5))],
)"#;

#[test]
fn finds_each_degrees_breaking_point_to_two_percent() {
    let here = folder(&[("s.ron", CHAIN_OR_STAR)]);
    let findings = json(here.path(), &["stress", "s.ron", "--degrees", "1,3", "--max-loss", "2"]);
    for (at, latency) in [0.22, 0.12].into_iter().enumerate() {
        let (found, limit) = (findings["degrees"][at]["max_rate"].as_f64().unwrap(), 2.0 / latency);
        assert!((limit / 1.02..=limit).contains(&found), "{found} for {limit}");
    }
    assert_eq!((&findings["best_degree"], &findings["degrees"][1]["saturates_first"]), (&json!(3), &json!("s")));
    assert!(stdout(here.path(), &["stress", "s.ron", "--seeds", "2"]).contains("Degree 3 has the most headroom"));
}

#[test]
fn says_when_there_is_no_breaking_point() {
    for (filter, phrase, max_rate) in
        [("filter=Naive", "fails at any rate", json!(0.0)), ("filter=Distributed", "never fails", json!(null))]
    {
        let (here, arguments) = (folder(&[]), ["stress", "missed-update", "--degrees", "2", "--set", filter]);
        assert!(stdout(here.path(), &arguments).contains(phrase));
        assert_eq!(json(here.path(), &arguments)["degrees"][0]["max_rate"], max_rate);
    }
}

/// The one copy is down for 2 s of 100, which is 2% at any rate.
#[test]
fn an_outage_keeps_its_share_of_the_trace() {
    let scenario = r#"(
        duration: "100s", sources: [(name: "s", items: Inline({"A": [(0, 1)]}))],
        repositories: [(name: "r", wants: All(0.5))], events: [Crash(node: "r", at: "50s", down: "2s")],
    )"#;
    let here = folder(&[("s.ron", scenario)]);
    for (max_loss, verdict, limit) in [("1", "always_fails", json!("fault")), ("3", "never_fails", json!(null))] {
        let found = &json(here.path(), &["stress", "s.ron", "--max-loss", max_loss])["degrees"][0];
        assert_eq!((&found["verdict"], &found["limited_by"]), (&json!(verdict), &limit));
        assert!((found["loss_percent"].as_f64().unwrap() - 2.0).abs() < 1e-3);
    }
    assert_close(json(here.path(), &["run", "s.ron", "--set", "rate=0.5"])["loss_percent"].as_f64().unwrap(), 1.0);
}

#[test]
fn says_what_sets_the_limit() {
    let here = folder(&[("s.ron", CHAIN_OR_STAR)]);
    let limit = |more: &[&str]| {
        json(here.path(), &[&["stress", "s.ron", "--degrees", "3"], more].concat())["degrees"][0]["limited_by"].clone()
    };
    assert_eq!(limit(&[]), "delay");
    let summary = stdout(here.path(), &["stress", "s.ron"]);
    assert!(summary.contains(" delay ") && !summary.contains("node s"), "{summary}");
    // The source spends 30 ms on each change. Only once it is nearly always busy is half of the time lost.
    let steps = random::list((0..100).map(|second| format!("({second}, {second})")));
    let busy = format!("sources.s.items=Inline({{\"A\": {steps}}})");
    assert_eq!(limit(&["--set", &busy, "--set", "network=Fixed(\"0s\")", "--max-loss", "50"]), "node");
    let polled = r#"proxies=[(name: "p", wants: All(0.5), protocol: Periodic(every: "10s"))]"#;
    assert_eq!(limit(&["--set", polled]), "protocol");
}

/// Only a terminal shows progress, which says when the first degree is done.
#[cfg(unix)]
#[test]
fn an_interruption_leaves_the_degrees_that_are_done() {
    let degrees: Vec<String> = (3..5_000).map(|degree| degree.to_string()).collect();
    let arguments = ["stress", "starter", "--set", "duration=1m", "--jobs", "1", "--degrees", &degrees.join(",")];
    let mut pty = pty::Pty::spawn(env!("CARGO_BIN_EXE_driftline"), &arguments, &[], (100, 24));
    pty.wait_until(|screen| screen.contains(" of 4997 searches") && !screen.contains(" 0 of"));
    signal("INT", pty.child.process_id().unwrap());
    assert_eq!(pty.wait(), pty::Ending::Interrupted);
    let output = String::from_utf8_lossy(&pty.output);
    assert!(output.contains("\n       3 ") && output.contains("The degrees not done are"), "{output}");
}

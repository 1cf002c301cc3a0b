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

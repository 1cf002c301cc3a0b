//! `tune` as a user meets it.

use crate::support::*;

const CACHE: &str = r#"(
    duration: "20m", network: Fixed("50ms"), sources: [(name: "s", items: Stocks(count: 3))],
    proxies: [(name: "p", wants: All(0.03), protocol: Periodic(every: "1s"))],
)"#;

#[test]
fn the_written_scenario_gives_the_winners_figures_for_the_same_wants() {
    let here = folder(&[("s.ron", CACHE)]);
    let found = json(here.path(), &["tune", "s.ron", "--min-fidelity", "99", "--out", "best.ron"]);
    let (report, before) = (json(here.path(), &["run", "best.ron"]), json(here.path(), &["run", "s.ron"]));
    assert_eq!(
        (&report["fidelity_percent"], &report["messages"]["total"]),
        (&found["fidelity_percent"], &found["messages"])
    );
    assert_eq!((&report["messages"]["optimal"], &found["met"]), (&before["messages"]["optimal"], &true.into()));
    assert!(
        found["held_out"]["fidelity_percent"].as_f64() >= Some(99.0)
            && found["messages"].as_u64() < Some(2 * 3 * 1_199 / 10)
    );
    assert!(std::fs::read_to_string(here.path().join("best.frontier.svg")).unwrap().contains("Yours"));
    assert_eq!(json(here.path(), &["tune", "s.ron", "--min-fidelity", "99", "--jobs", "1"]), found);
    assert_refused(here.path(), &["tune", "s.ron", "--min-fidelity", "99", "--out", "s.ron"], &["is not from `tune`"]);
}

#[test]
fn what_is_ruled_out_is_not_chosen_and_a_budget_is_kept() {
    let here = folder(&[("s.ron", CACHE)]);
    json(here.path(), &["tune", "s.ron", "--max-messages", "500", "--without", "push", "--out", "best.ron"]);
    let messages = &json(here.path(), &["run", "best.ron"])["messages"];
    assert!(messages["push"] == 0 && (250..=500).contains(&messages["total"].as_u64().unwrap()));
    assert_refused(
        here.path(),
        &["tune", "s.ron", "--max-messages", "500", "--without", "psh"],
        &["did you mean `push`?"],
    );
    assert_refused(here.path(), &["tune", "s.ron", "--max-messages", "500", "--without", "push,poll"], &["ruled out"]);
    assert_refused(here.path(), &["tune", "s.ron"], &["--min-fidelity"]);
}

/// Each change is a whole second late, whatever the design.
#[test]
fn a_target_out_of_reach_is_said_to_be() {
    let scenario = r#"(network: Fixed("1s"), sources: [(name: "s", items: File(path: "t.csv"))], repositories: [(name: "r", wants: All(0.5))])"#;
    let here = folder(&[("s.ron", scenario), ("t.csv", "time,x\n0,0\n2,1\n7,2\n10,2\n")]);
    let summary = stdout(here.path(), &["tune", "s.ron", "--min-fidelity", "90"]);
    assert!(
        summary.contains("out of reach")
            && summary.contains("Nearest     80.00% for 2 messages")
            && summary.contains("yours"),
        "{summary}"
    );
    assert!(summary.contains("Misses      75.00% for"), "{summary}");
}

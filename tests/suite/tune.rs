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

/// A walk of 600 steps of 0.1, a second apart, for a proxy with a deadband of its own.
fn telemetry(events: &str) -> tempfile::TempDir {
    let steps = (0..600_i32).scan(0, |tenths, second| {
        *tenths += [1, -1, 1, 1, -1, 0, 1][(second * second / 7 % 7) as usize];
        Some(format!("{second},{tenths}e-1\n"))
    });
    let scenario = format!(
        r#"(network: Fixed("10ms"), sources: [(name: "s", items: File(path: "t.csv"))], events: [{events}],
            proxies: [(name: "p", wants: All(0.5), protocol: Deadband(max_interval: "4s"), timeout: "1s")])"#
    );
    folder(&[("s.ron", &scenario), ("t.csv", &("time,x\n".to_owned() + &steps.collect::<String>()))])
}

fn fidelity(here: &tempfile::TempDir, arguments: &[&str]) -> f64 {
    json(here.path(), &[&["run"], arguments].concat())["fidelity_percent"].as_f64().unwrap()
}

#[test]
fn a_late_fault_is_met_and_the_answer_is_no_worse_than_the_scenario() {
    // In a minute the walk leaves its tolerance, and no design can help that.
    for (down, target) in [("1s", "98"), ("1m", "100")] {
        let here = telemetry(&format!(r#"Crash(node: "s", at: "500s", down: "{down}")"#));
        let found = json(here.path(), &["tune", "s.ron", "--min-fidelity", target, "--ignore-crashes"]);
        assert_eq!(found["met"], target == "98");
        let (cheaper, fresher) = (
            found["messages"].as_u64() <= found["own"]["messages"].as_u64(),
            found["fidelity_percent"].as_f64() >= found["own"]["fidelity_percent"].as_f64(),
        );
        assert!(if target == "98" { cheaper } else { fresher }, "{found:#}");
    }
}

#[test]
fn a_winner_on_a_lossy_link_holds_on_nine_of_ten_fresh_seeds() {
    let here = telemetry(r#"Lossy(node: "p", at: "0s", loss: 0.2)"#);
    let summary = stdout(here.path(), &["tune", "s.ron", "--min-fidelity", "97", "--out", "best.ron"]);
    assert!(summary.contains("Confirmed   on 29 of 29 other seeds: 97."), "{summary}");
    let held = (100..120).filter(|seed| fidelity(&here, &["best.ron", "--set", &format!("seed={seed}")]) >= 97.0);
    assert!(held.count() >= 18);
}

#[test]
fn a_design_that_recovers_gives_way_only_to_another_unless_the_user_says() {
    let here = telemetry("");
    let crashed = ["best.ron", "--set", r#"events=[Crash(node: "s", at: "100s", down: "1s")]"#];
    for (more, recovers) in [(&[][..], true), (&["--ignore-crashes"], false)] {
        let found =
            json(here.path(), &[&["tune", "s.ron", "--min-fidelity", "99", "--out", "best.ron"], more].concat());
        assert_eq!(
            (fidelity(&here, &crashed) > 95.0, &found["finalists"][0]["in_a_crash"]["recovers"]),
            (recovers, &recovers.into())
        );
        // One design has one set of figures, wherever it stands.
        for design in found["frontier"].as_array().unwrap().iter().step_by(5) {
            let set = design["set"].as_object().unwrap().iter();
            let flags: Vec<String> = set
                .map(|(path, value)| format!("--set={path}={}", value.as_str().map_or(value.to_string(), Into::into)))
                .collect();
            let arguments: Vec<&str> = ["s.ron"].into_iter().chain(flags.iter().map(String::as_str)).collect();
            assert_eq!(design["fidelity_percent"], fidelity(&here, &arguments));
        }
    }
}

#[test]
fn a_plot_replaces_only_a_plot() {
    let here = folder(&[("notes.csv", "mine"), ("best.frontier.svg", "<svg/>")]);
    let tune = |more: &[&'static str]| [&["tune", "missed-update", "--min-fidelity", "50"], more].concat();
    assert_refused(here.path(), &tune(&["--plot", "notes.csv"]), &["notes.csv exists", "--plot"]);
    assert_refused(here.path(), &tune(&["--out", "best.ron"]), &["best.frontier.svg exists"]);
    assert_refused(here.path(), &tune(&["--out", "same", "--plot", "./same"]), &["both results"]);
    assert_eq!(std::fs::read(here.path().join("notes.csv")).unwrap(), b"mine");
    (0..2).for_each(|_| drop(stdout(here.path(), &tune(&["--out", "own.ron"]))));
}

/// The proxy's polls alone are over the budget, so no overlay meets it until the proxy has been changed. A search that
/// ruined the repository's copies to save messages, and left them so, would end near 50%.
#[test]
fn a_part_is_not_left_at_an_extreme_to_make_up_for_another() {
    let scenario = r#"(
        duration: "5m", sources: [(name: "s", items: Inline({"A": STEPS}))], repositories: [(name: "r", wants: All(1.5))],
        proxies: [(name: "p", wants: All(20), protocol: Periodic(every: "100ms"),
            queries: [(name: "q", weights: {"A": 1}, threshold: 1000)])],
    )"#;
    let steps = random::list((0..100).map(|step| format!("({}, {step})", 3 * step)));
    let here = folder(&[("s.ron", &scenario.replace("STEPS", &steps))]);
    // 50 pushes keep the repository, and a poll each minute keeps the proxy.
    let found = json(here.path(), &["tune", "s.ron", "--max-messages", "100", "--without", "push,Centralized,Naive"]);
    assert_eq!((&found["fidelity_percent"], &found["met"]), (&100.0.into(), &true.into()), "{found:#}");
}

#[test]
fn the_users_own_design_can_be_ruled_out_by_any_name_or_feature_that_it_has() {
    let scenario = r#"(duration: "5m", sources: [(name: "s", items: Stocks(count: 1))],
        proxies: [(name: "p", wants: All(0.02), protocol: Pop())])"#;
    let here = folder(&[("s.ron", scenario)]);
    for without in ["Pop", "pop", "push", "poll"] {
        let found = json(here.path(), &["tune", "s.ron", "--min-fidelity", "90", "--without", without]);
        assert!(found["set"]["proxies.p.protocol"].is_string(), "{without}");
    }
}

//! Error, age, each node's latency and the timeline, against arithmetic.

use std::fs;
use std::path::Path;

use proptest::prelude::*;

use crate::support::mixture::mixture;
use crate::support::*;

/// Each item steps by two tolerances, once, and the copy follows a second later.
const TWO_STEPS: &str = r#"(
    duration: "100s", network: Fixed("1s"),
    sources: [(name: "s", items: Inline({"A": [(0, 1), (10, 2)], "B": [(0, 3), (50, 4)]}))],
    repositories: [(name: "r", wants: All(0.5))],
)"#;

fn two_steps(overrides: &[(&str, &str)]) -> driftline::Report {
    same_everywhere(&with(parse(TWO_STEPS), overrides))
}

/// The column of a CSV file that has no quoted cell. Blank cells are left out.
fn column(file: &Path, name: &str) -> Vec<f64> {
    let text = fs::read_to_string(file).unwrap();
    let at = text.lines().next().unwrap().split(',').position(|header| header == name).unwrap();
    text.lines().skip(1).filter_map(|line| line.split(',').nth(at).unwrap().parse().ok()).collect()
}

#[test]
fn error_and_age_are_areas_under_steps_and_ramps() {
    let report = two_steps(&[]);
    let (error, of_a) = (report.error.unwrap(), report.items[0].error.unwrap());
    let found = [error.mean, error.rms, error.max, of_a.mean, of_a.rms, of_a.max];
    found.into_iter().zip([0.02, 0.2, 2.0, 0.01, 0.1, 1.0]).for_each(|(found, exact)| assert_close(found, exact));
    // A's age climbs from 0 to 11 and from 1 to 90; B's from 0 to 51 and from 1 to 50.
    let ramp = |from: f64, to: f64| (to * to - from * from) / 2.0;
    let age = report.age_s.unwrap();
    assert_close(age.mean.unwrap(), (ramp(0.0, 11.0) + ramp(1.0, 90.0) + ramp(0.0, 51.0) + ramp(1.0, 50.0)) / 200.0);
    assert_close(age.peak.unwrap(), (11.0 + 51.0) / 2.0);
    assert_close(age.incorrect, 2.0 * ramp(0.0, 1.0) / 200.0);
}

#[test]
fn error_and_age_run_on_while_a_node_is_down() {
    let report = two_steps(&[("events", r#"[Crash(node: "r", at: "5s")]"#)]);
    let (error, age) = (report.items[0].error.unwrap(), report.items[0].age_s.unwrap());
    assert_close(error.mean, 0.9);
    assert_close(age.mean.unwrap(), 50.0);
    assert_eq!(age.peak, None);
}

#[test]
fn a_tolerance_of_zero_has_an_error_in_units_only() {
    let report = two_steps(&[("repositories.r.wants", "All(0)")]);
    assert_eq!(report.error, None);
    assert_close(report.items[0].error.unwrap().mean, 0.01);
}

#[test]
fn each_node_has_its_own_latency() {
    let chain = r#"[(name: "near", wants: All(0.5)), (name: "far", parent: "near", wants: All(0.5))]"#;
    let report = two_steps(&[("repositories", chain), ("cost.send", "250ms")]);
    for (name, latency) in [("near", 1_250.0), ("far", 2_500.0)] {
        let found = &node(&report, name).latency_ms;
        assert_eq!((found.count, found.mean, found.max), (2, Some(latency), latency));
    }
    assert_eq!(report.latency_ms.mean, Some(1_875.0));
}

#[test]
fn a_node_is_reported_with_its_place() {
    let scenario = TWO_STEPS
        .replace(r#"Fixed("1s")"#, r#"File(path: "net.csv")"#)
        .replace(r#"name: "s","#, r#"name: "s", at: "Oslo","#)
        .replace(r#"name: "r","#, r#"name: "r", at: "Rome","#);
    let here = folder(&[("s.ron", &scenario), ("net.csv", "from,to,ms\nOslo,Rome,20\n")]);
    let nodes = &json(here.path(), &["run", "s.ron"])["nodes"];
    assert_eq!([&nodes[0]["place"], &nodes[1]["place"]], ["Oslo", "Rome"]);
}

#[test]
fn the_timeline_says_when() {
    let here = folder(&[("s.ron", TWO_STEPS)]);
    stdout(here.path(), &["run", "s.ron", "--out", "o", "--interval", "25s"]);
    let timeline = here.path().join("o/timeline.csv");
    assert_eq!(column(&timeline, "time_s"), [0.0, 25.0, 50.0, 75.0]);
    assert_eq!(column(&timeline, "fidelity_percent"), [98.0, 100.0, 98.0, 100.0]);
    assert_eq!(column(&timeline, "bytes"), [56.0, 0.0, 56.0, 0.0]);
    assert_eq!(column(&timeline, "latency_p99_ms"), [1_000.0, 1_000.0]);
    assert_refused(here.path(), &["run", "s.ron", "--out", "o", "--interval", "1us"], &["--interval", "100,000"]);
}

#[test]
fn a_page_keeps_names_as_text_and_leaves_another_page_alone() {
    let scenario = TWO_STEPS.replace(r#""A""#, r#""</script><b>""#);
    let here = folder(&[("s.ron", &scenario), ("report.html", "mine")]);
    stdout(here.path(), &["run", "s.ron", "--out", "o"]);
    let page = fs::read_to_string(here.path().join("o/report.html")).unwrap();
    assert!(page.contains("&lt;/script&gt;&lt;b&gt;") && !page.contains("</script><b>"));
    stdout(here.path(), &["tune", "s.ron", "--min-fidelity", "90", "--out", "best.ron"]);
    assert_eq!(fs::read_to_string(here.path().join("report.html")).unwrap(), "mine");
    assert!(here.path().join("best.report.html").exists());
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_timeline_of_any_mixture_adds_up_to_its_report(mixture in mixture()) {
        let here = folder(&[("s.ron", &mixture.ron)]);
        let report = json(here.path(), &["run", "s.ron", "--out", "o", "--interval", "2s"]);
        let column = |name| column(&here.path().join("o/timeline.csv"), name);
        for name in ["messages", "bytes"] {
            prop_assert_eq!(Some(column(name).iter().sum()), report[name]["total"].as_f64());
        }
        let fidelity = column("fidelity_percent");
        let mean = fidelity.iter().sum::<f64>() / fidelity.len() as f64;
        // The report weighs each copy alike, and an interval only those that are wanted in it.
        let wants_change = ["Wants(", "Join(", "Leave("].iter().any(|event| mixture.ron.contains(event));
        prop_assert!(wants_change || fidelity.is_empty() || (mean - report["fidelity_percent"].as_f64().unwrap()).abs() < 1e-3);
        for error in report["items"].as_array().unwrap().iter().map(|item| &item["error"]).chain([&report["error"]]) {
            let [mean, rms, max] = ["mean", "rms", "max"].map(|key| error[key].as_f64().unwrap_or(0.0));
            prop_assert!(mean <= rms + 1e-9 && rms <= max + 1e-9, "{error}");
        }
    }
}

/// `r` is stale from 20 s on. It wants one item until 90 s, and then two, of which one is always right.
#[test]
fn a_node_weighs_the_same_in_the_timeline_however_much_it_wants() {
    let scenario = r#"(duration: "100s", sources: [(name: "s", items: Inline({"A": [(0, 1), (20, 3)], "B": [(0, 1)]}))],
        headroom: 9, repositories: [(name: "r", wants: Items({"A": 1})), (name: "q", wants: Items({"B": 1}))], overlay: Direct,
        events: [Wants(node: "r", at: "90s", wants: All(1))])"#;
    let here = folder(&[("s.ron", scenario)]);
    stdout(here.path(), &["run", "s.ron", "--out", "o", "--interval", "20s"]);
    assert_eq!(column(&here.path().join("o/timeline.csv"), "fidelity_percent"), [100.0, 50.0, 50.0, 50.0, 62.5]);
}

//! Tolerances in time, and groups of related items.

use driftline::Report;
use proptest::prelude::*;

use crate::support::*;

fn proxy(items: &str, duration: &str, settings: &str) -> Report {
    same_everywhere(&parse(&format!(
        r#"(duration: "{duration}", sources: [(name: "s", items: Inline({{{items}}}))], proxies: [(name: "p", {settings})])"#
    )))
}

const PAGE: &str = r#""page": [(0, 0), (1464, 1), (1800, 2), (2700, 3)]"#;

/// Polls at 10, 22, 36.4, 48.4 and 60.64 min. The update at 24.4 is found 2 min too late.
#[test]
fn limd_backs_off_after_a_violation() {
    let report = proxy(PAGE, "70m", r#"wants: All("10m"), protocol: Limd()"#);
    assert_close(report.fidelity_percent, 100.0 * 34.0 / 35.0);
    assert_eq!((report.messages.poll, report.fidelity_by_polls_percent), (5, Some(80.0)));
}

/// Seeing only the update at 30 min, it goes on to 51.088 in place of 48.4.
#[test]
fn last_modified_alone_hides_the_violation() {
    let polls =
        |history| proxy(PAGE, "51m", &format!("wants: All(\"10m\"), protocol: Limd(history: {history})")).messages.poll;
    assert_eq!([polls(true), polls(false)], [4, 3]);
}

/// Polls at 10, 22, 36 and, having found a change at the greatest TTR, 46 min.
#[test]
fn a_change_after_a_long_calm_resets_the_ttr() {
    assert_eq!(
        proxy(r#""page": [(0, 0), (2160, 1)]"#, "47m", r#"wants: All("10m"), protocol: Limd(ttr_max: "14m")"#)
            .messages
            .poll,
        4
    );
}

/// `a` is polled at 10, 20.2 and 32.44 min, and `b` at 10, 22 and 36.4. Between the last two, their
/// versions are 7 min apart. The heuristic lets the calmer `b` be, but polls `a` when `b` has changed.
#[test]
fn a_found_change_triggers_a_poll_of_its_companion() {
    for (group, fidelity, by_polls, polls) in [
        ("within: \"2m\"", 90.1, 500.0 / 6.0, 6),
        ("within: \"2m\", method: Triggered", 100.0, 100.0, 7),
        ("within: \"5m\", method: Triggered", 90.1, 500.0 / 6.0, 6),
        ("within: \"5m\", method: Triggered, skip_if_due: false", 100.0, 100.0, 7),
        ("within: \"2m\", method: Heuristic", 90.1, 600.0 / 7.0, 7),
        ("within: \"7m\"", 100.0, 100.0, 6),
    ] {
        let settings =
            format!(r#"wants: All("10m"), protocol: Limd(), groups: [(name: "g", items: ["a", "b"], {group})]"#);
        let report = proxy(r#""a": [(0, 0), (300, 1), (1800, 2)], "b": [(0, 0), (1380, 1)]"#, "40m", &settings);
        assert_close(report.groups[0].fidelity_percent, fidelity);
        assert_close(report.groups[0].fidelity_by_polls_percent.unwrap(), by_polls);
        assert_eq!(report.messages.poll, polls, "{group}");
    }
}

/// Both items double at 2 s, which moves a difference and a sum but not a ratio. With nothing found at
/// 1 s, the TTR is 0.1 + 0.9 * 30.5 = 27.55 s.
#[test]
fn groups_in_value_are_judged_on_their_function() {
    for (group, stale) in [
        ("method: Adaptive", 26.55),
        ("method: Partitioned, of: Sum([1, 0.5])", 26.55),
        ("method: Adaptive, of: Ratio", 0.0),
        ("method: Adaptive, of: Sum([1, -2])", 0.0),
    ] {
        let report = proxy(
            r#""a": [(0, 4), (2, 8)], "b": [(0, 2), (2, 4)]"#,
            "30s",
            &format!(r#"groups: [(name: "g", items: ["a", "b"], within: 1, {group})]"#),
        );
        assert_close(report.groups[0].fidelity_percent, 100.0 - stale / 0.3);
        assert_eq!(report.messages.poll, 4);
    }
}

#[test]
fn a_file_without_values_lists_versions() {
    let scenario = r#"(duration: "9s", sources: [(name: "s", items: File(path: "t.csv"))], proxies: [(name: "p", wants: All("0s"))])"#;
    let here = folder(&[("s.ron", scenario), ("t.csv", "time,item\n5,a\n0,a\n2,a\n2,a\n3,b\n4,b\n")]);
    assert_eq!(json(here.path(), &["run", "s.ron"])["messages"]["push"], 3);
}

proptest! {
    #![proptest_config(seeded(128))]
    #[test]
    fn triggering_without_the_exemption_is_perfect_without_delay(
        seed in 0..1_000, groups in prop::collection::vec((prop::collection::btree_set(1..=5, 2..5), 0..12), 1..4), tolerance in 1..15,
    ) {
        let groups = random::list(groups.into_iter().enumerate().map(|(at, (items, within))| {
            let items = random::list(items.into_iter().map(|item| format!("\"s-{item}\"")));
            format!("(name: \"g{at}\", items: {items}, within: \"{within}m\", method: Triggered, skip_if_due: false)")
        }));
        let report = run(&format!(
            "(seed: {seed}, duration: \"12h\", sources: [(name: \"s\", items: Pages(count: 5))],
              proxies: [(name: \"p\", wants: All(\"{tolerance}m\"), protocol: Limd(), groups: {groups})])"
        ));
        prop_assert!(report.groups.iter().all(|group| group.fidelity_percent == 100.0));
    }
}

/// B moves within its tolerance at 5 s, so only a poll finds that. The push of A at 30 s calls for one.
#[test]
fn a_push_triggers_its_group() {
    let report = run(r#"(
        duration: "100s", sources: [(name: "s", items: Inline({"A": [(0, 10), (30, 20)], "B": [(0, 10), (5, 10.5)]}))],
        proxies: [(name: "c", wants: All(1), protocol: Pop(ttr_limit: "1h"),
            groups: [(name: "g", items: ["A", "B"], within: "1s", method: Triggered, skip_if_due: false)])],
    )"#);
    assert_eq!((report.groups[0].fidelity_percent, report.messages.poll), (100.0, 1));
}

/// The change of A is found at 10.01 s. B's extra poll takes the one connection, and C's is denied. C's own
/// poll stays at 30 s, and so its change at 5 s is found in time.
#[test]
fn a_denied_extra_poll_leaves_the_regular_one_alone() {
    let report = run(r#"(
        duration: "45s",
        sources: [(name: "s", items: Inline({"A": [(0, 0), (5, 1)], "B": [(0, 0)], "C": [(0, 0), (5, 1)]}),
            server: (pull_connections: 1, queue: 1, service: "10ms"))],
        proxies: [(name: "c", wants: Items({"A": "10s", "B": "29s", "C": "30s"}), protocol: Limd(l: 0, epsilon: 0),
            groups: [(name: "g", items: ["A", "B", "C"], within: "1s", method: Triggered)])],
    )"#);
    assert!(report.incidents.denials > 0);
    assert_eq!(report.items[2].fidelity_percent, 100.0);
}

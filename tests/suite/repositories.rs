//! Small runs whose results are worked out by hand.

use crate::support::*;

#[test]
fn each_filter_on_the_missed_update() {
    for (filter, fidelity, messages, source_checks) in [
        ("Naive", 100.0 * 11.0 / 12.0, 4, 5),
        ("Distributed", 100.0, 6, 5),
        ("Centralized", 100.0, 4, 13),
        ("Unfiltered", 100.0, 10, 5),
    ] {
        let report = driftline::run(&bundled("missed-update", &[("filter", filter)])).unwrap();
        assert_close(report.fidelity_percent, fidelity);
        assert_eq!((report.messages.total, report.checks.source), (messages, source_checks), "{filter}");
    }
}

const TWO_AT_ONCE: &str = r#"(
    duration: "10s", network: Fixed("10ms"), cost: (send: "100ms"), overlay: Direct,
    sources: [(name: "s", items: Inline({"B": [(0, 1), (1, 2)], "A": [(0, 1), (1, 2)]}))],
    repositories: [(name: "r", count: 2, wants: All(0.5))],
)"#;

/// A arrives after 110 and 210 ms, B after 310 and 410 ms.
#[test]
fn sends_queue_in_the_mailbox() {
    let report = run(TWO_AT_ONCE);
    assert_close(node(&report, "r-1").fidelity_percent, 97.9);
    assert_close(node(&report, "r-2").fidelity_percent, 96.9);
    assert_close(report.items[0].fidelity_percent, 98.4);
    assert_close(node(&report, "s").utilization_percent, 4.0);
    assert_eq!((report.latency_ms.max, report.queue_wait_ms.max, report.violation_ms.count), (410.0, 200.0, 4));
    assert!((report.latency_ms.p50 - 210.0).abs() < 0.21);
    assert_eq!((node(&report, "s").max_queue, report.bottleneck), (1, None));
}

/// Each dependent takes 5 ms to check and 100 ms to serve.
#[test]
fn a_node_adds_its_own_costs_to_the_scenarios() {
    let report = driftline::run(&with(parse(TWO_AT_ONCE), &[("sources.s.cost.check", "5ms")])).unwrap();
    assert_eq!((report.latency_ms.max, report.checks.total), (430.0, 4));
}

/// Messages leave at 1.1 s and 1.2 s; the next would leave at the end.
#[test]
fn a_message_counts_if_it_leaves_before_the_end() {
    let overrides = [("duration", "1.3s"), ("network", "Fixed(\"150ms\")")];
    let report = driftline::run(&with(parse(TWO_AT_ONCE), &overrides)).unwrap();
    assert_eq!((report.messages.total, report.messages.delivered, report.messages.in_flight), (2, 1, 1));
    assert_close(node(&report, "s").utilization_percent, 300.0 / 13.0);
}

#[test]
fn a_saturated_node_is_named() {
    let report = driftline::run(&bundled("starter", &[("cost.send", "1s"), ("overlay", "Direct")])).unwrap();
    assert_eq!(report.bottleneck.as_deref(), Some("exchange"));
}

#[test]
fn a_step_of_exactly_the_tolerance_is_sent_at_any_scale() {
    for (from, to, tolerance) in [
        ("60.09", "60.12", "0.03"),
        ("1e-9", "1.3e-9", "3e-10"),
        ("1e15", "1000000000000000.3", "0.3"),
        ("200", "200.2", "\"0.1%\""),
    ] {
        let pushes = |to: &str| {
            let source = format!("(name: \"s\", items: Inline({{\"A\": [(0, {from}), (1, {to})]}}))");
            run(&format!(
                "(duration: \"2s\", sources: [{source}], repositories: [(name: \"r\", wants: All({tolerance}))])"
            ))
            .messages
            .push
        };
        assert_eq!((pushes(to), pushes(from)), (1, 0), "{from} to {to}");
    }
}

/// `p` wants only B, yet carries A at the 0.1 of the tightest client of `q`. Steps of 0.04 add up at 3 s.
#[test]
fn a_parent_carries_what_its_dependents_clients_need() {
    let report = run(r#"(
        duration: "5s",
        sources: [(name: "s", items: Inline({"A": [(0, 1), (1, 1.04), (2, 1.08), (3, 1.12), (4, 1.16)], "B": [(0, 5)]}))],
        repositories: [
            (name: "q", parent: "p", wants: Clients([Items({"A": 0.5}), Items({"A": 0.1}), Items({"A": 2})])),
            (name: "p", parent: "s", wants: Items({"B": 1})),
        ],
    )"#);
    assert_eq!((report.fidelity_percent, report.messages.push, node(&report, "p").wanted), (100.0, 2, 1));
}

/// The copy lags by 3 s, which is 1 s too long.
#[test]
fn a_tolerance_in_time_allows_that_much_lag() {
    let report = run(r#"(
        duration: "10s", network: Fixed("3s"),
        sources: [(name: "s", items: Inline({"A": [(0, 1), (1, 2)]}))], repositories: [(name: "r", wants: All("2s"))],
    )"#);
    assert_close(report.loss_percent, 10.0);
}

/// The file starts at 100 and ends at 120, so at double rate the run is 10 s with a change at 2.5 s.
#[test]
fn a_file_is_replayed_from_its_first_sample_to_its_last() {
    let scenario = r#"(rate: 2, network: Fixed("1s"), sources: [(name: "s", items: File(path: "t.csv"))], repositories: [(name: "r", wants: All(0.5))])"#;
    let folder =
        folder(&[("s.ron", scenario), ("t.csv", "time,item,value\n105,A,7\n105,A,2\n100,A,1\n110,A,2\n120,A,3\n")]);
    let report = driftline::run(&driftline::Scenario::load(folder.path().join("s.ron")).unwrap()).unwrap();
    assert_eq!((report.duration_s, report.messages.push, report.loss_percent), (10.0, 1, 10.0));
}

//! Acknowledged pushes and periodic reports.

use driftline::Report;

use crate::support::*;

/// Two items that step at 15 s, for one proxy.
fn report(protocol: &str, rest: &str) -> Report {
    same_everywhere(&parse(&format!(
        r#"(duration: "100s", sources: [(name: "s", items: Inline({{"A": [(0, 0), (15, 5)], "B": [(0, 0), (15, 5)]}}))],
        proxies: [(name: "p", wants: All(1), protocol: {protocol}, timeout: "1s")], {rest})"#
    )))
}

fn counts(report: &Report) -> (u64, u64) {
    (report.messages.push, report.messages.control)
}

#[test]
fn a_push_is_sent_again_after_each_timeout_until_it_is_acknowledged() {
    for protocol in ["Push(ack: true)", "Deadband(ack: true)"] {
        // Each item is sent at 15, 16, 17 and 18 s.
        let report = report(protocol, r#"events: [Cut(node: "p", at: "14s", down: "3.5s")]"#);
        assert_close(report.loss_percent, 3.0);
        assert_eq!((counts(&report), report.events[0].recover_s), ((8, 2), Some(4.0)));
    }
}

#[test]
fn a_lost_acknowledgement_costs_a_push_and_no_freshness() {
    let report =
        report("Push(ack: true)", r#"network: Fixed("100ms"), events: [Cut(node: "p", at: "15.05s", down: "0.1s")]"#);
    assert_close(report.loss_percent, 0.1);
    assert_eq!(counts(&report), (4, 4));
}

#[test]
fn a_batch_is_acknowledged_once_and_timed_from_when_it_leaves() {
    assert_eq!(counts(&report("Push(ack: true)", r#"batch: "10s", network: Fixed("100ms")"#)), (1, 1));
}

#[test]
fn an_acknowledgement_does_not_outlive_the_server() {
    let report = report("Push(ack: true)", r#"events: [Crash(node: "s", at: "5s", down: "1s")]"#);
    assert_close(report.loss_percent, 85.0);
    assert!(report.events[0].remedies[0].starts_with("proxies.p.protocol.heartbeat="));
}

#[test]
fn reports_come_unasked_at_each_multiple() {
    let (single, batched) = (report("Report(every: \"10s\")", ""), report("Report(every: \"10s\")", "batch: \"10s\""));
    assert_eq!((counts(&single), counts(&batched)), ((18, 0), (9, 0)));
    assert_close(single.loss_percent, 5.0);
    assert_close(batched.loss_percent, 5.0);
}

#[test]
fn reports_resume_on_their_beat_after_any_fault() {
    // Each fault takes the report at 20 s. The proxy's own crash also leaves it with nothing from 12 s.
    for (event, loss) in [("Crash(node: \"s\"", 15.0), ("Cut(node: \"s\"", 15.0), ("Crash(node: \"p\"", 18.0)] {
        let report = report("Report(every: \"10s\")", &format!(r#"events: [{event}, at: "12s", down: "10s")]"#));
        assert_close(report.loss_percent, loss);
        assert_eq!((report.messages.control, report.events[0].recover_s), (0, Some(18.0)), "{event}");
    }
    let for_good = report("Report(every: \"10s\")", r#"events: [Crash(node: "s", at: "12s")]"#);
    assert_eq!(for_good.events[0].unserved, ["p"]);
}

#[test]
fn tune_finds_acknowledgements_on_a_lossy_radio() {
    let arguments = ["tune", "telemetry", "--set", "duration=2h", "--set", "proxies.gateway.protocol=Deadband()"];
    let tuned =
        json(folder(&[]).path(), &[&arguments[..], &["--min-fidelity", "99.5", "--without", "headroom"]].concat());
    assert!(tuned["frontier"].to_string().contains("ack: true"), "{tuned}");
}

#[test]
fn the_remedy_for_a_deadband_is_no_quicker_than_its_least_interval() {
    let report = report("Deadband(min_interval: \"30s\")", r#"events: [Crash(node: "s", at: "5s", down: "1s")]"#);
    assert_eq!(report.events[0].remedies, ["proxies.p.protocol.max_interval=30s"]);
}

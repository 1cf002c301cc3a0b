//! Sizes, bandwidths, buffers, batches, jitter, random costs and bursts of loss.

use driftline::internals::Engine;
use driftline::{Clock, Report, Runner};

use crate::support::*;

/// Messages of 100 bytes, from a source with the items and settings of `source`, over 100 s.
fn scenario(source: &str, rest: &str) -> driftline::Scenario {
    parse(&format!(r#"(duration: "100s", size: (header: 40, value: 60), sources: [(name: "s", {source})], {rest})"#))
}

fn report(source: &str, rest: &str) -> Report {
    same_everywhere(&scenario(source, rest))
}

const STEP: &str = r#"items: Inline({"A": [(0, 0), (10, 5)]})"#;
/// Four changes at once, on a wire that takes a second for each.
const BURST: &str =
    r#"items: Inline({"A": [(0, 0), (10, 10), (10.01, 20), (10.02, 30), (10.03, 40)]}), bandwidth: "800bit/s""#;
const ONE: &str = r#"proxies: [(name: "p", wants: All(1))]"#;
const TWO: &str = r#"proxies: [(name: "p", count: 2, wants: All(1))]"#;

#[test]
fn receivers_share_the_wire_while_the_node_works_on() {
    // The node is done at 0.06 s and 0.12 s. The wire works from 0.06 s to 0.16 s, and on to 0.26 s.
    let rest = format!(r#"bandwidth: "1kB/s", cost: (send: "60ms"), network: Fixed("50ms"), {TWO}"#);
    let report = report(STEP, &rest);
    assert_close(node(&report, "p-1").fidelity_percent, 99.79);
    assert_close(node(&report, "p-2").fidelity_percent, 99.69);
    assert_close(node(&report, "s").uplink_percent, 0.2);
    assert_eq!((report.bytes.total, node(&report, "p-2").bytes_received), (200, 100));
}

#[test]
fn a_node_overrides_the_scenarios_uplink() {
    let source = format!(r#"{STEP}, bandwidth: "unlimited", batch: "0s""#);
    assert_eq!(report(&source, &format!(r#"bandwidth: "1bit/s", batch: "7s", {ONE}"#)).loss_percent, 0.0);
}

#[test]
fn a_full_buffer_drops_the_newest_or_the_oldest() {
    for (drop, fidelity) in [("Newest", 10.0), ("Oldest", 98.0)] {
        let report = report(&format!("{BURST}, buffer: (messages: 1, drop: {drop})"), ONE);
        assert_close(report.fidelity_percent, fidelity);
        let messages = report.messages;
        assert_eq!((messages.push, messages.lost, messages.dropped, report.bytes.total), (4, 2, 2, 200));
    }
}

#[test]
fn each_receiver_has_its_own_buffer_and_a_drop_shortens_the_line() {
    // After 10 for p-1, only 40 for each is left. They are through at 12 s and 13 s.
    let report = report(&format!("{BURST}, buffer: (messages: 1, drop: Oldest)"), TWO);
    assert_close(node(&report, "p-1").fidelity_percent, 98.0);
    assert_close(node(&report, "p-2").fidelity_percent, 97.0);
    assert_eq!((report.messages.dropped, node(&report, "s").max_uplink_queue), (5, 2));
}

#[test]
fn a_crash_loses_what_waits_for_the_wire() {
    let report = report(BURST, &format!(r#"{ONE}, events: [Crash(node: "s", at: "11.5s", down: "1s")]"#));
    assert_eq!((report.messages.delivered, report.messages.lost, report.bytes.total), (2, 2, 200));
}

#[test]
fn what_waits_at_the_end_is_in_flight_and_a_full_uplink_is_the_bottleneck() {
    // The wire takes 40 s for each: it starts at 1 s, 41 s and 81 s.
    let source = r#"items: Inline({"A": [(0, 0), (1, 5), (2, 10), (3, 15), (4, 20)]}), bandwidth: "20bit/s""#;
    let report = report(source, ONE);
    assert_eq!((report.messages.delivered, report.messages.in_flight, node(&report, "s").uplink_backlog), (2, 2, 1));
    assert_eq!((report.bytes.total, report.bytes.in_flight, report.bottleneck.as_deref()), (300, 100, Some("s")));
    assert_close(node(&report, "s").uplink_percent, 99.0);
}

#[test]
fn a_batch_carries_the_newest_values_for_one_cost() {
    let source = r#"items: Inline({"A": [(0, 0), (10.2, 5), (10.6, 9)], "B": [(0, 0), (10.5, 5)]}), batch: "1s""#;
    for nodes in [ONE, r#"repositories: [(name: "p", wants: All(1))]"#] {
        let report = report(source, &format!(r#"cost: (send: "100ms"), {nodes}"#));
        assert_close(report.loss_percent, (0.9 + 0.6) / 2.0);
        assert_eq!((report.messages.total, report.bytes.total), (1, 160));
    }
}

#[test]
fn a_change_on_the_beat_goes_with_that_batch() {
    assert_eq!(report(&format!(r#"{STEP}, batch: "5s""#), ONE).loss_percent, 0.0);
}

#[test]
fn a_batch_in_the_mailbox_of_a_crashing_node_is_one_lost_message() {
    // The first of three values keeps r busy for 10 s.
    let source = r#"items: Inline({"A": [(0, 0), (1, 5)], "B": [(0, 0), (1, 5)], "C": [(0, 0), (1, 5)]}), batch: "2s""#;
    let rest = r#"repositories: [(name: "r", cost: (send: "10s"))], proxies: [(name: "p", parent: "r", wants: All(1))],
        events: [Crash(node: "r", at: "5s")]"#;
    let report = report(source, rest);
    assert_eq!((report.messages.total, report.messages.lost, report.bytes.lost), (1, 1, 220));
}

#[test]
fn a_heartbeat_that_overtakes_a_batch_starts_no_repair() {
    let rest = r#"overlay: Lela(heartbeat: "1s"), repositories: [(name: "r", wants: All(1))]"#;
    let (batched, plain) = (report(&format!(r#"{STEP}, batch: "30s""#), rest), report(STEP, rest));
    assert_close(batched.loss_percent, 20.0);
    assert_eq!(batched.messages, plain.messages);
}

#[test]
fn a_heartbeat_makes_good_a_burst_far_longer_than_the_buffer() {
    let items: Vec<String> = (0..50).map(|item| format!(r#""i{item}": [(0, 0), (10.5, 5)]"#)).collect();
    for drop in ["Newest", "Oldest"] {
        let rest = format!(
            r#"bandwidth: "1Mbit/s", buffer: (messages: 1, drop: {drop}), overlay: Lela(degree: 1, heartbeat: "1s"),
            repositories: [(name: "r", count: 3, wants: All(1))]"#
        );
        let report = report(&format!("items: Inline({{{}}})", items.join(", ")), &rest);
        // Each level of the chain is mended by its next heartbeat.
        assert!(report.messages.dropped >= 48 && report.loss_percent < 3.0, "{}", report.loss_percent);
    }
}

#[test]
fn a_source_gives_the_size_of_its_own_values() {
    let report = same_everywhere(&parse(
        r#"(duration: "15s", sources: [(name: "a", items: Inline({"A": [(0, 0), (5, 5)]}), size: (value: "1kB")),
            (name: "b", items: Inline({"B": [(0, 0), (5, 5)]}))], repositories: [(name: "r", wants: All(1))],
            proxies: [(name: "p", wants: All(1), protocol: Periodic(every: "10s"))])"#,
    ));
    let sent = ["a", "b", "p"].map(|name| node(&report, name).bytes_sent);
    assert_eq!(sent, [2 * 1_040, 2 * 56, 2 * 40]);
}

/// Every change of one item, with a mean of `gap` seconds between them, 20,000 times.
fn long_run(gap: u32, rest: &str) -> Report {
    run(&format!(
        r#"(duration: "{}s", sources: [(name: "s", items: Stocks(count: 1, changes_per_second: {}))],
        filter: Unfiltered, repositories: [(name: "r", wants: All("1ns"))], {rest})"#,
        20_000 * gap,
        1.0 / f64::from(gap)
    ))
}

#[test]
fn jitter_is_uniform_and_keeps_the_order() {
    let latency = long_run(1_000, r#"network: Fixed("10ms"), jitter: "100ms""#).latency_ms;
    assert!((latency.p50 - 60.0).abs() < 1.5 && (latency.p99 - 109.0).abs() < 0.5 && latency.max <= 110.0);
    // A version that came after a newer one would not be taken.
    let crowded = long_run(1, r#"jitter: "10s""#);
    assert_eq!(crowded.latency_ms.count, crowded.messages.delivered);
}

#[test]
fn exponential_costs_make_an_m_m_1_queue() {
    // At a load of a half, the time in the system is exponential with a mean of 2 s.
    let report = long_run(2, r#"cost: (send: "1s", spread: Exponential)"#);
    assert!((report.latency_ms.p50 / (2_000.0 * 2_f64.ln()) - 1.0).abs() < 0.06, "{}", report.latency_ms.p50);
    assert!((node(&report, "s").utilization_percent - 50.0).abs() < 1.5);
}

#[test]
fn bursts_have_the_stated_length_at_the_same_share() {
    // With no delay, each run of losses is one violation.
    for (burst, length) in [("none", 1.25), ("5", 5.0)] {
        let report = long_run(1, &format!(r#"events: [Lossy(node: "r", at: "0s", loss: 0.2, burst: {burst})]"#));
        let lost = report.messages.lost as f64;
        assert!((lost / report.messages.total as f64 - 0.2).abs() < 0.025);
        assert!((lost / report.violation_ms.count as f64 / length - 1.0).abs() < 0.1);
    }
}

#[test]
fn the_wall_clock_queues_drops_and_batches_too() {
    let source = format!("{BURST}, buffer: (messages: 1, drop: Oldest)");
    let scenario = with(scenario(&source, ONE), &[("duration", "30s")]);
    let on_wall = |scenario| Runner::new().clock(Clock::Wall).speed(20.0).run(&scenario).unwrap();
    let (dropping, batched) = (on_wall(scenario.clone()), on_wall(with(scenario, &[("batch", "7s")])));
    assert_eq!((dropping.messages.dropped, dropping.messages.delivered, dropping.bytes.delivered), (2, 2, 200));
    assert_eq!((batched.messages.total, batched.bytes.delivered), (1, 100));
}

#[test]
fn what_waits_behind_a_buffer_does_not_grow_with_the_run() {
    let held = |duration| {
        let sets = [("duration", duration), ("bandwidth", "2kbit/s"), ("buffer", "(messages: 5, drop: Oldest)")];
        let outcome = outcome(&bundled("starter", &sets), Engine::default());
        outcome.report().nodes.iter().map(|node| node.max_uplink_queue).max().unwrap()
    };
    // The source has three dependents.
    assert!(held("10m") <= 15 && held("100m") <= 15);
}

#[test]
fn bad_settings_are_refused_with_the_cause() {
    let folder = folder(&[]);
    for (set, phrases) in [
        ("bandwidth=100mbps", &["bits or in bytes", "\"100Mbit/s\""][..]),
        ("bandwidth=100", &["bits or in bytes"]),
        ("bandwidth=100 M", &["bits or in bytes"]),
        ("size.value=1kb", &["\"1kB\" for bytes"]),
        ("buffer.messages=0", &["1 or more"]),
        (r#"events=[Lossy(node: "desk", at: "0s", loss: 0.9, burst: 2)]"#, &["cannot lose 90%", "9 or more"]),
        (r#"proxies=[(name: "p", reads_per_second: 1)]"#, &["nothing to read"]),
        (r#"proxies=[(name: "p", wants: All(1), reads_per_second: 1e12)]"#, &["past the limit"]),
    ] {
        assert_refused(folder.path(), &["run", "starter", "--set", set], phrases);
    }
    let warnings = report(STEP, &format!("buffer: (messages: 1), {ONE}")).warnings;
    assert!(warnings[0].contains("add a `bandwidth`"));
}

#[test]
fn the_summary_the_files_and_stress_name_a_full_uplink() {
    let folder = folder(&[]);
    let sets =
        ["starter", "--set", "duration=5m", "--set", "cost.send=0s", "--set", "sources.exchange.bandwidth=1kbit/s"];
    let summary = stdout(folder.path(), &[&["run"], &sets[..], &["--out", "run"]].concat());
    assert!(summary.contains("the uplink of exchange is full") && summary.contains("Bytes"), "{summary}");
    assert!(std::fs::read_to_string(folder.path().join("run/nodes.csv")).unwrap().contains(",uplink_percent,"));
    let found = json(folder.path(), &[&["stress"], &sets[..], &["--degrees", "3", "--max-loss", "20"]].concat());
    assert_eq!(found["degrees"][0]["limited_by"], "uplink");
    let swept =
        json(folder.path(), &[&["sweep"], &sets[..5], &["--vary", "bandwidth=1kbit/s,1Mbps", "--seeds", "1"]].concat());
    assert_eq!(swept["best_by_condition"].as_array().unwrap().len(), 2);
}

#[test]
fn settings_that_would_mislead_have_warnings() {
    let rows: String = (0..100).map(|second| format!("{second},{second},1,1\n")).collect();
    let scenario = r#"(sources: [(name: "s", items: File(path: "t.csv", time_unit: "s"))], proxies: [(name: "p", wants: All(1), protocol: Push())])"#;
    let folder = folder(&[("t.csv", &format!("time,a,b,c\n{rows}")), ("s.ron", scenario)]);
    let crowded = ["bandwidth=1Mbps", "buffer.messages=1", "proxies.p.protocol=Report(every: \"5s\")"];
    for (sets, said) in [
        (&["batch=499ms"][..], "[]"),
        (&["batch=500ms"], "falls on a multiple"),
        (&["duration=200s"], "end after 99 s"),
        (&crowded, "3 messages for `p` leave together"),
        (&["proxies.p.wants=Items({})", "proxies.p.protocol.ack=true"], "`ack` does nothing"),
    ] {
        let arguments: Vec<&str> =
            ["run", "s.ron"].into_iter().chain(sets.iter().flat_map(|set| ["--set", set])).collect();
        let warnings = json(folder.path(), &arguments)["warnings"].to_string();
        assert!(warnings.contains(said), "{sets:?}: {warnings}");
    }
}

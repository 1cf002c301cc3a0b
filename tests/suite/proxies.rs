//! Proxies' protocols on small traces, worked out by hand.

use driftline::Report;
use proptest::prelude::*;

use crate::support::*;

const X: &str = "[(0, 10.0), (2, 10.04), (3, 10.1), (7, 10.15), (9, 10.0)]";
const Y: &str = "[(0, 10.0), (0.5, 10.01), (2, 10.11), (31.5, 10.21)]";

fn one_proxy(trace: &str, seconds: u32, protocol: &str, rest: &str) -> Report {
    same_everywhere(&parse(&format!(
        r#"(duration: "{seconds}s", sources: [(name: "s", items: Inline({{"A": {trace}}}))],
            proxies: [(name: "p", wants: All(0.05), protocol: {protocol})], {rest})"#
    )))
}

#[track_caller]
fn check(report: &Report, stale_seconds: f64, [push, poll, control]: [u64; 3]) {
    assert_close(report.loss_percent / 100.0 * report.duration_s, stale_seconds);
    let messages = &report.messages;
    assert_eq!([messages.push, messages.poll, messages.reply, messages.control], [push, poll, poll, control]);
}

#[test]
fn the_papers_protocols() {
    check(&one_proxy(X, 12, "Push()", ""), 0.0, [3, 0, 0]);
    // Polls at 4 and 8 s; stale on [3, 4) and [9, 12).
    check(&one_proxy(X, 12, "Periodic(every: \"4s\")", ""), 4.0, [0, 2, 0]);
    // Polls at 1, 2.2, 3.2, 63.2 and 68.6 s.
    check(&one_proxy(Y, 70, "Pull()", ""), 0.2 + 31.7, [0, 5, 0]);
    // Poll at 1, push at 2, poll at 3.2; the change at 31.5 is held until 31.8.
    check(&one_proxy(Y, 70, "Pap(epsilon: \"500ms\")", ""), 0.3, [2, 2, 0]);
    // The gap between polls is no more than epsilon at both changes, so this is Pull.
    check(&one_proxy(Y, 70, "Pap(epsilon: \"1s\")", ""), 0.2 + 31.7, [0, 5, 0]);
}

/// Silent from 0, 3 and 9 s, so beats at 2.5, 5.5 and 11.5 s. The first carries 10.04, from which the
/// later steps still reach the tolerance.
#[test]
fn a_heartbeat_fills_each_silence() {
    check(&one_proxy(X, 12, "Push(heartbeat: \"2.5s\")", ""), 0.0, [3, 0, 3]);
}

/// The hold on the change at 0.8 s ends at 1 s, just as the poll arrives.
#[test]
fn a_poll_goes_before_a_hold_that_ends_with_it() {
    check(&one_proxy("[(0, 1), (0.8, 2)]", 2, "Pap(epsilon: \"500ms\")", ""), 0.2, [0, 1, 0]);
}

/// With a round trip of 1 s, periodic polls leave at 2, 4, 6 and 8 s, and TTRs of 2 s at 2, 5 and 8 s.
#[test]
fn a_ttr_runs_from_the_reply_but_a_period_keeps_its_beat() {
    let polls = |protocol| one_proxy("[(0, 1)]", 9, protocol, "network: Fixed(\"500ms\")").messages.poll;
    assert_eq!([polls("Periodic(every: \"2s\")"), polls("Pull(ttr_min: \"2s\", ttr_max: \"2s\")")], [4, 3]);
}

#[test]
fn deadbands() {
    let ramp = "[(0, 0), (1, 0.02), (2, 0.04), (3, 0.06), (4, 0.08), (5, 0.1)]";
    // From the last value sent: 0.04 and 0.08, or with a strict edge only 0.06.
    check(&one_proxy(ramp, 6, "Deadband(width: 0.04)", ""), 0.0, [2, 0, 0]);
    check(&one_proxy(ramp, 6, "Deadband(width: 0.04, inclusive: false)", ""), 0.0, [1, 0, 0]);
    // The changes at 3 and 9 s wait until 5 and 10 s; that at 7 s is within tolerance, and gone by then.
    check(&one_proxy(X, 12, "Deadband(min_interval: \"5s\")", ""), 2.0 + 1.0, [2, 0, 0]);
    check(&one_proxy("[(0, 1)]", 10, "Deadband(max_interval: \"3s\")", ""), 0.0, [3, 0, 0]);
}

/// Each wait equals the age: polls at 1, 2, 4, 8, then after the change at 7 s, at 9, 11 and 15 s.
#[test]
fn freshness_waits_a_fraction_of_the_age() {
    check(&one_proxy("[(0, 1), (7, 2)]", 16, "Freshness(fraction: 1)", ""), 1.0, [0, 7, 0]);
}

fn pool(server: &str, proxies: &str) -> Report {
    same_everywhere(&parse(&format!(
        r#"(duration: "10s", sources: [(name: "s", items: Inline({{"A": [(0, 1), (4.5, 2)]}}), server: {server})], proxies: [{proxies}])"#
    )))
}

#[test]
fn a_strict_proxy_takes_the_slot_of_the_loosest_lax_one_or_is_refused() {
    let proxy = |(name, within, class)| {
        format!("(name: \"{name}\", wants: All({within}), protocol: Pop(class: {class}, ttr_max: \"1s\")),")
    };
    let proxies = [("loose", 0.5, "Lax"), ("tight", 0.1, "Lax"), ("late", 0.1, "Lax"), ("strict", 0.5, "Strict")]
        .map(proxy)
        .concat();
    let report = pool("(push_slots: 2)", &proxies);
    assert_eq!(
        ["loose", "tight", "late", "strict"].map(|name| node(&report, name).fidelity_percent),
        [95.0, 100.0, 95.0, 100.0]
    );
    assert_eq!(
        (report.incidents.conversions, report.incidents.refusals, report.messages.push, report.messages.poll),
        (1, 0, 2, 18)
    );

    let report = pool("(push_slots: 0)", &proxy(("strict", 0.5, "Strict")));
    assert_close(report.fidelity_percent, 45.0);
    assert_eq!((report.incidents.refusals, report.messages.total), (1, 0));
}

/// Five polls arrive at 5 s. Two are served by 6 s and two by 7 s; the fifth finds the queues full.
#[test]
fn polls_share_connections_and_overflow() {
    let report = pool(
        "(pull_connections: 2, queue: 2, service: \"1s\")",
        r#"(name: "p", count: 5, wants: All(0.5), protocol: Periodic(every: "5s"))"#,
    );
    report.nodes[1..]
        .iter()
        .zip([85.0, 85.0, 75.0, 75.0, 45.0])
        .for_each(|(node, expected)| assert_close(node.fidelity_percent, expected));
    assert_eq!((report.incidents.denials, report.messages.reply), (1, 5));
}

/// `slow` holds the slot for one TTR of 3 s. By then `busy` has polled more, so it is pushed the change.
#[test]
fn a_lease_passes_to_the_busiest_proxy() {
    for (protocol, pushed, conversions) in [("Papop(", "slow", 0), ("Papopl(lease: 1, ", "busy", 1)] {
        let proxy = |(name, ttr)| {
            format!(
                "(name: \"{name}\", wants: All(0.5), protocol: {protocol} epsilon: \"0s\", ttr_min: {ttr:?}, ttr_max: {ttr:?})),"
            )
        };
        let report = pool("(push_slots: 1)", &[("slow", "3s"), ("busy", "1s")].map(proxy).concat());
        assert_eq!(
            (node(&report, pushed).fidelity_percent, report.messages.push, report.incidents.conversions),
            (100.0, 1, conversions)
        );
    }
}

#[test]
fn only_pushing_takes_state() {
    let report = pool(
        "()",
        r#"(name: "a", count: 3, wants: All(0.5)), (name: "b", wants: All(0.1)), (name: "c", wants: All(0.1), protocol: Pull())"#,
    );
    let state = &node(&report, "s").state;
    assert_eq!((state.subscriptions, state.conditions, state.bytes), (4, 2, 4 * 64 + 2 * 24));
}

/// The change at 1 s reaches `upper` with its poll at 4 s, and `lower` with its own at 6 s.
#[test]
fn proxies_chain_below_a_repository() {
    let report = run(r#"(
        duration: "10s", sources: [(name: "s", items: Inline({"A": [(0, 1), (1, 2)]}))], repositories: [(name: "r")],
        proxies: [
            (name: "lower", parent: "upper", wants: All(0.5), protocol: Periodic(every: "3s")),
            (name: "upper", parent: "r", protocol: Periodic(every: "4s")),
        ],
    )"#);
    assert_eq!((report.loss_percent, node(&report, "lower").level), (50.0, 3));
}

/// One poll an hour at 1 ns of lookahead.
#[test]
fn a_year_of_hourly_polls_costs_its_messages() {
    let report = one_proxy("[(0, 1)]", 365 * 86_400, "Periodic(every: \"1h\")", "network: Fixed(\"1ns\")");
    assert_eq!(report.messages.poll, 365 * 24 - 1);
}

#[test]
fn pollers_at_the_edge_leave_the_overlay_on_promises() {
    let edge = r#"[(name: "a", wants: All(1), protocol: Pull()), (name: "b", count: 2, parent: "repo-50", wants: All(1), protocol: Pap())]"#;
    let effort = effort(&bundled("cooperation", &[("duration", "100s"), ("proxies", edge)]), Default::default());
    // Five of the 104 nodes are in a cycle. The busiest is the source, with a sixth of the events.
    assert!((1..effort.events / 2).contains(&effort.events_in_rounds), "{effort:?}");
}

proptest! {
    #![proptest_config(seeded(48))]
    #[test]
    fn pushing_is_perfect_without_delay_at_any_depth(
        sources in random::sources(2, 30), repositories in random::repositories(2, true), overlay in random::lela(),
        proxies in random::proxies(&["Push()", "Push(heartbeat: \"2s\")", "Pop()", "Pap(epsilon: \"0s\")"]),
        filter in prop::sample::select(&["Distributed", "Centralized"][..]),
    ) {
        let report = run(&format!(
            "(duration: \"30s\", sources: {sources}, repositories: {repositories}, proxies: {proxies}, overlay: {overlay}, filter: {filter})"
        ));
        prop_assert_eq!(report.fidelity_percent, 100.0);
    }
}

/// The source changes at 1 s, and the parent has that at 10 s. Each wait equals the age, so the lower proxy polls
/// at 1, 2, 4, 8 and 16 s, and then finds an age of 15 s: its next poll is at 31 s. An age of 6 s would make that 22.
#[test]
fn last_modified_is_when_the_source_made_the_change() {
    let parents = [
        r#"proxies: [(name: "up", protocol: Periodic(every: "10s")), LOW]"#,
        r#"repositories: [(name: "up")], events: [Slow(node: "s", at: "0s", by: "9s")], proxies: [LOW]"#,
    ];
    for parent in parents {
        let low = r#"(name: "low", parent: "up", wants: All(0.5), protocol: Freshness(fraction: 1))"#;
        let nodes = parent.replace("LOW", low);
        let report = run(&format!(
            r#"(duration: "30s", sources: [(name: "s", items: Inline({{"A": [(0, 0), (1, 1)]}}))], {nodes})"#
        ));
        assert_eq!(node(&report, "low").sent, 5, "{parent}");
    }
}

/// Polls at 1, 2, 4, 8 and 16 s. The restart at 11 s is no change, so the next is at 32 s.
#[test]
fn a_restart_leaves_last_modified_alone() {
    let report = run(r#"(
        duration: "30s", sources: [(name: "s", items: Inline({"A": [(0, 0)]}))], events: [Crash(node: "s", at: "10s", down: "1s")],
        proxies: [(name: "p", wants: All(0.5), protocol: Freshness(fraction: 1))],
    )"#);
    assert_eq!(report.messages.poll, 5);
}

//! The papers' variants that are off by default, on cases worked out by hand.

use std::fs;

use driftline::Report;
use proptest::prelude::*;

use crate::support::*;

fn one_proxy(trace: &str, seconds: u32, protocol: &str, delay: &str) -> Report {
    same_everywhere(&parse(&format!(
        r#"(duration: "{seconds}s", network: Fixed("{delay}"), sources: [(name: "s", items: Inline({{"A": {trace}}}))],
            proxies: [(name: "p", wants: All(0.05), protocol: {protocol})])"#
    )))
}

/// The poll at 1 s finds nothing, so the next is due at 61 s. A server that expects one each second never pushes.
#[test]
fn a_server_that_runs_the_rule_knows_that_no_poll_is_near() {
    let run = |predict| one_proxy("[(0, 1), (30.5, 2)]", 70, &format!("Pap(predict: {predict})"), "0s");
    assert_close(run("Gap").violation_ms.max, 30_500.0);
    assert_eq!((run("Rule").violation_ms.count, run("Rule").messages.push), (0, 1));
}

/// Polls arrive at 1.1 and 61.3 s, so the third is expected at 121.5 s, and pushes are held from 120.5 s.
#[test]
fn it_allows_for_the_round_trip() {
    let pushes = |at| one_proxy(&format!("[(0, 1), ({at}, 2)]"), 122, "Pap(predict: Rule)", "100ms").messages.push;
    assert_eq!([pushes("120.4"), pushes("120.6")], [1, 0]);
}

/// The push at 31 s comes 30 s after the poll, and moves by two tolerances: 0.9 + 0.1 * (15 + 30) / 2 = 3.15 s.
#[test]
fn a_push_can_shorten_the_ttr() {
    let polls = |learns, seconds| {
        let protocol = format!("Pap(epsilon: \"0s\", learn_from_pushes: {learns})");
        one_proxy("[(0, 1), (31, 1.1)]", seconds, &protocol, "0s").messages.poll
    };
    assert_eq!([polls(false, 35), polls(true, 34), polls(true, 35)], [1, 1, 2]);
}

/// Four lax proxies fill the slots, and a strict one joins at 10 s. The one that is converted begins to poll.
#[test]
fn each_criterion_converts_another_proxy() {
    let lax = |name, wants, rest| format!(r#"(name: "{name}", wants: Items({{{wants}}}), protocol: Pop(), {rest})"#);
    let proxies = [
        lax("loose", r#""busy": 3, "lively": 3"#, r#"bandwidth: "1Mbit/s""#),
        lax("quiet", r#""still": 1, "busy": 1"#, r#"bandwidth: "1Mbit/s""#),
        lax("small", r#""lively": 2"#, r#"bandwidth: "1Mbit/s""#),
        lax("wide", r#""busy": 1, "lively": 1"#, r#"bandwidth: "1Gbit/s""#),
    ];
    let scenario = parse(&format!(
        r#"(duration: "20s", events: [Join(node: "strict", at: "10s")],
            sources: [(name: "s", server: (push_slots: 7),
                items: Inline({{"still": [(0, 0)], "busy": [(0, 0), (1, 9), (2, 0)], "lively": [(0, 0), (1, 9)]}}))],
            proxies: [{}, (name: "strict", wants: Items({{"busy": 1}}), protocol: Pop(class: Strict))])"#,
        proxies.join(", ")
    ));
    for (criteria, converted) in [
        ("[]", "loose"),
        ("[Rate]", "quiet"),
        ("[Volume]", "small"),
        ("[Bandwidth, Rate]", "wide"),
        ("[Tolerance, Rate]", "loose"),
    ] {
        let report = same_everywhere(&with(scenario.clone(), &[("sources.s.server.convert", criteria)]));
        let polling = report.nodes.iter().filter(|node| node.sent > 0 && !["s", "strict"].contains(&&*node.name));
        assert_eq!(Vec::from_iter(polling.map(|node| &node.name)), [converted], "{criteria}");
        assert_eq!((report.incidents.conversions, node(&report, "strict").fidelity_percent), (1, 100.0));
    }
}

/// Of twelve proxies, those without a slot all poll at 1 s. Each connection that is left takes one of them.
#[test]
fn a_connection_that_pushes_takes_no_polls() {
    for (count, share, pushed, denied) in
        [(12, "0", 0, 12 - 5), (12, "0.4", 4, 8 - 3), (12, "0.9", 8, 4 - 1), (3, "0.9", 3, 0)]
    {
        let report = same_everywhere(&parse(&format!(
            r#"(duration: "1.5s", proxies: [(name: "p", count: {count}, wants: All(1), protocol: Pop())],
                sources: [(name: "s", items: Inline({{"A": [(0, 0)]}}),
                    server: (pool: (connections: 5, push_share: {share}, slots_per_connection: 2), queue: 1, service: "10ms"))])"#
        )));
        assert_eq!((node(&report, "s").state.subscriptions, report.incidents.denials), (pushed, denied), "{share}");
    }
}

const CHAIN: &str = r#"(duration: "20s", sources: [(name: "s", items: Inline({"A": [(0, 0), (1, 2)]}))], proxies: [
    (name: "near", queries: [(name: "q", weights: {"A": 1}, threshold: 1, method: Periodic(every: "4s"), serves: true)]),
    (name: "far", parent: "near", queries: [(name: "q", weights: {"A": 1}, threshold: 1, method: Periodic(every: "3s"))]),
])"#;

/// `near` hears of the change at 4 s, and `far` from it at 6 s.
#[test]
fn a_query_serves_its_own_values_down_a_chain() {
    let report = same_everywhere(&parse(CHAIN));
    assert_eq!([0, 1].map(|at| report.queries[at].false_negatives.seconds), [3.0, 5.0]);
    assert_eq!((report.messages.push, node(&report, "s").sent), (0, 4));
}

#[test]
fn a_fault_above_a_serving_query_is_followed_down_the_chain() {
    let pushed =
        [("proxies.near.queries.q.method", "PushCea()"), ("events", r#"[Crash(node: "s", at: "0.5s", down: "1s")]"#)];
    let event = same_everywhere(&with(parse(CHAIN), &pushed)).events.remove(0);
    assert_eq!(event.unserved, ["near", "far"]);
    assert_eq!(event.remedies, ["proxies.near.queries.q.method.heartbeat=100ms"]);
}

#[test]
fn settings_that_contradict_each_other_are_refused() {
    let here = folder(&[("s.ron", CHAIN)]);
    for (setting, phrase) in [
        ("proxies.near.wants=All(1)", "already has a copy of `A`"),
        ("proxies.far.protocol=Pap(coefficients: Learned)", "no `budget`"),
        ("proxies.far.protocol=Pull(w: 2)", "or \"adaptive\""),
        ("sources.s.server=(pool: (), pull_connections: 2)", "from the `pool`"),
        ("sources.s.server.pool.push_share=1", "no connection for polls"),
        ("sources.s.server.pool.connections=1", "less than one connection"),
        ("sources.s.items=Stocks(changes_per_second: [1, 0])", "above 0"),
        ("sources.s.items=Stocks(changes_per_second: [])", "empty"),
        (r#"events=[Join(node: "far", at: "1s")]"#, "judged from the start"),
    ] {
        assert_refused(here.path(), &["check", "s.ron", "--set", setting], &[phrase]);
    }
}

/// A Poisson count is within four standard deviations of its mean.
#[test]
fn stocks_take_their_rates_in_turn() {
    let report = run(r#"(sources: [(name: "s", items: Stocks(count: 3, changes_per_second: [0.01, 1]))])"#);
    for (item, mean) in report.items.iter().zip([100.0_f64, 10_000.0, 100.0]) {
        assert!((item.changes as f64 - mean).abs() < 4.0 * mean.sqrt(), "{item:?}");
    }
}

#[test]
fn a_followed_node_has_each_value_beside_the_changes() {
    let here = folder(&[("s.ron", CHAIN)]);
    let arguments = ["run", "s.ron", "--set", "duration=7s", "--out", "o", "--follow"];
    stdout(here.path(), &[&arguments[..], &["far"]].concat());
    let rows = fs::read_to_string(here.path().join("o/follow.csv")).unwrap();
    let expected = [
        "0,A,change,0,,,",
        "0,A,poll,0,query q,,3",
        "1,A,change,2,,,",
        "3,A,poll,0,query q,,6",
        "6,A,poll,2,query q,,9",
    ];
    assert_eq!(Vec::from_iter(rows.lines().skip(1)), expected);
    assert_refused(here.path(), &[&arguments[..], &["fr"]].concat(), &["did you mean `far`?"]);
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_server_that_runs_the_rule_leaves_no_copy_stale_for_longer_than_epsilon(
        seed in 0..999, epsilon in 0..3_000_u32, learns: bool, w in prop::sample::select(&["0.5", "\"adaptive\""][..]),
    ) {
        let report = run(&format!(
            r#"(seed: {seed}, duration: "10m", sources: [(name: "s", items: Stocks(count: 2, step: 0.04, changes_per_second: [0.05, 1]))],
                proxies: [(name: "p", wants: All(0.05),
                    protocol: Pap(epsilon: "{epsilon}ms", predict: Rule, learn_from_pushes: {learns}, w: {w}))])"#
        ));
        prop_assert!(report.violation_ms.max <= epsilon.into(), "{:?}", report.violation_ms);
    }

    /// Nodes and the engine check their own accounts.
    #[test]
    fn a_proxy_can_join_any_mixture_and_a_query_can_serve_in_it(mixture in mixture::mixture(), at in 0..30, method in 0..3_usize) {
        let method = ["PushCea(heartbeat: \"4s\")", "PullCea(ttr_max: \"4s\")", "PushAll()"][method];
        let query = format!(r#"queries: [(name: "q", weights: {{"i0": 1, "i1": 1}}, threshold: "median", method: {method}, serves: true)]"#);
        let more = format!(
            r#"proxies: [(name: "top", {query}), (name: "middle", parent: "top", {query}),
                (name: "late", parent: "middle", wants: Items({{"i0": 0.05, "i2": 0.05}}), protocol: {}), "#,
            ["Push()", "Report(every: \"4s\")", "Pop(class: Strict)"][at as usize % 3]
        );
        let join = format!(r#"events: [Join(node: "late", at: "{at}s"), "#);
        let report = same_everywhere(&parse(&mixture.ron.replace("proxies: [", &more).replace("events: [", &join)));
        prop_assert!(mixture.has_faults || node(&report, "late").received > 0);
    }
}

#[test]
fn a_missed_budget_and_a_copy_below_a_serving_query_are_warned_of() {
    // A poll each minute is two messages.
    let [missed, kept] =
        [1, 2].map(|budget| one_proxy("[(0, 1)]", 3_600, &format!("Pap(budget: {budget})"), "0s").warnings);
    assert!(missed[2].contains("against a `budget` of 1") && missed[..2] == kept, "{missed:?}");
    assert!(kept[0].contains("no item changes") && kept[1].contains("assume stock prices in dollars"));
    let warnings = |overrides| driftline::run(&with(parse(CHAIN), overrides)).unwrap().warnings;
    assert!(warnings(&[]).is_empty() && warnings(&[("proxies.far.wants", "All(1)")])[0].contains("remove `serves`"));
}

#[test]
fn tune_crashes_the_source_after_a_late_join_and_says_when_it_needs_no_slot() {
    let scenario = r#"(duration: "10m", sources: [(name: "s", items: Stocks(count: 1), server: (push_slots: 0))],
        proxies: [(name: "p", wants: All(0.02), protocol: Pop())], events: [Join(node: "p", at: "7m")])"#;
    let (here, arguments) =
        (folder(&[("s.ron", scenario)]), ["tune", "s.ron", "--min-fidelity", "99.9", "--ignore-crashes"]);
    for finalist in json(here.path(), &arguments)["finalists"].as_array().unwrap() {
        assert_eq!(finalist["in_a_crash"]["recovers"], finalist["set"]["proxies.p.protocol"] != "Push()", "{finalist}");
    }
    let said = driftline(here.path(), &arguments).output().unwrap().stderr;
    assert!(String::from_utf8_lossy(&said).contains("without a slot"));
}

//! Crashes, bad links and changes of membership.

use driftline::Report;
use driftline::internals::{Engine, Outcome};
use proptest::prelude::*;

use crate::support::*;

const RECOVERING: &[&str] = &[
    "Push(heartbeat: \"3s\")",
    "Deadband(max_interval: \"3s\")",
    "Periodic(every: \"2s\")",
    "Freshness(ttr_max: \"3s\")",
    "Pull(ttr_max: \"3s\")",
    "Diffusion(ttr_max: \"3s\")",
    "Pap(ttr_max: \"3s\", budget: 20)",
    "Pop(ttr_max: \"3s\", ttr_limit: \"3s\")",
    "Papop(ttr_max: \"3s\")",
    "Papopl(ttr_max: \"3s\", lease: 2)",
];

/// The stale time of each copy at a node that is up at the end, and of the given kinds.
fn staleness(outcome: &Outcome, prefixes: &[char]) -> Vec<(String, u32, f64)> {
    let (world, snapshot) = (&outcome.world, outcome.snapshot());
    let up = world.ids().filter(|node| !snapshot.nodes[node.index()].down && world.name(*node).starts_with(prefixes));
    up.flat_map(|node| {
        outcome.copies(node).map(move |copy| (world.name(node).to_owned(), copy.item.0, copy.score.stale.secs()))
    })
    .collect()
}

proptest! {
    #![proptest_config(seeded(64))]

    /// Nodes also check, in every test, that no copy goes back to an older version.
    #[test]
    fn any_faults_give_one_report_with_every_message_accounted_for(
        seed in 0..100, sources in random::sources(2, 40), repositories in random::repositories(6, true),
        proxies in prop_oneof![random::proxies(RECOVERING), random::proxies(&["Push()", "Deadband()", "Pop(class: Strict)"])],
        events in random::events(), overlay in random::overlay(), (heartbeat, conflate) in any::<(bool, bool)>(), slots in 0..4,
        network in random::network(), cost in random::cost(), filter in random::filter(),
    ) {
        let mut scenario = parse(&format!(
            "(seed: {seed}, duration: \"50s\", sources: {sources}, repositories: {repositories}, proxies: {proxies}, events: {events},
              overlay: {overlay}, network: {network}, cost: {cost}, filter: {filter}, conflate: {conflate})"
        ));
        scenario.set("sources.s0.server", &format!("(push_slots: {slots}, pull_connections: 1, service: \"50ms\")")).unwrap();
        if heartbeat {
            scenario.set("overlay.heartbeat", "1s").unwrap();
        }
        let messages = same_everywhere(&scenario).messages;
        prop_assert_eq!(messages.total, messages.delivered + messages.lost + messages.in_flight);
    }

    /// Faults end by 30 s and the traces by 200 s. With no delay, a mended overlay is never stale again
    /// even while values change, and a mended proxy is not once they have stopped.
    #[test]
    fn once_faults_stop_everything_that_can_recover_does(
        seed in 0..100, sources in random::sources(2, 200), repositories in random::repositories(6, true),
        proxies in random::proxies(RECOVERING), events in random::events(), overlay in random::overlay(),
        filter in prop::sample::select(&["Distributed", "Centralized"][..]),
    ) {
        let scenario = parse(&format!(
            "(seed: {seed}, sources: {sources}, repositories: {repositories}, proxies: {proxies}, events: {events},
              overlay: {overlay}, filter: {filter})"
        ));
        let until = |duration| outcome(&with(scenario.clone(), &[("overlay.heartbeat", "1s"), ("duration", duration)]), Engine::default());
        let (settled, quiet, last) = (until("130s"), until("230s"), until("260s"));
        prop_assert_eq!(staleness(&settled, &['r']), staleness(&last, &['r']));
        // A deadband ignores how loosely its parent holds the item, so it may rest further off.
        if !proxies.contains("Deadband") {
            prop_assert_eq!(staleness(&quiet, &['p']), staleness(&last, &['p']));
        }
    }
}

/// The value steps at 5, 15 and 25 s. The server is down from 10 to 20 s.
fn after_a_crash(protocol: &str) -> Report {
    same_everywhere(&parse(&format!(
        r#"(duration: "40s", sources: [(name: "s", items: Inline({{"A": [(0, 0), (5, 1), (15, 2), (25, 3)]}}))],
            proxies: [(name: "p", wants: All(0.5), protocol: {protocol}, timeout: "3s")],
            events: [Crash(node: "s", at: "10s", down: "10s")])"#
    )))
}

#[track_caller]
fn check(report: &Report, stale_seconds: f64, lost: u64, detect_and_recover: (Option<f64>, Option<f64>)) {
    assert_close(report.loss_percent / 100.0 * report.duration_s, stale_seconds);
    assert_eq!(
        (report.messages.lost, (report.events[0].detect_s, report.events[0].recover_s)),
        (lost, detect_and_recover)
    );
}

#[test]
fn plain_push_stays_deaf() {
    check(&after_a_crash("Push()"), 25.0, 0, (None, None));
}

/// The last beat is at 9 s, so it is missed at 16 s. Subscriptions at 16 and 19 s are lost; that at 25 s works.
#[test]
fn a_missing_heartbeat_leads_to_subscribing_again() {
    check(&after_a_crash("Push(heartbeat: \"4s\")"), 10.0, 2, (Some(6.0), Some(15.0)));
}

/// The poll at 12 s times out at 15 s, and its retry at 21 s. The next poll is at 27 s.
#[test]
fn a_poller_times_out_and_retries() {
    check(&after_a_crash("Pull(ttr_min: \"6s\", ttr_max: \"6s\")"), 1.0 + 6.0 + 2.0, 2, (Some(5.0), Some(11.0)));
}

/// As with the heartbeat, but by polls; the reply at 25 s shows that the subscription is gone.
#[test]
fn pop_falls_back_on_polling_and_then_subscribes_again() {
    let report = after_a_crash("Pop(ttr_limit: \"4s\")");
    check(&report, 10.0, 2, (Some(6.0), Some(15.0)));
    assert_eq!((report.messages.poll, node(&report, "s").state.subscriptions), (3, 1));
}

fn chain(overlay: &str, events: &str) -> Report {
    same_everywhere(&parse(&format!(
        r#"(duration: "40s", sources: [(name: "s", items: Inline({{"A": [(0, 0), (5, 1), (11, 2), (25, 3)]}}))],
            repositories: [(name: "r", count: 3, wants: All(0.5))], overlay: {overlay}, events: [{events}])"#
    )))
}

#[test]
fn orphans_of_a_load_controller_rejoin_only_with_heartbeats() {
    let crash = r#"Crash(node: "r-1", at: "10.5s")"#;
    assert_close(node(&chain("Lela(degree: 1)", crash), "r-3").fidelity_percent, 100.0 * 11.0 / 40.0);
    // The last beat is at 10 s, and the fourth without an answer at 14 s.
    let report = chain("Lela(degree: 1, heartbeat: \"1s\")", crash);
    assert_eq!((report.events[0].detect_s, report.events[0].recover_s), (Some(3.5), Some(3.5)));
    assert_eq!(
        (&node(&report, "r-2").parents[..], node(&report, "r-3").fidelity_percent),
        (&["s".to_owned()][..], 92.5)
    );
}

#[test]
fn a_crashed_repository_is_stale_until_it_has_rejoined() {
    let report = chain("Lela(degree: 1)", r#"Crash(node: "r-3", at: "10s", down: "10s")"#);
    assert_eq!(
        (node(&report, "r-3").fidelity_percent, report.messages.lost, report.events[0].recover_s),
        (75.0, 1, Some(10.0))
    );
}

#[test]
fn leaving_joining_and_new_wants_cost_no_fidelity_without_delay() {
    let events =
        r#"Leave(node: "r-1", at: "8s"), Join(node: "r-3", at: "9s"), Wants(node: "r-2", at: "20s", wants: All(5))"#;
    let report = chain("Lela(degree: 1)", events);
    assert_eq!((report.fidelity_percent, &node(&report, "r-3").parents[..]), (100.0, &["r-2".to_owned()][..]));
}

/// The update at 5 s is slowed until 13 s, and that at 11 s must not overtake it.
#[test]
fn links_stay_in_order_when_slowed_and_lose_when_cut() {
    let stale = |events| node(&chain("Direct", events), "r-1").fidelity_percent;
    assert_close(stale(r#"Slow(node: "s", at: "4s", by: "8s", lasting: "2s")"#), 80.0);
    assert_close(stale(r#"Cut(node: "r-1", peer: "s", at: "4s"), Restore(node: "s", at: "12s")"#), 50.0);
    assert_close(stale(r#"Cut(node: "r-2", peer: "s", at: "4s")"#), 100.0);
}

#[test]
fn a_lossy_link_loses_its_share() {
    let overrides = [("overlay", "Direct"), ("events", r#"[Lossy(node: "exchange", at: "0s", loss: 0.25)]"#)];
    let messages = driftline::run(&bundled("starter", &overrides)).unwrap().messages;
    assert!((messages.lost as f64 / messages.total as f64 - 0.25).abs() < 0.01);
}

/// The controller `r-1` never hears that `r-2` is full, so it keeps sending the joiner there.
#[test]
fn a_joiner_that_is_turned_down_waits_before_it_asks_again() {
    let report = run(r#"(
        duration: "9s", sources: [(name: "s", items: Inline({"A": [(0, 0)]}))], overlay: Lela(degree: 2),
        repositories: [(name: "r", count: 2, limit: 1, wants: All(1)), (name: "late", count: 3, wants: All(1))],
        events: [Cut(node: "r-1", peer: "r-2", at: "0s"), Join(node: "late-2", at: "1s"), Join(node: "late-3", at: "8s")],
    )"#);
    // Ten tries in the last second, each of seven messages, after the first joiner's dozen.
    assert!((70..90).contains(&report.messages.control), "{}", report.messages.control);
}

/// 12 replaces 11 at `p`, ahead of the heartbeat that speaks of 11. Three changes go to `p`, and one to `q`.
#[test]
fn an_update_that_was_replaced_is_not_taken_for_lost() {
    for filter in ["Distributed", "Centralized"] {
        let report = run(&format!(
            r#"(duration: "10s", overlay: Lela(heartbeat: "1s"), conflate: true, filter: {filter},
                sources: [(name: "s", items: Inline({{"A": [(0, 10), (2.9, 11), (3.1, 12)], "B": [(0, 0), (2.8, 5)]}}))],
                repositories: [
                    (name: "p", parent: "s", wants: All(0.1), cost: (send: "500ms")),
                    (name: "q", parent: "p", wants: Items({{"B": 1}})),
                ])"#
        ));
        assert_eq!(report.messages.push, 4, "{filter}");
    }
}

/// A rises every 2.5 s and Q never moves. By the second hour the one slot has long passed to `busy`, so its copy
/// is pushed every change, whether or not the server has crashed in the first.
#[test]
fn leases_go_on_rotating_after_a_crash() {
    let rises = random::list((0..2_880).map(|step| format!("({}, {step})", f64::from(step) * 2.5)));
    let scenario = parse(&format!(
        r#"(sources: [(name: "s", items: Inline({{"A": {rises}, "Q": [(0, 0)]}}), server: (push_slots: 1))],
            proxies: [
                (name: "quiet", wants: Items({{"Q": 0.05}}), protocol: Papopl(epsilon: "0s")),
                (name: "busy", wants: Items({{"A": 0.05}}), protocol: Papopl(epsilon: "0s")),
            ],
            events: [Crash(node: "s", at: "10m", down: "1s")])"#
    ));
    let stale_seconds = |duration| {
        let report = driftline::run(&with(scenario.clone(), &[("duration", duration)])).unwrap();
        (100.0 - node(&report, "busy").fidelity_percent) / 100.0 * report.duration_s
    };
    assert!((stale_seconds("2h") - stale_seconds("1h")).abs() < 1e-6);
}

/// The change at 100 s comes long after `r` is back, so a proxy that has asked again misses nothing.
#[test]
fn a_repository_that_leaves_tells_its_proxies() {
    let query = |method| format!(r#"queries: [(name: "q", weights: {{"A": 1}}, threshold: 15, method: {method})]"#);
    let copy = |protocol| format!("wants: All(1), protocol: {protocol}");
    let pushed = ["PushAll()", "PushCea()", "SlackBand()", r#"HyCea(l: "1h")"#].map(query);
    for settings in ["Push()", "Deadband()", r#"Pop(ttr_limit: "1h")"#].map(copy).into_iter().chain(pushed) {
        let report = same_everywhere(&parse(&format!(
            r#"(duration: "1000s", sources: [(name: "s", items: Inline({{"A": [(0, 10), (100, 20)]}}))],
                repositories: [(name: "r", wants: All(0.1))], proxies: [(name: "c", parent: "r", {settings})],
                events: [Leave(node: "r", at: "10s"), Join(node: "r", at: "20s")])"#
        )));
        let answers = report.queries.iter().map(|query| query.fidelity_percent);
        assert_eq!(answers.fold(node(&report, "c").fidelity_percent, f64::min), 100.0, "{settings}");
    }
}

/// The last beat is at 5 s and is missed at 15 s, when the proxy subscribes again. Beats follow at 20 to 95 s,
/// and after the push at 100 s, at 105 to 995 s.
#[test]
fn a_query_with_a_heartbeat_notices_that_its_source_has_forgotten_it() {
    for method in ["PushAll", "PushCea", "SlackBand", "HyCea"] {
        let report = same_everywhere(&parse(&format!(
            r#"(duration: "1000s", sources: [(name: "s", items: Inline({{"A": [(0, 10), (100, 20)]}}))],
                proxies: [(name: "c", queries: [(name: "q", weights: {{"A": 1}}, threshold: 15, method: {method}(heartbeat: "5s"))])],
                events: [Crash(node: "s", at: "10s", down: "1s")])"#
        )));
        let found = (report.queries[0].fidelity_percent, report.messages.heartbeat, report.events[0].detect_s);
        assert_eq!(found, (100.0, 1 + 16 + 179, Some(5.0)), "{method}");
    }
}

/// The value goes away and comes back unseen. In time, the copy is stale from a second after the first change until
/// it gets the new version: from the poll at 10 s, or from the heartbeat at 8 s.
#[test]
fn a_tolerance_in_time_is_served_a_version_that_repeats_the_value() {
    let low = r#"(name: "low", parent: "up", wants: All("1s"))"#;
    let polled = format!(r#"proxies: [(name: "up", protocol: Periodic(every: "10s")), {low}]"#);
    let cut = format!(
        r#"repositories: [(name: "up")], proxies: [{low}], overlay: Lela(heartbeat: "4s"),
            events: [Cut(node: "s", at: "4.5s", down: "2s")]"#
    );
    for (nodes, stale_seconds) in [(polled, 4.0), (cut, 2.0)] {
        let report = run(&format!(
            r#"(duration: "100s", sources: [(name: "s", items: Inline({{"A": [(0, 0), (5, 1), (6, 0)]}}))], {nodes})"#
        ));
        assert_close(node(&report, "low").fidelity_percent, 100.0 - stale_seconds);
    }
}

/// `child` gives up on `parent`, which is absent, and is planned under the source. After its restart it is back under
/// `parent`, which then needs the item and must not be sent to `child` for it.
#[test]
fn a_plan_that_is_out_of_date_makes_no_cycle() {
    let report = run(r#"(
        duration: "100s", sources: [(name: "s", items: Inline({"A": [(0, 0), (90, 5)]}))], overlay: PerItem(degree: 1, heartbeat: "1s"),
        repositories: [(name: "parent"), (name: "child", parent: "parent", wants: All(1))],
        events: [Join(node: "parent", at: "20s"), Crash(node: "child", at: "30s", down: "1s")],
    )"#);
    assert_eq!(
        (&node(&report, "parent").parents[..], report.events[1].recover_s.is_some()),
        (&["s".to_owned()][..], true)
    );
}

//! What the report says became of each event.

use driftline::report::Event;

use crate::support::*;

/// `s` feeds `p`, `q` and `r` in a chain, and the proxy `c` hangs from `r`. The one change is at 100 s.
fn chain(events: &str) -> String {
    format!(
        r#"(duration: "1000s", sources: [(name: "s", items: Inline({{"A": [(0, 10), (100, 20)]}}))],
            repositories: [(name: "p", parent: "s", wants: All(1)), (name: "q", parent: "p", wants: All(1)), (name: "r", parent: "q")],
            proxies: [(name: "c", parent: "r", wants: All(1), protocol: Periodic(every: "1m"))], events: [{events}])"#
    )
}

fn first_event(ron: &str, overrides: &[(&str, &str)]) -> Event {
    same_everywhere(&with(parse(ron), overrides)).events.remove(0)
}

#[test]
fn a_node_that_returns_without_its_dependents_has_mended_nothing() {
    let scenario = chain(r#"Crash(node: "p", at: "10s", down: "30s")"#);
    let event = first_event(&scenario, &[]);
    assert_eq!(
        (event.recover_s, event.unserved.join(" "), event.remedies.join(" ")),
        (None, "q r c".into(), "overlay.heartbeat=5s".into())
    );
    let summary = stdout(folder(&[("s.ron", &scenario)]).path(), &["run", "s.ron"]);
    for phrase in ["never", "after p crashes at 10 s: q, r, c.", "add --set overlay.heartbeat=5s"] {
        assert!(summary.contains(phrase), "{summary}");
    }
    // The others have found new parents by the time that `p` is back.
    let saved = first_event(&scenario, &[("overlay.heartbeat", "5s")]);
    assert_eq!((saved.recover_s, saved.unserved.len()), (Some(30.0), 0));
}

/// `q` is deaf from 10 s until its own restart at 510 s, and `r` until its own at 710 s.
#[test]
fn a_later_event_can_mend_an_earlier_one() {
    let events = r#"Crash(node: "p", at: "10s", down: "30s"), Crash(node: "q", at: "500s", down: "10s"),
        Crash(node: "r", at: "700s", down: "10s")"#;
    let mended: Vec<_> = run(&chain(events)).events.iter().map(|event| event.recover_s).collect();
    assert_eq!(mended, [Some(500.0), Some(210.0), Some(10.0)]);
}

#[test]
fn a_cut_is_mended_when_it_ends_unless_it_lost_an_update() {
    let cut = |at| first_event(&chain(&format!(r#"Cut(node: "p", peer: "q", at: "{at}", down: "20s")"#)), &[]);
    assert_eq!((cut("10s").recover_s, cut("10s").unserved.len()), (Some(20.0), 0));
    assert_eq!((cut("90s").recover_s, cut("90s").unserved.join(" ")), (None, "q r c".into()));
}

/// The push at 5 s is on its way for 4 s, and so arrives after the server is back.
#[test]
fn a_push_from_before_a_crash_is_no_sign_of_recovery() {
    let event = first_event(
        r#"(duration: "100s", network: Fixed("4s"), sources: [(name: "s", items: Inline({"A": [(0, 0), (5, 1)]}))],
            proxies: [(name: "c", wants: All(0.5))], events: [Crash(node: "s", at: "6s", down: "1s")])"#,
        &[],
    );
    assert_eq!((event.recover_s, event.unserved.join(" ")), (None, "c".into()));
}

#[test]
fn the_named_settings_save_the_named_nodes() {
    let scenario = parse(
        r#"(duration: "1000s", sources: [(name: "s", items: Inline({"A": [(0, 10), (100, 20)]}))], overlay: Direct,
            repositories: [(name: "r", wants: All(1))], events: [Crash(node: "s", at: "10s", down: "1s")],
            proxies: [
                (name: "push", count: 2, wants: All(1)), (name: "band", wants: All(1), protocol: Deadband()),
                (name: "pull", wants: All(1), protocol: Pull(), queries: [(name: "q", weights: {"A": 1}, threshold: 15)]),
                (name: "fine", wants: All(1), protocol: Pap()),
            ])"#,
    );
    let event = driftline::run(&scenario).unwrap().events.remove(0);
    assert_eq!((event.unserved.join(" "), event.remedies.len()), ("r push-1 push-2 band pull".into(), 4));
    let remedies: Vec<_> = event.remedies.iter().map(|remedy| remedy.split_once('=').unwrap()).collect();
    let saved = driftline::run(&with(scenario, &remedies)).unwrap();
    assert!(saved.events[0].recover_s.is_some() && saved.queries[0].fidelity_percent == 100.0, "{saved:#?}");
}

#[test]
fn no_setting_is_offered_against_a_source_that_stays_down() {
    let event = first_event(&chain(r#"Crash(node: "s", at: "10s")"#), &[]);
    assert_eq!((event.ongoing, event.unserved.join(" "), event.remedies.len()), (true, "p q r c".into(), 0));
}

#[test]
fn a_declared_dependent_of_a_late_joiner_is_named() {
    let event = first_event(&chain(r#"Join(node: "p", at: "10s")"#), &[]);
    assert_eq!((event.recover_s, event.unserved.join(" ")), (None, "q r c".into()));
}

/// The update to 12, for both classes, is lost. `p` gets 12.2, which is not meant for `q`.
#[test]
fn a_node_that_a_centralized_update_never_reaches_is_named() {
    let event = first_event(
        r#"(duration: "100s", filter: Centralized, events: [Cut(node: "s", at: "1s", down: "2s")],
            sources: [(name: "s", items: Inline({"A": [(0, 10), (2, 12), (5, 12.2)]}))],
            repositories: [(name: "p", parent: "s", wants: All(0.1)), (name: "q", parent: "p", wants: All(1))])"#,
        &[],
    );
    assert_eq!((event.recover_s, event.unserved.join(" ")), (None, "q".into()));
}

/// The push of 20 is lost. The value comes back to it by a step too small to send.
#[test]
fn a_lost_update_is_not_taken_for_one_on_its_way() {
    let event = first_event(
        r#"(duration: "100s", events: [Cut(node: "s", at: "1s", down: "2s")], proxies: [(name: "p", wants: All(1))],
            sources: [(name: "s", items: Inline({"A": [(0, 10), (2, 20), (5, 20.5), (6, 20)]}))])"#,
        &[],
    );
    assert_eq!(event.unserved, ["p"]);
}

/// The source never hears that `q` has left, and goes on sending to it.
#[test]
fn a_joiner_behind_a_lasting_cut_is_unserved_and_beyond_any_setting() {
    let report = run(r#"(
        duration: "100s", overlay: Direct, repositories: [(name: "q", wants: All(1))],
        sources: [(name: "s", items: Inline({"A": [(0, 10), (50, 20)]}))],
        events: [Cut(node: "s", at: "10s"), Leave(node: "q", at: "20s"), Join(node: "q", at: "30s")],
    )"#);
    let join = &report.events[2];
    assert_eq!(
        (join.recover_s, join.unserved.join(" "), join.unreachable, join.remedies.len()),
        (None, "q".into(), true, 0)
    );
}

#[test]
fn no_heartbeat_is_offered_to_a_proxy_whose_server_is_gone() {
    let event = first_event(&chain(r#"Leave(node: "r", at: "10s")"#), &[("proxies.c.protocol", "Push()")]);
    assert_eq!((event.unserved.join(" "), event.unreachable, event.remedies.len()), ("c".into(), true, 0));
}

/// On these seeds, dismissals once went round among the three overlays for the rest of the run.
#[test]
fn repairs_in_several_overlays_do_not_upset_each_other_for_ever() {
    for seed in [13, 20] {
        let report = run(&format!(
            r#"(seed: {seed}, duration: "60s", network: Routers(count: 50),
            sources: [(name: "a", items: Stocks(count: 8)), (name: "b", items: Stocks(count: 8)), (name: "c", items: Stocks(count: 4))],
            repositories: [(name: "r", count: 60, wants: Mix())], overlay: Lela(degree: 2, heartbeat: "1s", candidates: 1),
            events: [Crash(node: "r-1", at: "2s", down: "8s"), Crash(node: "r-2", at: "15s")])"#
        ));
        assert!(
            report.events.iter().all(|event| event.recover_s.is_some() && event.unserved.is_empty()),
            "seed {seed}"
        );
    }
}

/// The crashed node is back after 8 s, and its dependents have found other parents.
#[test]
fn nodes_that_have_gone_round_a_dead_node_are_not_called_unserved() {
    let report = run(
        r#"(seed: 67, duration: "300s", cost: (send: "50ms"), filter: Naive, conflate: true, headroom: 1.25,
        overlay: Lela(heartbeat: "2s", degree: 1, preference: Load, candidates: 2),
        events: [Crash(node: "r4", at: "2s", down: "8s"), Crash(node: "r3", at: "15s"), Crash(node: "r2", at: "8.5s"),
            Cut(node: "r4", at: "0s", peer: "r1", down: "6.5s"), Lossy(node: "r1", at: "15s", loss: 0.5, lasting: "6.5s")],
        sources: [(name: "s0", items: Inline({"i0": [(0, 1)], "i1": [(0, 1)], "i2": [(0, 1)], "i3": [(0, 1)], "i4": [(0, 1), (8, 1.01)],
            "i5": [(0, 1.05), (1, 0.99), (2, 1.01), (3, 1), (4, 1.06), (5, 1.1), (6, 1.15), (7, 1.1), (8, 1.15), (10, 1.17), (11, 1.15), (12, 1.09)]}))],
        repositories: [(name: "r0", wants: Items({"i0": 0.11, "i1": 0.12, "i3": 0.1})),
            (name: "r1", wants: Items({"i1": 0.05, "i5": 0})), (name: "r2", wants: Items({"i3": 0.18, "i4": 0.08}), parent: "r1"),
            (name: "r3", wants: Items({"i1": 0.02})), (name: "r4", wants: Items({"i2": 0.07, "i5": 0.14})),
            (name: "r5", wants: Items({"i1": 0.06, "i3": 0.11, "i5": 0.09}), parent: "r4"), (name: "r6", wants: Items({"i0": 0.11, "i4": 0.09})),
            (name: "r7", wants: Items({"i1": 0.04, "i4": 0.03, "i5": 0.07})), (name: "r8", wants: Items({"i4": 0.09, "i5": 0.12})),
            (name: "r10", wants: Items({"i4": 0.16})), (name: "r13", wants: Items({"i3": 0.11, "i5": 0.17}))],
        proxies: [(name: "p", parent: "r0", wants: Items({"i0": 0.03, "i1": 0.03, "i2": 0.06, "i3": 0.03, "i4": 0}))])"#,
    );
    let crash = report.events.iter().find(|event| event.description.starts_with("r4 crashes")).unwrap();
    assert!(crash.unserved.is_empty() && crash.recover_s.is_some(), "{crash:?}");
}

/// The three heartbeats leave together, and the buffer drops the same one each time.
#[test]
fn a_query_whose_heartbeat_is_always_dropped_polls_instead() {
    let scenario = r#"(duration: "100s", network: Fixed("0s"), bandwidth: "16kbit/s", buffer: (messages: 1, drop: Oldest),
        sources: [(name: "s", items: Inline({"A": [(0, 1), (9, 2)], "B": [(0, 1), (9, 2)], "C": [(0, 1), (9, 2)]}))],
        proxies: [(name: "p", timeout: "1s", queries: [(name: "q", weights: {"A": 1, "B": 1, "C": 1}, threshold: 5.9,
            method: SlackBand(heartbeat: "4s"))])])"#;
    // At worst the change is missed for a heartbeat and a timeout, and then for one retry.
    let fidelity = same_everywhere(&parse(scenario)).queries[0].fidelity_percent;
    assert!(fidelity >= 100.0 - (4.0 + 1.0 + 2.0), "{fidelity}");
}

/// The source is back at 110 s. A heartbeat is missed within 15 s of the crash, and few retries are lost.
#[test]
fn a_link_that_stays_lossy_does_not_keep_a_crash_from_being_mended() {
    let scenario = r#"(duration: "1h", sources: [(name: "s", items: Stocks(count: 1))],
        proxies: [(name: "p", wants: All(0.05), protocol: Push(heartbeat: "10s"))],
        events: [Lossy(node: "s", at: "0s", loss: 0.1), Crash(node: "s", at: "100s", down: "10s")])"#;
    let crash = run(scenario).events.remove(1);
    assert!(crash.unserved.is_empty() && (10.0..100.0).contains(&crash.recover_s.unwrap()), "{crash:?}");
    let deaf = run(&scenario.replace("heartbeat: \"10s\"", "")).events.remove(1);
    assert_eq!(deaf.unserved, ["p"]);
}

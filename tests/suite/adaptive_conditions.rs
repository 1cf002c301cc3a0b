//! The adaptive degree far from the base case: slow data, slow and unequal uplinks, bad links and churn.

use driftline::internals::{Time, resolve};
use driftline::{Report, Scenario};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::random::list;
use crate::support::*;

/// Six repositories on links of 20 ms, each of which is sent ten updates a second.
fn scenario(overrides: &[(&str, &str)]) -> Scenario {
    let ron = r#"(duration: "600s", network: Fixed("20ms"), cost: (send: "1ms"),
        sources: [(name: "s", items: Stocks(count: 10, changes_per_second: 1, step: 0.02))],
        repositories: [(name: "r", count: 6, wants: All(0.005))], overlay: Lela(degree: "adaptive"))"#;
    with(parse(ron), overrides)
}

fn parent<'a>(report: &'a Report, name: &str) -> &'a str {
    &node(report, name).parents[0]
}

#[test]
fn a_subscription_that_is_long_on_the_wire_costs_no_node_its_parent() {
    let events = [
        r#"[Wants(node: "r-1", at: "10s", wants: All(0.05))]"#,
        r#"[Join(node: "r-3", at: "10s")]"#,
        r#"[Leave(node: "r-1", at: "10s")]"#,
    ];
    for (events, review) in events.into_iter().flat_map(|events| [(events, "none"), (events, "20ms")]) {
        let report = same_everywhere(&scenario(&[
            ("duration", "120s"),
            ("network", r#"Fixed("100us")"#),
            ("sources.s.items", r#"Inline({"A": [(0, 1), (30, 2)]})"#),
            ("repositories", r#"[(name: "r", count: 3, wants: All(0.1), bandwidth: "9600bit/s")]"#),
            ("overlay.review", review),
            ("events", events),
        ]));
        // A message takes under 50 ms, and half a second in 120 would allow each node ten.
        assert!(
            report.loss_percent < 0.42 && report.messages.control < 200,
            "{events} {review}: {:?}",
            report.messages
        );
    }
}

#[test]
fn an_idle_source_serves_everyone_itself_before_the_first_change() {
    let changes = r#"Inline({"A": [(0, 0), (3600, 1), (7200, 0)]})"#;
    let report = same_everywhere(&scenario(&[("sources.s.items", changes), ("duration", "3h")]));
    // The six wait 20 ms for the link and 1 to 6 ms for their turn, twice in 10,800 s.
    assert_close(report.loss_percent, 100.0 * 2.0 * 0.0235 / 10_800.0);
}

#[test]
fn nodes_with_identical_needs_are_not_kept_together_for_nothing() {
    // Every change is a step of the tolerance or more, so a relay sends each node what the source would.
    let report = driftline::run(&scenario(&[("repositories.r.wants", "All(0.02)")])).unwrap();
    assert_eq!(report.overlay.depth, 1);
}

#[test]
fn a_source_behind_a_short_buffer_is_not_swamped_while_the_overlay_flattens() {
    let loss_at = |degree| {
        let overrides = [
            ("repositories.r.wants", "All(0.03)"),
            ("bandwidth", "24kbit/s"),
            ("buffer", "(messages: 2)"),
            ("overlay.heartbeat", "10s"),
            ("overlay.degree", degree),
        ];
        let scenario = with(parse(include_str!("../../benches/adaptive/conditions.ron")), &overrides);
        driftline::run(&scenario).unwrap().loss_percent
    };
    assert!(loss_at("adaptive") <= 1.25 * loss_at("3"));
}

#[test]
fn a_node_goes_round_a_slow_link_and_returns_when_the_link_recovers() {
    let slow = [("events", r#"[Slow(node: "s", peer: "r-1", at: "100s", by: "2s", lasting: "200s")]"#)];
    let during = driftline::run(&with(scenario(&slow), &[("duration", "130s")])).unwrap();
    assert_ne!(parent(&during, "r-1"), "s");
    assert_eq!(same_everywhere(&scenario(&slow)).overlay.depth, 1);
}

#[test]
fn a_node_goes_round_a_lossy_link_and_a_lossy_node_ends_as_a_leaf() {
    let lossy = |events| same_everywhere(&scenario(&[("duration", "250s"), ("events", events)]));
    assert_ne!(parent(&lossy(r#"[Lossy(node: "s", peer: "r-1", at: "100s", loss: 0.3)]"#), "r-1"), "s");
    assert_eq!(node(&lossy(r#"[Lossy(node: "r-1", at: "0s", loss: 0.3)]"#), "r-1").degree, 0);
}

/// A node that asked the network would see links of 20 ms in the one run, and of 50 ms in the other.
#[test]
fn nodes_know_delays_only_from_messages() {
    let mut slowed = vec![r#"Slow(node: "s", at: "0s", by: "30ms")"#.to_owned()];
    for (one, other) in (1..=6).flat_map(|one| (1..one).map(move |other| (one, other))) {
        slowed.push(format!(r#"Slow(node: "r-{one}", peer: "r-{other}", at: "0s", by: "30ms")"#));
    }
    let churn = r#"Crash(node: "r-1", at: "100s", down: "5s")"#.to_owned();
    let moves = |network, events: &str| {
        let settings = r#"Lela(degree: "adaptive", review: "10s", heartbeat: "100ms")"#;
        let overrides = [("network", network), ("events", events), ("overlay", settings), ("cost.send", "15ms")];
        let outcome = event_loop::run(&resolve(&with(scenario(&overrides), &[("duration", "200s")])).unwrap());
        outcome.moves().map(|(node, made)| (made.time, node, made.to)).collect::<Vec<_>>()
    };
    let on_long_links = moves(r#"Fixed("50ms")"#, &list([churn.clone()]));
    assert!(on_long_links.len() >= 2);
    assert_eq!(moves(r#"Fixed("20ms")"#, &list(slowed.into_iter().chain([churn]))), on_long_links);
}

#[test]
fn the_values_that_a_move_resends_overflow_no_buffer() {
    // Nothing changes, so every value that is sent is a resent one.
    let report = same_everywhere(&scenario(&[
        ("sources.s.items", "Stocks(count: 30, changes_per_second: 0.000001)"),
        ("repositories.r.wants", "Pick(count: 15, within: 0.01)"),
        ("bandwidth", "64kbit/s"),
        ("buffer", "(messages: 1)"),
    ]));
    assert!(report.overlay.moves > 0 && report.messages.dropped == 0, "{:?}", report.messages);
}

#[test]
fn the_values_that_a_move_resends_are_passed_on_as_one_message() {
    // One by one, the 200 values would hold up a relay for 2 s for each of its dependents.
    let report = same_everywhere(&scenario(&[
        ("sources.s.items", "Stocks(count: 200, changes_per_second: 0.1)"),
        ("repositories.r.count", "20"),
        ("repositories.r.wants", "All(0.04)"),
        ("cost.send", "10ms"),
        ("duration", "200s"),
    ]));
    assert!(report.overlay.moves > 5 && report.latency_ms.max < 1_000.0, "{:?}", report.latency_ms);
}

#[test]
fn a_weak_repository_never_relays_while_a_strong_one_can() {
    for weak in [r#"bandwidth: "300bit/s""#, r#"cost: (send: "1s")"#] {
        let nodes = format!(
            r#"[(name: "weak", count: 12, wants: All(0.005), {weak}), (name: "r", count: 2, wants: All(0.005))]"#
        );
        let report = same_everywhere(&scenario(&[("repositories", &nodes), ("duration", "100s")]));
        // A weak relay would push all the time, and so send about 100 messages. A leaf sends only control.
        for at in 1..=12 {
            let leaf = node(&report, &format!("weak-{at}"));
            assert!(leaf.degree == 0 && leaf.sent < 25, "{weak}: {} sent {}", leaf.name, leaf.sent);
        }
        assert_eq!(report.warnings, [""; 0]);
    }
}

#[test]
fn a_node_is_served_soon_after_its_declared_parent_has_joined() {
    let nodes = r#"[(name: "hub", wants: All(0.005)), (name: "leaf", wants: All(0.005), parent: "hub")]"#;
    let report =
        same_everywhere(&scenario(&[("repositories", nodes), ("events", r#"[Join(node: "hub", at: "13s")]"#)]));
    // With a review of 5 s, the leaf asks again at 2.5, 7.5 and 17.5 s.
    assert!(report.events[0].recover_s.is_some_and(|seconds| (4.5..4.6).contains(&seconds)), "{:?}", report.events);
}

/// Events end by 300 s. The item steps at 100 s, at 200 s, and last at [`LAST_CHANGE`].
fn harmless_conditions() -> impl Strategy<Value = String> {
    let bandwidth = || select(&["unlimited", "1Mbit/s", "9600bit/s", "1200bit/s", "300bit/s"][..]);
    let event =
        (0..4, 1..=8, 0..250_000_u32, select(&["10ms", "1s", "20s"][..])).prop_map(|(kind, node, at, by)| match kind {
            0 => format!(r#"Wants(node: "r-{node}", at: "{at}ms", wants: All(0.{node}))"#),
            1 => format!(r#"Slow(node: "r-{node}", at: "{at}ms", by: "{by}")"#),
            2 => format!(r#"Slow(node: "s", peer: "r-{node}", at: "{at}ms", by: "{by}", lasting: "50s")"#),
            _ => format!(r#"Overload(node: "r-{node}", at: "{at}ms", by: 100, lasting: "50s")"#),
        });
    let churn = prop::collection::btree_map(1..=8, (0..250_000_u32, 1..50_000_u32), 0..5).prop_map(|all| {
        let rejoin = |(node, (at, away))| {
            format!(r#"Leave(node: "r-{node}", at: "{at}ms"), Join(node: "r-{node}", at: "{}ms")"#, at + away)
        };
        all.into_iter().map(rejoin).collect::<Vec<_>>()
    });
    let overlay =
        (select(&["", "review: \"20ms\",", "review: \"5s\","][..]), select(&["", "", "limit: 1", "limit: 3"][..]));
    let network = select(&[r#"Fixed("100us")"#, r#"Fixed("20ms")"#, r#"Fixed("3s")"#, "Routers(count: 30)"][..]);
    let costs = (select(&["0s", "1ms", "200ms"][..]), select(&["", "jitter: \"50ms\",", "batch: \"2s\","][..]));
    (0..1_000, [bandwidth(), bandwidth(), bandwidth()], network, overlay, costs, prop::collection::vec(event, 0..6), churn).prop_map(
        |(seed, [source, most, few], network, (review, limit), (send, links), events, churn)| {
            format!(
                r#"(seed: {seed}, duration: "3h", network: {network}, cost: (send: "{send}"), {links}
                sources: [(name: "s", bandwidth: "{source}", items: Inline({{"A": [(0, 0), (100, 1), (200, 2), ({LAST_CHANGE}, 3)]}}))],
                repositories: [(name: "few", count: 2, wants: All(0.5), bandwidth: "{few}"),
                    (name: "r", count: 8, wants: All(0.5), bandwidth: "{most}")],
                overlay: Lela(degree: "adaptive", {review} {limit}), events: {})"#,
                list(events.into_iter().chain(churn))
            )
        },
    )
}

const LAST_CHANGE: i64 = 7_200;

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn without_a_crash_or_a_loss_every_node_is_served_at_the_end(ron in harmless_conditions()) {
        let world = resolve(&parse(&ron)).unwrap();
        let outcome = event_loop::run(&world);
        let earlier = event_loop::run_to(Time::from_secs(LAST_CHANGE + 1_800), &world);
        for id in world.ids() {
            let stale = |outcome: &driftline::internals::Outcome| outcome.copies(id).map(|copy| copy.score.stale).collect::<Vec<_>>();
            prop_assert_eq!(stale(&earlier), stale(&outcome), "{} stays stale", world.name(id));
        }
        let report = outcome.report();
        prop_assert!(report.events.iter().all(|event| event.unserved.is_empty()));
        prop_assert!(report.warnings.iter().all(|warning| !warning.contains("over its `limit`")));
        prop_assert!(report.messages.control < 20_000, "{} control messages", report.messages.control);
    }
}

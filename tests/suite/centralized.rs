//! The centralized filter where the overlay changes, conflates or loses updates.

use proptest::prelude::*;

use crate::support::*;

/// With no change of any price, a push is only ever the first value of a new subscription, or that value on its
/// way down from there. Of the 39 who stay, only the 12 or 13 below `r-1` are concerned, with 10 items each.
#[test]
fn a_repository_that_leaves_causes_pushes_only_below_it() {
    let report = run(r#"(
        duration: "100s", network: Fixed("10ms"), overlay: Lela(degree: 3), filter: Centralized,
        sources: [(name: "s", items: Stocks(count: 10, changes_per_second: 0.000001))],
        repositories: [(name: "r", count: 40, wants: All(0.05))], events: [Leave(node: "r-1", at: "10s")],
    )"#);
    assert_eq!(report.fidelity_percent, 100.0);
    assert!(report.messages.push <= 2 * 13 * 10, "{}", report.messages.push);
}

/// 11.9 replaces 11 at `p`, and reaches `q` at 2 s. The source takes `q` to hold 11, which 10.1 is near. So `q`
/// is stale for B from 1 to 1.5 s, and for A from 1.2 to 2 s and from 10 to 10.5 s.
#[test]
fn a_copy_that_conflation_put_ahead_of_its_class_is_still_served() {
    let report = run(r#"(
        duration: "100s", filter: Centralized, conflate: true,
        sources: [(name: "s", items: Inline({"A": [(0, 10), (1.1, 11), (1.2, 11.9), (10, 10.1)], "B": [(0, 0), (1, 5)]}))],
        repositories: [
            (name: "p", parent: "s", wants: All(0.1), cost: (send: "500ms")), (name: "q", parent: "p", wants: All(1)),
        ],
    )"#);
    assert_close(node(&report, "q").fidelity_percent, 100.0 - (0.5 + 0.8 + 0.5) / 2.0);
}

/// The update at 1.2 s, for both classes, is lost. That at 1.6 s is only for `p`, which sees the gap.
#[test]
fn a_lost_update_is_made_good_below_a_node_that_has_had_a_later_one() {
    let report = run(r#"(
        duration: "100s", filter: Centralized, overlay: Lela(heartbeat: "1s"),
        sources: [(name: "s", items: Inline({"A": [(0, 10), (1.2, 12), (1.6, 12.2)]}))],
        repositories: [(name: "p", parent: "s", wants: All(0.1)), (name: "q", parent: "p", wants: All(1))],
        events: [Cut(node: "s", at: "1.1s", down: "0.2s")],
    )"#);
    assert_close(node(&report, "q").fidelity_percent, 99.6);
}

proptest! {
    #![proptest_config(seeded(64))]

    /// Events fall between the changes, which are on whole seconds, and 100 ms is the longest that a joiner waits.
    #[test]
    fn without_delay_leaving_and_new_wants_cost_what_they_cost_the_distributed_filter(
        seed in 0..100, sources in random::sources(1, 60), repositories in random::repositories(6, false),
        overlay in random::lela(), wants in random::wants(), at in 1..40,
    ) {
        let scenario = parse(&format!(
            r#"(seed: {seed}, duration: "60s", sources: {sources}, repositories: {repositories}, overlay: {overlay},
                events: [Leave(node: "r0", at: "{at}.1s"), Wants(node: "r1", at: "{}.1s", wants: {wants})])"#, at + 3
        ));
        let loss = |filter| driftline::run(&with(scenario.clone(), &[("filter", filter)])).unwrap().loss_percent;
        // A wait of 100 ms, for each of the two events, in 60 s.
        prop_assert!(loss("Centralized") <= loss("Distributed") + 0.2 / 60.0 * 100.0);
    }
}

//! Who serves whom.

use driftline::internals::Engine;
use proptest::prelude::*;

use crate::support::*;

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn careful_filters_are_perfect_without_delay(
        seed in 0..100, sources in random::sources(3, 30), repositories in random::repositories(1, true),
        overlay in prop_oneof![4 => random::overlay(), 1 => Just("Direct".to_owned())],
        filter in prop::sample::select(&["Distributed", "Centralized"][..]), conflate: bool,
    ) {
        let report = run(&format!(
            "(seed: {seed}, duration: \"30s\", sources: {sources}, repositories: {repositories}, overlay: {overlay}, filter: {filter}, conflate: {conflate})"
        ));
        prop_assert_eq!((report.fidelity_percent, report.violation_ms.count), (100.0, 0));
        prop_assert!(report.messages.total >= report.messages.optimal);
    }

    #[test]
    fn lela_keeps_limits_reaches_every_item_and_orders_tolerances(
        seed in 0..100, sources in random::sources(3, 3), repositories in random::repositories(1, false),
        overlay in random::lela(), network in random::network(),
    ) {
        let text = format!("(seed: {seed}, duration: \"3s\", sources: {sources}, repositories: {repositories}, overlay: {overlay}, network: {network})");
        let outcome = outcome(&parse(&text), Engine::default());
        let (world, report) = (&outcome.world, outcome.report());
        for (id, node) in world.ids().zip(&report.nodes) {
            let entry = text.split("(name: ").find(|entry| entry.starts_with(&format!("{:?}", node.name))).unwrap();
            let limit = entry.split("limit: ").nth(1).map_or(usize::MAX, |rest| rest[..1].parse().unwrap());
            let dependents = report.nodes.iter().filter(|other| other.parents.contains(&node.name)).count();
            prop_assert_eq!(node.dependents, dependents);
            prop_assert!(dependents <= limit.min(report.overlay.degree));

            for copy in outcome.copies(id) {
                let (mut at, mut tolerance, mut hops) = (id, copy.tolerance.distance(), 0);
                while at != world.items[copy.item.index()].source {
                    let (held, parent) = outcome.supplies(at).find(|(held, _)| held.item == copy.item).expect("a path to the source");
                    prop_assert!(held.tolerance <= tolerance && hops < world.nodes.len());
                    (at, tolerance, hops) = (parent, held.tolerance, hops + 1);
                }
            }
        }
    }
}

const ONE_ITEM: &str = r#"duration: "2s", sources: [(name: "s", items: Inline({"A": [(0, 1), (1, 2)]}))]"#;

#[test]
fn levels_fill_from_the_top() {
    let report = run(&format!(
        "({ONE_ITEM}, repositories: [(name: \"r\", count: 15, wants: All(0.5))], overlay: Lela(degree: 2))"
    ));
    let at_level = |level| report.nodes.iter().filter(|node| node.level == level).count();
    assert_eq!([1, 2, 3, 4].map(at_level), [2, 4, 8, 1]);
}

#[test]
fn the_automatic_degree_follows_equation_two() {
    let degree = |overlay: &str, send: &str| {
        let rest = "network: Fixed(\"30ms\"), repositories: [(name: \"r\", count: 20, wants: All(0.5))]";
        let report = run(&format!("({ONE_ITEM}, {rest}, overlay: {overlay}, cost: (send: \"{send}\"))"));
        assert_eq!(report.overlay.degree, node(&report, "s").dependents);
        report.overlay.degree
    };
    assert_eq!(degree("Lela()", "12.5ms"), 8);
    assert_eq!(degree("Lela(interested: 1)", "12.5ms"), 2);
    assert_eq!(degree("Lela(limit: 5)", "12.5ms"), 5);
    assert_eq!(degree("Lela()", "1s"), 1);
    assert_eq!(degree("Lela()", "0s"), 20);
}

#[test]
fn a_repository_takes_each_item_from_a_parent_that_holds_it() {
    let report = run(r#"(
        duration: "2s", network: Fixed("1ms"), overlay: Lela(degree: 2),
        sources: [(name: "s", items: Inline({"A": [(0, 1)], "B": [(0, 1)]}))],
        repositories: [(name: "a", wants: Items({"A": 0.1})), (name: "b", wants: Items({"B": 0.1})), (name: "both", wants: All(0.2))],
    )"#);
    assert_eq!(node(&report, "both").parents, ["a", "b"]);
}

/// `both` fills its one slot in the overlay of `s`, so that of `t` has no room on any level.
#[test]
fn a_full_overlay_borrows_a_node_from_another() {
    let report = run(r#"(
        duration: "2s", overlay: Lela(degree: 1),
        sources: [(name: "s", items: Inline({"A": [(0, 1)]})), (name: "t", items: Inline({"B": [(0, 1), (1, 2)]}))],
        repositories: [(name: "both", wants: All(0.1)), (name: "a", wants: Items({"A": 0.1})), (name: "b", wants: Items({"B": 0.1}))],
    )"#);
    assert_eq!(
        (&node(&report, "b").parents[..], report.fidelity_percent, report.messages.push),
        (&["a".to_owned()][..], 100.0, 3)
    );
}

#[test]
fn too_little_and_too_much_cooperation_both_lose() {
    let at =
        |degree| driftline::run(&bundled("cooperation", &[("duration", "500s"), ("overlay.degree", degree)])).unwrap();
    let (chain, middle, star) = (at("1"), at("4"), at("100"));
    assert!(chain.loss_percent > 3.0 * middle.loss_percent && star.loss_percent > 3.0 * middle.loss_percent);
    assert_eq!((chain.overlay.depth, star.overlay.depth), (100, 1));
}

/// No level of 100 repositories at degree 4 has more than 64 members.
#[test]
fn candidates_change_nothing_until_a_level_has_more_and_never_break_the_degree() {
    let with = |candidates| {
        let overrides = [("duration", "20s"), ("overlay.degree", "4"), ("overlay.candidates", candidates)];
        same_everywhere(&bundled("cooperation", &overrides))
    };
    let (all, few) = (with("none"), with("2"));
    assert_eq!(with("64"), all);
    assert_ne!(few.fingerprint, all.fingerprint);
    assert!(few.nodes.iter().all(|node| node.dependents <= 4 && (node.level > 0 || node.name == "exchange")));
}

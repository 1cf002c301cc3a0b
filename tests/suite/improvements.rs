//! What goes beyond the papers: a tree for each item, conflation, headroom and SlackBand.

use crate::support::*;

/// `a` is the tighter on A, and `b` on B, so each is the other's parent.
#[test]
fn each_item_has_its_own_tree_with_the_tightest_first() {
    let report = same_everywhere(&parse(
        r#"(
        duration: "10s", network: Fixed("100ms"), overlay: PerItem(degree: 1),
        sources: [(name: "s", items: Inline({"A": [(0, 0), (1, 9)], "B": [(0, 0)]}))],
        repositories: [(name: "a", wants: Items({"A": 1, "B": 2})), (name: "b", wants: Items({"A": 2, "B": 1}))],
    )"#,
    ));
    assert_eq!(
        (&node(&report, "a").parents[..], report.overlay.connections),
        (&["s".to_owned(), "b".to_owned()][..], 4)
    );
    assert_eq!(["a", "b"].map(|name| node(&report, name).fidelity_percent), [99.5, 99.0]);
}

#[test]
fn trees_for_each_item_beat_lela_on_the_base_case() {
    let with_overlay =
        |overlay| driftline::run(&bundled("cooperation", &[("duration", "600s"), ("overlay", overlay)])).unwrap();
    let (lela, trees) = (with_overlay("Lela(degree: 4)"), with_overlay("PerItem()"));
    assert!(trees.loss_percent < 0.5 * lela.loss_percent && trees.messages.total <= lela.messages.total);
}

/// The source is busy from 1 to 4 s. The changes at 2 and 3 s become one, which leaves at 7 s.
#[test]
fn a_newer_update_takes_the_place_of_a_queued_one() {
    let scenario = parse(
        r#"(
        duration: "20s", cost: (send: "3s"), repositories: [(name: "r", wants: All(0.5))],
        sources: [(name: "s", items: Inline({"A": [(0, 0), (1, 1), (2, 2), (3, 3)]}))],
    )"#,
    );
    for (conflate, pushes, stale) in [("false", 3, 9.0), ("true", 2, 6.0)] {
        let report = same_everywhere(&with(scenario.clone(), &[("conflate", conflate)]));
        assert_eq!(report.messages.push, pushes);
        assert_close(report.loss_percent, stale * 5.0);
    }
}

#[test]
fn conflated_queues_are_bounded_by_the_items_and_loss_stops_growing() {
    let overloaded = |duration| {
        driftline::run(&bundled("starter", &[("cost.send", "1s"), ("conflate", "true"), ("duration", duration)]))
            .unwrap()
    };
    let (short, long) = (overloaded("1h"), overloaded("8h"));
    assert!(long.nodes.iter().all(|node| node.max_queue <= 20) && long.bottleneck.is_some());
    assert!(long.loss_percent < 1.1 * short.loss_percent);
}

/// A ramp of 1 a second against a tolerance of 4. At twice that, the copy is 5 to 7 behind for 3 s in 8.
#[test]
fn headroom_trades_messages_for_fidelity_both_ways() {
    let ramp = random::list((0..17).map(|second| format!("({second}, {second})")));
    for nodes in ["repositories", "proxies"] {
        let at = |headroom| {
            let source = format!("(name: \"s\", items: Inline({{\"A\": {ramp}}}))");
            let report = run(&format!(
                "(duration: \"16s\", headroom: {headroom}, sources: [{source}], {nodes}: [(name: \"r\", wants: All(4))])"
            ));
            (report.messages.push, report.loss_percent)
        };
        assert_eq!([0.5, 1.0, 2.0].map(at), [(7, 0.0), (3, 0.0), (1, 37.5)]);
    }
}

/// With a slack of 100 the band reaches 75 up and 225 down. Falls of 230 are pushed; the first more than
/// doubles the fair band, to 742.5 down, so it is sent anew and the second stays inside.
#[test]
fn slack_band_answers_a_push_only_when_the_band_should_change() {
    let report = run(r#"(
        duration: "9s", sources: [(name: "s", items: Inline({"A": [(0, 0), (1, 70), (2, -230), (3, -460)]}))],
        proxies: [(name: "p", queries: [(name: "q", weights: {"A": 1}, threshold: 100, method: SlackBand())])],
    )"#);
    assert_eq!((report.fidelity_percent, report.messages.push, report.messages.control), (100.0, 1, 1));
}

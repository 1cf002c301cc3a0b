//! The adaptive degree, and the `Overload` event.

use std::sync::Arc;

use driftline::internals::{Amendment, Engine, NodeId, Outcome, Remote, Time, World, resolve};
use driftline::{Report, Scenario};
use proptest::prelude::*;

use crate::support::*;

/// Twenty repositories that are each sent every one of 20 changes a second, at 10 ms each: five would fill a node.
fn scenario(overrides: &[(&str, &str)]) -> Scenario {
    let ron = r#"(duration: "400s", network: Fixed("20ms"), cost: (send: "10ms"), filter: Distributed,
        sources: [(name: "s", items: Stocks(count: 10, changes_per_second: 2))],
        repositories: [(name: "r", count: 20, wants: All(0.005))], overlay: Lela(degree: "adaptive", review: "4s"))"#;
    with(parse(ron), overrides)
}

fn report(overrides: &[(&str, &str)]) -> Report {
    same_everywhere(&scenario(overrides))
}

/// Each move as its time, and the numbers of the node and of its new parent.
fn moves(outcome: &Outcome) -> Vec<(Time, u32, u32)> {
    outcome.moves().map(|(node, made)| (made.time, node.0, made.to.0)).collect()
}

/// The share of the time between `from` and `to` for which copies were stale, in percent.
fn loss_between(scenario: &Scenario, from: i64, to: i64) -> f64 {
    let world = resolve(scenario).unwrap();
    let stale = |seconds| event_loop::run_to(Time::from_secs(seconds), &world).snapshot().loss() * seconds as f64;
    100.0 * (stale(to) - stale(from)) / (to - from) as f64
}

/// Every repository that is up and wants anything has a way to a source.
fn assert_is_a_tree(report: &Report) {
    for start in report.nodes.iter().filter(|node| node.wanted > 0) {
        let above = |at: &&driftline::report::Node| at.parents.first().map(|parent| node(report, parent));
        let top = std::iter::successors(Some(start), above).take(report.nodes.len()).last().unwrap();
        assert_eq!((start.parents.len(), top.name.as_str()), (1, "s"), "{}", start.name);
    }
}

#[test]
fn an_overload_multiplies_the_costs_while_it_lasts() {
    // The three changes take 0.1 s, 0.1 * 10 * 2 s and 0.1 s.
    let report = same_everywhere(&parse(
        r#"(duration: "100s", cost: (send: "100ms"), repositories: [(name: "r", wants: All(1))],
        sources: [(name: "s", items: Inline({"A": [(0, 0), (10, 5), (30, 0), (70, 5)]}))],
        events: [Overload(node: "s", at: "20s"), Overload(node: "s", at: "25s", by: 2, lasting: "10s"), Restore(node: "s", at: "50s")])"#,
    ));
    assert_close(report.loss_percent, 2.2);
    assert_eq!(report.events[0].recover_s, None);
}

#[test]
fn with_free_sends_everyone_ends_up_at_the_source() {
    let report = report(&[("cost.send", "0s")]);
    assert_eq!((node(&report, "s").degree, report.overlay.depth, report.overlay.adaptive), (20, 1, true));
    assert_eq!(report.nodes.iter().map(|node| node.moves).sum::<usize>(), report.overlay.moves);
}

#[test]
fn under_steady_load_no_node_is_full_and_the_overlay_falls_silent() {
    let (short, long) = (
        report(&[("cost.send", "5ms")]),
        driftline::run(&scenario(&[("cost.send", "5ms"), ("duration", "2000s")])).unwrap(),
    );
    assert!(short.nodes.iter().all(|node| node.degree < 10) && short.bottleneck.is_none());
    assert!(long.overlay.moves > 0 && long.overlay.last_move_s < Some(300.0), "{:?}", long.overlay);
    assert!(long.messages.control * 100 < long.messages.total);
    assert_is_a_tree(&long);
}

#[test]
fn limits_and_declared_parents_hold() {
    let nodes =
        r#"[(name: "r", count: 12, wants: All(0.005), limit: 2), (name: "d", wants: All(0.005), parent: "r-12")]"#;
    let report = report(&[("cost.send", "0s"), ("sources.s.limit", "3"), ("repositories", nodes)]);
    assert_eq!((node(&report, "s").degree, &node(&report, "d").parents[..]), (3, &["r-12".to_owned()][..]));
    assert!(report.nodes[1..].iter().all(|node| node.degree <= 2));
}

#[test]
fn no_update_is_missed_in_a_handover() {
    // Each change reaches each node, once and in order, if the nodes take as many versions as there are.
    let calm = [("sources.s.items.changes_per_second", "0.2"), ("cost.send", "1ms"), ("network", "Fixed(\"2ms\")")];
    let report = report(&calm);
    let changes: usize = report.items.iter().map(|item| item.changes).sum();
    assert!(report.overlay.moves >= 10);
    assert_eq!(report.latency_ms.count, 20 * changes as u64);
}

#[test]
fn swamped_nodes_shed_their_load_and_loss_returns_to_its_calm_level() {
    let storm = r#"[Overload(node: "r-1", at: "100s", by: 20, lasting: "100s"), Overload(node: "r-2", at: "100s", by: 20, lasting: "100s")]"#;
    let stormy = scenario(&[("events", storm)]);
    assert_is_a_tree(&same_everywhere(&stormy));
    let fixed = with(stormy.clone(), &[("overlay.degree", "3")]);
    let calm = loss_between(&scenario(&[]), 300, 400);
    assert!(loss_between(&stormy, 130, 200) < 1.5 * calm && loss_between(&fixed, 130, 200) > 3.0 * calm);
    assert!(loss_between(&stormy, 300, 400) < 1.15 * calm);
}

#[test]
fn a_full_uplink_sheds_load_too() {
    // Each of the first two repositories can pass on less than one dependent's updates.
    let nodes = r#"[(name: "thin", count: 2, wants: All(0.005), bandwidth: "6kbit/s"), (name: "r", count: 10, wants: All(0.005))]"#;
    let report = report(&[("repositories", nodes)]);
    assert!(["thin-1", "thin-2"].iter().all(|name| node(&report, name).degree == 0) && report.bottleneck.is_none());
}

#[test]
fn an_orphan_finds_its_way_back_through_the_parent_that_failed_it() {
    let cut = r#"[Cut(node: "r-5", at: "60s", down: "20s")]"#;
    let report =
        report(&[("sources.s.limit", "1"), ("cost.send", "1ms"), ("overlay.heartbeat", "2s"), ("events", cut)]);
    assert!(report.events[0].recover_s.is_some_and(|seconds| seconds < 80.0));
    assert_is_a_tree(&report);
}

#[test]
fn a_branch_that_is_never_late_is_kept_together() {
    // A hub at a whole number of steps is sent each move in time, and so are all below it. Alone, a site never is.
    let calm = |degree| {
        driftline::run(&bundled("storm", &[("events", "[]"), ("duration", "5m"), ("overlay.degree", degree)])).unwrap()
    };
    assert!(calm("adaptive").loss_percent < 1.25 * calm("4").loss_percent);
}

#[test]
fn what_is_yet_to_come_moves_nobody() {
    // The two runs share their first 200 s. One then ends, and the other goes on into a storm.
    let early = |overrides| {
        let all = moves(&outcome(&with(scenario(overrides), &[("cost.send", "2ms")]), Engine::default()));
        all.into_iter().filter(|made| made.0 < Time::from_secs(200)).collect::<Vec<_>>()
    };
    let short = early(&[("duration", "200s")]);
    assert!(!short.is_empty());
    assert_eq!(short, early(&[("events", r#"[Overload(node: "s", at: "200s"), Crash(node: "r-1", at: "200s")]"#)]));
}

/// Runs `scenario` at `speed`, and adds two events on the way. Returns the outcome with the amended world, or `None` if
/// the run was over before the machine got round to amending it.
fn amended_on_the_way(scenario: &Scenario, speed: f64) -> Option<(Outcome, Arc<World>)> {
    let world = resolve(scenario).unwrap();
    let remote = Arc::new(Remote::new(speed));
    let (tell, amended) = std::sync::mpsc::channel();
    let scenario = scenario.clone();
    let world_from = Box::new(move |time: Time| {
        let later = time + Time::SECOND;
        let events =
            format!(r#"[Crash(node: "r-1", at: "{time}", down: "20s"), Overload(node: "r-2", at: "{later}")]"#);
        let world = resolve(&with(scenario, &[("events", &events)])).unwrap();
        tell.send(world.clone()).unwrap();
        Some(world)
    });
    let outcome = std::thread::scope(|scope| {
        let run = scope.spawn(|| Engine::default().run(&world, &remote).unwrap().0);
        while remote.position() < Time::from_secs(5) && !run.is_finished() {
            std::thread::yield_now();
        }
        remote.amend(Amendment { node: NodeId(1), world_from });
        run.join().unwrap()
    });
    Some((outcome, amended.try_recv().ok()?))
}

#[test]
fn an_amended_run_is_the_run_that_had_those_events_from_the_start() {
    for overrides in [&[][..], &[("overlay", "Lela(degree: 3)"), ("bandwidth", "20kbit/s")]] {
        let mut attempts = [800.0, 80.0, 8.0].into_iter();
        let (outcome, world) = attempts.find_map(|speed| amended_on_the_way(&scenario(overrides), speed)).unwrap();
        assert_eq!(outcome.report(), event_loop::run(&world).report());
    }
}

#[test]
fn auto_says_when_it_saturates() {
    let swamped = driftline::run(&scenario(&[("overlay", "Lela()")])).unwrap();
    assert!(swamped.warnings[0].contains("overlay.degree=adaptive"));
    assert!(driftline::run(&scenario(&[("overlay", "Lela(degree: 6)")])).unwrap().warnings.is_empty());
}

#[test]
fn the_commands_know_it() {
    let folder = folder(&[("s.ron", &scenario(&[("duration", "60s"), ("cost.send", "5ms")]).to_ron())]);
    assert!(stdout(folder.path(), &["init", "--out", "-"]).contains("overlay: Lela(degree: \"adaptive\")"));
    assert!(stdout(folder.path(), &["run", "s.ron", "--out", "run"]).contains("adaptive: degree up to"));
    assert!(std::fs::read_to_string(folder.path().join("run/moves.csv")).unwrap().lines().count() > 1);
    let swept = json(folder.path(), &["sweep", "s.ron", "--vary", "overlay.degree=10,adaptive", "--seeds", "2"]);
    assert_eq!(swept["best"], 1);
    let stressed = json(folder.path(), &["stress", "s.ron", "--degrees", "10,adaptive", "--max-loss", "30"]);
    assert_eq!((&stressed["best_degree"], &stressed["adaptive"]), (&"adaptive".into(), &stressed["degrees"][1]));
    assert_refused(folder.path(), &["run", "s.ron", "--set", "overlay=PerItem(degree: \"adaptive\")"], &["use `Lela("]);
}

proptest! {
    #![proptest_config(seeded(24))]

    /// The first moves begin at 4 s or so, and take some tenths of a second.
    #[test]
    fn moves_survive_losses_and_crashes_midway(seed in 0..1_000_u32, victim in 1..=20, at in 4_000..20_000, heartbeat: bool) {
        let lossy: Vec<String> = (1..=20).map(|node| format!(r#"Lossy(node: "r-{node}", at: "0s", loss: 0.1, lasting: "30s")"#)).collect();
        let crash = if heartbeat { format!(r#", Crash(node: "r-{victim}", at: "{at}ms", down: "3s")"#) } else { String::new() };
        let (events, seed) = (format!("[{}{crash}]", lossy.join(", ")), seed.to_string());
        let heartbeat = if heartbeat { "1s" } else { "none" };
        let scenario = scenario(&[("seed", &seed), ("duration", "150s"), ("cost.send", "2ms"), ("events", &events), ("overlay.heartbeat", heartbeat)]);
        assert_is_a_tree(&driftline::run(&scenario).unwrap());
        // With 2 changes a second, a path of 100 ms leaves a copy stale for a fifth of the time.
        prop_assert!(loss_between(&scenario, 120, 150) < 20.0);
    }
}

/// One dependent takes 60% of a node's time, or of its uplink's, so only a chain keeps up.
#[test]
fn where_no_node_can_serve_two_the_overlay_becomes_a_chain() {
    for slow in [[("cost.send", "30ms"), ("seed", "1")], [("cost.send", "0s"), ("bandwidth", "15kbit/s")]] {
        let report = report(&[&slow[..], &[("repositories.r.count", "8"), ("overlay.review", "10s")]].concat());
        assert_eq!((report.overlay.degree, report.overlay.depth), (1, 8), "{slow:?}");
        assert!(report.nodes.iter().all(|node| node.backlog + node.uplink_backlog < 20), "{slow:?}");
    }
}

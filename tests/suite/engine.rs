//! The properties of the engine that `docs/architecture.md` lists.

use std::path::Path;

use driftline::internals::Engine;
use driftline::{Clock, Runner};
use proptest::prelude::*;

use crate::support::*;

proptest! {
    #![proptest_config(seeded(48))]
    #[test]
    fn any_threads_and_batches_give_the_event_loops_report(
        seed in 0..100, sources in random::sources(3, 30), repositories in random::repositories(1, true),
        overlay in random::overlay(), network in random::network(), cost in random::cost(), filter in random::filter(),
    ) {
        let report = same_everywhere(&parse(&format!(
            "(seed: {seed}, duration: \"29s\", sources: {sources}, repositories: {repositories}, overlay: {overlay},
              network: {network}, cost: {cost}, filter: {filter})"
        )));
        prop_assert_eq!(report.messages.total, report.messages.delivered + report.messages.in_flight);
    }
}

#[test]
fn the_base_case_gives_the_event_loops_report() {
    assert!(same_everywhere(&bundled("cooperation", &[("duration", "200s")])).messages.total > 10_000);
}

#[test]
fn pacing_changes_no_result() {
    let scenario = bundled("cooperation", &[("duration", "100s")]);
    let (mut paced, free) = (Runner::new().speed(400.0).run(&scenario).unwrap(), driftline::run(&scenario).unwrap());
    paced.timing = free.timing.clone();
    assert_eq!(paced, free);
}

#[test]
fn the_degree_leaves_the_network_traces_and_wants_alone() {
    let at =
        |degree| driftline::run(&bundled("cooperation", &[("duration", "100s"), ("overlay.degree", degree)])).unwrap();
    let (low, high) = (at("2"), at("20"));
    assert_ne!(low.fingerprint, high.fingerprint);
    assert_eq!((low.overlay.mean_delay_ms, low.messages.optimal), (high.overlay.mean_delay_ms, high.messages.optimal));
    assert!(low.items.iter().zip(&high.items).all(|(a, b)| (a.changes, a.copies) == (b.changes, b.copies)));
}

/// Stepping through this run by its 1 ns lookahead, or by any fixed step, would never end.
#[test]
fn idle_time_is_free() {
    let report = run(r#"(
        duration: "200y", network: Fixed("1ns"),
        sources: [(name: "s", items: Inline({"A": [(0, 0), (1, 1), (6e9, 2)]}))],
        repositories: [(name: "r", count: 3, wants: All(0.5))], overlay: Lela(degree: 1),
    )"#);
    assert_eq!((report.messages.total, report.violation_ms.max), (6, 3e-6));
}

/// Joining is a cycle of requests and answers, all within one instant.
#[test]
fn zero_delay_works_in_cycles() {
    let overrides = [("network", "Fixed(\"0s\")"), ("cost", "()"), ("overlay.degree", "2"), ("duration", "50s")];
    let report = same_everywhere(&bundled("cooperation", &overrides));
    assert_eq!((report.fidelity_percent, report.latency_ms.max), (100.0, 0.0));
}

/// A source that ran ahead would leave its whole output waiting at the slower nodes below it.
#[test]
fn waiting_messages_do_not_grow_with_the_run() {
    let scenario = bundled("cooperation", &[("duration", "3000s"), ("repositories.repo.count", "20")]);
    let long = effort(&scenario, Engine { batch: Some(500), ..Engine::default() });
    assert!(long.events > 60_000);
    assert!((1..2_000).contains(&long.most_held), "{}", long.most_held);
}

/// The repository is down for a hundredth of the run, and has its parents again within seconds.
#[test]
fn an_overlay_runs_in_rounds_only_until_it_has_settled() {
    for node in ["repo-1", "repo-20"] {
        let crash = format!(r#"[Crash(node: "{node}", at: "500s", down: "10s")]"#);
        let overrides = [("duration", "1000s"), ("repositories.repo.count", "20"), ("events", &crash)];
        let scenario = bundled("cooperation", &overrides);
        let effort = effort(&scenario, Engine::default());
        assert!((1..effort.events / 10).contains(&effort.events_in_rounds), "{effort:?}");
        same_everywhere(&scenario);
    }
}

#[test]
fn protocols_cannot_reach_the_truth_or_the_runtime() {
    let mut paths = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src/protocol")];
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let modules = ["crate::trace", "crate::measure", "crate::network", "crate::scenario", "crate::model"];
        for word in modules.into_iter().chain(["actix", "Instant", "std::fs", "Mutex", "RefCell"]) {
            assert!(!text.contains(word), "{} mentions {word}", path.display());
        }
        // Only `PerItem`'s planner is told how the items will move, and only joins under a fixed degree have a survey.
        if path.components().any(|part| part.as_os_str() == "adaptive") || path.ends_with("gauge.rs") {
            assert!(
                ["per_item.", "planner", "survey", "Survey"].iter().all(|word| !text.contains(word)),
                "{}",
                path.display()
            );
        }
    }
}

/// Whatever the machine's load, a timer is late by no more than the report says.
#[test]
fn the_wall_clock_agrees_with_the_virtual_one_within_its_lag() {
    let scenario = parse(
        r#"(
        duration: "2s", network: Fixed("40ms"), cost: (send: "10ms"),
        sources: [(name: "s", items: Inline({"A": [(0, 0), (0.1, 1), (0.5, 2), (0.9, 3)]}))],
        repositories: [(name: "r", count: 2, wants: All(0.5))], overlay: Lela(degree: 1),
    )"#,
    );
    let (exact, wall) = (driftline::run(&scenario).unwrap(), Runner::new().clock(Clock::Wall).run(&scenario).unwrap());
    assert_close(exact.loss_percent, 3.0 * (0.05 + 0.1) / 2.0 / 2.0 * 100.0);
    // Each of three changes passes at most three timers, and each timer's ring takes a moment to handle.
    let slack = 3.0 * 3.0 * (wall.timing.lag_ms.unwrap().max + 1.0) / 2_000.0 * 100.0;
    assert!((exact.loss_percent..=exact.loss_percent + slack).contains(&wall.loss_percent), "{}", wall.loss_percent);
}

#[test]
fn a_wall_clock_too_fast_for_its_timers_warns() {
    let report = Runner::new().clock(Clock::Wall).speed(100.0).run(&bundled("missed-update", &[])).unwrap();
    assert!(report.warnings[0].contains("use the virtual clock"));
}

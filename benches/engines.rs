//! The actor engine against a one-heap event loop and NeXosim, all driving the same nodes.
//!
//! `cargo bench --bench engines [CASE]`. If `DRIFTLINE_BASELINE` names the binary of another version, whole processes
//! of that and of this one are compared too.

mod support;

use driftline::internals::Outcome;
use support::{BINARY, actors, chosen, event_loop, nexo, process, race, world};

/// A name, how often to run it, and what it changes in `cooperation`.
type Case = (&'static str, usize, &'static [(&'static str, &'static str)]);

const CASES: &[Case] = &[
    ("base case", 9, &[]),
    ("one crash", 5, &[("events", r#"[Crash(node: "repo-100", at: "5000s", down: "10s")]"#)]),
    ("heartbeats", 3, &[("overlay.heartbeat", "5s")]),
    ("PerItem, 100 repositories", 3, &[("overlay", "PerItem()")]),
    (
        "PerItem, 1,000 repositories",
        1,
        &[("overlay", "PerItem()"), ("repositories.repo.count", "1000"), ("duration", "1000s")],
    ),
    (
        "224 pulling proxies",
        5,
        &[
            ("sources.exchange.items.count", "8"),
            ("duration", "2h"),
            ("cost", r#"(poll: "1ms")"#),
            ("repositories", "[]"),
            ("proxies", r#"[(name: "edge", count: 224, wants: Pick(count: 4, within: 0.05), protocol: Pull())]"#),
        ],
    ),
    ("joining 5,000 repositories", 3, &[("repositories.repo.count", "5000"), ("duration", "1s")]),
    ("degree 3", 9, &[("overlay.degree", "3")]),
    ("adaptive degree", 9, &[("overlay.degree", "adaptive")]),
    ("bandwidth and batch", 9, &[("bandwidth", "100kbit/s"), ("batch", "250ms")]),
    (
        "1,000 repositories at degree 3",
        1,
        &[("repositories.repo.count", "1000"), ("overlay.degree", "3"), ("duration", "1000s")],
    ),
];

fn against_other_engines(&(case, rounds, overrides): &Case) {
    let world = &world("cooperation", overrides);
    let receivers = nexo::receivers(world);
    let engines: [(&str, &dyn Fn() -> Outcome); 4] = [
        ("one-heap loop", &|| event_loop::run(world)),
        ("actors, 1 thread", &|| actors(world, 1)),
        ("actors, 2 threads", &|| actors(world, 2)),
        ("NeXosim", &|| nexo::run(world, &receivers)),
    ];
    // The NeXosim model has no wire, and needs its links beforehand.
    let engines = &engines[..if world.has_limited_uplinks() || world.review.is_some() { 3 } else { 4 }];
    let results = race(rounds, &engines.iter().map(|(_, run)| *run).collect::<Vec<_>>());
    let oracle = results[0].1.report();
    println!("\n{case}: {} messages, median of {rounds}", oracle.messages.total);
    for ((name, _), (seconds, outcome)) in engines.iter().zip(&results) {
        let report = outcome.report();
        let verdict = match report.fingerprint == oracle.fingerprint {
            true => "same result".to_owned(),
            false => format!("{} messages", report.messages.total),
        };
        println!("  {name:<18} {seconds:7.3} s {:6.2}x the loop  {verdict}", results[0].0 / seconds);
        assert!(*name == "NeXosim" || report == oracle, "{name} disagrees with the loop");
    }
}

fn against_baseline(&(case, rounds, overrides): &Case, baseline: &str) {
    let run = |binary| process(binary, "cooperation", overrides).report["fingerprint"].clone();
    let [(theirs, expected), (ours, found)] = &race(rounds, &[&|| run(baseline), &|| run(BINARY)])[..] else {
        unreachable!()
    };
    assert_eq!(found, expected, "{case}");
    println!("  whole process      {ours:7.3} s {:6.2}x the baseline's {theirs:.3} s", theirs / ours);
}

fn main() {
    for case in CASES.iter().filter(|case| chosen(case.0)) {
        against_other_engines(case);
        // The first release lacks some features.
        if let Ok(baseline) = std::env::var("DRIFTLINE_BASELINE")
            && !["bandwidth", "adaptive"].iter().any(|new| case.0.contains(new))
        {
            against_baseline(case, &baseline);
        }
    }
}

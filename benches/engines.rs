//! The actor engine against a one-heap event loop and NeXosim, all driving the same nodes.
//!
//! `cargo bench --bench engines [CASE]`

mod support;

use std::sync::Arc;

use driftline::internals::{Outcome, World};
use support::{actors, chosen, event_loop, nexo, race, world};

const POLLERS: &str = r#"[(name: "edge", count: 224, wants: Pick(count: 4, within: 0.05), protocol: Pull())]"#;
const EDGE: &str = r#"[
    (name: "near", count: 2, wants: Pick(count: 4, within: 0.05), protocol: Pull()),
    (name: "far", count: 3, parent: "repo-100", wants: Pick(count: 4, within: 0.05), protocol: Pull()),
]"#;

fn compare(case: &str, rounds: usize, with_nexosim: bool, world: impl FnOnce() -> Arc<World>) {
    if !chosen(case) {
        return;
    }
    let world = &world();
    let names = ["one-heap loop", "actors, 1 thread", "actors, 2 threads", "NeXosim"];
    let contenders: [&dyn Fn() -> Outcome; 4] =
        [&|| event_loop::run(world), &|| actors(world, 1), &|| actors(world, 2), &|| nexo::run(world)];
    let results = race(rounds, &contenders[..3 + usize::from(with_nexosim)]);
    let oracle = results[0].1.report();
    println!("\n{case}: {} messages, median of {rounds}", oracle.messages.total);
    for (name, (seconds, outcome)) in names.iter().zip(&results) {
        let nexosim = results.get(3).map_or(String::new(), |(theirs, _)| format!("{:6.1}x NeXosim", theirs / seconds));
        let report = outcome.report();
        let verdict = if report.fingerprint == oracle.fingerprint {
            "same result".to_owned()
        } else {
            format!("{} messages", report.messages.total)
        };
        println!("  {name:<18} {seconds:7.3} s {:6.2}x the loop {nexosim}  {verdict}", results[0].0 / seconds);
        assert!(*name == "NeXosim" || report == oracle, "{name} disagrees with the loop");
    }
}

/// Time for each message, which should not grow with the number of queries.
fn queries() {
    println!("\nqueries over seven items each, ten at a proxy, median of 3");
    for proxies in [10, 30, 100] {
        let query = |at: usize| {
            let weights: Vec<String> = (0..7)
                .map(|term| format!("\"stock-{}\": {}", (at * 7 + term * 13) % 100 + 1, 50 + 10 * term))
                .collect();
            let method = ["PushCea", "PullCea", "HyCea"][at % 3];
            format!("(name: \"q{at}\", threshold: \"median\", method: {method}(), weights: {{{}}})", weights.join(", "))
        };
        let proxy = |at: usize| {
            format!(
                "(name: \"p{at}\", queries: [{}])",
                (10 * at..10 * at + 10).map(query).collect::<Vec<_>>().join(", ")
            )
        };
        let all = format!("[{}]", (0..proxies).map(proxy).collect::<Vec<_>>().join(", "));
        let scenario = support::scenario("portfolio", &[("sources.stock.items.count", "100"), ("proxies", &all)]);
        let (seconds, report) = race(3, &[&|| driftline::run(&scenario).unwrap()]).remove(0);
        let messages = report.messages.total;
        println!(
            "  {:5} queries {messages:8} messages {seconds:6.3} s {:5.0} ns each",
            proxies * 10,
            seconds * 1e9 / messages as f64
        );
    }
}

fn main() {
    if chosen("queries") {
        queries();
    }
    compare("base case", 7, true, || world("cooperation", &[]));
    compare("1,000 repositories at degree 3", 3, false, || {
        world("cooperation", &[("repositories.repo.count", "1000"), ("overlay.degree", "3")])
    });
    let polling = [
        ("sources.exchange.items.count", "8"),
        ("duration", "2h"),
        ("cost", "(poll: \"1ms\")"),
        ("repositories", "[]"),
        ("proxies", POLLERS),
    ];
    compare("224 proxies pulling", 5, true, || world("cooperation", &polling));
    compare("base case with 5 polling proxies at the edge", 7, false, || world("cooperation", &[("proxies", EDGE)]));
}

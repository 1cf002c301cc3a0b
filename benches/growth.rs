//! How the time of a whole process grows when one part of a scenario is made ten times the size.
//!
//! `cargo bench --bench growth [CASE]`. It needs GNU `time`.

mod support;

use support::{BINARY, chosen, process, race};

/// A name, the smaller size, and the fields of the scenario at a size.
type Case = (&'static str, usize, fn(usize) -> String);

fn list(count: usize, entry: impl Fn(usize) -> String) -> String {
    (0..count).map(entry).collect::<Vec<_>>().join(", ")
}

fn stocks(items: usize, seconds: u32) -> String {
    format!(r#"duration: "{seconds}s", sources: [(name: "s", items: Stocks(count: {items}))]"#)
}

fn sources(count: usize, nodes: &str) -> String {
    let sources = list(count, |at| format!(r#"(name: "s{at}", items: Stocks(count: 1))"#));
    format!(r#"duration: "200s", sources: [{sources}], {nodes}"#)
}

fn repositories(count: usize, overlay: &str) -> String {
    format!(r#"{}, repositories: [(name: "r", count: {count}, wants: All(0.05))], overlay: {overlay}"#, stocks(10, 60))
}

fn query(items: usize, method: &str) -> String {
    let weights = list(items, |at| format!(r#""s-{}": {}"#, at + 1, 50 + at % 7 * 10));
    let query = format!(r#"(name: "q", threshold: "median", method: {method}, weights: {{{weights}}})"#);
    format!(r#"{}, proxies: [(name: "p", queries: [{query}])]"#, stocks(items, 300))
}

fn groups(count: usize, size: usize, settings: &str) -> String {
    let items = |group: usize| list(size, |at| format!(r#""s-{}""#, group * size + at + 1));
    list(count, |group| format!(r#"(name: "g{group}", items: [{}], {settings})"#, items(group)))
}

fn triggered(count: usize, size: usize) -> String {
    let (groups, pages) = (groups(count, size, r#"within: "2m", method: Triggered"#), count * size);
    format!(
        r#"duration: "24h", sources: [(name: "s", items: Pages(count: {pages}))],
        proxies: [(name: "p", wants: All("10m"), protocol: Limd(), groups: [{groups}])]"#
    )
}

const CASES: &[Case] = &[
    ("sources, for 10 repositories", 100, |n| {
        sources(n, r#"repositories: [(name: "r", count: 10, wants: All(0.05))], overlay: Lela(degree: 4)"#)
    }),
    ("sources, for a proxy", 500, |n| sources(n, r#"proxies: [(name: "p", wants: All(0.05), protocol: Pull())]"#)),
    ("Papopl proxies on one server", 500, |n| {
        let proxies = format!(r#"(name: "p", count: {n}, wants: Pick(count: 1, within: 0.05), protocol: Papopl())"#);
        let source = format!(r#"(name: "s", items: Stocks(count: 4), server: (push_slots: {}))"#, n / 4);
        format!(r#"duration: "300s", sources: [{source}], proxies: [{proxies}]"#)
    }),
    ("items in a PullCea query", 200, |n| query(n, "PullCea()")),
    ("items in a PushCea query", 200, |n| query(n, "PushCea()")),
    ("items in a HyCea query", 200, |n| query(n, "HyCea()")),
    ("items in a SlackBand query", 200, |n| query(n, "SlackBand()")),
    ("triggered groups", 100, |n| triggered(n, 2)),
    ("items in a triggered group", 50, |n| triggered(1, n)),
    ("items in a partitioned group", 100, |n| {
        format!(
            r#"{}, proxies: [(name: "p", groups: [{}])]"#,
            stocks(n, 300),
            groups(1, n, "within: 0.5, method: Partitioned")
        )
    }),
    ("repositories with heartbeats", 500, |n| repositories(n, r#"Lela(degree: 4, heartbeat: "5s")"#)),
    ("repositories under Direct", 2_000, |n| repositories(n, "Direct")),
    ("repositories under PerItem", 200, |n| repositories(n, "PerItem(degree: 2)")),
    ("pulling proxies", 500, |n| {
        let proxies = format!(r#"(name: "p", count: {n}, wants: Pick(count: 2, within: 0.05), protocol: Pull())"#);
        format!("{}, proxies: [{proxies}]", stocks(8, 300))
    }),
];

fn grow(&(case, size, fields): &Case) {
    let folder = tempfile::tempdir().unwrap();
    let [small, large] = [size, 10 * size].map(|size| {
        let path = folder.path().join(format!("{size}.ron"));
        std::fs::write(&path, format!("(network: Routers(), {})", fields(size))).unwrap();
        move || process(BINARY, path.to_str().unwrap(), &[]).report["messages"]["total"].as_f64().unwrap()
    });
    let [(less, few), (more, many)] = race(3, &[&small, &large])[..] else { unreachable!() };
    let (each, per_message) = (more / less / 10.0, more / many / (less / few));
    println!(
        "{case:<30} {size:5}: {less:6.3} s, tenfold {more:6.3} s; {each:.2}x for each, {per_message:.2}x a message"
    );
}

/// The base case for 10 s, with 32 candidates.
fn scale() {
    let run = |count| {
        let overrides = [("repositories.repo.count", count), ("overlay.candidates", "32"), ("duration", "10s")];
        process(BINARY, "cooperation", &overrides).peak_bytes / f64::from(1 << 30)
    };
    let [(less, small), (more, large)] = race(1, &[&|| run("10000"), &|| run("100000")])[..] else { unreachable!() };
    println!(
        "scale: 10,000 in {less:.2} s and {small:.2} GiB, 100,000 in {more:.1} s and {large:.2} GiB; {:.1}x",
        more / less
    );
}

fn main() {
    for case in CASES.iter().filter(|case| chosen(case.0)) {
        grow(case);
    }
    if chosen("scale") {
        scale();
    }
}

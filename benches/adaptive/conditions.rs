//! The conditions under which `conditions.ron` is run. Each is a name and its overrides, as `--set` takes them.

pub type Condition = (&'static str, Vec<String>);

const HEARTBEAT: &str = "overlay.heartbeat=5s";

fn condition(name: &'static str, overrides: &[&str]) -> Condition {
    (name, overrides.iter().map(|&set| set.to_owned()).collect())
}

fn changes_per_second(rate: &str) -> String {
    format!("sources.s.items.changes_per_second={rate}")
}

/// The first `count` repositories have the `weak` settings, and the others the `strong` ones.
fn unequal(count: u32, weak: &str, strong: &str) -> String {
    let wants = "wants: Mix(share: 0.5, stringent: 1.0)";
    let rest = 30 - count;
    format!(
        r#"repositories=[(name: "weak", count: {count}, {wants}, {weak}), (name: "r", count: {rest}, {wants}, {strong})]"#
    )
}

fn events(numbers: impl IntoIterator<Item = u32>, event: impl Fn(u32) -> String) -> String {
    format!("events=[{}]", numbers.into_iter().map(event).collect::<Vec<_>>().join(", "))
}

/// An event of that `kind` on all the links of each of the `nodes`.
fn on_nodes(kind: &str, nodes: impl IntoIterator<Item = u32>, settings: &str) -> String {
    events(nodes, |node| format!(r#"{kind}(node: "r-{node}", {settings})"#))
}

/// An event of that `kind` between the source and each of the `nodes`.
fn from_source(kind: &str, nodes: impl IntoIterator<Item = u32>, settings: &str) -> String {
    events(nodes, |node| format!(r#"{kind}(node: "s", peer: "r-{node}", {settings})"#))
}

/// One node after another leaves, `gap` seconds apart, and returns 200 s later.
fn comings_and_goings(nodes: u32, gap: u32) -> String {
    events(1..=nodes, |node| {
        format!(
            r#"Leave(node: "r-{node}", at: "{}s"), Join(node: "r-{node}", at: "{}s")"#,
            node * gap,
            node * gap + 200
        )
    })
}

/// The model's terms and constants were chosen on these.
pub fn tuned() -> Vec<Condition> {
    let lossy_pair = &on_nodes("Lossy", [1, 2], r#"at: "0s", loss: 0.1"#);
    let lossy_source = r#"events=[Lossy(node: "s", at: "0s", loss: 0.05)]"#;
    let crashes = events(1..=10, |node| format!(r#"Crash(node: "r-{node}", at: "{}s", down: "30s")"#, node * 250));
    let new_wants = events(1..=20, |node| {
        let tolerance = if node % 2 == 1 { "0.01" } else { "0.2" };
        format!(r#"Wants(node: "r-{node}", at: "{}s", wants: All({tolerance}))"#, node * 130)
    });
    let for_a_while = from_source("Slow", 1..=15, r#"at: "300s", by: "300ms", lasting: "600s""#);
    let lossy_links = from_source("Lossy", [1, 5, 9], r#"at: "300s", loss: 0.2, burst: 3"#);
    let slower = &changes_per_second("0.1");
    vec![
        condition("As it is", &[]),
        condition("Centralized filter", &["filter=Centralized"]),
        condition("Slow data: a change in 30 s", &[&changes_per_second("0.03"), "duration=10000s", "cost.send=25ms"]),
        condition("Slow data: a change in 5 min", &[&changes_per_second("0.003"), "duration=2d"]),
        condition("Slow data: nine changes in all", &[&changes_per_second("0.003")]),
        condition("Slow data: a change a day", &[&changes_per_second("0.00001"), "duration=200d"]),
        condition("Uplinks: 64 kbit/s", &["bandwidth=64kbit/s"]),
        condition("Uplinks: 9.6 kbit/s", &["bandwidth=9600bit/s", slower, "duration=10000s"]),
        condition(
            "Uplinks: 19.2 kbit/s on a LAN",
            &["bandwidth=19200bit/s", r#"network=Fixed("100us")"#, "cost.send=0s", slower],
        ),
        condition("Uplinks: a thin source", &["sources.s.bandwidth=19200bit/s"]),
        condition("Unequal: ten thin", &[&unequal(10, r#"bandwidth: "4800bit/s""#, r#"bandwidth: "10Mbit/s""#)]),
        condition("Unequal: 26 thin", &[&unequal(26, r#"bandwidth: "9600bit/s""#, r#"bandwidth: "10Mbit/s""#)]),
        condition(
            "Unequal: ten slow processors",
            &[&unequal(10, r#"cost: (send: "100ms")"#, r#"cost: (send: "1ms")"#)],
        ),
        condition("Unequal: 20 very thin", &[&unequal(20, r#"bandwidth: "300bit/s""#, r#"bandwidth: "10Mbit/s""#)]),
        condition("Links: 500 ms", &[r#"network=Fixed("500ms")"#, &changes_per_second("0.03"), "duration=30000s"]),
        condition("Links: 50 ms of jitter", &["jitter=50ms"]),
        condition("Links: batches of 200 ms", &["batch=200ms"]),
        condition("Slowed: three links", &[&from_source("Slow", [1, 2, 9], r#"at: "300s", by: "1s""#)]),
        condition("Slowed: two nodes", &[&on_nodes("Slow", [1, 2], r#"at: "300s", by: "500ms""#)]),
        condition("Slowed: 15 links for a while", &[&for_a_while]),
        condition("Slowed: the source", &[r#"events=[Slow(node: "s", at: "300s", by: "200ms")]"#]),
        condition("Lossy: two nodes", &[lossy_pair]),
        condition("Lossy: two nodes, heartbeats", &[lossy_pair, HEARTBEAT]),
        condition("Lossy: all", &[&on_nodes("Lossy", 1..=30, r#"at: "0s", loss: 0.01"#)]),
        condition("Lossy: all, heartbeats", &[&on_nodes("Lossy", 1..=30, r#"at: "0s", loss: 0.02"#), HEARTBEAT]),
        condition("Lossy: the source", &[lossy_source]),
        condition("Lossy: the source, heartbeats", &[lossy_source, HEARTBEAT]),
        condition("Lossy: three links, heartbeats", &[&lossy_links, HEARTBEAT]),
        condition("Buffers: 1", &["bandwidth=32kbit/s", "cost.send=0s", "buffer=(messages: 1)"]),
        condition("Buffers: 2", &["bandwidth=19200bit/s", "buffer=(messages: 2, drop: Oldest)"]),
        condition(
            "Buffers: 1, heartbeats",
            &["bandwidth=64kbit/s", "cost.send=1ms", "buffer=(messages: 1)", HEARTBEAT],
        ),
        condition("Buffers: 4, heartbeats", &["bandwidth=19200bit/s", "buffer=(messages: 4)", HEARTBEAT]),
        condition(
            "Buffers: 2, alike",
            &["repositories.r.wants=All(0.03)", "bandwidth=24kbit/s", "buffer=(messages: 2)", "overlay.heartbeat=10s"],
        ),
        condition("Churn: leaving", &[&comings_and_goings(20, 130)]),
        condition("Churn: leaving, thin uplinks", &[&comings_and_goings(20, 130), "bandwidth=19200bit/s", slower]),
        condition("Churn: crashes", &[&crashes, "overlay.heartbeat=2s"]),
        condition("Churn: new wants", &[&new_wants]),
    ]
}

/// These played no part in choosing any term or constant.
pub fn held_out() -> Vec<Condition> {
    let sixty = "repositories.r.count=60";
    let alike = "repositories.r.wants=All(0.03)";
    let thin = &unequal(15, r#"bandwidth: "2400bit/s""#, r#"bandwidth: "128kbit/s""#);
    let churn = &comings_and_goings(25, 100);
    vec![
        condition(
            "Slow data: 60 alike",
            &[sixty, alike, &changes_per_second("0.001"), "duration=3d", "cost.send=10ms"],
        ),
        condition("Slow data: limits of 4", &[&changes_per_second("0.002"), "duration=1d", "overlay.limit=4"]),
        condition("Uplinks: 28.8 kbit/s, 60 nodes", &[sixty, "bandwidth=28800bit/s"]),
        condition("Unequal: 15 thin, conflated", &[thin, "conflate=true"]),
        condition("Slowed: five nodes, alike", &[alike, &on_nodes("Slow", 1..=5, r#"at: "0s", by: "150ms""#)]),
        condition(
            "Slowed: ten links, jitter",
            &["jitter=10ms", &from_source("Slow", 1..=10, r#"at: "900s", by: "3s""#)],
        ),
        condition("Lossy: five nodes, later", &[&on_nodes("Lossy", 3..=7, r#"at: "600s", loss: 0.05, burst: 2"#)]),
        condition(
            "Lossy: all, 5%",
            &[alike, &on_nodes("Lossy", 1..=30, r#"at: "0s", loss: 0.05"#), "overlay.heartbeat=2s"],
        ),
        condition("Buffers: 3, 60 nodes", &[sixty, "bandwidth=48kbit/s", "cost.send=1ms", "buffer=(messages: 3)"]),
        condition(
            "Buffers: 3, alike",
            &["repositories.r.wants=All(0.05)", "bandwidth=14400bit/s", "buffer=(messages: 3)", HEARTBEAT],
        ),
        condition("Churn: leaving, unequal", &[churn, "sources.s.bandwidth=24kbit/s", HEARTBEAT]),
        condition("Churn: leaving, slow data", &[churn, &changes_per_second("0.02")]),
    ]
}

//! Clients that read, and caches that refresh when they do.

use driftline::Report;

use crate::support::*;

/// One item that changes every 10 s on average.
fn scenario(seconds: u32, proxies: &str, rest: &str) -> driftline::Scenario {
    parse(&format!(
        r#"(duration: "{seconds}s", sources: [(name: "s", items: Stocks(count: 1, changes_per_second: 0.1))],
        proxies: [{proxies}], {rest})"#
    ))
}

fn reader(protocol: &str, rate: f64) -> String {
    format!(r#"(name: "p", wants: All("1ns"), reads_per_second: {rate}, protocol: {protocol})"#)
}

fn long_run(proxies: &str, rest: &str) -> Report {
    driftline::run(&scenario(200_000, proxies, rest)).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() < share, "{found} is not near {expected}");
}

#[test]
fn a_cache_fetches_once_for_each_lifetime_and_wait_for_a_read() {
    // A cycle lasts 4 + 10 s. It has one miss and 0.4 hits, each current with chance (1 - exp(-0.4)) / 0.4.
    let report = long_run(&reader("Cache(ttl: \"4s\")", 0.1), "");
    assert_near(report.messages.poll as f64, 200_000.0 / 14.0, 0.02);
    assert_near(report.fidelity_by_reads_percent.unwrap(), 100.0 * (2.0 - (-0.4_f64).exp()) / 1.4, 0.007);
}

#[test]
fn a_stale_copy_is_served_at_once_while_it_is_fetched() {
    // The read that fetches now gets a copy that is 4 s and an exponential 10 s old: current with chance exp(-0.4) / 2.
    let protocol = "Cache(ttl: \"4s\", stale_while_revalidate: \"1d\")";
    let report = long_run(&reader(protocol, 0.1), "network: Fixed(\"1ms\")");
    assert_near(report.fidelity_by_reads_percent.unwrap(), 100.0 * (1.0 - (-0.4_f64).exp() / 2.0) / 1.4, 0.03);
    assert_eq!(report.read_wait_ms.unwrap().max, 0.0);
}

#[test]
fn reads_share_one_fetch_and_wait_for_it() {
    // Each cycle is a round trip of 2 s and a gap of 0.1 s.
    let report = same_everywhere(&scenario(2_100, &reader("Cache(ttl: \"0s\")", 10.0), "network: Fixed(\"1s\")"));
    assert_near(report.messages.poll as f64, 1_000.0, 0.01);
    let wait = report.read_wait_ms.unwrap();
    assert_near(wait.p50, 1_050.0, 0.03);
    assert_eq!((wait.max, wait.count, report.reads.failed), (2_000.0, report.reads.total, 0));
}

#[test]
fn age_makes_two_levels_expire_together() {
    // However the upper cache is kept warm, no read below gets a value that was replaced over 4 s ago.
    let upper = r#"(name: "u", wants: All("4s"), reads_per_second: 2, protocol: Cache(ttl: "4s"))"#;
    let lower = r#"(name: "p", parent: "u", wants: All("4s"), reads_per_second: 0.5, protocol: Cache(ttl: "4s"))"#;
    let report = same_everywhere(&scenario(5_000, &format!("{upper}, {lower}"), ""));
    assert_eq!(report.fidelity_by_reads_percent, Some(100.0));
}

#[test]
fn a_poll_from_below_is_a_read() {
    let proxies = r#"(name: "u", protocol: Cache(ttl: "25s")),
        (name: "p", parent: "u", wants: All(1), protocol: Periodic(every: "10s"))"#;
    let report = same_everywhere(&scenario(100, proxies, ""));
    // Nine polls from below; those at 30, 60 and 90 s find the copy expired.
    assert_eq!((node(&report, "p").sent, node(&report, "s").received, report.warnings.len()), (9, 3, 0));
    assert_eq!((report.fidelity_by_reads_percent, report.read_wait_ms), (None, None));
}

#[test]
fn reads_of_any_other_protocol_see_the_time_average_and_change_nothing() {
    let [read, unread] = [0.5, 0.0].map(|rate| long_run(&reader("Periodic(every: \"10s\")", rate), ""));
    assert_near(read.fidelity_by_reads_percent.unwrap(), read.fidelity_percent, 0.01);
    assert_eq!((read.messages, read.fidelity_percent), (unread.messages, unread.fidelity_percent));
}

#[test]
fn reads_that_get_no_answer_are_not_good() {
    let calm = same_everywhere(&scenario(2_000, &reader("Cache(ttl: \"0s\")", 5.0), ""));
    assert_eq!(calm.fidelity_by_reads_percent, Some(100.0));
    for node in ["s", "p"] {
        let events = format!("events: [Crash(node: \"{node}\", at: \"1000s\")]");
        let report = same_everywhere(&scenario(2_000, &reader("Cache(ttl: \"0s\")", 5.0), &events));
        assert_near(report.fidelity_by_reads_percent.unwrap(), 50.0, 0.04);
        assert_near(report.reads.total as f64, calm.reads.total as f64, 0.005);
    }
}

#[test]
fn a_cache_that_nothing_reads_is_a_warning() {
    let report = same_everywhere(&scenario(100, &reader("Cache(ttl: \"4s\")", 0.0), ""));
    assert!(report.messages.total == 0 && report.warnings[0].contains("nothing reads the cache `p`"));
}

#[test]
fn a_proxy_below_reads_a_cache_only_for_the_items_that_it_polls() {
    let warning = |server: &str, below: &str| {
        let report = run(&format!(
            r#"(duration: "60s", sources: [(name: "s", items: Inline({{"A": [(0, 1), (5, 2)], "B": [(0, 1), (5, 2)]}}))],
            proxies: [(name: "cache", protocol: Cache(ttl: "2s"), {server}), {}])"#,
            below.replace("name:", "parent: \"cache\", name:").replace("query:", "name:")
        ));
        report.warnings.into_iter().find(|warning| warning.contains("never refreshes")).unwrap_or_default()
    };
    let pop = r#"(name: "p", wants: All(0.2), protocol: Pop())"#;
    assert!(warning("", pop).starts_with("nothing reads the cache `cache`"));
    assert_eq!(warning("server: (push_slots: 0)", pop), "");
    let query = r#"(name: "p", queries: [(query: "q", weights: {"A": 1}, threshold: 1.5, method: PushCea())])"#;
    assert!(warning("", query).starts_with("nothing reads the cache `cache`"));
    let split = r#"(name: "p", wants: Items({"A": 0.2}), protocol: Pull()), (name: "q", wants: Items({"B": 0.2}))"#;
    assert!(warning("", split).starts_with("nothing reads `B` at the cache `cache`"));
}

#[test]
fn an_empty_cache_is_mended_when_it_is_back() {
    let events = "events: [Crash(node: \"p\", at: \"50s\", down: \"10s\")]";
    let report = same_everywhere(&scenario(100, &reader("Cache(ttl: \"4s\")", 1e-6), events));
    assert_eq!((report.messages.total, report.events[0].recover_s), (0, Some(10.0)));
}

#[test]
fn reads_that_wait_out_an_outage_are_late_and_count_against_a_design() {
    let events = "events: [Crash(node: \"s\", at: \"500s\", down: \"1000s\")]";
    let scenario = scenario(2_000, &reader("Cache(ttl: \"0s\")", 5.0), events);
    let report = same_everywhere(&scenario);
    assert_near(report.reads.late as f64, 5_000.0, 0.06);
    assert!(report.warnings[0].contains("waited longer"));
    let swept = json(folder(&[("s.ron", &scenario.to_ron())]).path(), &["sweep", "s.ron", "--seeds", "1"]);
    assert_near(swept["points"][0]["loss_percent"]["mean"].as_f64().unwrap(), 50.0, 0.06);
}

//! Threshold queries.

use driftline::Report;
use proptest::prelude::*;

use crate::support::*;

fn scenario(items: &str, seconds: u32, query: &str, rest: &str) -> String {
    format!(
        r#"(duration: "{seconds}s", sources: [(name: "s", items: Inline({{{items}}}))],
            proxies: [(name: "p", queries: [(name: "q", {query})])], {rest})"#
    )
}

fn ask(items: &str, seconds: u32, query: &str, rest: &str) -> Report {
    same_everywhere(&parse(&scenario(items, seconds, query, rest)))
}

const HOLDING: &str = r#""A": [(0, 10), (1, 10.8)], "B": [(0, 20), (1, 20.02), (2, 20.06)]"#;

/// Windows start at 0.72 and 0.09. Each of the two pushes changes both.
#[test]
fn push_cea_on_the_papers_holding() {
    let report = ask(HOLDING, 3, r#"weights: {"A": 100, "B": 200}, threshold: 5090, method: PushCea()"#, "");
    assert_eq!(
        (report.fidelity_percent, report.messages.push, report.messages.control, report.queries[0].crossings),
        (100.0, 2, 4, 1)
    );
}

/// The window that would have caught B's crossing at 2 s is lost.
#[test]
fn windows_suffer_faults() {
    let cut = r#"network: Fixed("1ms"), events: [Cut(node: "p", at: "1.0005s")]"#;
    let report = ask(HOLDING, 3, r#"weights: {"A": 100, "B": 200}, threshold: 5090"#, cut);
    assert_eq!((report.messages.push, report.messages.lost, report.queries[0].false_negatives.seconds), (1, 2, 1.0));
}

/// Replies land at 12, 22 and 32 s. Missed: [12, 22) and [33, 36). False alarm: [25, 32).
#[test]
fn wrong_answers_are_counted_and_alerts_are_listed() {
    let items = r#""A": [(0, 9), (12, 11), (25, 9), (33, 11), (36, 9)]"#;
    let here = folder(&[(
        "s.ron",
        &scenario(
            items,
            40,
            r#"weights: {"A": 1}, threshold: 10, method: Periodic(every: "10s")"#,
            "network: Fixed(\"1s\")",
        ),
    )]);
    let report: Report = serde_json::from_value(json(here.path(), &["run", "s.ron", "--out", "o"])).unwrap();
    let (positives, negatives) = (&report.queries[0].false_positives, &report.queries[0].false_negatives);
    assert_eq!(
        (positives.count, positives.seconds, negatives.count, negatives.seconds, report.messages.total),
        (1, 7.0, 2, 13.0, 6)
    );
    let alerts = std::fs::read_to_string(here.path().join("o/alerts.csv")).unwrap();
    assert!(
        alerts.ends_with("delay_s\np,q,above,12,22,10\np,q,below,25,32,7\np,q,above,33,,\np,q,below,36,,\n"),
        "{alerts}"
    );
}

/// Polls at 1 and 55.1 s. The move away loosens PullCEA's tolerance to 0.575, for a TTR of 52.07 s;
/// at the static 0.5 it is 45.99 s.
#[test]
fn pull_cea_loosens_after_a_move_away() {
    let polls = |method, seconds| {
        ask(
            r#""A": [(0, 10), (30, 9.4)]"#,
            seconds,
            &format!("weights: {{\"A\": 1}}, threshold: 10.5, method: {method}"),
            "",
        )
        .messages
        .poll
    };
    assert_eq!(
        [polls("PullCea()", 107), polls("PullCea()", 108), polls("StaticPull()", 101), polls("StaticPull()", 102)],
        [2, 3, 2, 3]
    );
}

/// The sum is 1 for 2 s, 5 for 5 s and 9 for 3 s.
#[test]
fn the_median_is_weighted_by_time_and_offset_towards_the_maximum() {
    let query = |offset| format!("weights: {{\"A\": -0.5}}, threshold: \"median\", offset: {offset}");
    let threshold = |offset| ask(r#""A": [(0, -2), (2, -10), (7, -18)]"#, 10, &query(offset), "").queries[0].threshold;
    assert_eq!([threshold("0"), threshold("0.5")], [5.0, 7.0]);
}

/// Nothing moves. B, the larger holding, is pushed, and so is heard from at 60 and 120 s. A is polled at
/// 1, 55.1 and 114.51 s. In learning, B's share of the gap is the tighter.
#[test]
fn hy_cea_pushes_some_items_and_polls_the_rest() {
    let messages = |settings| {
        let query = format!("weights: {{\"A\": 100, \"B\": 200}}, threshold: 5090, method: HyCea({settings})");
        let messages = ask(r#""A": [(0, 10)], "B": [(0, 20)]"#, 125, &query, "").messages;
        (messages.push, messages.poll)
    };
    assert_eq!([messages(""), messages("ppc: 1"), messages("ppc: 0")], [(2, 3), (4, 0), (0, 6)]);
    assert_eq!(messages("split: Learned, learning: \"10s\""), (1, 4));
}

fn queries(methods: &'static [&'static str]) -> impl Strategy<Value = String> {
    let weights =
        prop::collection::btree_map(0..6, prop::sample::select(&["1", "-1", "2", "0.5", "-0.3", "100"][..]), 1..6);
    let threshold =
        prop::sample::select(&["\"median\"", "\"median\", offset: 1", "\"median\", offset: 0.5", "0", "1", "2.05"][..]);
    prop::collection::vec((weights, threshold, prop::sample::select(methods)), 1..4).prop_map(|all| {
        random::list(all.into_iter().enumerate().map(|(at, (weights, threshold, method))| {
            let weights: Vec<String> = weights.iter().map(|(item, weight)| format!("\"i{item}\": {weight}")).collect();
            format!("(name: \"q{at}\", weights: {{{}}}, threshold: {threshold}, method: {method})", weights.join(", "))
        }))
    })
}

const EXACT: &[&str] = &[
    "PushCea()",
    "PushCea(alpha: 3, alpha_prime: 0.5, c_max: 0.1)",
    "PushAll()",
    "SlackBand()",
    "SlackBand(c_min: 0.001)",
    "HyCea(ppc: 1, l: \"3s\")",
];
const INEXACT: &[&str] = &[
    "PullCea(delta: \"3s\")",
    "StaticPull()",
    "Periodic(every: \"2s\")",
    "HyCea(l: \"3s\", split: Relearned, learning: \"4s\")",
    "PushCea(sigma: 2)",
];

proptest! {
    #![proptest_config(seeded(192))]
    /// Medians and maxima are values that the sum takes, so ties are common. The proxy also checks, after
    /// every push, that its windows fit the slack.
    #[test]
    fn pushing_within_the_slack_is_perfect_without_delay(sources in random::sources(3, 40), queries in queries(EXACT), relayed: bool) {
        let parent = if relayed { "r" } else { "s0" };
        let report = run(&format!(
            "(duration: \"40s\", sources: {sources}, repositories: [(name: \"r\")], proxies: [(name: \"p\", parent: {parent:?}, queries: {queries})])"
        ));
        prop_assert!(report.queries.iter().all(|query| query.false_positives.count + query.false_negatives.count == 0));
    }
}

proptest! {
    #![proptest_config(seeded(32))]
    #[test]
    fn every_method_survives_faults_with_one_report(
        sources in random::sources(2, 40), repositories in random::repositories(6, false), events in random::events(),
        queries in prop_oneof![queries(EXACT), queries(INEXACT)], network in random::network(), cost in random::cost(),
    ) {
        let groups = r#"[(name: "a", items: ["i0", "i1"], within: 0.05, method: Adaptive), (name: "b", items: ["i1", "i2", "i3"], within: 0.1, method: Partitioned)]"#;
        let report = same_everywhere(&parse(&format!(
            "(duration: \"40s\", sources: {sources}, repositories: {repositories}, events: {events}, network: {network}, cost: {cost},
              proxies: [(name: \"p0\", queries: {queries}, groups: {groups})])"
        )));
        for query in report.queries {
            assert_close(query.false_positives.seconds + query.false_negatives.seconds, 0.4 * (100.0 - query.fidelity_percent));
        }
    }
}

//! Rules that are registered from outside the crate.

use std::sync::Once;
use std::time::Duration;

use driftline::rules::{self, PollingRule, PushFilter, Reply, Tolerance, Update};
use driftline::{ErrorKind, Scenario};
use proptest::prelude::*;
use serde::{Deserialize, Serialize};

use crate::support::mixture::mixture;
use crate::support::*;

/// Takes its waits in turn, and panics when it has none left.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Listed {
    waits: Vec<u64>,
    #[serde(skip)]
    taken: usize,
}

impl PollingRule for Listed {
    fn first_wait(&mut self, tolerance: Tolerance) -> Option<Duration> {
        matches!(tolerance, Tolerance::Value(_)).then(|| self.next_wait(&Reply::default()))
    }

    fn next_wait(&mut self, _: &Reply) -> Duration {
        self.taken += 1;
        Duration::from_secs(*self.waits.get(self.taken - 1).expect("out of waits"))
    }

    fn check(&self) -> Result<(), String> {
        if self.waits.len() > 9 { Err("too many waits".to_owned()) } else { Ok(()) }
    }
}

/// `Freshness(fraction: 1, ttr_max: "4s")`, written again.
#[derive(Clone, Serialize, Deserialize)]
struct ByAge;

impl PollingRule for ByAge {
    fn first_wait(&mut self, _: Tolerance) -> Option<Duration> {
        Some(Duration::from_secs(1))
    }

    fn next_wait(&mut self, reply: &Reply) -> Duration {
        reply.age.clamp(Duration::from_secs(1), Duration::from_secs(4))
    }
}

/// `Naive`, written again.
#[derive(Clone, Serialize, Deserialize)]
struct ByDrift {}

impl PushFilter for ByDrift {
    fn forwards(&mut self, update: &Update) -> bool {
        update.drift >= update.tolerance
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct EveryNth {
    n: u32,
    #[serde(skip)]
    seen: u32,
}

impl PushFilter for EveryNth {
    fn forwards(&mut self, _: &Update) -> bool {
        self.seen += 1;
        self.seen.checked_rem(self.n).expect("n is zero") == 0
    }
}

fn register() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        rules::register_polling_rule::<Listed>("Listed").unwrap();
        rules::register_polling_rule::<ByAge>("ByAge").unwrap();
        rules::register_push_filter::<ByDrift>("ByDrift").unwrap();
        rules::register_push_filter::<EveryNth>("EveryNth").unwrap();
    });
}

/// The value rises by one each second.
fn ramp(rest: &str) -> driftline::Result<Scenario> {
    register();
    let steps = random::list((0..10).map(|second| format!("({second}, {second})")));
    Scenario::from_ron(&format!(
        r#"(duration: "10s", sources: [(name: "s", items: Inline({{"A": {steps}}}))], {rest})"#
    ))
}

fn proxies(count: usize, protocol: &str) -> driftline::Result<Scenario> {
    ramp(&format!(r#"proxies: [(name: "p", count: {count}, wants: All(0.5), protocol: {protocol})]"#))
}

/// Polls at 2 and 5 s; stale on [1, 2), [3, 5) and [6, 10).
#[test]
fn each_copy_has_its_own_state() {
    let report = same_everywhere(&proxies(3, "Listed(waits: [2, 3, 99])").unwrap());
    assert_eq!(report.messages.poll, 3 * 2);
    assert_close(report.loss_percent, 70.0);
}

/// Of nine changes, those at 3, 6 and 9 s are sent.
#[test]
fn a_filter_serves_repositories_and_proxies() {
    let overlay =
        ramp(r#"filter: EveryNth(n: 3), overlay: Direct, repositories: [(name: "r", count: 2, wants: All(0.5))]"#);
    for scenario in [overlay, proxies(2, "Push(filter: EveryNth(n: 3))")] {
        let report = same_everywhere(&scenario.unwrap());
        assert_eq!(report.messages.push, 2 * 3);
        assert_close(report.loss_percent, 60.0);
    }
    let idle = with(proxies(1, "Push()").unwrap(), &[("filter", "ByDrift()")]);
    assert!(driftline::run(&idle).unwrap().warnings[0].contains("Push(filter: ByDrift())"));
}

#[test]
fn settings_can_be_set_and_saved() {
    let scenario = with(proxies(1, "Listed()").unwrap(), &[("proxies.p.protocol.waits", "[4, 99]")]);
    assert!(scenario.to_ron().contains("protocol: Listed(waits: [4, 99])"), "{}", scenario.to_ron());
    assert_eq!(driftline::run(&parse(&scenario.to_ron())).unwrap().messages.poll, 1);
    let pushed = with(proxies(1, "Push(filter: EveryNth(n: 1))").unwrap(), &[("proxies.p.protocol.filter.n", "4")]);
    assert_eq!(driftline::run(&parse(&pushed.to_ron())).unwrap().messages.push, 2);
}

#[test]
fn bad_names_and_settings_are_refused_on_their_line() {
    for (protocol, phrase) in [
        ("Nowhere()", "only in a program that registers it"),
        ("Lsted()", "did you mean `Listed`?"),
        ("Listed(wait: [1])", "did you mean `waits`?"),
        ("Listed(waits: \"x\")", "in the polling rule `Listed`"),
        ("Listed(waits: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1])", "too many waits"),
        ("Push(filter: EveryNth())", "in the push filter `EveryNth`: missing field `n`"),
        ("Push(filter: Centralized)", "only repositories"),
    ] {
        let error = proxies(1, protocol).and_then(|scenario| scenario.check()).unwrap_err();
        let said = error.to_string();
        assert!(error.kind() == ErrorKind::Input && said.contains(phrase) && said.contains("scenario:1"), "{said}");
    }
    let in_time = with(proxies(1, "Listed(waits: [1])").unwrap(), &[("proxies.p.wants", "All(\"1s\")")]);
    assert!(in_time.check().unwrap_err().cause().contains("cannot keep a tolerance in time"));
    for name in ["Pull", "Listed", "lower", "Two words", ""] {
        assert!(rules::register_polling_rule::<ByAge>(name).is_err(), "{name}");
    }
}

#[test]
fn a_rule_that_panics_or_will_not_wait_ends_the_run_by_name() {
    for (protocol, cause) in [
        ("Listed()", "the polling rule `Listed` panicked: out of waits"),
        ("Listed(waits: [0])", "the polling rule `Listed` asked for no wait at all"),
        ("Listed(waits: [1, 1])", "at `p-1`, the polling rule `Listed` panicked: out of waits"),
        ("Listed(waits: [1, 0])", "at `p-1`, the polling rule `Listed` asked for no wait at all"),
        ("Push(filter: EveryNth(n: 0))", "at `s`, the push filter `EveryNth` panicked: n is zero"),
    ] {
        let error = driftline::run(&proxies(1, protocol).unwrap()).unwrap_err();
        assert_eq!((error.kind(), error.cause()), (ErrorKind::Failure, cause));
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn a_built_in_rule_written_again_gives_its_results_in_any_mixture(mixture in mixture()) {
        register();
        let scenario = |filter, protocol| with(parse(&mixture.ron), &[("filter", filter), ("proxies.p0.protocol", protocol)]);
        let built_in = driftline::run(&scenario("Naive", r#"Freshness(fraction: 1, ttr_max: "4s")"#)).unwrap();
        prop_assert_eq!(same_everywhere(&scenario("ByDrift()", "ByAge()")).fingerprint, built_in.fingerprint);
    }
}

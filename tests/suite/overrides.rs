//! `--set`, and the resolved scenario.

use driftline::Scenario;

use crate::support::*;

const SPARSE: &str = r#"Scenario(
    sources: [(name: "a.b", items: Inline({"x.y": [(0, 1), (1, 2)]}))], // seed: 3
    repositories: [(name: "p", wants: Items({"x.y": 0.1})), (name: "7", wants: Mix())],
)"#;

#[test]
fn any_field_can_be_set_even_if_left_at_its_default() {
    for (path, value, written) in [
        ("seed", "7", "seed: 7"),
        ("duration", "1h 30m", "duration: \"5400s\""),
        ("overlay.degree", "4", "degree: 4"),
        ("overlay.degree", "auto", "degree: \"auto\""),
        ("overlay", "Direct", "overlay: Direct"),
        ("filter", "Centralized", "filter: Centralized"),
        ("cost.send", "5ms", "send: \"5ms\""),
        ("network", "Fixed(\"3ms\")", "Fixed(\"3ms\")"),
        ("sources.a.b.cost.check", "\"1us\"", "check: \"1us\""),
        ("repositories.p.wants.x.y", "0.1%", "\"x.y\": \"0.1%\""),
        ("repositories.p.parent", "7", "parent: \"7\""),
        ("repositories.7.wants.stringent", "0.25", "stringent: 0.25"),
        ("repositories.0.name", "a, (b", "name: \"a, (b\""),
    ] {
        let resolved = with(parse(SPARSE), &[(path, value)]).to_ron();
        assert!(resolved.contains(written), "{path}={value} gave {resolved}");
        assert_eq!(parse(&resolved).to_ron(), resolved);
    }
}

#[test]
fn a_bad_override_is_blamed_and_changes_nothing() {
    for (path, value, phrase) in [
        ("overlay.degre", "4", "did you mean `degree`?"),
        ("overlay.degree", "0", "the degree cannot be `0`"),
        ("cost.send", "5", "has no unit"),
        ("cost.send", "5 parsecs", "unknown unit"),
        ("filter", "Centralised", "did you mean `Centralized`?"),
        ("repositories.q.count", "2", "no entry is named `q`"),
        ("seed.x", "2", "has no field"),
        ("seed", "1, filter: Naive", "not one whole value"),
        ("", "1", "not a field name"),
    ] {
        let mut scenario = parse(SPARSE);
        let error = scenario.set(path, value).unwrap_err().to_string();
        assert!(error.contains(phrase) && error.contains("--set"), "{error}");
        assert_eq!(scenario.to_ron(), parse(SPARSE).to_ron());
    }
}

#[test]
fn a_mistake_found_later_is_blamed_on_where_it_was_made() {
    let blame = |scenario: Scenario| scenario.check().unwrap_err().to_string();
    assert!(blame(with(parse(SPARSE), &[("repositories.p.parent", "nobody")])).contains("--set:1"));
    assert!(
        blame(with(parse(&SPARSE.replace("\"x.y\": 0.1", "\"z\": 0.1")), &[("cost.send", "1ms")]))
            .contains("scenario:3:")
    );
}

#[test]
fn a_printed_remedy_works_where_a_name_has_an_equals_sign() {
    let scenario = r#"(duration: "100s", sources: [(name: "s", items: Inline({"k=v": [(0, 1), (50, 2)]}))],
        proxies: [(name: "a", wants: All(0.1), protocol: Pull()), (name: "a=b", wants: Items({"k=v": 0.1}))],
        events: [Crash(node: "s", at: "10s", down: "1s")])"#;
    let here = folder(&[("s.ron", scenario)]);
    let event = |arguments: &[&str]| json(here.path(), &[&["run", "s.ron"], arguments].concat())["events"][0].clone();
    let remedy = event(&[])["remedies"][0].as_str().unwrap().to_owned();
    assert!(remedy.starts_with("proxies.a=b."), "{remedy}");
    assert_eq!(event(&["--set", &remedy, "--set", "sources.s.name=\"s\""])["unserved"], serde_json::json!([]));
    let swept =
        json(here.path(), &["sweep", "s.ron", "--vary", "proxies.a=b.protocol.heartbeat=1s,2s", "--seeds", "1"]);
    assert_eq!(swept["points"].as_array().unwrap().len(), 2);
    assert_eq!(json(here.path(), &["run", "s.ron", "--set", "proxies.a.name=x=y"])["nodes"][1]["name"], "x=y");
}

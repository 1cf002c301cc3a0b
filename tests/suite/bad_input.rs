//! Mistakes exit with 2 and say where, why and what to do.

use crate::support::*;

/// Checks a scenario whose third line is `line`.
#[track_caller]
pub fn assert_line_refused(line: &str, phrases: &[&str]) {
    let text = format!(
        "Scenario(\n  sources: [(name: \"origin\", items: Inline({{\"price\": [(0, 1), (9, 2)], \"size\": [(0, 1)]}}))],\n  {line}\n)\n"
    );
    assert_refused(folder(&[("s.ron", &text)]).path(), &["run", "s.ron"], &[phrases, &["s.ron:3:", "help:"]].concat());
}

#[test]
fn mistakes_in_a_field_point_at_its_line() {
    for (line, phrase) in [
        ("overlai: Direct", "did you mean `overlay`?"),
        ("overlay: Lela(degre: 2)", "did you mean `degree`?"),
        ("overlay: Lela", "takes brackets"),
        ("overlay: Lela(degree: 0)", "the degree cannot be `0`"),
        ("overlay: Lela(degree: -2)", "the degree cannot be `-2`"),
        ("overlay: Lela(interested: 0)", "divides by"),
        ("filter: Distribute", "did you mean `Distributed`?"),
        ("filter: \"Naive\"", "without quotes"),
        ("duration: \"10\"", "has no unit"),
        ("duration: 10", "has no unit"),
        ("duration: \"0s\"", "cannot be zero"),
        ("rate: 0", "above 0"),
        ("rate: 1e-15", "250 years"),
        ("seed: 1 rate: 2", "expected comma"),
        ("seed: 1, seed: 2", "given twice"),
        ("format: 2, novelty: 1", "reads format 1"),
        ("network: Routers(mean: \"1ms\")", "above 1ms"),
        ("repositories: [(wants: All(1))]", "`name` is missing"),
        ("repositories: [(name: \"r\", wants: All(-0.1))]", "negative"),
        ("repositories: [(name: \"r\", wants: All(inf))]", "not a finite"),
        ("repositories: [(name: \"r\", wants: All(NaN))]", "not a finite"),
        ("repositories: [(name: \"r\", wants: Mix(share: 1.5))]", "from 0 to 1"),
        ("repositories: [(name: \"r\", wants: Items({\"prize\": 1}))]", "did you mean `price`?"),
        ("repositories: [(name: \"r\", wants: Items({\"price\": 1, \"price\": 2}))]", "given twice"),
        ("repositories: [(name: \"r\", wants: Clients([All(1), All(\"1s\")]))]", "in value and in time"),
        ("repositories: [(name: \"r\", parent: \"orign\")]", "did you mean `origin`?"),
        ("repositories: [(name: \"a\", parent: \"b\"), (name: \"b\", parent: \"a\")]", "`a` -> `b` -> `a`"),
        ("repositories: [(name: \"r\", count: 2), (name: \"r-2\")]", "two nodes are named `r-2`"),
        ("repositories: [(name: \"r\", count: 0)]", "1 or more"),
    ] {
        assert_line_refused(line, &[phrase]);
    }
}

#[test]
fn senseless_protocols_and_events_are_refused() {
    for (protocol, phrase) in [
        ("Pull(ttr_min: \"2m\")", "`ttr_min` (120s) is above `ttr_max` (60s)"),
        ("Papopl(ttr_max: \"1ms\")", "is above `ttr_max`"),
        ("Periodic(every: \"0s\")", "cannot be zero"),
        ("Periodic()", "`every` is missing"),
        ("Pull(w: 1.5)", "from 0 to 1"),
        ("Deadband(min_interval: \"9s\", max_interval: \"1s\")", "is above `max_interval`"),
        ("Deadband(width: \"1s\")", "cannot be a time"),
        ("Push", "takes brackets"),
    ] {
        assert_line_refused(&format!("proxies: [(name: \"p\", wants: All(1), protocol: {protocol})]"), &[phrase]);
    }
    for (line, phrase) in [
        (r#"proxies: [(name: "p", wants: All("1m"), protocol: Pull())]"#, "cannot keep a tolerance in time"),
        (r#"proxies: [(name: "p")], repositories: [(name: "r", parent: "p")]"#, "cannot be a repository's parent"),
        (r#"events: [Crash(node: "orign", at: "1s")]"#, "did you mean `origin`?"),
        (r#"events: [Cut(node: "origin", peer: "origin", at: "1s")]"#, "two different nodes"),
        (r#"events: [Lossy(node: "origin", at: "1s", loss: 10)]"#, "from 0 to 1"),
        (r#"events: [Leave(node: "origin", at: "1s")]"#, "only repositories"),
        (
            r#"events: [Crash(node: "origin", at: "1s", down: "5s"), Crash(node: "origin", at: "2s")]"#,
            "already down at 2s",
        ),
    ] {
        assert_line_refused(line, &[phrase]);
    }
}

#[test]
fn senseless_queries_and_groups_are_refused() {
    for (query, phrase) in [
        (r#"weights: {"prize": 1}, threshold: 1"#, "did you mean `price`?"),
        (r#"weights: {"price": 0}, threshold: 1"#, "is zero"),
        (r#"weights: {}, threshold: 1"#, "has no items"),
        (r#"weights: {"price": 1}, threshold: "mean""#, "or \"median\""),
        (r#"weights: {"price": 1}, threshold: 1, method: PushCea(gamma: 2)"#, "unknown field `gamma`"),
        (r#"weights: {"price": 1}, threshold: 1, method: PullCea(c_min: 2)"#, "is above `c_max`"),
    ] {
        assert_line_refused(&format!("proxies: [(name: \"p\", queries: [(name: \"q\", {query})])]"), &[phrase]);
    }
    for (group, phrase) in [
        (r#"items: ["price"], within: "1m""#, "two or more"),
        (r#"items: ["price", "price"], within: "1m""#, "two items are named"),
        (r#"items: ["price", "sise"], within: "1m""#, "did you mean `size`?"),
        (r#"items: ["price", "size"], within: "1m""#, "keeps no copy of `size`"),
        (r#"items: ["price", "size"], within: "1m", method: Adaptive"#, "needs a tolerance in value"),
        (r#"items: ["price", "size"], within: 1, method: Triggered"#, "needs a tolerance in time"),
        (r#"items: ["price", "size"], within: "1m", method: Triggered"#, "needs a proxy that polls"),
        (r#"items: ["price", "size"], within: 1, method: Partitioned, of: Ratio"#, "needs a linear function"),
        (r#"items: ["price", "size"], within: 1, method: Adaptive, of: Sum([1, 0])"#, "is zero"),
    ] {
        assert_line_refused(
            &format!("proxies: [(name: \"p\", wants: Items({{\"price\": 1}}), groups: [(name: \"g\", {group})])]"),
            &[phrase],
        );
    }
    assert_line_refused(
        r#"proxies: [(name: "p", wants: All(1), protocol: Limd())]"#,
        &["cannot keep a tolerance in value"],
    );
}

#[test]
fn sizes_past_the_limits_are_refused_before_they_are_built() {
    assert_line_refused("repositories: [(name: \"r\", count: 18446744073709551615)]", &["at most 200,000"]);
    assert_line_refused("network: Routers(count: 99999999999)", &["at most 1,000,000"]);
    assert_line_refused(&format!("repositories: {}", "[".repeat(100_000)), &["nested more than 32"]);
    let here = folder(&[]);
    assert_refused(here.path(), &["run", "cooperation", "--set", "duration=100y"], &["samples are past the limit"]);
    assert_refused(
        here.path(),
        &["run", "cooperation", "--set", "sources.exchange.items.count=999999"],
        &["items are past"],
    );
    std::fs::File::create(here.path().join("big.ron")).unwrap().set_len(1 << 30).unwrap();
    assert_refused(here.path(), &["run", "big.ron"], &["the limit is 16,777,216"]);
}

#[test]
fn missing_and_empty_files_are_named() {
    let reading = |file: &str| format!("Scenario(\n  sources: [(name: \"s\", items: File(path: \"{file}\"))],\n)");
    let files = [
        ("empty.ron", "// soon\n"),
        ("a.ron", &reading("tick.csv")),
        ("b.ron", &reading("ticks.csv")),
        ("ticks.csv", ""),
    ];
    let here = folder(&files);
    assert_refused(here.path(), &["run", "empty.ron"], &["empty.ron", "is empty", "driftline init"]);
    assert_refused(here.path(), &["run", "emtpy.ron"], &["did you mean `empty.ron`?"]);
    assert_refused(here.path(), &["run", "coperation"], &["did you mean `cooperation`?"]);
    assert_refused(here.path(), &["run", "."], &["not a regular file"]);
    assert_refused(here.path(), &["check", "a.ron"], &["a.ron:2:", "did you mean `ticks.csv`?"]);
    assert_refused(here.path(), &["check", "b.ron"], &["ticks.csv", "is empty"]);
    std::fs::write(here.path().join("ticks.csv"), "time,item,value\n0,A,1\n1,A,abc\n").unwrap();
    assert_refused(here.path(), &["check", "b.ron"], &["ticks.csv:3", "`abc`"]);
}

#[test]
fn bad_options_are_refused() {
    for option in [["--threads", "0"], ["--speed", "0"], ["--speed", "NaN"], ["--set", "seed"], ["--clock", "sun"]] {
        assert_refused(folder(&[]).path(), &[&["run", "missed-update"], &option[..]].concat(), &[option[0]]);
    }
}

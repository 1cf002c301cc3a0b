//! Text that is no table: logs, `name=value` cells and standard input.

use serde_json::{Value as Json, json};

use crate::support::*;

const LOG: &str = "2024-03-01 10:00:00 INFO pump a took 12 ms\n\
                   starting again\n\
                   2024-03-01 10:00:05 WARN slow pump b took 70 ms\n\
                   2024-03-01 10:00:09 INFO the other pump a took 15 ms\n";

/// The span, and each item's name, samples and greatest value.
fn summary(found: &Json) -> Json {
    let items = found["items"].as_array().unwrap().iter();
    json!([found["span_s"], items.map(|item| json!([item["name"], item["samples"], item["max"]])).collect::<Vec<_>>()])
}

fn piped(folder: &std::path::Path, arguments: &[&str], input: &str) -> Json {
    let done = driftline(folder, arguments).arg("--json").write_stdin(input).assert().success();
    serde_json::from_slice(&done.get_output().stdout).unwrap()
}

#[test]
fn named_groups_are_columns_and_other_lines_are_skipped() {
    let here = folder(&[("t.log", LOG)]);
    let line = r"^(?<time>\S+ \S+) .*pump (?<item>\w) took (?<value>\d+)";
    let found = json(here.path(), &["inspect", "t.log", "--line", line]);
    assert_eq!(summary(&found), json!([9.0, [["a", 2, 15.0], ["b", 1, 70.0]]]));
    assert_eq!(found["files"][0]["row_counts"]["skipped"], 1);
    for (line, phrase) in
        [("(?<time>", "not a regular expression"), (r"(\d+)", "no named group"), ("(?<t>zz)", "no line matches")]
    {
        assert_refused(here.path(), &["inspect", "t.log", "--line", line], &["t.log", phrase]);
    }
}

#[test]
fn the_line_that_a_refusal_offers_reads_the_log() {
    let here = folder(&[("t.log", LOG)]);
    let refusal = driftline(here.path(), &["inspect", "t.log"]).output().unwrap().stderr;
    let refusal = String::from_utf8(refusal).unwrap();
    let line = refusal.split_once("--line '").unwrap().1.split_once('\'').unwrap().0;
    assert_eq!(summary(&json(here.path(), &["inspect", "t.log", "--line", line])), json!([9.0, [["value", 3, 70.0]]]));
}

#[test]
fn a_common_access_log_gives_a_version_for_each_request() {
    let text = "::1 - ann [01/Mar/2024:10:00:00 +0100] \"GET /a?x=1 HTTP/1.1\" 200 5\n\
                ::1 - - [01/Mar/2024:09:00:07 +0000] \"-\" 408 -\n\
                ::1 - - [01/Mar/2024:09:00:08 +0000] \"GET /a?x=1 HTTP/2.0\" 304 -\n";
    assert_eq!(summary(&json(folder(&[("t", text)]).path(), &["inspect", "t"])), json!([8.0, [["/a?x=1", 2, 1.0]]]));
}

#[test]
fn assignments_give_headings_or_items() {
    for text in [
        "ts=1709251200 heat=20.5 damp=40\nts=1709251210 heat=21.5 damp=41\n",
        "time,payload\n0,heat=20.5\n0,damp=40\n10,heat=21.5\n10,damp=41\n",
    ] {
        let found = json(folder(&[("t", text)]).path(), &["inspect", "t"]);
        assert_eq!(summary(&found), json!([10.0, [["damp", 2, 41.0], ["heat", 2, 21.5]]]), "{text}");
    }
}

#[test]
fn json_may_be_in_a_markdown_fence() {
    for json_text in [r#"[{"t": 0, "x": 1}, {"t": 4, "x": 2}]"#, r#"{"rows": [{"t": 0, "x": 1}, {"t": 4, "x": 2}]}"#] {
        let found = json(folder(&[("t", &format!("```json\n{json_text}\n```\n"))]).path(), &["inspect", "t"]);
        assert_eq!(summary(&found), json!([4.0, [["x", 2, 2.0]]]));
    }
}

#[test]
fn a_dash_is_standard_input() {
    let here = folder(&[]);
    let trace = "time,x\n0,1\n4,2\n8,5\n";
    assert_eq!(summary(&piped(here.path(), &["inspect", "-"], trace)), json!([8.0, [["x", 3, 5.0]]]));
    assert_eq!(piped(here.path(), &["inspect", "-"], "from,to,delay\na,b,4\n")["links"], 1);

    piped(here.path(), &["init", "sub/mine", "--trace", "-"], trace);
    assert_eq!(json(here.path(), &["run", "sub/mine.ron"])["duration_s"], 8.0);
    let other = ["run", "sub/mine.ron", "--set", "sources.origin.items.path=-"];
    assert_eq!(piped(here.path(), &other, "time,x\n0,1\n3,2\n")["duration_s"], 3.0);
    let scenario = r#"(duration: "7s", sources: [(name: "s", items: Stocks(count: 1))])"#;
    assert_eq!(piped(here.path(), &["run", "-"], scenario)["duration_s"], 7.0);
}

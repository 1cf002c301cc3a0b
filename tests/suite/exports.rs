//! What other programs export: the reading, the account of it, and the refusals.

use parquet::basic::Compression;
use serde_json::{Value as Json, json};

use crate::support::*;

fn inspect(text: &str, options: &[&str]) -> Json {
    json(folder(&[("t", text)]).path(), &[&["inspect", "t"], options].concat())
}

/// The span in seconds, and each item's name, samples, least and most.
fn summary(text: &str, options: &[&str]) -> Json {
    let found = inspect(text, options);
    let items = found["items"]
        .as_array()
        .unwrap()
        .iter()
        .map(|item| json!([item["name"], item["samples"], item["min"], item["max"]]));
    json!([found["span_s"], items.collect::<Vec<_>>()])
}

#[test]
fn odd_times_are_read() {
    for (times, span) in [
        (["10.00.00", "10.00.30", "10.02.00"], 120.0),
        (
            [
                "2024-06-04 10:00 - 2024-06-04 11:00",
                "2024-06-04 11:00 - 2024-06-04 12:00",
                "2024-06-04 12:00 - 2024-06-04 12:30",
            ],
            7_200.0,
        ),
        (["45447.25", "45447.5", "45448"], 64_800.0),
        (["1717495200", "1717495210000", "1717495220000000"], 20.0),
        (["2024-06-04 10:00:00 +0200 CEST", "2024-06-04 08:30:00 +0000 UTC", "2024-06-04 05:00:00 -0400 EDT"], 3_600.0),
    ] {
        let text = format!("date,x\n{},1\n{},2\n{},3\n", times[0], times[1], times[2]);
        assert_eq!(summary(&text, &[]), json!([span, [["x", 3, 1.0, 3.0]]]), "{text}");
    }
}

#[test]
fn the_repeated_hour_of_autumn_is_unfolded_and_said() {
    let clock = ["01:40", "02:00", "02:20", "02:40", "02:00", "02:20", "02:40", "03:00"];
    let rows: String = clock.iter().zip(1..).map(|(time, value)| format!("2024-10-27 {time},{value}.5\n")).collect();
    let found = inspect(&format!("time,x\n{rows}"), &[]);
    assert_eq!((&found["span_s"], &found["files"][0]["row_counts"]["overwritten"]), (&json!(7.0 * 1_200.0), &json!(0)));
    assert!(found["warnings"][0].as_str().unwrap().contains("2024-10-27 02:00 is repeated"));
}

#[test]
fn odd_and_damaged_tables_keep_their_rows() {
    for text in [
        "time,x\n0,1\n10,2\n20,3\nTotal,6\n",
        "time,x\nr1,0,1\nr2,10,2\nr3,20,3\n",
        "<TIME>\t<x>\n0\t1\n10\t2\n20\t3\n",
        "time,x,note\n0,1,\"6 inch\n10,2,ok\n20,3,ok\n",
        "time,value,unit\n0,1,kW\n10,2000,W\n20,3,kW\n",
        "time,x\n0,1\n5,-999999\n10,2\n20,3\n",
        "site_no,datetime,tz_cd,x\n0164,2024-03-10 01:59:50,EST,1\n0164,2024-03-10 03:00:00,EDT,2\n0164,2024-03-10 03:00:10,EDT,3\n",
        "time,symbol,price\n0,ON,1\n10,ON,2\n20,ON,3\n",
        r#"{"0": {"time": 0, "x": 1}, "1": {"time": 10, "x": 2}, "2": {"time": 20, "x": 3}}"#,
        r#"{"data": {"values": [[1709251200000, 1709251210000, 1709251220000], [1, 2, 3]]}}"#,
        r#"{"nodes": [{"name": "x", "samples": [[1709251200, 1], [1709251210, 2], [1709251220, 3]]}]}"#,
        "time,x\n0,1 kW\n10,2000 W\n20,3kW\n",
    ] {
        let found = summary(text, &[]);
        assert_eq!(
            (&found[0], &found[1][0].as_array().unwrap()[1..]),
            (&json!(20.0), &[json!(3), json!(1.0), json!(3.0)][..]),
            "{text}"
        );
    }
}

#[test]
fn every_row_and_column_is_accounted_for() {
    let text = "Log\nrow,time,sensor,plant,value\n1,0,a,P,on\n2,0,b,P,2\n3,5,a,P,7\n4,5,a,P,off\n5,5,b,P,Bad\n6,9,b,P,\n7,9,a,P,3\n8,12,b,P,4\n";
    let file = &inspect(text, &[])["files"][0];
    assert_eq!(file["row_counts"], json!({"used": 5, "overwritten": 1, "empty": 2, "skipped": 2, "unreadable": 0}));
    let roles: Vec<_> = file["columns"].as_array().unwrap().iter().map(|column| &column["role"]).collect();
    assert_eq!(roles, ["row_number", "time", "item", "constant", "value"]);
    assert_eq!(file["status_words"], 1);
    let here = folder(&[
        ("t", text),
        ("s.ron", r#"(sources: [(name: "s", items: File(path: "t"))], repositories: [(name: "r", wants: All(1))])"#),
    ]);
    assert!(json(here.path(), &["run", "s.ron"])["warnings"].to_string().contains("2 of 8 rows have no value"));
}

#[test]
fn files_with_next_to_no_good_rows_are_refused() {
    let one_line = r#"{"rows": [{"time": 0, "x": 1}, {"time": "4x4", "x": 2}, {"time": 2, "x": 3}, {"time": 3, "x": 4}, {"time": "soon", "x": 5}]}"#;
    assert_refused(folder(&[("t", one_line)]).path(), &["inspect", "t", "--time", "time"], &["t:1", "`4x4`"]);
}

#[test]
fn a_guess_that_could_be_wrong_is_said() {
    let trades = inspect("1520000001,5,1709251200000\n1520000002,6,1709251260000\n1520000003,7,1709251320000\n", &[]);
    assert_eq!(trades["span_s"], 120.0);
    for (found, phrase) in [
        (trades, "the time is taken from `#3`"),
        (inspect("time,price,currency\n0,1,EUR\n1,2,EUR\n", &[]), "`currency` is constant"),
        (inspect("time,state\n0,open\n1,open\n2,closed\n", &[]), "no column holds numbers"),
        (inspect("time,value,unit\n0,20,°C\n1,21,°C\n2,70,°F\n", &[]), "from `°C` to `°F`"),
        (inspect("time,item,value\n0,ibm,1\n1,IBM,2\n2,ibm,3\n", &[]), "spell them alike"),
    ] {
        assert!(found["warnings"].to_string().contains(phrase), "{found}");
    }
}

#[test]
fn partitions_name_their_items_unless_they_are_by_time() {
    let here = folder(&[]);
    for (partition, start) in [("probe=a/day=1", 0), ("probe=a/day=2", 10), ("probe=b/day=1", 0)] {
        let partition = here.path().join("all").join(partition);
        std::fs::create_dir_all(&partition).unwrap();
        std::fs::write(partition.join("part.csv"), format!("time,x\n{start},1\n{},2\n", start + 5)).unwrap();
    }
    let found = json(here.path(), &["inspect", "all"]);
    let items: Vec<_> =
        found["items"].as_array().unwrap().iter().map(|item| json!([item["name"], item["samples"]])).collect();
    assert_eq!(items, [json!(["a.x", 4]), json!(["b.x", 2])]);
}

#[test]
fn options_settle_the_item_and_the_records() {
    let text = "time,room,kind,value\n0,a,x,1\n1,a,y,2\n2,b,x,3\n";
    let names = inspect(text, &["--item", "room", "--item", "kind"])["items"].as_array().unwrap().len();
    assert_eq!((names, inspect(text, &["--item", "none"])["items"][0]["samples"].clone()), (3, json!(3)));
    let document = r#"{"bids": [{"t": 0, "p": 1}, {"t": 4, "p": 2}], "fees": {"all": [{"time": 0, "fee": 7}, {"time": 9, "fee": 8}]}}"#;
    assert_eq!(summary(document, &["--records", "fees.all"]), json!([9.0, [["fee", 2, 7.0, 8.0]]]));
}

#[test]
fn other_formats_are_named_with_a_way_to_convert_them() {
    let here = folder(&[]);
    for (bytes, phrases) in [
        (&b"SQLite format 3\0\0\0"[..], ["SQLite", "sqlite3"]),
        (b"\xfd7zXZ\0\0", ["xz", "unxz"]),
        (b"<?xml version='1.0'?><rows><row t='1'/></rows>", ["XML", "read_xml"]),
        (b"vat,probe=P7 heat=20.25 1717495200000000000\n", ["line protocol", "influx query"]),
        (b"digraph G {\n a -> b\n}\n", ["DOT", "gv2gml"]),
    ] {
        std::fs::write(here.path().join("t"), bytes).unwrap();
        assert_refused(here.path(), &["inspect", "t"], &phrases);
    }
}

#[test]
fn zstd_has_a_limit_on_expansion_and_parquet_only_on_what_it_holds() {
    let (here, name) = (folder(&[]), "x".repeat(20_000));
    let ticks: Vec<_> = (0..2_000).map(|time| (time, &*name, 1.0)).collect();
    std::fs::write(here.path().join("t.parquet"), ticks::as_parquet(&ticks, Compression::SNAPPY)).unwrap();
    let rows = format!("1,2,{name}\n").repeat(2_000);
    std::fs::write(here.path().join("t.zst"), zstd::encode_all(format!("time,x,note\n{rows}").as_bytes(), 1).unwrap())
        .unwrap();
    assert_refused(here.path(), &["inspect", "t.zst"], &["t.zst", "more than the limit of 16,777,216 bytes"]);
    assert_eq!(json(here.path(), &["inspect", "t.parquet"])["items"][0]["samples"], 2_000);
}

fn wanting(wants: &str) -> String {
    let steps = ["temp-1", "temp-2", "temp-20", "rain", "a*"]
        .map(|name| format!("\"{name}\": [(0, 0), (1, 1), (2, 2), (3, 3), (4, 4), (5, 5), (6, 6)]"));
    format!(
        r#"(duration: "9s", sources: [(name: "s", items: Inline({{{}}}))], repositories: [(name: "r", wants: Items({{{wants}}}))])"#,
        steps.join(", ")
    )
}

/// Six steps of 1 are pushed six times within 0.5, three within 1.5, twice within 2.5 and never within 9.
#[test]
fn an_exact_name_wins_and_then_the_pattern_that_spells_out_most() {
    for (wants, pushes) in [
        (r#""temp-*": 0.5"#, 18),
        (r#""temp-?": 0.5"#, 12),
        (r#""temp-2": 2.5, "temp-*": 0.5"#, 14),
        (r#""*": 9, "temp-2*": 1.5, "temp-*": 0.5"#, 12),
        (r#""a*": 0.5"#, 6),
    ] {
        assert_eq!(
            json(folder(&[("s.ron", &wanting(wants))]).path(), &["run", "s.ron"])["messages"]["push"],
            pushes,
            "{wants}"
        );
    }
    for (wants, phrases) in [
        (r#""tmp-2*": 1"#, ["no item matches `tmp-2*`", "`temp-2`"]),
        (r#""t*": 1, "*1": 2"#, ["both match", "`temp-1`"]),
    ] {
        assert_refused(folder(&[("s.ron", &wanting(wants))]).path(), &["check", "s.ron"], &phrases);
    }
}

#[test]
fn init_writes_patterns_for_many_items() {
    let row =
        |time: usize, at: usize| format!("{time},temp-{at},{}\n{time},load-{at},{}\n", time as f64 / 100.0, time * 10);
    let rows: String = (0..100).flat_map(|time| (0..30).map(move |at| row(time, at))).collect();
    let here = folder(&[("t.csv", &format!("time,item,value\n{rows}"))]);
    stdout(here.path(), &["init", "--trace", "t.csv"]);
    let written = std::fs::read_to_string(here.path().join("scenario.ron")).unwrap();
    assert!(
        written.contains("\"temp-*\": 0.05,") && written.contains("\"load-*\": 50,") && written.lines().count() < 30,
        "{written}"
    );
    assert_eq!(json(here.path(), &["run", "scenario.ron"])["items"].as_array().unwrap().len(), 60);
}

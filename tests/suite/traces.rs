//! Trace files, however they were saved.

use std::io::Write;

use driftline::internals::{TraceOptions, read_trace};
use proptest::prelude::*;
use serde_json::json;

use crate::support::*;

const CLEAN: &str = "time,item,value\n0,Aé,1200.5\n0,B,-2\n60,Aé,1201\n120,B,0.25\n86400,Aé,1199.75\n";

/// The same samples, each time in another form.
const FORMS: &[&str] = &[
    "\u{feff}Value;ITEM;Time\r\n1.200,5 €;Aé;0\r\n-2;B;0\r\n1.201;Aé;60\r\n;;\r\n2,5E-1;B;120\r\n1.199,75;Aé;86400",
    "Exported prices\r\r# raw\rsymbol\tts\tprice\r\t\tUSD\rAé\t1700000000000\t$1,200.50\rB\t1700000000000\t(2)\rAé\t1700000060000\t1201\r\
     B\t1700000120000\t.25\rAé\t1700086400000\t1199.75\r",
    "0 Aé   1200.5\n  0 B -2\n60 Aé 7\n60 Aé 1201\n120 B 0.25\n86400 Aé 1199.75\n",
    "\"Aé\",\"B\",\"Date\"\n1199.75,NA,2024-03-01T01:00:00+01:00\n,0.25,2024-02-29T00:02:00Z\n1201,null,2024-02-28T19:01:00-05:00\n1200.5,-2,2024-02-29\n",
    "Price,Aé,B\nTicker,X,X\nDatetime,,\n12/01/2024 00:02,,0.25\n13/01/2024 00:00,1199.75,\n12/01/2024 00:00,1200.5,-2\n12/01/2024 00:01,1201,\n",
    "Day,Clock,Aé,B\n\"Jan 5, 2024\",12:00 AM,1200.5,-2\n\"Jan 5, 2024\",12:01 AM,1201,-2\n\"Jan 5, 2024\",12:02 AM,1201,0.25\n\"Jan 6, 2024\",12:00 AM,1199.75,-\n",
    "#YY MM DD hh mm Aé B\n#yr mo dy hr mn m m\n2024 01 31 00 00 1200.5 -2\n2024 01 31 00 01 1201 MM\n2024 01 31 00 02 MM 0.25\n2024 02 01 00 00 1199.75 MM\n",
    "{\"t\":0,\"Aé\":1200.5,\"B\":-2}\n{\"t\":60,\"Aé\":\"1201\"}\n\n{\"B\":0.25,\"t\":120}\n{\"t\":86400,\"Aé\":1199.75,\"B\":null}\n",
    "[\n {\"time_us\": 0, \"name\": \"A\\u00e9\", \"value\": 1200.5}, {\"time_us\": 0, \"name\": \"B\", \"value\": -2},\n \
     {\"time_us\": 6e7, \"name\": \"Aé\", \"value\": 1201}, {\"time_us\": 12e7, \"name\": \"B\", \"value\": 0.25},\n \
     {\"time_us\": 864e8, \"name\": \"Aé\", \"value\": 1199.75}\n]",
];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn report(files: &[(&str, &[u8])], options: &str) -> driftline::Report {
    let scenario = format!(
        r#"(network: Fixed("9s"), sources: [(name: "s", items: File({options}))], repositories: [(name: "r", wants: Items({{"Aé": 0.5, "B": 1}}))])"#
    );
    let here = folder(&[("s.ron", &scenario)]);
    files.iter().for_each(|(name, bytes)| std::fs::write(here.path().join(name), bytes).unwrap());
    let mut report = driftline::run(&driftline::Scenario::load(here.path().join("s.ron")).unwrap()).unwrap();
    (report.timing, report.warnings) = Default::default();
    report
}

#[test]
fn every_form_gives_the_clean_files_report() {
    let clean = report(&[("t", CLEAN.as_bytes())], "path: \"t\"");
    assert_eq!((clean.duration_s, clean.messages.push, clean.violation_ms.count), (86_400.0, 2, 1));
    let wide: Vec<u8> = CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let encoded = [gzip(CLEAN.as_bytes()), [&[0xff, 0xfe], &wide[..]].concat(), wide.clone()];
    for bytes in FORMS.iter().map(|form| form.as_bytes()).chain(encoded.iter().map(Vec::as_slice)) {
        assert_eq!(report(&[("t", bytes)], "path: \"t\""), clean, "{}", String::from_utf8_lossy(bytes));
    }
    assert_eq!(
        report(&[("t", &encoding_rs::WINDOWS_1252.encode(CLEAN).0)], "path: \"t\", encoding: \"latin1\""),
        clean
    );
    let halves: [(&str, &[u8]); 2] =
        [("2.csv", b"t,B\n120,0.25\n"), ("1.csv", "t,Aé,B\n0,1200.5,-2\n60,1201,\n86400,1199.75,\n".as_bytes())];
    assert_eq!(report(&halves, "path: \"*.csv\""), clean);
    let raw = "0,Aé,120050,x\n0,B,-200,x\n1,Aé,120100,x\n1,C,5,x\n2,B,25,x\n3,B,-1,x\n1440,Aé,119975,x\n2000,B,9,x\n";
    let options = r##"path: ["t"], time: "#1", time_unit: "m", item: "#2", value: "#3", missing: "-1", scale: 0.01, items: ["Aé", "B"], until: "1d""##;
    assert_eq!(report(&[("t", raw.as_bytes())], options), clean);
}

#[test]
fn what_a_file_does_not_settle_is_said_with_its_option() {
    let files = [
        ("dates.csv", "date,x\n11/5/2019,1\n11/6/2019,2\n"),
        ("commas.csv", "time;x\n0;1,234\n1;2,345\n"),
        ("bare.csv", "5000,1\n7000,2\n"),
    ];
    let here = folder(&files);
    assert_refused(here.path(), &["inspect", "dates.csv"], &["dates.csv:2", "`11/5/2019`", "--time-format"]);
    let span = |format| json(here.path(), &["inspect", "dates.csv", "--time-format", format])["span_s"].clone();
    assert_eq!(["month-first", "day-first", "%d/%m/%Y"].map(span), [86_400.0, 31.0 * 86_400.0, 31.0 * 86_400.0]);
    assert_refused(here.path(), &["inspect", "commas.csv"], &["`1,234`", "--decimal"]);
    assert_refused(here.path(), &["inspect", "bare.csv", "--value", "y"], &["no column `y`"]);
    assert!(json(here.path(), &["inspect", "bare.csv"])["warnings"].to_string().contains("--time-unit"));
}

#[test]
fn a_late_row_can_settle_the_order_of_dates() {
    let here = folder(&[("t.csv", &format!("date,x\n{}1/13/2020,2\n", "1/2/2020,1\n".repeat(5_000)))]);
    assert_eq!(json(here.path(), &["inspect", "t.csv"])["span_s"], 11.0 * 86_400.0);
}

#[test]
fn a_few_unreadable_rows_are_named_and_many_are_refused() {
    let rows = |count| format!("time,x\r\n\r\n0,1\r\n1,4x4y\r\n{}", "2,3\r\n".repeat(count));
    let here = folder(&[("few.csv", &rows(200)), ("many.csv", &rows(5))]);
    assert!(
        json(here.path(), &["inspect", "few.csv"])["warnings"][0]
            .as_str()
            .unwrap()
            .starts_with("few.csv: line 4 is left out: `4x4y`")
    );
    assert_refused(here.path(), &["inspect", "many.csv"], &["many.csv:4", "`4x4y`"]);
}

#[test]
fn inspect_describes_a_window_and_init_writes_it_into_a_scenario() {
    let here = folder(&[("a.csv", "time,x\n0,10\n10,10.01\n20,10.02\n30,11\n"), ("b.csv", "time,x\n0,5\n30,5\n")]);
    let found = json(here.path(), &["inspect", "a.csv", "b.csv"]);
    let expected = json!({"name": "a.x", "samples": 4, "min": 10.0, "max": 11.0, "changes": 3, "changes_per_second": 0.1, "typical_step": 0.01, "tolerance": 0.05});
    assert_eq!((&found["items"][0], &found["items"][1]["name"]), (&expected, &json!("b.x")));
    stdout(here.path(), &["init", "sub/mine", "--trace", "a.csv", "--from", "5s", "--until", "25s", "--scale", "2.5"]);
    let report = json(here.path(), &["run", "sub/mine.ron"]);
    assert_eq!(
        (&report["duration_s"], &report["items"][0]["changes"], &report["items"][0]["copies"]),
        (&json!(20.0), &json!(2), &json!(10))
    );
}

#[test]
fn bombs_and_deep_nesting_are_refused() {
    let here = folder(&[
        ("deep.json", &"[".repeat(100_000)),
        ("long.csv", &format!("time,x\n0,1\n1,\"{}", "9".repeat(5 << 20))),
    ]);
    std::fs::write(here.path().join("bomb.gz"), gzip(&vec![b'\n'; 1 << 20]).repeat(2_000)).unwrap();
    assert_refused(here.path(), &["inspect", "deep.json"], &["nested too deeply"]);
    assert_refused(here.path(), &["inspect", "long.csv"], &["long.csv:3", "quote is not closed"]);
    assert_refused(here.path(), &["inspect", "bomb.gz"], &["bomb.gz"]);
}

proptest! {
    #![proptest_config(seeded(600))]
    #[test]
    fn a_damaged_trace_is_read_in_order_or_refused(bytes in random::damaged(FORMS)) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        match read_trace(&[file.path().to_owned()], &TraceOptions::default()) {
            Ok(recording) => prop_assert!(recording.items.values().all(|samples| !samples.times.is_empty() && samples.times.is_sorted())),
            Err(error) => prop_assert!(error.to_string().contains("help:")),
        }
    }

    #[test]
    fn a_damaged_scenario_is_read_or_refused(bytes in random::damaged(&[include_str!("../../scenarios/missed-update.ron"), include_str!("../../scenarios/newsroom.ron")])) {
        let outcome = driftline::Scenario::from_ron(&String::from_utf8_lossy(&bytes)).and_then(|mut scenario| scenario.set("duration", "9s").and_then(|()| scenario.check()));
        prop_assert!(outcome.err().is_none_or(|error| error.to_string().contains("help:")));
    }
}

//! The data gives each column its part, whatever the headings say.

use std::collections::BTreeMap;

use driftline::internals::{TraceOptions, read_trace};
use serde_json::{Value as Json, json};

use crate::support::*;

/// 2024-03-01T00:00:00Z
const START: i64 = 1_709_251_200;

fn table(header: &str, rows: usize, row: impl Fn(i64) -> String) -> String {
    (0..rows as i64).fold(format!("{header}\n"), |text, number| text + &row(number) + "\n")
}

fn inspect(text: &str, options: &[&str]) -> Json {
    json(folder(&[("t", text)]).path(), &[&["inspect", "t"], options].concat())
}

/// The number of samples of each item.
fn samples(found: &Json) -> BTreeMap<&str, u64> {
    let items = found["items"].as_array().unwrap().iter();
    items.map(|item| (item["name"].as_str().unwrap(), item["samples"].as_u64().unwrap())).collect()
}

/// A repeatable scatter over 0 to 96.
fn noise(number: i64) -> i64 {
    number * number * 31 % 97
}

#[test]
fn a_column_that_makes_the_time_finer_is_part_of_it() {
    let level = |row: i64| format!("{}.5", row * row / 10);
    for (header, time, span) in [
        ("date,q", (|row| format!("2024-03-{:02},{}", 1 + row / 24, row % 24)) as fn(i64) -> String, 47.0 * 3_600.0),
        ("a,b,c", |row| format!("2024,61,{}", row / 4 * 100 + row % 4 * 15), 47.0 * 900.0),
        ("date,hour,minute", |row| format!("2024-03-01,{},{}", row / 6, row % 6 * 10), 47.0 * 600.0),
        ("time,nsec", |row| format!("{},{}", START + row / 4, row % 4 * 250_000_000), 11.75),
        ("time,q", |row| format!("{},{}", START + row / 8, 500.0 + row as f64 / 8.0), 47.0 / 8.0),
        ("time", |row| format!("{} days {:02}:00:00", row / 24, row % 24), 47.0 * 3_600.0),
    ] {
        let text = table(&format!("{header},x"), 48, |row| format!("{},{}", time(row), level(row)));
        for options in [&[][..], &["--time", header]] {
            let found = inspect(&text, options);
            assert_eq!((samples(&found), &found["span_s"]), ([("x", 48)].into(), &json!(span)), "{header} {options:?}");
        }
    }
}

#[test]
fn item_numbers_are_not_taken_for_hours() {
    let text = table("date,q,x", 60, |row| format!("2024-03-{:02},{},{}.5", 1 + row / 3, 1 + row % 3, noise(row)));
    assert_eq!(samples(&inspect(&text, &[])), [("1", 20), ("2", 20), ("3", 20)].into());
}

#[test]
fn ids_that_fill_a_day_are_not_its_hours() {
    let text = table("date,q,x", 240, |row| format!("2024-03-{:02},{},{}.5", 1 + row / 24, 1 + row % 24, noise(row)));
    assert_eq!(samples(&inspect(&text, &[])).into_values().collect::<Vec<_>>(), [10; 24]);
}

#[test]
fn a_setting_that_smooths_one_column_and_breaks_up_another_does_not_name_items() {
    let row = |row: i64| {
        format!("{},{},{}.{},{}.5", START + 7 * row, 1 + noise(row) % 5, 100 * (noise(row) % 5), row % 7, row / 3)
    };
    assert_eq!(samples(&inspect(&table("time,fan,watts,heat", 300, row), &[])).len(), 3);
}

#[test]
fn a_timeout_is_kept_but_sets_no_tolerance() {
    let text = table("time,x", 60, |row| format!("{},{}", 7 * row, if row % 2 == 0 { 5_000 } else { row }));
    let found = inspect(&text, &[]);
    assert_eq!((samples(&found)["x"], &found["items"][0]["tolerance"]), (60, &json!(5.0)));
    assert!(found["warnings"].to_string().contains("5000 comes again and again"));
}

#[test]
fn units_are_converted_across_files_and_after_bare_numbers() {
    let here = folder(&[("a.csv", "time,x\n0,900\n5,1200 W\n7,1.3 kW\n"), ("b.csv", "time,x\n10,1.5 kW\n15,2 kW\n")]);
    let item = &json(here.path(), &["inspect", "."])["items"][0];
    assert_eq!((&item["min"], &item["max"]), (&json!(900.0), &json!(2_000.0)));
}

#[test]
fn a_reading_that_another_follows_does_not_name_items() {
    let amps = |row: i64| (noise(row) / 4) as f64 / 10.0 + (row % 7) as f64 / 70.0;
    let text = table("time,watts,amps", 400, |row| format!("{},{},{:.3}", START + 5 * row, noise(row) / 4, amps(row)));
    assert_eq!(samples(&inspect(&text, &[])), [("amps", 400), ("watts", 400)].into());
}

#[test]
fn a_numeric_id_is_found_in_a_file_that_is_sorted_by_it_and_longer_than_the_survey() {
    let row = |row: i64| format!("{},{},{}.5", START + row % 3_000 * 10 + row / 3_000, 7_001 + row / 3_000, noise(row));
    assert_eq!(samples(&inspect(&table("time,q,x", 6_000, row), &[])), [("7001", 3_000), ("7002", 3_000)].into());
}

#[test]
fn two_columns_of_numbers_name_a_grid() {
    let row = |row: i64| format!("{},{}.5,{}.5,{}.25", START + row / 4 * 60, row % 2, row / 2 % 2, noise(row));
    assert_eq!(samples(&inspect(&table("time,p,q,x", 80, row), &[])).into_values().collect::<Vec<_>>(), [20; 4]);
}

#[test]
fn a_column_that_first_changes_late_is_named() {
    let row = |row: i64| format!("{row},a,{}.5,{}", noise(row), u8::from(row > 2_500));
    let text = table("time,item,value,spare", 3_000, row);
    assert!(inspect(&text, &[])["warnings"].to_string().contains("not read: `spare`"));
    assert_eq!(inspect(&text, &["--value", "value"])["warnings"], json!([]));
}

#[test]
fn a_gap_code_is_kept_on_request() {
    let text = table("time,x", 30, |row| format!("{},{}", 7 * row, if row % 3 == 0 { 999 } else { noise(row) }));
    let found = inspect(&text, &[]);
    assert_eq!((samples(&found)["x"], &found["files"][0]["row_counts"]["empty"]), (20, &json!(10)));
    assert_eq!(samples(&inspect(&text, &["--missing", "NA"]))["x"], 30);
}

#[test]
fn months_across_are_one_series() {
    let text =
        table("Year,Jan,Feb,Mar,Apr,Total", 3, |row| format!("{},1.5,2.5,3.5,{row}.5,{}.5", 2020 + row, 8 + row));
    assert_eq!(samples(&inspect(&text, &[])), [("Total", 3), ("value", 12)].into());
}

#[test]
fn files_that_share_no_time_are_joined_only_if_they_fit_together() {
    let names = |second_level: i64| {
        let part =
            |first: i64, level: i64| table("time,x", 20, |row| format!("{},{level}.{}", first + 2 * row, noise(row)));
        let here = folder(&[("a.csv", &part(0, 10)), ("b.csv", &part(1, second_level))]);
        let recording = read_trace(&[here.path().to_owned()], &TraceOptions::default()).unwrap();
        recording.items.into_keys().collect::<Vec<_>>()
    };
    assert_eq!(names(10), ["x"]);
    assert_eq!(names(30), ["a.x", "b.x"]);
}

#[test]
fn a_folders_bookkeeping_files_are_no_data() {
    let here =
        folder(&[("part.csv", "time,x\n0,1\n5,2\n"), ("_common_metadata", "PAR1\x15"), ("_metadata", "PAR1\x15")]);
    assert_eq!(samples(&json(here.path(), &["inspect", "."])), [("x", 2)].into());
}

#[test]
fn an_edge_list_may_have_a_row_of_units_and_a_total() {
    let found = inspect("from,to,delay\n,,us\na,b,1500\nb,c,2500\nTotal,all,4000\n", &[]);
    assert_eq!((&found["nodes"], &found["delay_ms"]["max"]), (&json!(3), &json!(2.5)));
    assert!(found["warnings"].to_string().contains("line 5 is left out as a total"));
}

//! The small scenarios in `tests/cases`, whose answers were worked out without driftline.
//!
//! Each folder's `expected.json` gives, for each scenario, some keys of the report. An expected value is a number,
//! `null`, or `[least, greatest]`.

use std::path::Path;

use driftline::Scenario;
use serde_json::Value;

use crate::support::*;

/// Follows a dotted key. An entry of a list goes by its `name` if it has one, and else by its index.
fn look_up<'a>(report: &'a Value, key: &str) -> Option<&'a Value> {
    key.split('.').try_fold(report, |within, step| match within {
        Value::Array(entries) => {
            let is_named =
                |(at, entry): &(usize, &Value)| entry.get("name").map_or(at.to_string() == step, |name| name == step);
            entries.iter().enumerate().find(is_named).map(|(_, entry)| entry)
        }
        _ => within.get(step),
    })
}

fn agrees(found: &Value, expected: &Value) -> bool {
    let bounds = match expected {
        Value::Array(bounds) => bounds.first().zip(bounds.last()),
        number => Some((number, number)),
    };
    match (found.as_f64(), bounds.and_then(|(least, greatest)| least.as_f64().zip(greatest.as_f64()))) {
        (Some(found), Some((least, greatest))) => (least - 1e-6..=greatest + 1e-6).contains(&found),
        _ => found == expected,
    }
}

#[test]
fn every_worked_case_gets_its_answer() {
    let mut faults = Vec::new();
    let mut cases = 0;
    for folder in entries(&Path::new(TESTS).join("cases")) {
        for (name, keys) in read_json(&folder.join("expected.json")).as_object().unwrap() {
            let scenario = Scenario::load(folder.join(format!("{name}.ron"))).unwrap();
            let report = serde_json::to_value(driftline::run(&scenario).unwrap()).unwrap();
            for (key, expected) in keys.as_object().unwrap() {
                let found = look_up(&report, key);
                if !found.is_some_and(|found| agrees(found, expected)) {
                    faults.push(format!("{name}: {key} is {found:?}, and should be {expected}"));
                }
            }
            cases += 1;
        }
    }
    assert!(cases > 0 && faults.is_empty(), "{}", faults.join("\n"));
}

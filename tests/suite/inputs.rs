//! The small invented files in `tests/inputs`, in the layouts that real tools export.
//!
//! `expected.json` gives each file's right reading, and `why`. If an entry has a `message`, an error or a warning with
//! that word in it is right too. `args` are options for `inspect`.

use std::path::Path;

use serde_json::Value;

use crate::support::*;

fn is_near(found: &Value, expected: &Value, margin: f64) -> bool {
    found.as_f64().zip(expected.as_f64()).is_some_and(|(found, expected)| (found - expected).abs() < margin)
}

fn has_figures(found: &Value, expected: &Value) -> bool {
    expected.as_object().into_iter().flatten().all(|(key, figure)| is_near(&found[key], figure, 1e-6))
}

fn is_right_topology(found: &Value, expected: &Value) -> bool {
    found["nodes"] == expected["nodes"]
        && found["links"] == expected["links"]
        && has_figures(&found["delay_ms"], &expected["delay_ms"])
}

/// An expected item goes by words of its name, joined with `&`.
fn is_right_trace(found: &Value, expected: &Value) -> bool {
    let Some(items) = found["items"].as_array() else { return false };
    let has_item = |(words, figures): (&String, &Value)| {
        let is_named = |item: &&Value| words.split('&').all(|word| item["name"].as_str().unwrap().contains(word));
        items.iter().filter(is_named).any(|item| has_figures(item, figures))
    };
    is_near(&found["span_s"], &expected["span_s"], 1e-3)
        && expected.get("item_count").is_none_or(|count| count == items.len())
        && expected["items"].as_object().into_iter().flatten().all(has_item)
}

fn is_read_right(folder: &Path, file: &str, expected: &Value) -> bool {
    let options = expected["args"].as_array().into_iter().flatten().map(|option| option.as_str().unwrap());
    let output = driftline(folder, &["inspect", file, "--json"]).args(options).output().unwrap();
    let (found, said) = match output.status.code() {
        Some(0) => {
            let found: Value = serde_json::from_slice(&output.stdout).unwrap();
            let warnings = found["warnings"].to_string();
            (found, warnings)
        }
        Some(2) => (Value::Null, String::from_utf8_lossy(&output.stderr).into_owned()),
        _ => return false,
    };
    let is_right = match expected["kind"].as_str() {
        Some("topology") => is_right_topology(&found, expected),
        Some("trace") => is_right_trace(&found, expected),
        _ => false,
    };
    let said = said.replace(file, "").to_lowercase();
    is_right || expected["message"].as_str().is_some_and(|word| said.contains(&word.to_lowercase()))
}

#[test]
fn every_export_is_read_right_or_says_why_not() {
    ["inputs", "inputs/more"].into_iter().for_each(check_folder);
}

fn check_folder(name: &str) {
    let folder = Path::new(TESTS).join(name);
    let all = read_json(&folder.join("expected.json"));
    let files = all.as_object().unwrap();
    let wrong = files.iter().filter(|(file, expected)| !is_read_right(&folder, file, expected));
    let faults: Vec<String> = wrong.map(|(file, expected)| format!("{file}: {}", expected["why"])).collect();
    assert!(!files.is_empty() && faults.is_empty(), "{}", faults.join("\n"));
}

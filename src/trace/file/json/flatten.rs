//! Parsing JSON one level at a time, and flattening a record into cells. Numbers stay as text, so they stay exact.

use serde_json::value::RawValue;

use super::scalars::{all_elements, is_scalar};
use crate::limits;
use crate::notation::Pairs;
use crate::tabular::heading::Heading;

/// Keys, with nested ones joined by dots, and their values.
pub type Fields = Vec<(String, String)>;

/// The most fields in a record: a value and a label for each item. The limit keeps a huge record from filling the
/// memory.
pub const MOST_FIELDS: usize = 2 * limits::ITEMS as usize;

pub fn elements(json: &str) -> Option<Vec<&str>> {
    json.starts_with('[').then_some(())?;
    Some(serde_json::from_str::<Vec<&RawValue>>(json).ok()?.into_iter().map(RawValue::get).collect())
}

pub fn entries(json: &str) -> Option<Vec<(String, &str)>> {
    json.starts_with('{').then_some(())?;
    Some(
        serde_json::from_str::<Pairs<&RawValue>>(json)
            .ok()?
            .0
            .into_iter()
            .map(|(key, value)| (key, value.get()))
            .collect(),
    )
}

/// The text of a scalar: a string's contents, an empty text for null, and anything else as written.
pub fn scalar(json: &str) -> Option<String> {
    match json {
        "null" => Some(String::new()),
        _ if json.starts_with('"') => serde_json::from_str(json).ok(),
        _ => Some(json.to_owned()),
    }
}

fn has_more_elements_than(most: usize, json: &str) -> bool {
    let mut count = 0;
    all_elements(json, |_| {
        count += 1;
        count <= most
    });
    count > most
}

/// Appends the scalars in `json` to `fields`, under `key`. Nested containers of more than `longest` entries are
/// skipped.
pub fn flatten(key: &str, json: &str, longest: usize, fields: &mut Fields) -> Option<()> {
    let within = |inner: &str| if key.is_empty() { inner.to_owned() } else { format!("{key}.{inner}") };
    let longest_here = if key.is_empty() { usize::MAX } else { longest };
    let children = match json.as_bytes().first()? {
        _ if fields.len() > MOST_FIELDS => return None,
        b'{' => entries(json)?,
        b'[' if has_more_elements_than(longest_here.min(MOST_FIELDS), json) => {
            return (longest_here < MOST_FIELDS).then_some(());
        }
        b'[' => (1..).map(|at| format!("#{at}")).zip(elements(json)?).collect(),
        _ => return scalar(json).map(|text| fields.push((key.to_owned(), text))),
    };
    if children.len() > longest_here {
        return Some(());
    }
    children.iter().try_for_each(|(inner, value)| flatten(&within(inner), value, longest, fields))
}

/// Flattens a record into one row. A record with a list of named readings gives one row per reading.
pub fn rows(record: &str, longest: usize) -> Option<Vec<Fields>> {
    let mut shared = Fields::new();
    let Some(entries) = entries(record) else {
        return (!is_scalar(record)).then(|| flatten("", record, longest, &mut shared))?.map(|()| vec![shared]);
    };
    let mut readings = None;
    for (key, value) in &entries {
        match named_readings(value) {
            Some(list) if readings.is_none() => readings = Some(list),
            _ => flatten(key, value, longest, &mut shared)?,
        }
    }
    let Some(readings) = readings else { return Some(vec![shared]) };
    let row = |reading: &str| {
        let mut own = Fields::new();
        flatten("", reading, longest, &mut own)?;
        let outer = shared.iter().map(|(key, value)| match own.iter().any(|(inner, _)| inner == key) {
            true => (format!("record.{key}"), value.clone()),
            false => (key.clone(), value.clone()),
        });
        Some(outer.collect::<Fields>().into_iter().chain(own).collect())
    };
    readings.into_iter().map(row).collect()
}

/// The elements of `json`, if it is a list of objects that each name an item and hold a number.
fn named_readings(json: &str) -> Option<Vec<&str>> {
    json.strip_prefix('[')?.trim_start().strip_prefix('{')?;
    let list = elements(json)?;
    let first = entries(list.first()?)?;
    let names_item = first.iter().any(|(key, value)| value.starts_with('"') && Heading::new([&**key]).suggests_item());
    let has_number = first.iter().any(|(_, value)| value.trim_matches('"').parse::<f64>().is_ok());
    (names_item && has_number && !first.iter().any(|(key, _)| Heading::new([&**key]).suggests_state())).then_some(list)
}

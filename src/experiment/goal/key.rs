//! A number in the report, named by its dotted path.

use serde_json::Value as Json;

use crate::measure::report::Report;

/// Lists whose entries go by name alone. Those of the others also go by their place, from 0.
const NAMED_LISTS: [&str; 2] = ["nodes", "items"];
/// An empty distribution of these is no waiting at all. Of the others, it is nothing known.
const ZERO_IF_EMPTY: [&str; 2] = ["queue_wait_ms", "violation_ms"];

#[derive(Clone, Debug)]
pub struct Key {
    pub name: String,
    /// For a figure that is worked out from the report, and not in it.
    derived: Option<fn(&Report) -> f64>,
}

impl Key {
    pub fn new(name: &str) -> Self {
        Self { name: name.trim().to_owned(), derived: None }
    }

    pub fn derived(name: &str, figure: fn(&Report) -> f64) -> Self {
        Self { derived: Some(figure), ..Self::new(name) }
    }

    /// The last one or two steps of the path: `latency_ms.p99` of `nodes.a.latency_ms.p99`.
    pub fn figure(&self) -> &str {
        let is_listed =
            ["nodes.", "items.", "queries.", "groups.", "events."].iter().any(|list| self.name.starts_with(list));
        let mut dots = self.name.rmatch_indices('.').map(|(at, _)| at + 1);
        match (is_listed, dots.next(), dots.next()) {
            (true, Some(last), Some(before)) => {
                let is_group =
                    ["_ms.", "age_s.", "error.", "state.", "tives."].iter().any(|end| self.name[..last].ends_with(end));
                &self.name[if is_group { before } else { last }..]
            }
            _ => &self.name,
        }
    }

    pub fn is_fidelity(&self) -> bool {
        self.figure().contains("fidelity")
    }

    /// Whether it tells how right or how recent copies and answers are.
    pub fn is_freshness(&self) -> bool {
        let figure = self.figure();
        self.is_fidelity()
            || ["loss", "violation", "false_", "reads.stale", "reads.good"].iter().any(|word| figure.contains(word))
            || ["error.", "age_s."].iter().any(|start| figure.starts_with(start))
    }

    pub fn value(&self, report: &Report) -> Option<f64> {
        self.derived.map(|figure| figure(report)).or_else(|| self.read(&excerpt(report, self)))
    }

    /// Its value in a report as JSON, unless that has none.
    pub fn read(&self, report: &Json) -> Option<f64> {
        find(report, "", &self.name).and_then(Json::as_f64)
    }
}

fn find<'a>(within: &'a Json, called: &str, path: &str) -> Option<&'a Json> {
    static ZERO: std::sync::LazyLock<Json> = std::sync::LazyLock::new(|| 0.into());
    match (within, path.split_once('.')) {
        (Json::Object(fields), None) if fields.contains_key("p99") && fields["count"] == 0 && path != "count" => {
            fields.get(path).filter(|_| ZERO_IF_EMPTY.contains(&called)).map(|_| &*ZERO)
        }
        (Json::Object(fields), None) => fields.get(path),
        (Json::Object(fields), Some((field, rest))) => find(fields.get(field)?, field, rest),
        (Json::Array(entries), Some((first, after_first))) => {
            // A name may have dots of its own.
            let mut named = entries.iter().filter_map(|entry| {
                find(entry, "", path.strip_prefix(entry.get("name")?.as_str()?)?.strip_prefix('.')?)
            });
            match (named.next(), named.next()) {
                (Some(only), None) => Some(only),
                _ if NAMED_LISTS.contains(&called) => None,
                _ => find(entries.get(first.parse::<usize>().ok()?)?, "", after_first),
            }
        }
        _ => None,
    }
}

/// The report as JSON, less the nodes and items that `key` cannot name.
fn excerpt(report: &Report, key: &Key) -> Json {
    let is_named = |name: &str| key.name.contains(name);
    let mut report = report.clone();
    report.nodes.retain(|node| is_named(&node.name));
    report.items.retain(|item| is_named(&item.name));
    serde_json::json!(report)
}

/// The key of every number in `json`, after `prefix`.
pub fn all_in(json: &Json, prefix: &str, keys: &mut Vec<String>) {
    match json {
        Json::Number(_) => keys.push(prefix.trim_end_matches('.').to_owned()),
        Json::Object(fields) => {
            for (field, value) in fields {
                all_in(value, &format!("{prefix}{field}."), keys);
            }
        }
        Json::Array(entries) => {
            for (at, entry) in entries.iter().enumerate().filter(|(_, entry)| entry.is_object()) {
                let is_unique = |name: &&str| entries.iter().filter(|other| other["name"] == *name).count() == 1;
                let name = entry["name"].as_str().filter(is_unique).map_or_else(|| at.to_string(), str::to_owned);
                all_in(entry, &format!("{prefix}{name}."), keys);
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn follows_names_with_dots_and_tells_nothing_from_zero() {
        let empty = json!({"count": 0, "mean": null, "p99": 0.0});
        let report = json!({
            "items": [{"name": "BRK", "error": {"max": 1}}, {"name": "BRK.B", "error": {"max": 2}}],
            "queries": [{"name": "q", "crossings": 3}, {"name": "q", "crossings": 4}],
            "latency_ms": empty, "queue_wait_ms": empty,
        });
        let read = |key| Key::new(key).read(&report);
        assert_eq!([read("items.BRK.error.max"), read("items.BRK.B.error.max")], [Some(1.0), Some(2.0)]);
        assert_eq!([read("queries.q.crossings"), read("queries.1.crossings")], [None, Some(4.0)]);
        assert_eq!(
            [read("latency_ms.p99"), read("latency_ms.count"), read("items.0.error.max")],
            [None, Some(0.0), None]
        );
        assert_eq!([read("queue_wait_ms.mean"), read("queue_wait_ms.p9")], [Some(0.0), None]);
        assert_eq!(Key::new("nodes.fidelity.latency_ms.p99").figure(), "latency_ms.p99");
    }
}

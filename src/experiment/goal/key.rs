//! A number in the report, named by its dotted path.

use serde_json::Value as Json;

use crate::measure::catalogue::Scope;
use crate::measure::kinds::{self, Aspect, Kind};
use crate::measure::report::Report;

/// Lists whose entries go by name alone. Those of the others also go by their place, from 0.
const NAMED_LISTS: [&str; 2] = ["nodes", "items"];
/// An empty distribution of these is no waiting at all. Of the others, it is nothing known.
const ZERO_IF_EMPTY: [&str; 2] = ["queue_wait_ms", "violation_ms"];

#[derive(Clone, Debug)]
pub struct Key {
    pub name: String,
    pub scope: Scope,
    /// The path within the entry: `latency_ms.p99` in `nodes.a.latency_ms.p99`. Empty if there is no such measure.
    measure: &'static str,
    pub kind: &'static Kind,
    /// Computes a figure that is not in the report itself.
    derived: Option<fn(&Report) -> f64>,
}

impl Key {
    /// Parses `LIST.ENTRY.MEASURE` or `MEASURE`. An entry's name may be any text, so the measure is matched from the
    /// end.
    pub fn new(name: &str) -> Self {
        let name = name.trim();
        let list = name.split_once('.').map(|(list, _)| list);
        let scope = Scope::LISTED.into_iter().find(|scope| scope.list() == list).unwrap_or(Scope::Run);
        let is_named = |measure: &str| match scope {
            Scope::Run => name == measure,
            _ => name.strip_suffix(measure).is_some_and(|entry| entry.ends_with('.')),
        };
        let fitting = scope.measures().into_iter().filter(|(measure, _)| is_named(measure));
        let (measure, kind) = fitting.max_by_key(|(measure, _)| measure.len()).unwrap_or(("", &kinds::PLAIN));
        Self { name: name.to_owned(), scope, measure, kind, derived: None }
    }

    pub fn derived(name: &'static str, kind: &'static Kind, figure: fn(&Report) -> f64) -> Self {
        Self { name: name.to_owned(), scope: Scope::Run, measure: name, kind, derived: Some(figure) }
    }

    pub fn is_derived(&self) -> bool {
        self.derived.is_some()
    }

    /// The key without its list and entry.
    pub fn figure(&self) -> &str {
        if self.measure.is_empty() { &self.name } else { self.measure }
    }

    pub fn is_fidelity(&self) -> bool {
        self.kind.aspect == Aspect::Fidelity
    }

    pub fn is_loss(&self) -> bool {
        self.kind.aspect == Aspect::Loss
    }

    /// Whether the key measures how right or how recent copies and answers are.
    pub fn is_freshness(&self) -> bool {
        self.kind.is_about_freshness()
    }

    pub fn value(&self, report: &Report) -> Option<f64> {
        self.derived.map(|figure| figure(report)).or_else(|| self.read(&excerpt(report, self)))
    }

    /// The key's value in a report given as JSON. `None` if the report has no value there.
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

/// The report as JSON, without the nodes and items that `key` does not name.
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

    #[test]
    fn an_entrys_name_is_no_part_of_its_measure() {
        for name in ["real-estate", "error", "fidelity.loss", "natives"] {
            let key = Key::new(&format!("nodes.{name}.sent"));
            assert_eq!((key.figure(), key.is_freshness()), ("sent", false));
        }
    }

    /// A number that is missing from the table could not be a goal.
    #[test]
    fn the_table_of_measures_has_every_number_of_a_report_and_reads_it_right() {
        use crate::measure::catalogue::{Measure, OF_ITEM, OF_NODE, OF_RUN};
        fn check<T: serde::Serialize>(measures: &[Measure<T>], subject: &T) {
            let json = json!(subject);
            for measure in measures.iter().filter(|measure| measure.column.is_some() && !measure.key.is_empty()) {
                let in_json = json.pointer(&format!("/{}", measure.key.replace('.', "/"))).and_then(Json::as_f64);
                assert_eq!(measure.read(subject), in_json, "{}", measure.key);
            }
        }
        let scenario = r#"(duration: "200s", network: Fixed("10ms"), cost: (send: "30ms"), bandwidth: "9600bit/s",
            sources: [(name: "s", items: Stocks(count: 2, changes_per_second: 3))], overlay: Lela(degree: "adaptive", heartbeat: "1s"),
            repositories: [(name: "r", count: 9, wants: All(0.01))], events: [Crash(node: "s", at: "100s", down: "20s")],
            proxies: [(name: "p", wants: All(0.02), protocol: Pull(), reads_per_second: 1,
                queries: [(name: "q", weights: {"s-1": 1}, threshold: "median")],
                groups: [(name: "g", items: ["s-1", "s-2"], within: "1s", method: Triggered)])])"#;
        let report = crate::run(&crate::Scenario::from_ron(scenario).unwrap()).unwrap();
        let mut names = Vec::new();
        all_in(&json!(report), "", &mut names);
        names.retain(|name| Key::new(name).measure.is_empty());
        assert_eq!(names, [""; 0]);
        check(&OF_RUN, &report);
        check(&OF_NODE, report.nodes.last().unwrap());
        check(&OF_ITEM, &report.items[0]);
    }
}

//! A number in the report, named by its dotted path.

use serde_json::Value as Json;

use crate::measure::catalogue::Scope;
use crate::measure::kinds::{self, Aspect, Kind};
use crate::measure::report::Report;

#[derive(Clone, Debug)]
pub struct Key {
    pub name: String,
    pub scope: Scope,
    /// The name or index of the entry within its list: `a` in `nodes.a.latency_ms.p99`. Empty for a key of the run
    /// itself.
    entry: String,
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
        let (list, rest) = name.split_once('.').unwrap_or_default();
        let scope = Scope::LISTED.into_iter().find(|scope| scope.list() == Some(list)).unwrap_or(Scope::Run);
        let entry_before = |measure: &str| match scope {
            Scope::Run => (name == measure).then_some(""),
            _ => rest.strip_suffix(measure)?.strip_suffix('.'),
        };
        let matches =
            scope.measures().into_iter().filter_map(|(measure, kind)| Some((entry_before(measure)?, measure, kind)));
        let (entry, measure, kind) =
            matches.max_by_key(|(_, measure, _)| measure.len()).unwrap_or(("", "", &kinds::PLAIN));
        Self { name: name.to_owned(), scope, entry: entry.to_owned(), measure, kind, derived: None }
    }

    pub fn derived(name: &'static str, kind: &'static Kind, figure: fn(&Report) -> f64) -> Self {
        Self {
            name: name.to_owned(),
            scope: Scope::Run,
            entry: String::new(),
            measure: name,
            kind,
            derived: Some(figure),
        }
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
        let mut subject = report;
        if let Some(list) = self.scope.list() {
            let entries = report.get(list)?.as_array()?;
            let names: Vec<Option<&str>> = entries.iter().map(|entry| entry["name"].as_str()).collect();
            subject = &entries[self.find_entry(&names)?];
        }
        let mut parent = subject;
        for field in self.measure.split('.') {
            parent = subject;
            subject = subject.get(field)?;
        }
        // An empty distribution stores zeros as its percentiles, and no mean.
        let is_of_empty_distribution = parent.get("p99").is_some() && parent["count"] == 0 && !subject.is_u64();
        if is_of_empty_distribution { self.kind.is_zero_if_empty.then_some(0.0) } else { subject.as_f64() }
    }

    /// The index of the key's entry, given the `names` of all entries in its list. `None` if the key has no measure.
    pub fn find_entry(&self, names: &[Option<&str>]) -> Option<usize> {
        if self.measure.is_empty() {
            return None;
        }
        let mut named = (0..names.len()).filter(|&index| names[index].unwrap_or_default() == self.entry);
        match (named.next(), named.next()) {
            (Some(only), None) if self.scope != Scope::Event => Some(only),
            _ if self.scope.is_numbered() => self.entry.parse().ok().filter(|&index| index < names.len()),
            _ => None,
        }
    }
}

/// The report as JSON, without the nodes and items that `key` does not name.
fn excerpt(report: &Report, key: &Key) -> Json {
    let mut report = report.clone();
    report.nodes.retain(|node| node.name == key.entry);
    report.items.retain(|item| item.name == key.entry);
    serde_json::json!(report)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Adds the key of every number in `json` to `keys`. List entries are given by index.
    fn all_in(json: &Json, prefix: &str, keys: &mut Vec<String>) {
        match json {
            Json::Number(_) => keys.push(prefix.trim_end_matches('.').to_owned()),
            Json::Object(fields) => {
                fields.iter().for_each(|(field, value)| all_in(value, &format!("{prefix}{field}."), keys))
            }
            Json::Array(entries) => {
                entries.iter().enumerate().for_each(|(at, entry)| all_in(entry, &format!("{prefix}{at}."), keys))
            }
            _ => {}
        }
    }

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

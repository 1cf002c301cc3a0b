//! Which keys a scenario's report will have, known before it is run.

use super::key::{self, Key};
use crate::error::Error;
use crate::measure::report::{Age, Distribution, ErrorSize, Event, Group, Item, Node, Query, Report};
use crate::scenario::{NodePlan, World};
use crate::text::quoted;
use crate::units::{Tolerance, Value};

/// So many near keys are offered, from those of so many nodes and items.
const OFFERED: usize = 4;
const NEAR_NAMES: usize = 3;

/// Whether the report can have a number there.
pub fn has(key: &Key, world: &World) -> bool {
    key.value(&outline(world, false)).is_some()
}

/// Why it cannot.
pub fn refusal(key: &Key, world: &World) -> Error {
    let (name, mut report) = (quoted(&key.name), outline(world, true));
    if key.value(&report).is_some() {
        let (lack, remedy) = match key.figure() {
            figure if figure.contains("read") => ("no client reads there", "give a proxy `reads_per_second`"),
            figure if figure.contains("error") => (
                "no copy there has a tolerance in value above zero",
                "use `items.NAME.error.mean`, which is in the item's own units, or `age_s.incorrect`",
            ),
            _ => ("no copy is wanted there", "name a node that has `wants`, or use a key of `queries` or `groups`"),
        };
        return Error::input(format!("{name} has no value in this scenario, since {lack}"), remedy);
    }
    let entry = key.name.split('.').nth(1).unwrap_or_default();
    let likeness = |name: &str| (!name.starts_with(entry), strsim::osa_distance(name, entry));
    report.nodes.sort_by_cached_key(|node| likeness(&node.name));
    report.items.sort_by_cached_key(|item| likeness(&item.name));
    report.nodes.truncate(NEAR_NAMES);
    report.items.truncate(NEAR_NAMES);
    report.events.truncate(100);
    report.queries.truncate(100);
    report.groups.truncate(100);
    let mut keys = Vec::new();
    key::all_in(&serde_json::json!(report), "", &mut keys);
    let typed: String = key.name.to_lowercase().chars().take(120).collect();
    let words: Vec<&str> = typed.split(['.', '_']).filter(|word| !word.is_empty()).collect();
    // Best are those that it begins, then those a slip of the pen away, then those with most of its words.
    keys.sort_by_cached_key(|known| {
        let (known, is_within) = (known.to_lowercase(), known.starts_with(&format!("{}.", key.name)));
        let distance = strsim::osa_distance(&known, &typed);
        let missing = words.iter().filter(|word| !known.split(['.', '_']).any(|part| part == **word)).count();
        (!is_within, distance.min(3), missing, distance)
    });
    let near: Vec<String> = keys.iter().take(OFFERED).map(|known| quoted(known)).collect();
    Error::input(
        format!("{name} is not a number in the report"),
        format!("did you mean one of {}? `driftline run --json` shows them all", near.join(", ")),
    )
}

fn tolerances(plan: &NodePlan) -> impl Iterator<Item = Tolerance> {
    let later = plan.events.iter().filter_map(|(.., event)| event.new_wants());
    plan.wants.iter().chain(later.flatten()).map(|want| want.1)
}

/// A report of zeros. It has `null` where the scenario can have no number, unless it is to be `complete`.
fn outline(world: &World, complete: bool) -> Report {
    let lengths = Distribution { count: 1, mean: Some(0.0), ..Distribution::default() };
    let ages = Age { mean: Some(0.0), peak: Some(0.0), incorrect: 0.0 };
    let is_in_value = |tolerance| matches!(tolerance, Tolerance::Value(band) if band > Value::ZERO);
    let node = |plan: &NodePlan| Node {
        name: plan.name.clone(),
        fidelity_by_reads_percent: (complete || plan.reads_per_second > 0.0).then_some(0.0),
        error: (complete || tolerances(plan).any(is_in_value)).then(ErrorSize::default),
        age_s: (complete || tolerances(plan).next().is_some()).then_some(ages),
        latency_ms: lengths.clone(),
        queue_wait_ms: lengths.clone(),
        ..Node::default()
    };
    let item = |item: &crate::scenario::Item| Item {
        name: item.name.clone(),
        error: Some(ErrorSize::default()),
        age_s: Some(ages),
        ..Item::default()
    };
    let nodes: Vec<Node> = world.nodes.iter().map(node).collect();
    let (queries, groups) =
        (world.nodes.iter().flat_map(|plan| &*plan.queries), world.nodes.iter().flat_map(|plan| &*plan.groups));
    let group = Group { fidelity_by_polls_percent: Some(0.0), ..Group::default() };
    let by_reads = nodes.iter().find_map(|node| node.fidelity_by_reads_percent);
    let mut report = Report {
        fidelity_by_polls_percent: Some(0.0),
        fidelity_by_reads_percent: by_reads,
        read_wait_ms: by_reads.map(|_| lengths.clone()),
        error: nodes.iter().find_map(|node| node.error),
        age_s: nodes.iter().find_map(|node| node.age_s),
        items: world.items.iter().map(item).collect(),
        queries: queries.map(|query| Query { name: query.name.clone(), ..Query::default() }).collect(),
        groups: groups.map(|truth| Group { name: truth.name.clone(), ..group.clone() }).collect(),
        events: vec![Event { detect_s: Some(0.0), recover_s: Some(0.0), ..Event::default() }; world.events.len()],
        nodes,
        latency_ms: lengths,
        ..Report::default()
    };
    report.overlay.last_move_s = Some(0.0);
    report
}

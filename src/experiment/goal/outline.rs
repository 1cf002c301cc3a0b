//! Which keys a scenario's report will have, known before it is run.

use serde_json::{Value as Json, json};

use super::key::{self, Key};
use crate::error::Error;
use crate::measure::catalogue::Scope;
use crate::measure::kinds::Needs;
use crate::scenario::{NodePlan, World};
use crate::text::quoted;
use crate::units::{Tolerance, Value};

/// How many near keys an error offers.
const OFFERED: usize = 4;
/// They are chosen among those of this many nodes and items with near names, and of this many entries of other lists.
const NEAR_NAMES: usize = 3;
const OTHER_ENTRIES: usize = 100;

/// Whether the report can have a number there.
pub fn has(key: &Key, world: &World) -> bool {
    key.is_derived() || key.read(&outline_for(key, world, can_measure)).is_some()
}

/// Why it cannot.
pub fn refusal(key: &Key, world: &World) -> Error {
    let name = quoted(&key.name);
    if key.read(&outline_for(key, world, |_, _| true)).is_some() {
        let (lack, remedy) = match key.kind.needs {
            Needs::Readers => ("no client reads there", "give a proxy `reads_per_second`"),
            Needs::ToleranceInValue => (
                "no copy there has a tolerance in value above zero",
                "use `items.NAME.error.mean`, which is in the item's own units, or `age_s.incorrect`",
            ),
            Needs::Copies | Needs::Nothing => {
                ("no copy is wanted there", "name a node that has `wants`, or use a key of `queries` or `groups`")
            }
        };
        return Error::input(format!("{name} has no value in this scenario, since {lack}"), remedy);
    }
    let entry = key.name.split('.').nth(1).unwrap_or_default();
    let nearest = |scope: Scope, entries: &mut Vec<Entry<'_>>| {
        if matches!(scope, Scope::Node | Scope::Item) {
            let unlikeness = |name: &str| (!name.starts_with(entry), strsim::osa_distance(name, entry));
            entries.sort_by_cached_key(|near| near.name.map(unlikeness));
            entries.truncate(NEAR_NAMES);
        }
        entries.truncate(OTHER_ENTRIES);
    };
    let mut keys = Vec::new();
    key::all_in(&outline(world, nearest, |_, _| true), "", &mut keys);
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

fn can_measure(needs: Needs, node: &NodePlan) -> bool {
    match needs {
        Needs::Nothing => true,
        Needs::Copies => tolerances(node).next().is_some(),
        Needs::ToleranceInValue => {
            tolerances(node).any(|one| matches!(one, Tolerance::Value(band) if band > Value::ZERO))
        }
        Needs::Readers => node.reads_per_second > 0.0,
    }
}

/// An entry of one of the report's lists.
struct Entry<'a> {
    name: Option<&'a str>,
    /// Set if the entry is a node's.
    node: Option<&'a NodePlan>,
}

fn entries(scope: Scope, world: &World) -> Vec<Entry<'_>> {
    fn named(name: &str) -> Entry<'_> {
        Entry { name: Some(name), node: None }
    }
    let nodes = world.nodes.iter();
    match scope {
        Scope::Run => Vec::new(),
        Scope::Node => nodes.map(|node| Entry { node: Some(node), ..named(&node.name) }).collect(),
        Scope::Item => world.items.iter().map(|item| named(&item.name)).collect(),
        Scope::Query => nodes.flat_map(|node| &*node.queries).map(|query| named(&query.name)).collect(),
        Scope::Group => nodes.flat_map(|node| &*node.groups).map(|group| named(&group.name)).collect(),
        Scope::Event => world.events.iter().map(|_| Entry { name: None, node: None }).collect(),
    }
}

/// An object with a 1 at each of the scope's keys whose needs are met.
fn numbers(scope: Scope, are_met: impl Fn(Needs) -> bool) -> Json {
    let mut object = json!({});
    for (key, _) in scope.measures().into_iter().filter(|(_, kind)| are_met(kind.needs)) {
        *key.split('.').fold(&mut object, |within, step| &mut within[step]) = json!(1);
    }
    object
}

/// The shape of the report as JSON, with the entries of each list that `choose` leaves.
fn outline(
    world: &World,
    choose: impl Fn(Scope, &mut Vec<Entry<'_>>),
    can_measure: impl Fn(Needs, &NodePlan) -> bool,
) -> Json {
    let mut report = numbers(Scope::Run, |needs| world.nodes.iter().any(|node| can_measure(needs, node)));
    for (scope, list) in Scope::LISTED.into_iter().filter_map(|scope| Some((scope, scope.list()?))) {
        let describe = |entry: Entry<'_>| {
            let mut object = numbers(scope, |needs| entry.node.is_none_or(|node| can_measure(needs, node)));
            object["name"] = json!(entry.name);
            object
        };
        let mut entries = entries(scope, world);
        choose(scope, &mut entries);
        report[list] = entries.into_iter().map(describe).collect();
    }
    report
}

/// The outline, less the entries that `key` cannot name.
fn outline_for(key: &Key, world: &World, can_measure: impl Fn(Needs, &NodePlan) -> bool) -> Json {
    let choose = |scope: Scope, entries: &mut Vec<Entry<'_>>| match scope {
        _ if scope != key.scope => entries.clear(),
        Scope::Node | Scope::Item => entries.retain(|entry| entry.name.is_some_and(|name| key.name.contains(name))),
        Scope::Run | Scope::Query | Scope::Group | Scope::Event => {}
    };
    outline(world, choose, can_measure)
}

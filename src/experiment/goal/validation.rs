//! Checks, before any run, that a scenario's report will have a value for a key.

use super::key::Key;
use crate::error::Error;
use crate::measure::catalogue::Scope;
use crate::measure::kinds::Needs;
use crate::scenario::{NodePlan, World};
use crate::sorting::Arrange;
use crate::text::quoted;
use crate::units::{Tolerance, Value};

/// How many similar keys an error suggests.
const SUGGESTED: usize = 4;
/// Suggestions come from this many nodes and items, whose names are the most similar to the typed key.
const NEAR_NAMES: usize = 3;
/// Suggestions come from at most this many queries, groups and events.
const OTHER_ENTRIES: usize = 100;
/// Only this many characters of a key are compared, since the edit distance takes quadratic time.
const COMPARED_CHARACTERS: usize = 120;
/// Keys that differ by fewer edits than this count as a typing mistake.
const TYPO_DISTANCE: usize = 3;

/// Whether the report on `world` can have a value for `key`.
pub fn has(key: &Key, world: &World) -> bool {
    if key.is_derived() {
        return true;
    }
    let Some(entry) = entry_of(key, world) else { return false };
    match key.scope {
        Scope::Run => world.nodes.iter().any(|node| can_measure(key.kind.needs, node)),
        Scope::Node => can_measure(key.kind.needs, &world.nodes[entry]),
        Scope::Item | Scope::Query | Scope::Group | Scope::Event => true,
    }
}

/// The error for a key that [`has`] has refused.
pub fn refusal(key: &Key, world: &World) -> Error {
    let name = quoted(&key.name);
    if entry_of(key, world).is_none() {
        return Error::input(
            format!("{name} is not a number in the report"),
            format!("did you mean one of {}? `driftline run --json` shows them all", similar(key, world).join(", ")),
        );
    }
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
    Error::input(format!("{name} has no value in this scenario, since {lack}"), remedy)
}

/// The index of the entry that `key` names. `None` if `world` has no such entry, or the key names no measure.
fn entry_of(key: &Key, world: &World) -> Option<usize> {
    key.find_entry(&names(key.scope, world))
}

/// The name of each entry that the report will have in `scope`. The run itself and the events have no name.
fn names(scope: Scope, world: &World) -> Vec<Option<&str>> {
    let nodes = world.nodes.iter();
    match scope {
        Scope::Run => vec![None],
        Scope::Node => nodes.map(|node| Some(&*node.name)).collect(),
        Scope::Item => world.items.iter().map(|item| Some(&*item.name)).collect(),
        Scope::Query => nodes.flat_map(|node| &*node.queries).map(|query| Some(&*query.name)).collect(),
        Scope::Group => nodes.flat_map(|node| &*node.groups).map(|group| Some(&*group.name)).collect(),
        Scope::Event => vec![None; world.events.len()],
    }
}

fn can_measure(needs: Needs, node: &NodePlan) -> bool {
    let later_wants = node.events.iter().filter_map(|(.., event)| event.new_wants());
    let mut tolerances = node.wants.iter().chain(later_wants.flatten()).map(|&(_, tolerance)| tolerance);
    match needs {
        Needs::Nothing => true,
        Needs::Copies => tolerances.next().is_some(),
        Needs::ToleranceInValue => tolerances.any(|one| matches!(one, Tolerance::Value(band) if band > Value::ZERO)),
        Needs::Readers => node.reads_per_second > 0.0,
    }
}

/// The valid keys that are most like `key`, in backticks.
///
/// First come the keys that continue the typed one, then typing mistakes, then the keys with most of its words.
fn similar(key: &Key, world: &World) -> Vec<String> {
    let typed: String = key.name.to_lowercase().chars().take(COMPARED_CHARACTERS).collect();
    let words: Vec<&str> = typed.split(['.', '_']).filter(|word| !word.is_empty()).collect();
    let mut keys = candidates(key, world);
    keys.arrange();
    keys.arrange_by_key(|known| {
        let continues = known.starts_with(&format!("{}.", key.name));
        let known = known.to_lowercase();
        let distance = strsim::osa_distance(&known, &typed);
        let missing_words = words.iter().filter(|word| !known.split(['.', '_']).any(|part| part == **word)).count();
        (!continues, distance.min(TYPO_DISTANCE), missing_words, distance)
    });
    keys.iter().take(SUGGESTED).map(|known| quoted(known)).collect()
}

/// The keys of the run itself, and of the few entries in each list that the user may have meant.
fn candidates(key: &Key, world: &World) -> Vec<String> {
    let typed_entry = key.name.split('.').nth(1).unwrap_or_default();
    let mut keys: Vec<String> = Scope::Run.measures().into_iter().map(|(measure, _)| measure.to_owned()).collect();
    for scope in Scope::LISTED {
        let mut names = names(scope, world);
        if !scope.is_numbered() {
            let unlikeness = |name: &str| (!name.starts_with(typed_entry), strsim::osa_distance(name, typed_entry));
            names.arrange_by_key(|name| name.map(unlikeness));
            names.truncate(NEAR_NAMES);
        }
        names.truncate(OTHER_ENTRIES);
        let list = scope.list().unwrap_or_default();
        for (index, name) in names.iter().enumerate() {
            let is_unique = names.iter().filter(|other| *other == name).count() == 1;
            let entry = match name {
                Some(name) if is_unique => (*name).to_owned(),
                _ => index.to_string(),
            };
            keys.extend(scope.measures().into_iter().map(|(measure, _)| format!("{list}.{entry}.{measure}")));
        }
    }
    keys
}

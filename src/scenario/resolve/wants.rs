//! Which items a node wants, and how closely.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::Place;
use crate::error::Result;
use crate::notation::Within;
use crate::scenario::Item;
use crate::scenario::pattern::Pattern;
use crate::scenario::spec::{Mix, Pick, Wants};
use crate::text::{quoted, suggest};
use crate::units::{ItemId, Random, Tolerance, Value};

/// The wants in order of item.
pub fn resolve(
    place: &Place<'_>,
    wants: Option<&Wants>,
    items: &[Item],
    random: &mut Random,
) -> Result<Vec<(ItemId, Tolerance)>> {
    let first = |item: ItemId| items[item.index()].series.values()[0];
    let all = (0..items.len() as u32).map(ItemId);
    let mut resolved = match wants {
        None => Vec::new(),
        Some(Wants::All(within)) => all.map(|item| (item, within.for_item(first(item)))).collect(),
        Some(Wants::Mix(Mix { share, stringent })) => {
            let chances = (share.0.to_f64(), stringent.0.to_f64());
            all.filter_map(|item| Some((item, draw(chances, random)?))).collect()
        }
        Some(Wants::Pick(Pick { count, within })) => {
            if count.0 > items.len() as u64 {
                let cause = format!("it picks {} items, but the sources have only {}", count.0, items.len());
                return Err(place.at("count").error(cause, format!("use at most {}", items.len())));
            }
            all.sample(random, count.0 as usize).into_iter().map(|item| (item, within.for_item(first(item)))).collect()
        }
        Some(Wants::Clients(clients)) => tightest(place, clients, items, random)?,
        Some(Wants::Items(named)) => by_name(place, &named.0, items)?
            .into_iter()
            .map(|(item, within)| (item, within.for_item(first(item))))
            .collect(),
    };
    resolved.sort();
    resolved.shrink_to_fit();
    Ok(resolved)
}

/// Matches names and patterns to items. An item's own name wins over a pattern, and a more specific pattern wins over a
/// less specific one.
fn by_name<'a>(place: &Place<'_>, named: &'a [(String, Within)], items: &[Item]) -> Result<Vec<(ItemId, &'a Within)>> {
    let mut claims = Vec::new();
    for (name, within) in named {
        let is_item = items.binary_search_by(|item| item.name.cmp(name)).is_ok();
        let pattern = if is_item { None } else { Pattern::new(name) };
        let Some(pattern) = pattern else {
            claims.push((find_item(place, name, name, items)?, Reverse(usize::MAX), name, within));
            continue;
        };
        let before = claims.len();
        let matching = (0..).zip(items).filter(|(_, item)| pattern.matches(&item.name));
        claims.extend(matching.map(|(at, _)| (ItemId(at), Reverse(pattern.specificity()), name, within)));
        if claims.len() == before {
            let near = pattern.nearest(items.iter().map(|item| item.name.as_str()));
            return Err(place.at(name).error(
                format!("no item matches {}", quoted(name)),
                format!("the nearest names are {}", near.into_iter().map(quoted).collect::<Vec<_>>().join(", ")),
            ));
        }
    }
    claims.sort_by_key(|claim| (claim.0, claim.1));
    for rivals in claims.chunk_by(|one, other| one.0 == other.0) {
        let (item, rank, name, within) = rivals[0];
        if let Some((.., other, _)) = rivals.iter().find(|rival| rival.1 == rank && rival.3 != within) {
            let cause = format!(
                "{} and {} both match {}, with different tolerances",
                quoted(name),
                quoted(other),
                quoted(&items[item.index()].name)
            );
            return Err(place.at(other).error(cause, "name that item itself, or spell out more of one pattern"));
        }
    }
    claims.dedup_by_key(|claim| claim.0);
    Ok(claims.into_iter().map(|(item, .., within)| (item, within)).collect())
}

/// The item called `name`. An error points at `step` of `place`.
pub fn find_item(place: &Place<'_>, step: impl std::fmt::Display, name: &str, items: &[Item]) -> Result<ItemId> {
    items.binary_search_by(|item| item.name.as_str().cmp(name)).map(|at| ItemId(at as u32)).map_err(|_| {
        place
            .at(step)
            .error(format!("unknown item {}", quoted(name)), suggest(name, items.iter().map(|item| item.name.as_str())))
    })
}

/// Draws one want of the paper's workload (section 6.1). Every item takes four random numbers, wanted or not, so that a
/// change of `share` or `stringent` leaves the other draws as they were.
fn draw((share, stringent): (f64, f64), random: &mut Random) -> Option<Tolerance> {
    let wanted = random.random::<f64>() < share;
    let stringent = random.random::<f64>() < stringent;
    let tight = random.random_range(10..100);
    let loose = random.random_range(100..1_000);
    wanted.then(|| Tolerance::Value(Value::new(if stringent { tight } else { loose }, 3)))
}

/// Each item at the tightest tolerance of the clients that want it (section 1.2).
fn tightest(
    place: &Place<'_>,
    clients: &[Wants],
    items: &[Item],
    random: &mut Random,
) -> Result<Vec<(ItemId, Tolerance)>> {
    let mut merged = BTreeMap::new();
    for (at, client) in clients.iter().enumerate() {
        for (item, tolerance) in resolve(&place.at(at), Some(client), items, random)? {
            let tightest = merged.entry(item).or_insert(tolerance);
            *tightest = tightest.tighter(tolerance).ok_or_else(|| {
                let cause = format!("clients want {} both in value and in time", quoted(&items[item.index()].name));
                place.at(at).error(cause, "use one kind of tolerance for an item at one node")
            })?;
        }
    }
    Ok(merged.into_iter().collect())
}

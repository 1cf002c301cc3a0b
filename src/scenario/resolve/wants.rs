//! Which items a node wants, and how closely.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::Place;
use crate::error::Result;
use crate::scenario::Item;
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
            place.at("count").limit(count.0, items.len() as u64, "items")?;
            all.sample(random, count.0 as usize).into_iter().map(|item| (item, within.for_item(first(item)))).collect()
        }
        Some(Wants::Clients(clients)) => tightest(place, clients, items, random)?,
        Some(Wants::Items(named)) => {
            let want = |(name, within): &(String, crate::notation::Within)| {
                find_item(place, name, name, items).map(|item| (item, within.for_item(first(item))))
            };
            named.0.iter().map(want).collect::<Result<_>>()?
        }
    };
    resolved.sort();
    resolved.shrink_to_fit();
    Ok(resolved)
}

/// The item called `name`, which the scenario mentions at `step` of `place`.
pub fn find_item(place: &Place<'_>, step: impl std::fmt::Display, name: &str, items: &[Item]) -> Result<ItemId> {
    items.binary_search_by(|item| item.name.as_str().cmp(name)).map(|at| ItemId(at as u32)).map_err(|_| {
        place
            .at(step)
            .error(format!("unknown item {}", quoted(name)), suggest(name, items.iter().map(|item| item.name.as_str())))
    })
}

/// The paper's workload (section 6.1). Every item takes four draws whatever comes of them, so that
/// changing `share` or `stringent` leaves the other choices as they were.
fn draw((share, stringent): (f64, f64), random: &mut Random) -> Option<Tolerance> {
    let wanted = random.random::<f64>() < share;
    let stringent = random.random::<f64>() < stringent;
    let (tight, loose) = (random.random_range(10..100), random.random_range(100..1_000));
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

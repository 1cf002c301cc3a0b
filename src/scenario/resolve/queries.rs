//! A proxy's threshold queries, with their true answers.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Place;
use super::wants::find_item;
use crate::error::Result;
use crate::measure::{QueryTruth, is_above};
use crate::notation::{Number, Threshold};
use crate::scenario::{Item, NodePlan, spec};
use crate::text::{counted, quoted};
use crate::trace::combine;
use crate::units::{ItemId, Time, Total, Value};

pub fn resolve(place: &Place<'_>, queries: &[spec::Query], items: &[Item], end: Time) -> Result<Arc<[QueryTruth]>> {
    place.distinct_names(queries.iter().map(|query| query.name.as_str()), "queries")?;
    queries.iter().enumerate().map(|(at, query)| one(&place.at(at), query, items, end)).collect()
}

/// The items that the proxies below `plan` get from the queries of `plan`.
pub fn served(place: &Place<'_>, queries: &[spec::Query], plan: &NodePlan, items: &[Item]) -> Result<BTreeSet<ItemId>> {
    let mut served = BTreeSet::new();
    for (at, truth) in plan.queries.iter().enumerate().filter(|&(at, _)| queries[at].serves) {
        for &item in &truth.items {
            if !served.insert(item) || plan.wants.binary_search_by_key(&item, |want| want.0).is_ok() {
                let cause = format!("this proxy already has a copy of {} to serve", quoted(&items[item.index()].name));
                return Err(place
                    .at(at)
                    .at("serves")
                    .error(cause, "leave the item out of its `wants` and of other queries that serve"));
            }
        }
    }
    Ok(served)
}

/// Refuses a weight that is zero or too large.
pub fn weight(place: &Place<'_>, Number(weight): Number, of: &str) -> Result<Value> {
    match weight.abs() {
        Value::ZERO => {
            Err(place.error(format!("the weight of {} is zero", quoted(of)), "leave the item out, or give it a weight"))
        }
        size if size >= Total::WEIGHT_BOUND => {
            Err(place.error(format!("the weight of {} is too large", quoted(of)), "keep weights below 1e12"))
        }
        _ => Ok(weight),
    }
}

fn one(place: &Place<'_>, query: &spec::Query, items: &[Item], end: Time) -> Result<QueryTruth> {
    query.method.check().map_err(|flaw| place.at("method").flaw(flaw))?;
    let at_weights = place.at("weights");
    if query.weights.0.is_empty() {
        return Err(at_weights.error("the query has no items", "write weights such as {\"A\": 100, \"B\": -50}"));
    }
    if query.offset.0.abs() > Value::new(100, 0) {
        return Err(place.at("offset").error("the offset is too large", "1 is the sum's maximum; use -100 to 100"));
    }
    let term = |(name, number): &(String, Number)| {
        Ok((find_item(&at_weights, name, name, items)?, weight(&at_weights.at(name), *number, name)?))
    };
    let (members, weights): (Vec<_>, Vec<_>) = query.weights.0.iter().map(term).collect::<Result<_>>()?;
    let series: Vec<_> = members.iter().map(|item| &items[item.index()].series).collect();
    let changes: usize = series.iter().map(|series| series.changes()).sum();
    let bytes = 2 * changes * size_of::<(Time, Total)>();
    let what = format!("the {} of this query's sum", counted(changes, "change"));
    let _claim = place.claim(bytes as u64, what, "shorten `duration`, or sum fewer items")?;
    let mut sums = Vec::with_capacity(changes + 1);
    combine(&series, &weights, Time::ZERO..end, |time, _, sum| sums.push((time, sum)));

    let base = match query.threshold {
        Threshold::Level(level) => level.into(),
        Threshold::Median => median(&sums, end),
    };
    let threshold = base + (sums.iter().map(|&(_, sum)| sum).max().unwrap_or(base) - base).times(query.offset.0);
    let mut crossings = Vec::new();
    for (time, sum) in sums {
        if (sum >= threshold) != is_above(crossings.len()) {
            crossings.push(time);
        }
    }
    Ok(QueryTruth { name: query.name.clone(), items: members, weights, threshold, crossings })
}

/// The time-weighted median: the least value that the sum does not exceed for half of the time.
fn median(sums: &[(Time, Total)], end: Time) -> Total {
    let ends = sums.iter().skip(1).map(|&(time, _)| time).chain([end]);
    let mut lengths: Vec<(Total, Time)> =
        sums.iter().zip(ends).map(|(&(from, sum), until)| (sum, until - from)).collect();
    lengths.sort_unstable();
    let mut covered = Time::ZERO;
    let reaches_half = |&(_, length): &(Total, Time)| {
        covered += length;
        covered >= end - covered
    };
    lengths.into_iter().find(reaches_half).unwrap_or_default().0
}

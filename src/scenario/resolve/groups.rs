//! A proxy's groups of related items.

use std::sync::Arc;

use super::wants::find_item;
use super::{Place, queries};
use crate::error::Result;
use crate::measure::GroupTruth;
use crate::notation::{Weight, Within};
use crate::protocol::client::CopySettings;
use crate::protocol::connection::Upstream;
use crate::protocol::group::{self, Companions, Function, Method};
use crate::protocol::polling::{Pull, Rule};
use crate::scenario::spec::{self, Of};
use crate::scenario::{Item, NodePlan};
use crate::text::{counted, quoted};
use crate::trace::{Samples, Series, combine};
use crate::units::{ItemId, Time, Value};

pub fn resolve(place: &Place<'_>, proxy: &spec::Proxy, items: &[Item], end: Time) -> Result<Arc<[GroupTruth]>> {
    place.distinct_names(proxy.groups.iter().map(|group| group.name.as_str()), "groups")?;
    proxy
        .groups
        .iter()
        .enumerate()
        .map(|(at, group)| one(&place.at(at), group, proxy.protocol.polls(), items, end))
        .collect()
}

fn pull(group: &spec::Group) -> Pull {
    let spec::GroupPolling { ttr_min, ttr_max, a, w } = group.polling;
    Pull { ttr_min, ttr_max, a, w: Weight::Fixed(w) }
}

fn one(place: &Place<'_>, group: &spec::Group, proxy_polls: bool, items: &[Item], end: Time) -> Result<GroupTruth> {
    let at_items = place.at("items");
    let members: Vec<ItemId> = group
        .items
        .iter()
        .enumerate()
        .map(|(at, name)| find_item(&at_items, at, name, items))
        .collect::<Result<_>>()?;
    at_items.distinct_names(group.items.iter().map(String::as_str), "items")?;
    if members.len() < 2 {
        return Err(at_items.error("a group needs two or more items", "add one; for a single item, use `wants`"));
    }
    pull(group).check().map_err(|flaw| place.at("polling").flaw(flaw))?;
    let method = group.method;
    let self_polled = matches!(group.method, Method::Adaptive | Method::Partitioned);
    let misfit = |cause: &str, remedy: &str| Err(place.at("method").error(format!("`{method}` {cause}"), remedy));
    let triggers = matches!(method, Method::Triggered | Method::Heuristic);
    let (function, series, tolerance) = match group.within {
        Within::Age(_) if self_polled => {
            return misfit("needs a tolerance in value", "use `Triggered` or `Heuristic`, or write `within: 0.5`");
        }
        Within::Age(_) if triggers && !proxy_polls => {
            return misfit("needs a proxy that polls", "give the proxy `protocol: Limd()`");
        }
        Within::Age(_) if group.of.is_some() => {
            return Err(place.at("of").error("a group in time has no function", "remove `of`"));
        }
        Within::Age(age) => (None, GroupTruth::no_skew(), age.exact_secs()),
        _ if triggers => {
            return misfit("needs a tolerance in time", "use `Adaptive` or `Partitioned`, or write `within: \"2m\"`");
        }
        _ if method == Method::Partitioned && group.of == Some(Of::Ratio) => {
            return misfit("needs a linear function", "use `Adaptive` for a ratio");
        }
        within => {
            let series: Vec<&Series> = members.iter().map(|item| &items[item.index()].series).collect();
            let changes: usize = series.iter().map(|series| series.changes()).sum();
            let what = format!("the {} of this group's function", counted(changes, "change"));
            let _claim = place.claim(changes as u64 * Samples::GROWING_BYTES, what, "shorten `duration`")?;
            let function = function(&place.at("of"), group, &series)?;
            let mut samples = Samples::default();
            let weights = if let Function::Linear(weights) = &function { &**weights } else { &[] };
            combine(&series, weights, Time::ZERO..end, |time, values, sum| {
                samples.push(time, if weights.is_empty() { function.of(values) } else { sum.to_value() });
            });
            if samples.values.iter().any(|value| value.abs() > Value::LARGEST) {
                return Err(place.at("of").error("the group's function passes 1e19", "use smaller weights"));
            }
            let tolerance = within.for_item(samples.values[0]).distance();
            (Some(function), Series::new(samples, Time::ZERO, Value::ONE, end), tolerance)
        }
    };
    Ok(GroupTruth { name: group.name.clone(), items: members, function, series, tolerance, self_polled })
}

fn function(place: &Place<'_>, group: &spec::Group, series: &[&Series]) -> Result<Function> {
    match group.of.as_ref().unwrap_or(&Of::Difference) {
        Of::Difference => {
            Ok(Function::Linear((0..series.len()).map(|at| if at == 0 { Value::ONE } else { -Value::ONE }).collect()))
        }
        Of::Sum(weights) if weights.len() != series.len() => {
            Err(place.error("the weights do not match the items", "give one weight for each item"))
        }
        Of::Sum(weights) => weights
            .iter()
            .zip(&group.items)
            .map(|(&weight, name)| queries::weight(place, weight, name))
            .collect::<Result<_>>()
            .map(Function::Linear),
        Of::Ratio if series.len() != 2 => {
            Err(place.error("a ratio takes exactly two items", "list the numerator, then the denominator"))
        }
        Of::Ratio if series[1].values().contains(&Value::ZERO) => Err(place
            .error(format!("{} is zero at some time", quoted(&group.items[1])), "swap the items, or use `Difference`")),
        Of::Ratio => Ok(Function::Ratio),
    }
}

/// The groups with a tolerance in time that trigger polls. Also checks that the proxy wants every item that its groups
/// are judged on.
pub fn companions(
    place: &Place<'_>,
    groups: &[spec::Group],
    plan: &NodePlan,
    copies: &[CopySettings],
) -> Result<Arc<[Companions]>> {
    let mut companions = Vec::new();
    for (at, (group, truth)) in
        groups.iter().zip(&*plan.groups).enumerate().filter(|(_, (_, truth))| !truth.self_polled)
    {
        if let Some(member) =
            truth.items.iter().position(|item| plan.wants.binary_search_by_key(item, |want| want.0).is_err())
        {
            let cause = format!("{} keeps no copy of {}", quoted(&plan.name), quoted(&group.items[member]));
            return Err(place.at(at).at("items").at(member).error(cause, "add the item to the proxy's `wants`"));
        }
        if let (Within::Age(within), Method::Triggered | Method::Heuristic) = (group.within, group.method) {
            let members = truth
                .items
                .iter()
                .filter_map(|item| copies.binary_search_by_key(item, |kept| kept.upstream.item).ok())
                .collect();
            companions.push(Companions {
                members,
                within,
                skip_if_due: group.skip_if_due,
                heuristic: group.method == Method::Heuristic,
            });
        }
    }
    Ok(companions.into())
}

/// The groups with a tolerance in value that poll on connections of their own.
pub fn trackers(
    groups: &[spec::Group],
    truths: &[GroupTruth],
    upstream: impl Fn(ItemId) -> Upstream,
) -> Arc<[group::Settings]> {
    let tracker = |(index, (group, truth)): (u32, (&spec::Group, &GroupTruth))| {
        if !truth.self_polled {
            return None;
        }
        let function = truth.function.clone()?;
        let members = truth.items.iter().map(|&item| upstream(item)).collect();
        Some(group::Settings {
            index,
            members,
            function,
            tolerance: truth.tolerance,
            partitioned: group.method == Method::Partitioned,
            pull: pull(group),
        })
    };
    (0..).zip(groups.iter().zip(truths)).filter_map(tracker).collect()
}

//! Which fields of a scenario are conditions, and which are choices of design.
//!
//! A *condition* is a fact of the user's situation, such as the rate of the data. `sweep` and `stress` compare designs
//! only under equal conditions.

use super::spec::{Group, Proxy, Query, Repository, Source, Spec};

/// Gives the names of a struct's conditions. Every field must be listed, so a new field does not compile until it is.
macro_rules! conditions_of {
    ($kind:ident { conditions: [$($condition:ident),*], others: [$($other:ident),*] }) => {{
        let _is_exhaustive = |$kind { $($condition: _,)* $($other: _,)* }: $kind| ();
        &[$(stringify!($condition)),*]
    }};
}

const OF_SCENARIO: &[&str] = conditions_of!(Spec {
    conditions: [seed, duration, rate, network, jitter, size, bandwidth, cost, events],
    others: [format, sources, buffer, batch, repositories, proxies, overlay, filter, headroom, conflate, sweep]
});
const OF_SOURCE: &[&str] = conditions_of!(Source {
    conditions: [items, size, cost, bandwidth, at],
    others: [name, limit, buffer, batch, server]
});
const OF_REPOSITORY: &[&str] = conditions_of!(Repository {
    conditions: [count, wants, cost, bandwidth, at],
    others: [name, parent, limit, buffer, batch, server]
});
const OF_PROXY: &[&str] = conditions_of!(Proxy {
    conditions: [count, wants, reads_per_second, cost, bandwidth, at],
    others: [name, parent, protocol, timeout, stagger, queries, groups, buffer, batch, server]
});
const OF_QUERY: &[&str] =
    conditions_of!(Query { conditions: [weights, threshold, offset], others: [name, method, serves] });
const OF_GROUP: &[&str] =
    conditions_of!(Group { conditions: [items, within, of], others: [name, method, skip_if_due, polling] });

/// Whether the field at the path `steps` is a condition, or lies within one. A list's entry is one step of the path.
pub fn is_condition(steps: &[&str]) -> bool {
    match steps {
        ["proxies", _, "queries", _, field, ..] => OF_QUERY.contains(field),
        ["proxies", _, "groups", _, field, ..] => OF_GROUP.contains(field),
        ["proxies", _, field, ..] => OF_PROXY.contains(field),
        ["repositories", _, field, ..] => OF_REPOSITORY.contains(field),
        ["sources", _, field, ..] => OF_SOURCE.contains(field),
        [field, ..] => OF_SCENARIO.contains(field),
        [] => false,
    }
}

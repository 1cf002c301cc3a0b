//! Resolves the sizes of messages, and each node's uplink.

use super::names::{Entry, Names};
use crate::scenario::sizes::{Size, Sizes};
use crate::scenario::spec::{self, Spec};
use crate::scenario::{Item, UplinkPlan};
use crate::text::quoted;
use crate::units::Time;
use crate::warning::Warning;

const DEFAULT_SIZE: Size = Size { header: 40, value: 16 };

pub fn sizes(spec: &Spec, items: &[Item]) -> Sizes {
    let filled = |own: spec::Size, rest: Size| Size {
        header: own.header.map_or(rest.header, |bytes| bytes.0),
        value: own.value.map_or(rest.value, |bytes| bytes.0),
    };
    let shared = filled(spec.size, DEFAULT_SIZE);
    Sizes::new(shared, items.iter().map(|item| filled(spec.sources[item.source.index()].size, shared)).collect())
}

/// A node's uplink. A setting that the node leaves out comes from the scenario.
pub fn uplink(entry: &Entry<'_>, spec: &Spec) -> UplinkPlan {
    let bandwidth = entry.bandwidth.or(spec.bandwidth).and_then(|capacity| capacity.0);
    UplinkPlan {
        bandwidth,
        buffer: bandwidth.and(entry.buffer.or(spec.buffer)),
        batch: entry.batch.or(spec.batch).map(|period| period.0).filter(|&period| period > Time::ZERO),
    }
}

/// Warns of a buffer that can never fill.
pub fn idle_buffer(names: &Names<'_>, spec: &Spec) -> Option<Warning> {
    let mut entries = names.nodes.iter().map(|node| &*node.entry);
    let is_limited = |entry: &Entry<'_>| uplink(entry, spec).bandwidth.is_some();
    let whose = match entries.clone().find(|entry| entry.buffer.is_some() && !is_limited(entry)) {
        Some(entry) => format!("the `buffer` of {}", quoted(entry.name)),
        None if spec.buffer.is_some() && !entries.any(is_limited) => "the `buffer`".to_owned(),
        None => return None,
    };
    Some(Warning::new(
        format!("{whose} does nothing, because no message waits at an unlimited uplink"),
        "add a `bandwidth`",
    ))
}

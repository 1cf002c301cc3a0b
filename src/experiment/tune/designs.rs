//! The designs that `tune` can try on a scenario. No design changes what any node wants.

use serde::de::DeserializeOwned;

use super::bans::{Bans, Feature};
use crate::measure::report::NodeKind;
use crate::notation::dialect;
use crate::protocol::Filter;
use crate::protocol::client::Protocol;
use crate::protocol::dials::{Dial, Range, Step, falling, period};
use crate::protocol::query::Method;
use crate::protocol::terms::Silence;
use crate::rules::Extensible;
use crate::scenario::spec::{Event, Overlay, Proxy, Spec};
use crate::scenario::{Overrides, World};
use std::collections::BTreeMap;

/// The shortest period to try is the one that makes `MOST_POLLS` polls on `max(connections, LEAST_CONNECTIONS)`
/// connections.
const MOST_POLLS: f64 = 1e6;
const LEAST_CONNECTIONS: usize = 20;
/// The longest heartbeat to try is `duration / LEAST_BEATS`, so that a crash costs about one point of fidelity. The
/// user's own heartbeat may be longer.
const LEAST_BEATS: f64 = 100.0;
const DIRECT: &str = "Direct";

/// One dial applied to the scenario: each step is the overrides for one setting of the dial.
#[derive(Clone, Debug, PartialEq)]
pub struct DialLine {
    pub steps: Vec<Overrides>,
}

/// The search space of one scenario.
pub struct Space<'a> {
    pub spec: &'a Spec,
    pub world: &'a World,
    pub bans: &'a Bans,
    /// Whether a design that recovers from a crash may be replaced by one that does not.
    pub ignores_crashes: bool,
}

/// A kind of field that `tune` sets. A design lists its overrides in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    Overlay,
    Filter,
    Conflate,
    Protocol,
    QueryMethod,
    Batch,
    Headroom,
}

/// The kind of each path that a design may set.
pub type Fields = BTreeMap<String, Field>;

pub fn keeps_copies(proxy: &&Proxy) -> bool {
    proxy.wants.is_some() || (proxy.queries.is_empty() && proxy.groups.is_empty())
}

fn set(path: &str, value: impl ToString) -> (String, String) {
    (path.to_owned(), value.to_string())
}

/// Whether `design`, given in RON, is valid and allowed.
fn is_allowed<T: DeserializeOwned>(design: &str, allow: impl Fn(T) -> bool) -> bool {
    dialect().from_str(design).is_ok_and(allow)
}

/// A line for each allowed dial. Each step sets all of `paths` to the same design.
fn lines<T: DeserializeOwned>(paths: &[String], mut dials: Vec<Dial>, allow: impl Fn(T) -> bool) -> Vec<DialLine> {
    if paths.is_empty() {
        return Vec::new();
    }
    let overrides = |Step { design, headroom }: Step| {
        let designs = paths.iter().map(|path| set(path, &design));
        designs.chain(headroom.map(|headroom| set("headroom", headroom))).collect()
    };
    dials.retain(|dial| dial.iter().any(|step| is_allowed(&step.design, &allow)));
    dials.into_iter().map(|dial| DialLine { steps: dial.into_iter().map(overrides).collect() }).collect()
}

impl Space<'_> {
    pub fn fields(&self) -> Fields {
        let single = [
            ("overlay", Field::Overlay),
            ("filter", Field::Filter),
            ("conflate", Field::Conflate),
            ("headroom", Field::Headroom),
        ];
        let mut fields: Fields = single.into_iter().map(|(path, field)| (path.to_owned(), field)).collect();
        fields.extend(self.protocol_paths().into_iter().map(|path| (path, Field::Protocol)));
        fields.extend(self.method_paths().into_iter().map(|path| (path, Field::QueryMethod)));
        fields.extend(self.batch_paths().into_iter().map(|path| (path, Field::Batch)));
        fields
    }

    fn protocol_paths(&self) -> Vec<String> {
        self.spec.proxies.iter().filter(keeps_copies).map(|proxy| format!("proxies.{}.protocol", proxy.name)).collect()
    }

    fn method_paths(&self) -> Vec<String> {
        let queries = self.spec.proxies.iter().flat_map(|proxy| proxy.queries.iter().map(move |query| (proxy, query)));
        queries.map(|(proxy, query)| format!("proxies.{}.queries.{}.method", proxy.name, query.name)).collect()
    }

    /// The batches that the scenario states. With a bandwidth and no batch, one batch for all nodes.
    fn batch_paths(&self) -> Vec<String> {
        let mut paths: Vec<String> = self.spec.batches().map(|(path, _)| path).collect();
        if paths.is_empty() && self.world.has_limited_uplinks() && self.bans.allow(Feature::Batch) {
            paths.push("batch".to_owned());
        }
        paths
    }

    /// The lines for each part of the scenario that can be tuned: overlay, proxies, queries and batches.
    pub fn parts(&self) -> Vec<Vec<DialLine>> {
        [self.overlays(), self.proxies(), self.queries(), self.batches()]
            .into_iter()
            .filter(|lines| !lines.is_empty())
            .collect()
    }

    /// The range for dials. `silences` are those of the user's own designs, and `recovers` says whether any of them
    /// recovers from a crash.
    fn range(&self, silences: impl Iterator<Item = Silence>, recovers: bool) -> Range {
        let seconds = self.world.end.secs();
        let clients = self.world.nodes.iter().filter_map(|node| node.role.client.as_ref());
        let connections: usize = clients.map(|client| client.upstreams().count()).sum();
        let own_beat = silences.map(|silence| silence.longest.secs()).reduce(f64::min);
        Range {
            slowest: seconds / 2.0,
            quickest: (seconds * connections.max(LEAST_CONNECTIONS) as f64 / MOST_POLLS).max(1e-6),
            slowest_beat: (seconds / LEAST_BEATS).max(own_beat.unwrap_or(0.0)),
            may_vary_headroom: self.bans.allow(Feature::Headroom),
            must_recover: recovers && !self.ignores_crashes,
            may_need_acks: self.loses_messages(),
            has_readers: self.world.has_readers(),
        }
    }

    /// The range for dials that do not belong to a proxy.
    fn plain_range(&self) -> Range {
        self.range(std::iter::empty(), false)
    }

    fn loses_messages(&self) -> bool {
        self.spec.events.iter().any(Event::loses_messages_on_links)
            || self.world.nodes.iter().any(|node| node.uplink.buffer.is_some())
    }

    /// The line from the longest batch to no batch, if the scenario has a batch or a bandwidth.
    fn batches(&self) -> Vec<DialLine> {
        let paths = self.batch_paths();
        let Range { slowest, quickest, .. } = self.plain_range();
        let mut periods = Vec::new();
        if self.bans.allow(Feature::Batch) {
            periods.extend(falling(slowest, quickest / 100.0).map(period));
        }
        let step = |period: String| paths.iter().map(|path| set(path, &period)).collect();
        let steps = periods.into_iter().chain(["\"0s\"".to_owned()]).map(step).collect();
        Vec::from_iter((!paths.is_empty()).then_some(DialLine { steps }))
    }

    fn proxies(&self) -> Vec<DialLine> {
        let keepers = || self.spec.proxies.iter().filter(keeps_copies);
        let recovers = keepers().any(|proxy| proxy.protocol.recovers());
        let mut range = self.range(keepers().filter_map(|proxy| proxy.protocol.silence()), recovers);
        range.may_need_acks |= keepers().any(|proxy| proxy.protocol.acknowledges());
        lines(&self.protocol_paths(), Protocol::dials(range), |protocol| self.bans.allow_protocol(protocol))
    }

    fn queries(&self) -> Vec<DialLine> {
        let methods = || self.spec.proxies.iter().flat_map(|proxy| &proxy.queries).map(|query| query.method);
        let range = self.range(methods().filter_map(Method::silence), methods().any(Method::recovers));
        lines(&self.method_paths(), Method::dials(range), |method| self.bans.allow_method(method))
    }

    /// The overlays to try, in RON. The search keeps the nodes' limits, and removes a heartbeat only under
    /// `--ignore-crashes`.
    fn shapes(&self) -> Vec<String> {
        let spec = self.spec;
        let repositories = self.world.count(NodeKind::Repository);
        let lela = spec.overlay.as_lela();
        let mut heartbeats = Vec::from_iter(lela.heartbeat.map(|own| format!(", heartbeat: \"{}\"", own.0)));
        let may_go_without = heartbeats.is_empty() || self.ignores_crashes;
        if heartbeats.is_empty() && (!spec.events.is_empty() || self.loses_messages()) {
            // A node gives a silent parent up after three or four heartbeats.
            let beat = self.plain_range().slowest_beat / 4.0;
            heartbeats.extend([beat, beat / 4.0].map(|beat| format!(", heartbeat: {}", period(beat))));
        }
        if may_go_without {
            heartbeats.insert(0, String::new());
        }
        let limit = lela.limit.map_or_else(String::new, |limit| format!(", limit: {}", limit.0));
        let candidates = lela.candidates.map_or_else(String::new, |most| format!(", candidates: {}", most.0));
        let review = lela.review.map_or_else(String::new, |period| format!(", review: \"{}\"", period.0));
        let is_limited = spec.sources.iter().any(|source| source.limit.is_some()) || lela.limit.is_some();
        let allows_direct = (!is_limited && may_go_without) || spec.overlay == Overlay::Direct;
        let mut shapes = Vec::from_iter(allows_direct.then(|| DIRECT.to_owned()));
        for heartbeat in heartbeats {
            let degrees = [4, 10, 2, 6, 20, 50].into_iter().filter(|&degree| degree < repositories || degree == 4);
            shapes.extend(degrees.map(|degree| format!("Lela(degree: {degree}{limit}{candidates}{heartbeat})")));
            shapes.extend(
                (repositories > 2).then(|| format!("Lela(degree: \"adaptive\"{limit}{candidates}{review}{heartbeat})")),
            );
            let trees: &[&str] = if repositories > 2 { &["\"auto\"", "2", "4"] } else { &[] };
            shapes.extend(trees.iter().map(|degree| format!("PerItem(degree: {degree}{limit}{heartbeat})")));
        }
        shapes.retain(|shape| repositories > 0 && is_allowed(shape, |overlay| self.bans.allow_overlay(overlay)));
        shapes
    }

    fn overlays(&self) -> Vec<DialLine> {
        let shapes = self.shapes();
        let headrooms = self.plain_range().headrooms();
        let conflate = self.bans.allow(Feature::Conflate);
        let mut lines = Vec::new();
        for filter in [Filter::Distributed, Filter::Naive, Filter::Centralized] {
            // With no relays, the naive filter acts exactly as the distributed filter does.
            let is_twin = filter == Filter::Naive && self.bans.allow_filter(Filter::Distributed);
            for shape in &shapes {
                if !self.bans.allow_filter(filter) || (is_twin && shape == DIRECT) {
                    continue;
                }
                let step = |headroom| {
                    vec![
                        set("overlay", shape),
                        set("filter", filter.name()),
                        set("conflate", conflate),
                        set("headroom", headroom),
                    ]
                };
                lines.push(DialLine { steps: headrooms.iter().map(step).collect() });
            }
        }
        lines
    }
}

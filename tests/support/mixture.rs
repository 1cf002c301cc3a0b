//! Random scenarios that mix every feature, and what each promises once changes and faults are over.
//!
//! Values stop changing by 40 s and faults end by 35 s. Every heartbeat and longest wait is [`PERIOD`].

use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};

use super::random::{self, list};

/// In seconds.
pub const PERIOD: u64 = 4;

const BY_VALUE: &[&str] = &[
    "Push(ack: true)",
    "Push(ack: true, heartbeat: \"4s\")",
    "Report(every: \"4s\")",
    "Cache(ttl: \"4s\")",
    "Cache(ttl: \"4s\", stale_while_revalidate: \"4s\")",
    "Deadband(ack: true)",
    "Push()",
    "Deadband()",
    "Push(heartbeat: \"4s\")",
    "Deadband(min_interval: \"1s\", max_interval: \"4s\")",
    "Periodic(every: \"4s\")",
    "Freshness(ttr_max: \"4s\")",
    "Pull(ttr_max: \"4s\")",
    "Diffusion(ttr_max: \"4s\", k: 4000)",
    "Pap(ttr_max: \"4s\")",
    "Pap(ttr_max: \"4s\", budget: 20)",
    "Pop(ttr_max: \"4s\", ttr_limit: \"4s\")",
    "Papop(ttr_max: \"4s\")",
    "Papopl(ttr_max: \"4s\", lease: 2)",
    "Pull(ttr_max: \"4s\", w: \"adaptive\")",
    "Pap(ttr_max: \"4s\", predict: Rule, budget: 20, coefficients: Learned)",
    "Papopl(ttr_max: \"4s\", lease: 2, predict: Rule, learn_from_pushes: true)",
];
const BY_TIME: &[&str] = &[
    "Push(ack: true)",
    "Push(ack: true, heartbeat: \"4s\")",
    "Report(every: \"4s\")",
    "Cache(ttl: \"4s\")",
    "Cache(ttl: \"4s\", stale_while_revalidate: \"4s\")",
    "Push()",
    "Push(heartbeat: \"4s\")",
    "Periodic(every: \"4s\")",
    "Freshness(ttr_max: \"4s\")",
    "Limd(ttr_max: \"4s\")",
    "Limd(ttr_max: \"4s\", history: false)",
    "Limd(ttr_max: \"4s\", infer: true)",
];
const METHODS: &[&str] = &[
    "PushCea()",
    "SlackBand()",
    "PushAll()",
    "PushAll(heartbeat: \"4s\")",
    "PushCea(heartbeat: \"4s\")",
    "PushCea(heartbeat: \"4s\", sigma: 3)",
    "SlackBand(heartbeat: \"4s\")",
    "HyCea(ttr_max: \"4s\", heartbeat: \"4s\")",
    "HyCea(ttr_max: \"4s\", l: \"4s\", split: Learned, learning: \"10s\")",
    "Periodic(every: \"4s\")",
    "StaticPull(ttr_max: \"4s\")",
    "PullCea(ttr_max: \"4s\")",
];
const COSTS: &[&str] = &[
    "()",
    "(send: \"50ms\")",
    "(check: \"1ms\", send: \"10ms\", poll: \"5ms\")",
    "(send: \"10ms\", poll: \"5ms\", spread: Exponential)",
];

#[derive(Clone, Debug)]
pub struct Proxy {
    pub parent: String,
    pub protocol: &'static str,
    /// Of its one query, on three items.
    pub method: Option<&'static str>,
    /// Of its one group, of two items.
    pub group: Option<&'static str>,
    wants: String,
}

#[derive(Clone)]
pub struct Mixture {
    pub ron: String,
    /// `p0`, `p1`...
    pub proxies: Vec<Proxy>,
    pub overlay_has_heartbeat: bool,
    /// Whether a node forgets what it knew, and whether that happens or a message is lost.
    pub has_restarts: bool,
    pub has_faults: bool,
    pub has_buffers: bool,
    /// Whether the filter and the headroom aim within the tolerances at all.
    pub aims_within_tolerance: bool,
}

impl std::fmt::Debug for Mixture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.ron)
    }
}

/// Whether a protocol or a method has a heartbeat, or polls or reports. Those with no settings here but `ack` do not.
pub fn recovers(settings: &str) -> bool {
    !settings.ends_with("()") && !settings.ends_with("(ack: true)")
}

impl Mixture {
    /// Whether the copies at the node called `name` must come right.
    pub fn is_promised(&self, name: &str) -> bool {
        match name.split_at(1) {
            ("s", _) => true,
            ("r", _) => self.overlay_has_heartbeat || !self.has_faults,
            _ => {
                let Proxy { protocol, parent, .. } = self.proxy(name);
                let is_acknowledged = protocol.contains("ack") && !self.has_restarts;
                (self.makes_good(protocol) || is_acknowledged) && self.keeps_all_fresh(parent)
            }
        }
    }

    /// Whether a protocol or a method gets over this mixture's faults. On a fixed beat, a short buffer drops the same
    /// messages every time.
    pub fn makes_good(&self, settings: &str) -> bool {
        !self.has_faults || (recovers(settings) && !(self.has_buffers && settings.contains("(every: ")))
    }

    /// Whether all that proxies ask of the node called `name` must come right. A cache refreshes only what is read.
    pub fn keeps_all_fresh(&self, name: &str) -> bool {
        self.is_promised(name) && !(name.starts_with('p') && self.proxy(name).protocol.starts_with("Cache"))
    }

    pub fn proxy(&self, name: &str) -> &Proxy {
        &self.proxies[name[1..].parse::<usize>().unwrap()]
    }
}

impl Proxy {
    fn to_ron(&self, at: usize) -> String {
        let Self { parent, protocol, wants, .. } = self;
        let query = self.method.map(|method| {
            format!(
                r#"(name: "q", weights: {{"i0": 2, "i1": -1, "i{}": 1}}, threshold: "median", method: {method})"#,
                at + 2
            )
        });
        let group = self.group.map(|method| {
            let within = if ["Adaptive", "Partitioned"].contains(&method) { "0.05" } else { "\"1s\"" };
            format!(r#"(name: "g", items: ["i0", "i1"], within: {within}, method: {method}, polling: (ttr_max: "4s"))"#)
        });
        let (queries, groups) = (list(query), list(group));
        let reads = if protocol.starts_with("Cache") || at == 1 { 0.5 } else { 0.0 };
        format!(
            r#"(name: "p{at}", parent: "{parent}", protocol: {protocol}, wants: {wants}, timeout: "3s", reads_per_second: {reads}, queries: {queries}, groups: {groups})"#
        )
    }
}

/// A chain of proxies keeps one kind of tolerance, so all do. Each wants the two items of its group.
fn proxies(in_time: bool) -> impl Strategy<Value = Vec<Proxy>> {
    let groups = ["Independent", "Triggered", "Heuristic", "Adaptive", "Partitioned"];
    let proxy = (
        (subsequence(vec![2, 3, 4, 5], 0..3), 0..12, any::<Index>()),
        select(if in_time { BY_TIME } else { BY_VALUE }),
        prop::option::of(select(METHODS)),
        prop::option::of(select(groups.to_vec())),
    );
    prop::collection::vec(proxy, 1..5).prop_map(move |all| {
        let mut proxies = Vec::new();
        for (at, ((items, size, parent), protocol, method, group)) in all.into_iter().enumerate() {
            let parent = match parent.index(at + 3) {
                0 => "s0".to_owned(),
                repository @ (1 | 2) => format!("r{}", repository - 1),
                proxy => format!("p{}", proxy - 3),
            };
            let tolerance = if in_time { format!("\"{}ms\"", 500 + size * 300) } else { format!("{size}e-2") };
            let wants: Vec<String> =
                [0, 1].iter().chain(&items).map(|item| format!("\"i{item}\": {tolerance}")).collect();
            // Queries and groups in value ask their server for a tolerance in value, and triggering takes polls.
            let in_value_fits = !(in_time && parent.starts_with('p'));
            let fits = |group: &&str| match *group {
                "Triggered" | "Heuristic" => {
                    !["Push", "Deadband", "Report"].iter().any(|name| protocol.starts_with(name))
                }
                "Adaptive" | "Partitioned" => in_value_fits,
                _ => true,
            };
            let (method, group) = (method.filter(|_| in_value_fits), group.filter(fits));
            proxies.push(Proxy { parent, protocol, method, group, wants: format!("Items({{{}}})", wants.join(", ")) });
        }
        proxies
    })
}

pub fn mixture() -> impl Strategy<Value = Mixture> {
    let nodes = (random::sources(2, 40), random::repositories(6, true), any::<bool>().prop_flat_map(proxies), 0..4);
    let overlay = (
        prop_oneof![8 => random::overlay(), 4 => random::adaptive(), 1 => Just("Direct".to_owned())],
        prop::bool::weighted(0.75),
        select(&["Distributed", "Distributed", "Centralized", "Centralized", "Naive", "Unfiltered"][..]),
        any::<bool>(),
        select(&["1", "1", "0.8", "0.5", "1.25"][..]),
    );
    let conditions =
        (0..100, random::network(), select(COSTS), prop::option::weighted(0.8, random::events()), random::links());
    (nodes, overlay, conditions).prop_map(|(nodes, overlay, (seed, network, cost, events, links))| {
        let ((sources, repositories, proxies, slots), (overlay, heartbeat, filter, conflate, headroom)) = (nodes, overlay);
        let connections = if seed % 2 == 0 { "pull_connections: 2" } else { "pool: (connections: 4, slots_per_connection: 2)" };
        let server = format!("name: \"s0\", server: (push_slots: {slots}, {connections}, queue: 40, service: \"20ms\")");
        let (sources, overlay_has_heartbeat) = (sources.replace("name: \"s0\"", &server), heartbeat && overlay != "Direct");
        let overlay = if overlay_has_heartbeat { overlay.replace('(', "(heartbeat: \"2s\", ") } else { overlay };
        let written = list(proxies.iter().enumerate().map(|(at, proxy)| proxy.to_ron(at)));
        let has_restarts = events.as_ref().is_some_and(|events| ["Crash", "Leave", "Join"].iter().any(|kind| events.contains(kind)));
        let has_buffers = links.contains("buffer");
        let has_faults = events.is_some() || has_buffers;
        let ron = format!(
            "(seed: {seed}, duration: \"60s\", network: {network}, cost: {cost}, {links}\n overlay: {overlay}, filter: {filter}, \
             conflate: {conflate}, headroom: {headroom},\n events: {},\n sources: {sources},\n repositories: {repositories},\n \
             proxies: {written})",
            events.unwrap_or(list([]))
        );
        let aims_within_tolerance = filter != "Naive" && headroom != "1.25";
        Mixture { ron, proxies, overlay_has_heartbeat, has_restarts, has_faults, has_buffers, aims_within_tolerance }
    })
}

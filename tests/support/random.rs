//! Random scenarios, as pieces of RON. Times and values are coarse, so that ties are common.

use proptest::prelude::*;
use proptest::sample::select;

pub fn list(entries: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", entries.into_iter().collect::<Vec<_>>().join(", "))
}

/// Up to `seconds` of changes on whole seconds, in steps of up to 6 cents.
pub fn series(seconds: usize) -> impl Strategy<Value = String> {
    prop::collection::vec(-6..=6_i32, 1..seconds).prop_map(|steps| {
        let values = steps.into_iter().scan(100, |cents, step| {
            *cents += step;
            Some(*cents)
        });
        list(values.enumerate().map(|(second, cents)| format!("({second}, {cents}e-2)")))
    })
}

/// Sources `s0`, `s1`... that share the items `i0` to `i5`.
pub fn sources(most: usize, seconds: usize) -> impl Strategy<Value = String> {
    (1..=most, prop::collection::vec(series(seconds), 6)).prop_map(|(count, items)| {
        list((0..count).map(|source| {
            let own =
                items.iter().enumerate().skip(source).step_by(count).map(|(item, rows)| format!("\"i{item}\": {rows}"));
            format!(
                "(name: \"s{source}\", size: (value: {}), items: Inline({{{}}}))",
                16 + 20 * source,
                own.collect::<Vec<_>>().join(", ")
            )
        }))
    })
}

pub fn wants() -> impl Strategy<Value = String> {
    prop::collection::btree_map(0..6, 0..20, 0..5).prop_map(|wants| {
        let wants: Vec<String> = wants.iter().map(|(item, cents)| format!("\"i{item}\": {cents}e-2")).collect();
        format!("Items({{{}}})", wants.join(", "))
    })
}

/// Repositories `r0`, `r1`..., some with a limit. With `declared`, some name an earlier node as parent.
pub fn repositories(least: usize, declared: bool) -> impl Strategy<Value = String> {
    let repository = (wants(), prop::option::of(1..4), prop::option::weighted(0.25, any::<prop::sample::Index>()));
    prop::collection::vec(repository, least..16).prop_map(move |all| {
        list(all.into_iter().enumerate().map(|(at, (wants, limit, parent))| {
            let limit = limit.map_or(String::new(), |limit| format!("limit: {limit},"));
            let parent = match parent.filter(|_| declared).map(|parent| parent.index(at + 1)) {
                None => String::new(),
                Some(0) => "parent: \"s0\"".to_owned(),
                Some(parent) => format!("parent: \"r{}\"", parent - 1),
            };
            format!("(name: \"r{at}\", wants: {wants}, {limit} {parent})")
        }))
    })
}

pub fn lela() -> impl Strategy<Value = String> {
    let candidates = select(&["none", "none", "1", "2"][..]);
    (1..5, select(&["Availability", "Load"][..]), select(&["0", "0.05", "3"][..]), candidates).prop_map(
        |(degree, preference, band, candidates)| {
            format!("Lela(degree: {degree}, preference: {preference}, band: {band}, candidates: {candidates})")
        },
    )
}

/// It reviews so often that the few changes of a random scenario are enough to move nodes.
pub fn adaptive() -> impl Strategy<Value = String> {
    select(&["500ms", "2s"][..]).prop_map(|review| format!("Lela(degree: \"adaptive\", review: \"{review}\")"))
}

pub fn network() -> impl Strategy<Value = &'static str> {
    select(&["Fixed(\"0s\")", "Fixed(\"250ms\")", "Routers(count: 10)"][..])
}

pub fn cost() -> impl Strategy<Value = &'static str> {
    select(&["()", "(send: \"125ms\")", "(check: \"1ms\", send: \"10ms\", poll: \"5ms\")"][..])
}

/// Some of the scenario's fields for links, each with its comma. The slower bandwidth is often full.
pub fn links() -> impl Strategy<Value = String> {
    let buffer = (1..4, select(&["Newest", "Oldest"][..]))
        .prop_map(|(messages, drop)| format!("buffer: (messages: {messages}, drop: {drop}),"));
    let uplink = (select(&["16kbit/s", "56kbit/s"][..]), prop::option::of(buffer))
        .prop_map(|(bandwidth, buffer)| format!("bandwidth: \"{bandwidth}\", {}", buffer.unwrap_or_default()));
    let batch = select(&["", "", "", "batch: \"250ms\",", "batch: \"1s\",", "batch: \"5s\","][..]);
    (prop::option::of(uplink), batch, select(&["", "", "jitter: \"200ms\","][..]))
        .prop_map(|(uplink, batch, jitter)| format!("{} {batch} {jitter}", uplink.unwrap_or_default()))
}

pub fn filter() -> impl Strategy<Value = &'static str> {
    select(&["Distributed", "Centralized", "Naive", "Unfiltered"][..])
}

/// Proxies `p0`, `p1`... under a source, `r0`, `r1` or an earlier proxy.
pub fn proxies(protocols: &'static [&'static str]) -> impl Strategy<Value = String> {
    prop::collection::vec((wants(), select(protocols), any::<prop::sample::Index>()), 1..5).prop_map(|all| {
        list(all.into_iter().enumerate().map(|(at, (wants, protocol, parent))| {
            let parent = match parent.index(at + 3) {
                0 => "s0".to_owned(),
                repository @ (1 | 2) => format!("r{}", repository - 1),
                proxy => format!("p{}", proxy - 3),
            };
            format!("(name: \"p{at}\", wants: {wants}, parent: \"{parent}\", protocol: {protocol}, timeout: \"2s\")")
        }))
    })
}

/// Faults on `s0`, `p0` and `r0` to `r5`, all over by 30 s. `r0` and `r1` always come back.
pub fn events() -> impl Strategy<Value = String> {
    const NODES: [&str; 8] = ["s0", "p0", "r0", "r1", "r2", "r3", "r4", "r5"];
    prop::collection::vec((0..8_usize, 1..8_usize, 0..9, 0..40, 1..20, wants()), 1..8).prop_map(|all| {
        let mut has_life_event = [false; 8];
        list(all.into_iter().map(|(at_node, offset, kind, half_seconds, length, wants)| {
            let (node, peer) = (NODES[at_node], NODES[(at_node + offset) % 8]);
            let (at, later, length) =
                (half_seconds * 500, (half_seconds + length) * 500, format!("\"{}ms\"", length * 500));
            let on = format!("node: \"{node}\", at: \"{at}ms\"");
            let first = kind < 5 && !std::mem::replace(&mut has_life_event[at_node], true);
            match kind {
                2 if first && at_node >= 4 => format!("Leave({on})"),
                3 if first && at_node >= 2 => format!("Join({on})"),
                4 if first && at_node >= 2 => format!("Wants({on}, wants: {wants})"),
                1 if first && at_node >= 4 => format!("Crash({on})"),
                1 if first && at_node >= 2 => format!("Leave({on}), Join(node: \"{node}\", at: \"{later}ms\")"),
                _ if first => format!("Crash({on}, down: {length})"),
                5 => format!("Cut({on}, peer: \"{peer}\", down: {length})"),
                6 => format!("Cut({on}), Restore(node: \"{node}\", at: \"{later}ms\")"),
                7 if offset % 2 == 0 => format!("Overload({on}, by: 20, lasting: {length})"),
                7 => format!("Slow({on}, by: \"4s\", lasting: {length})"),
                _ if offset % 2 == 0 => format!("Lossy({on}, loss: 0.5, burst: 4, lasting: {length})"),
                _ => format!("Lossy({on}, loss: 0.5, lasting: {length})"),
            }
        }))
    })
}

/// One of `samples` with a few stretches replaced by troublesome bytes.
pub fn damaged(samples: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    const PIECES: [&[u8]; 22] = [
        b"",
        b"\"",
        b"[",
        b"]",
        b"{",
        b"}",
        b"(",
        b"<",
        b",",
        b";",
        b"\n",
        b" ",
        b"-",
        b":",
        b".",
        b"#",
        b"\\",
        b"\xff",
        b"\0",
        b"9999999999999999999",
        b"e99",
        "é".as_bytes(),
    ];
    (select(samples), prop::collection::vec((any::<prop::sample::Index>(), 0..6_usize, select(&PIECES[..])), 1..5))
        .prop_map(|(sample, edits)| {
            let mut bytes = sample.as_bytes().to_vec();
            for (at, length, piece) in edits {
                let at = at.index(bytes.len() + 1);
                bytes.splice(at..bytes.len().min(at + length), piece.iter().copied());
            }
            bytes
        })
}

pub fn overlay() -> impl Strategy<Value = String> {
    prop_oneof![2 => lela(), 1 => select(&["1", "2", "\"auto\""][..]).prop_map(|degree| format!("PerItem(degree: {degree})"))]
}

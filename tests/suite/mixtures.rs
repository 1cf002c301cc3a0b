//! Every feature with every other, and with faults. `PROPTEST_CASES=5000 cargo test mixtures` tries more.

use std::collections::BTreeSet;

use driftline::internals::{Outcome, Time, resolve};
use proptest::prelude::*;

use crate::support::mixture::{Mixture, PERIOD, mixture, recovers};
use crate::support::*;

/// By this many seconds every queue has drained and every retry, at its longest wait, has been made.
const SETTLED: u64 = 240;
/// How long a settled run is then observed.
const OBSERVED: u64 = 60;

/// One mixture when it has settled, and some time later.
struct Observation {
    before: Outcome,
    after: Outcome,
}

impl Observation {
    fn of(mixture: &Mixture) -> Self {
        let duration = format!("{}s", SETTLED + OBSERVED);
        let world = resolve(&with(parse(&mixture.ron), &[("duration", &duration)])).unwrap();
        Self { before: event_loop::run_to(Time::from_secs(SETTLED as i64), &world), after: event_loop::run(&world) }
    }

    /// The nodes that are up, and have a copy that was out of tolerance at some time in between.
    fn with_stale_copies(&self) -> BTreeSet<String> {
        let (world, states) = (&self.after.world, self.after.snapshot().nodes);
        let stale = |outcome: &Outcome, node| outcome.copies(node).map(|copy| copy.score.stale).collect::<Vec<_>>();
        let up = world.ids().filter(|node| !states[node.index()].down);
        up.filter(|&node| stale(&self.before, node) != stale(&self.after, node))
            .map(|node| world.name(node).to_owned())
            .collect()
    }

    /// The proxies whose query, and those whose group, was wrong at some time in between.
    fn with_wrong_answers(&self) -> [Vec<String>; 2] {
        let (world, mut wrong) = (&self.after.world, [Vec::new(), Vec::new()]);
        for id in world.ids() {
            let seconds_wrong = |outcome: &Outcome, time: Time| {
                let losses = outcome.nodes[id.index()].state(time).answer_losses;
                losses.into_iter().map(move |loss| loss * time.secs())
            };
            let before = seconds_wrong(&self.before, Time::from_secs(SETTLED as i64));
            for (at, (then, now)) in before.zip(seconds_wrong(&self.after, world.end)).enumerate() {
                if now - then > 1e-6 {
                    wrong[usize::from(at >= world.nodes[id.index()].queries.len())].push(world.name(id).to_owned());
                }
            }
        }
        wrong
    }
}

fn is_bare_deadband(proxy: &mixture::Proxy) -> bool {
    proxy.protocol.starts_with("Deadband") && !recovers(proxy.protocol)
}

fn check_copies_and_answers(mixture: &Mixture, observed: &Observation) -> Result<(), TestCaseError> {
    for node in observed.with_stale_copies() {
        prop_assert!(!mixture.is_promised(&node), "a copy at {node} stays stale");
    }
    let [queries, groups] = observed.with_wrong_answers();
    for node in queries {
        let proxy = mixture.proxy(&node);
        let is_promised = mixture.makes_good(proxy.method.unwrap());
        prop_assert!(!(is_promised && mixture.keeps_all_fresh(&proxy.parent)), "the query at {node} stays wrong");
    }
    for node in groups {
        // A group in time is of versions, and only a source is sure to have the latest.
        let proxy = mixture.proxy(&node);
        let is_promised = match proxy.group.unwrap() {
            "Adaptive" | "Partitioned" => mixture.keeps_all_fresh(&proxy.parent),
            _ => proxy.parent == "s0" && recovers(proxy.protocol) && mixture.is_promised(&node),
        };
        prop_assert!(!is_promised, "the group at {node} stays inconsistent");
    }
    Ok(())
}

/// The report names every node that the events leave stale for good, and none that must recover.
fn check_the_aftermath(mixture: &Mixture, observed: &Observation) -> Result<(), TestCaseError> {
    let events = observed.after.report().events;
    let named: BTreeSet<&String> = events.iter().flat_map(|event| &event.unserved).collect();
    for node in observed.with_stale_copies().iter().filter(|_| mixture.aims_within_tolerance && !mixture.has_buffers) {
        // A deadband ignores how loosely its parent holds the item, so with no report it may rest further off.
        // Below a cache, what nobody reads is never refreshed.
        let may_rest = |proxy: &mixture::Proxy| is_bare_deadband(proxy) || proxy.protocol.starts_with("Cache");
        let rests = |name: &str| name.starts_with('p') && mixture.proxies.iter().any(may_rest);
        prop_assert!(named.contains(node) || rests(node), "{node} stays stale, and is not named");
    }
    let (world, states) = (&observed.after.world, observed.after.snapshot().nodes);
    let up = world.ids().filter(|node| !states[node.index()].down).map(|node| world.name(node).to_owned());
    for node in up.filter(|node| named.contains(node)) {
        let node = node.as_str();
        let may_stay_deaf = node.starts_with('p')
            && mixture.proxy(node).method.is_some_and(|method| !recovers(method) || !mixture.makes_good(method));
        prop_assert!(!mixture.is_promised(node) || may_stay_deaf, "{node} is wrongly named");
    }
    Ok(())
}

/// Idle, a node sends only what its timers call for.
fn check_traffic(mixture: &Mixture, observed: &Observation) -> Result<(), TestCaseError> {
    let (world, before, after) = (&observed.after.world, observed.before.snapshot(), observed.after.snapshot());
    let (periods, beats) = (OBSERVED / PERIOD + 1, if mixture.overlay_has_heartbeat { OBSERVED / 2 + 1 } else { 0 });
    let (mut pushes, mut heartbeats, mut control) = (0, 0, 0);
    for (id, (then, now)) in world.ids().zip(before.nodes.iter().zip(&after.nodes)) {
        let (name, was, is) = (world.name(id), then.counters, now.counters);
        prop_assert_eq!(&then.parents, &now.parents, "{} keeps moving", name);
        (pushes, heartbeats) = (pushes + is.push - was.push, heartbeats + is.heartbeats - was.heartbeats);
        if !name.starts_with('p') {
            control += (is.control - is.heartbeats) - (was.control - was.heartbeats);
        } else if mixture.is_promised(&mixture.proxy(name).parent) && !mixture.has_buffers {
            // Six copies and the two items of a group at over half a period; three of a query at `ttr_min`.
            prop_assert!(is.poll - was.poll <= 8 * 2 * periods + 3 * (OBSERVED + 1), "{name} keeps polling fast");
            let asked = (is.timeouts - was.timeouts, (is.control - is.heartbeats) - (was.control - was.heartbeats));
            prop_assert_eq!(asked, (0, 0), "{} keeps asking", name);
        }
    }
    let count = |taps: u64, has: &dyn Fn(&mixture::Proxy) -> bool| {
        taps * mixture.proxies.iter().filter(|proxy| has(proxy)).count() as u64
    };
    let reporting = count(6, &|proxy| proxy.protocol.contains("max_interval") || proxy.protocol.starts_with("Report"))
        + count(3, &|proxy| proxy.method.is_some_and(|method| method.contains("l: ")));
    // A short buffer drops some of the heartbeats that leave together, and those proxies subscribe again.
    let resubscribing = count(9, &|_| mixture.has_buffers);
    prop_assert!(pushes <= (reporting + resubscribing) * periods, "{pushes} pushes, with nothing changing");
    let links: u64 = after.nodes.iter().map(|node| node.parents.len() as u64).sum();
    prop_assert!(heartbeats <= 2 * links * beats + count(9, &|_| true) * periods, "{heartbeats} heartbeats");
    // For each of two sources: a word to the controller, a question to the source with its answer, and the tolerances.
    let repositories = world.ids().filter(|&id| world.name(id).starts_with('r')).count() as u64;
    // With no heartbeats, a joiner that is sent to a node which has crashed asks on, at most twice a minute.
    let retries = if mixture.is_promised("r") { 0 } else { 2 * 2 * repositories * (repositories + 2) };
    prop_assert!(control <= 2 * 4 * repositories * beats + retries, "{control} control messages in the overlay");
    Ok(())
}

fn check(mixture: &Mixture) -> Result<(), TestCaseError> {
    let observed = Observation::of(mixture);
    let is_promised_in_vain = |proxy: &mixture::Proxy| !mixture.has_faults || proxy.protocol.contains("ack");
    let has_deaf_deadband = mixture
        .proxies
        .iter()
        .any(|proxy| is_bare_deadband(proxy) && proxy.parent != "s0" && is_promised_in_vain(proxy));
    if mixture.aims_within_tolerance && !has_deaf_deadband {
        check_copies_and_answers(mixture, &observed)?;
    }
    check_traffic(mixture, &observed)?;
    check_the_aftermath(mixture, &observed)
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn once_changes_and_faults_end_all_that_is_promised_comes_right_and_traffic_falls_idle(mixture in mixture()) {
        check(&mixture)?;
    }

    /// Nodes also check, in every test, that no copy goes back to an older version.
    #[test]
    fn every_mixture_gives_one_report_with_every_message_and_byte_accounted_for(mixture in mixture()) {
        let driftline::Report { messages, bytes, nodes, reads, .. } = same_everywhere(&parse(&mixture.ron));
        let sum = |field: fn(&driftline::report::Node) -> u64| nodes.iter().map(field).sum::<u64>();
        prop_assert_eq!(messages.total, messages.delivered + messages.lost + messages.in_flight);
        prop_assert_eq!(bytes.total, bytes.delivered + bytes.lost + bytes.in_flight);
        prop_assert_eq!((sum(|node| node.bytes_sent), sum(|node| node.bytes_received)), (bytes.total, bytes.delivered));
        prop_assert!(sum(|node| node.dropped) == messages.dropped && messages.dropped <= messages.lost);
        prop_assert!(bytes.delivered >= 40 * messages.delivered && reads.total == reads.good + reads.stale + reads.failed);
        prop_assert!(nodes.iter().all(|node| node.uplink_percent <= 100.0));
    }
}

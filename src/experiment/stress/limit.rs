//! Finds the main cause of a run's loss, by removing the possible causes one after another.

use serde::Serialize;

use crate::error::Result;
use crate::experiment::Pool;
use crate::measure::report::Report;
use crate::network::Network;
use crate::scenario::{Costs, Scenario, World};
use crate::units::Time;

/// Below this utilization, the loss from a node's work counts as delay instead of as queueing.
const BUSY_PERCENT: f64 = 50.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    /// The scenario's events.
    Fault,
    /// The queue at a busy node.
    Node,
    /// The queue, or the full buffers, at an uplink.
    Uplink,
    /// The time that an update takes on links, and through nodes that are not busy.
    Delay,
    /// The loss that remains without any other cause: waits between polls or for a batch, a loose deadband, or a filter
    /// that misses updates.
    Protocol,
}

const STEPS: &[fn(&mut World)] = &[lift_bandwidths, remove_costs, remove_delays];

fn lift_bandwidths(world: &mut World) {
    for node in &mut world.nodes {
        node.uplink.bandwidth = None;
        node.uplink.buffer = None;
    }
}

fn remove_costs(world: &mut World) {
    for node in &mut world.nodes {
        node.costs = Costs::default();
        if let Some(server) = &mut node.role.server {
            server.connections = None;
        }
    }
}

fn remove_delays(world: &mut World) {
    world.network = Network::Fixed(Time::ZERO);
    world.jitter = Time::ZERO;
}

/// The cause of the largest part of the `loss` in `report`, which is the report of `scenario`.
pub fn find(mut scenario: Scenario, report: &Report, loss: impl Fn(&Report) -> f64, pool: &Pool) -> Result<Limit> {
    let had_events = !scenario.spec().events.is_empty();
    scenario.set("events", "[]")?;
    let calm = if had_events { pool.run(&scenario)? } else { report.clone() };
    // Each step removes one more cause.
    let loss_without = |steps: &'static [fn(&mut World)]| {
        let scenario = scenario.clone();
        let report = pool.run_world(move || {
            let mut world = scenario.resolve()?;
            for step in steps {
                step(&mut world);
            }
            Ok(world)
        });
        report.map(|report| loss(&report))
    };
    let uplink_percent = calm.nodes.iter().map(|node| node.uplink_percent).fold(0.0, f64::max);
    let unlimited = if uplink_percent > 0.0 { loss_without(&STEPS[..1])? } else { loss(&calm) };
    let free = loss_without(&STEPS[..2])?;
    let instant = loss_without(STEPS)?;
    let is_full = uplink_percent >= BUSY_PERCENT || calm.messages.dropped > 0;
    let is_busy = calm.nodes.iter().any(|node| node.utilization_percent >= BUSY_PERCENT) || calm.incidents.denials > 0;
    let sending = loss(&calm) - unlimited;
    let work = unlimited - free;
    let at_uplinks = if is_full { sending } else { 0.0 };
    let at_nodes = if is_busy { work } else { 0.0 };
    let parts = [
        (Limit::Fault, loss(report) - loss(&calm)),
        (Limit::Uplink, at_uplinks),
        (Limit::Node, at_nodes),
        (Limit::Delay, (free - instant) + (sending - at_uplinks) + (work - at_nodes)),
        (Limit::Protocol, instant),
    ];
    Ok(parts.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Limit::Protocol, |(limit, _)| limit))
}

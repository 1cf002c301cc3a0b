//! What a run's loss comes from, found by taking the possible causes away one after another.

use serde::Serialize;

use crate::error::Result;
use crate::experiment::Pool;
use crate::measure::report::Report;
use crate::network::Network;
use crate::scenario::{Costs, Scenario};
use crate::units::Time;

/// Below this utilization a node's work is a delay on the way, more than it is a queue.
const BUSY_PERCENT: f64 = 50.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    /// The scenario's events.
    Fault,
    /// The queue at a busy node.
    Node,
    /// The time that an update takes on links and through nodes that have room.
    Delay,
    /// What is lost even with none of those: the waits between polls, a loose deadband, a filter that misses.
    Protocol,
}

/// The cause of the greatest part of the loss in `report`, which is that of `scenario`.
pub fn find(mut scenario: Scenario, report: &Report, pool: &Pool) -> Result<Limit> {
    let had_events = !scenario.spec().events.is_empty();
    scenario.set("events", "[]")?;
    let calm = if had_events { pool.run(&scenario)? } else { report.clone() };
    let without_costs = |network: Option<Network>| {
        let scenario = scenario.clone();
        let report = pool.run_world(move || {
            let mut world = scenario.resolve()?;
            for node in &mut world.nodes {
                node.costs = Costs::default();
                node.role.server.iter_mut().for_each(|server| server.connections = None);
            }
            world.network = network.unwrap_or(world.network);
            Ok(world)
        });
        report.map(|report| report.loss_percent)
    };
    let (free, instant) = (without_costs(None)?, without_costs(Some(Network::Fixed(Time::ZERO)))?);
    let is_busy =
        calm.busiest().is_some_and(|node| node.utilization_percent >= BUSY_PERCENT) || calm.incidents.denials > 0;
    let (work, links) = (calm.loss_percent - free, free - instant);
    let parts = [
        (Limit::Fault, report.loss_percent - calm.loss_percent),
        (Limit::Node, if is_busy { work } else { 0.0 }),
        (Limit::Delay, if is_busy { links } else { links + work }),
        (Limit::Protocol, instant),
    ];
    Ok(parts.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Limit::Protocol, |(limit, _)| limit))
}

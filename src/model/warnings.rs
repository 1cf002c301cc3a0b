//! Warnings that follow from a run's results.

use super::SATURATED_PERCENT;
use crate::measure::Accuracy;
use crate::measure::report::{Node, Reads, Report};
use crate::protocol::client;
use crate::scenario::{NodePlan, World};
use crate::text::span;
use crate::text::{counted, fidelity, quoted, rounded};
use crate::warning::Warning;

/// Warn of copies with no value only if they had none for at least this share of the time.
const NOTABLE_SHARE: f64 = 0.01;
/// On the wall clock, warn if the median timer lag exceeds this share of the median latency.
const TOLERABLE_LAG: f64 = 0.1;
/// A budget counts as missed only above this multiple, because a proxy steers towards its budget only roughly.
const OVER_BUDGET: f64 = 1.25;

/// The scenario's own warnings, and then those that follow from `report`.
pub fn about(report: &Report, accuracy: Accuracy, world: &World) -> Vec<Warning> {
    let found = [
        late_reads(&report.reads),
        saturated_by_formula(report, world),
        over_its_limit(report, world),
        without_values(accuracy),
        over_budget(report, world),
        timer_lag(report),
    ];
    world.warnings.iter().cloned().chain(found.into_iter().flatten()).collect()
}

fn timer_lag(report: &Report) -> Option<Warning> {
    let lag = report.timing.lag_ms.as_ref()?;
    let latency = &report.latency_ms;
    let finding = if lag.count == 0 && report.items.iter().any(|item| item.changes > 0) {
        "the run ended before any timer fired".to_owned()
    } else if lag.p50 > TOLERABLE_LAG * latency.p50 || lag.p99 > latency.p50 {
        format!(
            "timer lag (median {}, p99 {}) is large against the median latency of {}, so loss is overstated",
            span(lag.p50 / 1e3),
            span(lag.p99 / 1e3),
            span(latency.p50 / 1e3)
        )
    } else {
        return None;
    };
    Some(Warning::new(finding, "lower the speed or use the virtual clock"))
}

/// Warns of a proxy that overspent its budget. A proxy with dependents, queries or groups is skipped, since its counts
/// include their messages.
fn over_budget(report: &Report, world: &World) -> Option<Warning> {
    report.nodes.iter().zip(&world.nodes).find_map(|(node, plan)| {
        let is_alone = |client: &&client::Settings| node.dependents + client.queries.len() + client.trackers.len() == 0;
        let client = plan.role.client.as_ref().filter(is_alone)?;
        let budget = client.protocol.budget()?.to_f64();
        let spent = (node.sent + node.received) as f64 / client.copies.len() as f64 / (report.duration_s / 60.0);
        (spent > OVER_BUDGET * budget).then(|| {
            Warning::new(
                format!(
                    "{} took {} messages a minute for each item, against a `budget` of {}",
                    quoted(&node.name),
                    rounded(spent),
                    rounded(budget)
                ),
                "a longer `epsilon` turns pushes into polls, which may cost more, so try a longer `ttr_max`",
            )
        })
    })
}

fn late_reads(reads: &Reads) -> Option<Warning> {
    (reads.late > 0).then(|| {
        Warning::without_remedy(format!(
            "{} waited longer than the proxy's `timeout`, and count as good though a client may have given up; \
             without them the fidelity by reads is {}",
            counted(reads.late as usize, "read"),
            fidelity((reads.good - reads.late) as f64 / reads.total as f64 * 100.0)
        ))
    })
}

fn saturated_by_formula(report: &Report, world: &World) -> Option<Warning> {
    let mut saturated = report.nodes.iter().filter(|node| node.load_percent() >= SATURATED_PERCENT);
    if !world.is_auto {
        return None;
    }
    let node = saturated.find(|node| node.degree > 1)?;
    Some(Warning::new(
        format!(
            "{} is saturated at the degree of {} that \"auto\" picks, which takes no account of load",
            quoted(&node.name),
            node.degree
        ),
        "try `--set overlay.degree=adaptive`",
    ))
}

fn over_its_limit(report: &Report, world: &World) -> Option<Warning> {
    let is_over = |(node, plan): &(&Node, &NodePlan)| {
        plan.role.overlay.adaptive.is_some_and(|settings| node.degree > settings.limit)
    };
    let (node, _) = report.nodes.iter().zip(&world.nodes).find(is_over)?;
    Some(Warning::without_remedy(format!(
        "{} ends with {}, which is over its `limit`, because they were declared there or found no room elsewhere",
        quoted(&node.name),
        counted(node.degree, "dependent")
    )))
}

fn without_values(accuracy: Accuracy) -> Option<Warning> {
    let share = accuracy.valueless.get().filter(|&share| share >= NOTABLE_SHARE)?;
    Some(Warning::without_remedy(format!(
        "copies had yet to get any value for {}% of the time that they were wanted; that counts against fidelity, but \
         the error and the mean age leave it out",
        rounded(share * 100.0)
    )))
}

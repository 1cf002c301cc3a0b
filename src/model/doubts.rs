//! Reasons, found in a run's results, to doubt them or to run it otherwise.

use super::SATURATED_PERCENT;
use crate::measure::Accuracy;
use crate::measure::report::{Node, Reads, Report};
use crate::protocol::client;
use crate::scenario::{NodePlan, World};
use crate::text::{counted, fidelity, quoted, rounded};

/// Copies without a value for less of the time than this hardly move a mean.
const NOTABLE_SHARE: f64 = 0.01;
/// Steering is rough, so a budget counts as missed only by this factor.
const OVER_BUDGET: f64 = 1.25;

pub fn about(report: &Report, accuracy: Accuracy, world: &World) -> impl Iterator<Item = String> + use<> {
    [
        late_reads(&report.reads),
        saturated_by_formula(report, world),
        over_its_limit(report, world),
        without_values(accuracy),
        over_budget(report, world),
    ]
    .into_iter()
    .flatten()
}

/// Only at a proxy whose messages are all for its own copies.
fn over_budget(report: &Report, world: &World) -> Option<String> {
    report.nodes.iter().zip(&world.nodes).find_map(|(node, plan)| {
        let is_alone = |client: &&client::Settings| node.dependents + client.queries.len() + client.trackers.len() == 0;
        let client = plan.role.client.as_ref().filter(is_alone)?;
        let budget = client.protocol.budget()?.to_f64();
        let spent = (node.sent + node.received) as f64 / client.copies.len() as f64 / (report.duration_s / 60.0);
        (spent > OVER_BUDGET * budget).then(|| {
            format!(
                "{} took {} messages a minute for each item, against a `budget` of {}; a longer `epsilon` turns pushes \
                 into polls, which may cost more, so try a longer `ttr_max`",
                quoted(&node.name),
                rounded(spent),
                rounded(budget)
            )
        })
    })
}

fn late_reads(reads: &Reads) -> Option<String> {
    (reads.late > 0).then(|| {
        format!(
            "{} waited longer than the proxy's `timeout`, and count as good though a client may have given up; \
             without them the fidelity by reads is {}",
            counted(reads.late as usize, "read"),
            fidelity((reads.good - reads.late) as f64 / reads.total as f64 * 100.0)
        )
    })
}

fn saturated_by_formula(report: &Report, world: &World) -> Option<String> {
    let mut saturated = report.nodes.iter().filter(|node| node.load_percent() >= SATURATED_PERCENT);
    let node = saturated.find(|node| node.degree > 1).filter(|_| world.is_auto)?;
    Some(format!(
        "{} is saturated at the degree of {} that \"auto\" picks, which takes no account of load; try \
         `--set overlay.degree=adaptive`",
        quoted(&node.name),
        node.degree
    ))
}

fn over_its_limit(report: &Report, world: &World) -> Option<String> {
    let is_over = |(node, plan): &(&Node, &NodePlan)| {
        plan.role.overlay.adaptive.is_some_and(|settings| node.degree > settings.limit)
    };
    let (node, _) = report.nodes.iter().zip(&world.nodes).find(is_over)?;
    Some(format!(
        "{} ends with {}, which is over its `limit`, because they were declared there or found no room elsewhere",
        quoted(&node.name),
        counted(node.degree, "dependent")
    ))
}

fn without_values(accuracy: Accuracy) -> Option<String> {
    let share = accuracy.valueless.get().filter(|&share| share >= NOTABLE_SHARE)?;
    Some(format!(
        "copies had yet to get any value for {}% of the time that they were wanted; that counts against fidelity, but \
         the error and the mean age leave it out",
        rounded(share * 100.0)
    ))
}

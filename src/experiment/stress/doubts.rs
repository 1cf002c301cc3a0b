//! Reasons to doubt a breaking point.

use super::search::Probe;
use crate::experiment::goal::{Goal, Requirement};
use crate::text::{quoted, rounded};

/// Whether the figure is better at the highest rate tried than at the lowest, by more than a tenth.
fn improves_with_rate(requirement: &Requirement, curve: &[Probe]) -> bool {
    let mut costs =
        curve.iter().filter_map(|probe| Some(requirement.cost(Some(*probe.measures.get(&requirement.key.name)?))));
    costs.next().zip(costs.next_back()).is_some_and(|(slow, fast)| fast < slow - 0.1 * slow.abs())
}

/// Of the search that made `curve`.
pub fn about(curve: &[Probe], goal: &Goal) -> Vec<String> {
    let (holds, breaks) = (curve.iter().rfind(|probe| probe.holds), curve.iter().find(|probe| !probe.holds));
    let mut doubts = Vec::new();
    for requirement in &goal.requirements {
        let key = quoted(&requirement.key.name);
        if let Some(probe) = breaks.filter(|probe| !probe.measures.contains_key(&requirement.key.name)) {
            let rate = rounded(probe.rate);
            doubts.push(format!(
                "at {rate}x {key} has no value, as when nothing arrives in so short a run, so that is no true limit"
            ));
        } else if (holds.is_none() || breaks.is_none()) && improves_with_rate(requirement, curve) {
            doubts.push(format!(
                "{key} gets better as the rate rises and the run shortens, so `stress` cannot tell its limit; sweep `rate` instead"
            ));
        }
    }
    if let Some(probe) = holds {
        doubts
            .extend(goal.ignored_loss(probe.loss_percent).map(|doubt| format!("at {}x {doubt}", rounded(probe.rate))));
    }
    doubts
}

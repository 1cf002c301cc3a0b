//! Warnings about a breaking point.

use super::search::Probe;
use crate::experiment::goal::{Goal, Requirement};
use crate::text::{quoted, rounded};
use crate::warning::Warning;

/// A figure counts as improved if it is better by more than this share.
const IMPROVEMENT: f64 = 0.1;

/// Whether the requirement's figure is clearly better at the highest rate tried than at the lowest.
fn improves_with_rate(requirement: &Requirement, curve: &[Probe]) -> bool {
    let mut costs =
        curve.iter().filter_map(|probe| Some(requirement.cost(Some(*probe.measures.get(&requirement.key.name)?))));
    costs.next().zip(costs.next_back()).is_some_and(|(slow, fast)| fast < slow - IMPROVEMENT * slow.abs())
}

/// The warnings for the search that produced `curve`.
pub fn about(curve: &[Probe], goal: &Goal) -> Vec<Warning> {
    let holds = curve.iter().rfind(|probe| probe.holds);
    let breaks = curve.iter().find(|probe| !probe.holds);
    let mut warnings = Vec::new();
    for requirement in &goal.requirements {
        let key = quoted(&requirement.key.name);
        if let Some(probe) = breaks.filter(|probe| !probe.measures.contains_key(&requirement.key.name)) {
            let rate = rounded(probe.rate);
            warnings.push(Warning::without_remedy(format!(
                "at {rate}x {key} has no value, as when nothing arrives in so short a run, so that is no true limit"
            )));
        } else if (holds.is_none() || breaks.is_none()) && improves_with_rate(requirement, curve) {
            warnings.push(Warning::new(
                format!("{key} gets better as the rate rises and the run shortens, so `stress` cannot tell its limit"),
                "sweep `rate` instead",
            ));
        }
    }
    if let Some(probe) = holds {
        let at_rate = |warning: Warning| Warning {
            finding: format!("at {}x {}", rounded(probe.rate), warning.finding),
            ..warning
        };
        warnings.extend(goal.ignored_loss(probe.loss_percent).map(at_rate));
    }
    warnings
}

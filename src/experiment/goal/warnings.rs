//! Warnings about what a goal does not take into account.

use super::{Goal, Key};
use crate::measure::catalogue::Scope;
use crate::measure::kinds::{Aspect, Needs};
use crate::scenario::spec::Spec;
use crate::text::{rounded, shell_word};
use crate::warning::Warning;

/// Warn of a loss above this percentage if the goal says nothing of freshness.
const NOTABLE_LOSS: f64 = 1.0;

impl Goal {
    pub fn has_key(&self, test: impl Fn(&Key) -> bool) -> bool {
        self.keys().into_iter().any(test)
    }

    /// Warnings about any ranking of `spec` by this goal. An empty goal ranks by loss.
    pub fn warnings(&self, spec: &Spec) -> Vec<Warning> {
        let mut warnings = Vec::from_iter(self.ignored_answer(spec));
        let has_events = !spec.events.is_empty();
        if has_events && self.has_key(|key| key.kind.aspect == Aspect::Latency) {
            warnings.push(Warning::new(
                "latency counts the old values that a node is sent when it joins or recovers, and not those that never \
                 arrive, so under events it favours designs that never recover",
                "`violation_ms` has neither fault",
            ));
        }
        if has_events && self.has_key(|key| key.is_fidelity() && key.kind.needs == Needs::Readers) {
            warnings.push(Warning::new(
                "`fidelity_by_reads_percent` counts a read that waited out an outage as good",
                "bound `reads.late` too",
            ));
        }
        warnings
    }

    /// Warns that the goal ignores the queries and groups. If any node wants a copy, the report's fidelity covers only
    /// copies.
    fn ignored_answer(&self, spec: &Spec) -> Option<Warning> {
        let wants = spec.repositories.iter().map(|node| &node.wants).chain(spec.proxies.iter().map(|node| &node.wants));
        // The fidelity that `tune` derives does include queries and groups.
        let is_seen = self
            .has_key(|key| matches!(key.scope, Scope::Query | Scope::Group) || (key.is_derived() && key.is_fidelity()));
        if is_seen || wants.flatten().next().is_none() {
            return None;
        }
        let query = spec.proxies.iter().flat_map(|proxy| &proxy.queries).map(|query| ("queries", &query.name));
        let group = spec.proxies.iter().flat_map(|proxy| &proxy.groups).map(|group| ("groups", &group.name));
        let (list, name) = query.chain(group).next()?;
        let bound = shell_word(&format!("{list}.{name}.fidelity_percent>=99"));
        Some(Warning::new(
            format!("only copies are judged here, and not the {list}"),
            format!("to count one, add `--require {bound}`"),
        ))
    }

    /// Warns if a design that this goal has chosen loses `loss_percent`, and the goal says nothing of freshness.
    pub fn ignored_loss(&self, loss_percent: f64) -> Option<Warning> {
        (loss_percent > NOTABLE_LOSS && !self.is_empty() && !self.has_key(Key::is_freshness)).then(|| {
            Warning::new(
                format!("the loss is {}%, and the goal says nothing of freshness", rounded(loss_percent)),
                "if that matters, add `--require 'loss_percent<=1'`",
            )
        })
    }
}

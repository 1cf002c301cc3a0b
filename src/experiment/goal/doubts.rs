//! What a goal does not see.

use super::{Goal, Key};
use crate::measure::catalogue::Scope;
use crate::measure::kinds::{Aspect, Needs};
use crate::scenario::spec::Spec;
use crate::text::{rounded, shell_word};

/// A loss in percent that is worth a warning where the goal is blind to it.
const NOTABLE_LOSS: f64 = 1.0;

impl Goal {
    pub fn has_key(&self, test: impl Fn(&Key) -> bool) -> bool {
        self.keys().into_iter().any(test)
    }

    /// Reasons to doubt any ranking of `spec` by this goal. An empty goal ranks by loss.
    pub fn doubts(&self, spec: &Spec) -> Vec<String> {
        let (mut doubts, has_events) = (Vec::from_iter(self.ignored_answer(spec)), !spec.events.is_empty());
        if has_events && self.has_key(|key| key.kind.aspect == Aspect::Latency) {
            doubts.push(
                "latency counts the old values that a node is sent when it joins or recovers, and not those that never \
                 arrive, so under events it favours designs that never recover; `violation_ms` has neither fault"
                    .to_owned(),
            );
        }
        if has_events && self.has_key(|key| key.is_fidelity() && key.kind.needs == Needs::Readers) {
            doubts.push(
                "`fidelity_by_reads_percent` counts a read that waited out an outage as good; bound `reads.late` too"
                    .to_owned(),
            );
        }
        doubts
    }

    /// Where any node wants a copy, the system's fidelity is that of copies alone.
    fn ignored_answer(&self, spec: &Spec) -> Option<String> {
        let wants = spec.repositories.iter().map(|node| &node.wants).chain(spec.proxies.iter().map(|node| &node.wants));
        // The fidelity that `tune` works out takes queries and groups in.
        let is_seen = self
            .has_key(|key| matches!(key.scope, Scope::Query | Scope::Group) || (key.is_derived() && key.is_fidelity()));
        if is_seen || wants.flatten().next().is_none() {
            return None;
        }
        let query = spec.proxies.iter().flat_map(|proxy| &proxy.queries).map(|query| ("queries", &query.name));
        let group = spec.proxies.iter().flat_map(|proxy| &proxy.groups).map(|group| ("groups", &group.name));
        let (list, name) = query.chain(group).next()?;
        let bound = shell_word(&format!("{list}.{name}.fidelity_percent>=99"));
        Some(format!("only copies are judged here, and not the {list}; to count one, add `--require {bound}`"))
    }

    /// A reason to doubt a design that this goal has chosen, and that loses `loss_percent`.
    pub fn ignored_loss(&self, loss_percent: f64) -> Option<String> {
        (loss_percent > NOTABLE_LOSS && !self.is_empty() && !self.has_key(Key::is_freshness)).then(|| {
            format!(
                "the loss is {}%, and the goal says nothing of freshness; if that matters, add `--require 'loss_percent<=1'`",
                rounded(loss_percent)
            )
        })
    }
}

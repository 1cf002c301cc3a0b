//! Finding a node that will take a mover, and that is not below it.
//!
//! A probe climbs from the adopter to the source, and fails if it meets the mover. It waits at any node that is itself
//! moving. Of several moves that would together close a circle, the probe of the last to begin therefore either waits
//! for good at another, and times out, or passes them all when they are done, and meets its own mover.

use rand::seq::IteratorRandom;

use super::FIRST_DEGREE;
use super::message::{Message, Plea};
use crate::protocol::Context;
use crate::protocol::gauge::Outflow;
use crate::protocol::overlay::{Attachment, Handler};
use crate::units::NodeId;

/// How often a node without a parent asks before another will go one further over its limit for it.
const PATIENT_ATTEMPTS: usize = 3;
/// A node takes a branch that another has shed only if its load stays below this.
const SPARING_LOAD: f64 = 0.85;

impl<C: Context> Handler<'_, C> {
    /// The node that it takes the items of `source` from.
    pub(super) fn parent_in(&self, source: NodeId) -> Option<NodeId> {
        match self.overlay.settings.attachment {
            Attachment::Root | Attachment::Planned => None,
            Attachment::Sources => Some(source),
            Attachment::Parent(parent) => Some(parent),
            Attachment::Lela if self.overlay.searches.contains_key(&source) => None,
            Attachment::Lela => self.overlay.seats.get(&source)?.parents.first().copied(),
        }
    }

    /// How many more dependents it may take, beyond those that it has promised a place.
    pub(super) fn room(&self) -> usize {
        let promised = self.overlay.adaptation.iter().flat_map(|state| &state.promised);
        let awaited = promised.filter(|&(&node, &until)| until > self.context.now() && !self.relay.serves(node));
        self.tuning().limit.saturating_sub(self.relay.dependents().len() + awaited.count())
    }

    /// Whether it takes the subscription of a node that it does not serve yet. It must have answered its plea.
    pub(in crate::protocol::overlay) fn admit(&mut self, node: NodeId) -> bool {
        self.adaptation().promised.remove(&node).is_some_and(|until| until > self.context.now() || self.room() > 0)
    }

    /// Takes the mover, or hands its plea to a dependent. A node without a parent is put where the tree is thin.
    pub(super) fn consider_adopting(&mut self, mut plea: Plea) {
        let (id, now, mover) = (self.id(), self.context.now(), plea.mover);
        let flows = self.relay.gauge.as_ref().and_then(|gauge| gauge.by_source.get(&plea.source));
        let (outflows, is_served) = flows.map_or((&[][..], false), |flows| (&flows.outflows, flows.serves(mover)));
        let has_promise = self
            .overlay
            .adaptation
            .as_ref()
            .is_some_and(|state| state.promised.get(&mover).is_some_and(|&until| until > now));
        let has_room = self.room() > 0 || self.relay.serves(mover) || has_promise;
        let is_welcome = has_room && (plea.attempts == 0 || outflows.len() < FIRST_DEGREE || is_served);
        let is_open = |outflow: &&Outflow| outflow.node != mover && !plea.avoid.contains(&outflow.node);
        let next = match plea.shed_rate.zip(flows) {
            Some((rate, _)) if has_room && self.load_with(plea.source, rate) < SPARING_LOAD => None,
            Some((_, flows)) => {
                let outflows = outflows.iter().filter(is_open);
                outflows.max_by(|a, b| flows.output(a).total_cmp(&flows.output(b))).map(|outflow| outflow.node)
            }
            None if is_welcome => None,
            None => outflows.iter().filter(is_open).choose(&mut self.overlay.random).map(|outflow| outflow.node),
        };
        // Dependents in other overlays can fill every node of this one. Going over the limit is then the only way.
        let excess = self.relay.dependents().len().saturating_sub(self.tuning().limit);
        let must = outflows.is_empty() && plea.attempts as usize > PATIENT_ATTEMPTS * (1 + excess);
        if let Some(next) = next {
            plea.avoid.push(id);
            self.tell(next, Message::Adopt(plea));
        } else if has_room || must {
            let until = now + self.tuning().period;
            self.adaptation().promised.insert(mover, until);
            self.probe(Plea { avoid: Vec::new(), ..plea }, id);
        } else {
            self.decide(&plea, None);
        }
    }

    pub(super) fn probe(&mut self, mut plea: Plea, adopter: NodeId) {
        let (id, source) = (self.id(), plea.source);
        match self.parent_in(source) {
            _ if id == source => self.decide(&plea, Some(adopter)),
            _ if id == plea.mover || plea.avoid.contains(&id) => self.decide(&plea, None),
            None => self.decide(&plea, None),
            Some(_) if self.is_moving(source) => {
                if let Some(handover) = self.adaptation().handovers.get_mut(&source) {
                    handover.probes.push((plea, adopter));
                }
            }
            Some(parent) if self.overlay.settings.owners.is_source(parent) => self.decide(&plea, Some(adopter)),
            Some(parent) => {
                plea.avoid.push(id);
                self.tell(parent, Message::Probe { plea, adopter });
            }
        }
    }

    fn decide(&mut self, plea: &Plea, adopter: Option<NodeId>) {
        self.tell(plea.mover, Message::Verdict { source: plea.source, number: plea.number, adopter });
    }
}

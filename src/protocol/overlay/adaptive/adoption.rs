//! Finds an *adopter*: a node that will take a moving node, and that is not below the mover.
//!
//! A probe climbs from the adopter to the source, and fails if it meets the mover. A probe waits at any node that is
//! itself moving. Suppose that several moves would together close a cycle. The probe of the last move then either waits
//! at another mover until it times out, or passes the finished moves and meets its own mover.

use rand::seq::IteratorRandom;

use super::FIRST_DEGREE;
use super::message::{Message, ParentRequest};
use crate::protocol::Context;
use crate::protocol::gauge::Outflow;
use crate::protocol::overlay::{Attachment, Handler};
use crate::units::NodeId;

/// A full leaf takes an orphan only after `ATTEMPTS_PER_EXCESS * (1 + dependents over the limit)` requests.
const ATTEMPTS_PER_EXCESS: usize = 3;
/// A node takes a branch that an overloaded node has shed only if its own load then stays below this share.
const MOST_LOAD_WITH_SHED_BRANCH: f64 = 0.85;

impl<C: Context> Handler<'_, C> {
    /// This node's parent in the overlay of `source`.
    pub(super) fn parent_in(&self, source: NodeId) -> Option<NodeId> {
        match self.overlay.settings.attachment {
            Attachment::Root | Attachment::Planned => None,
            Attachment::Sources => Some(source),
            Attachment::Parent(parent) => Some(parent),
            Attachment::Lela if self.overlay.searches.contains_key(&source) => None,
            Attachment::Lela => self.overlay.seats.get(&source)?.parents.first().copied(),
        }
    }

    /// How many more dependents the node may take, after the places that it has promised.
    pub(super) fn room(&self) -> usize {
        let promised = self.overlay.adaptation.iter().flat_map(|state| state.promised.keys());
        let awaited = promised.filter(|&&node| self.has_promised(node) && !self.relay.serves(node));
        self.tuning().limit.saturating_sub(self.relay.dependents().len() + awaited.count())
    }

    fn has_promised(&self, node: NodeId) -> bool {
        let expiry = self.overlay.adaptation.as_ref().and_then(|state| state.promised.get(&node));
        expiry.is_some_and(|&expiry| expiry > self.context.now())
    }

    /// Whether to take the subscription of a new dependent. An expired promise still counts if there is room.
    pub(in crate::protocol::overlay) fn admit(&mut self, node: NodeId) -> bool {
        self.adaptation().promised.remove(&node).is_some_and(|expiry| expiry > self.context.now() || self.room() > 0)
    }

    /// Adopts the mover, passes the request down to a dependent, or refuses.
    pub(super) fn consider_adopting(&mut self, mut request: ParentRequest) {
        let has_room = self.room() > 0 || self.relay.serves(request.mover) || self.has_promised(request.mover);
        if let Some(dependent) = self.better_adopter(&request, has_room) {
            request.avoid.push(self.id());
            self.tell(dependent, Message::Adopt(request));
        } else if has_room || self.must_exceed_limit(&request) {
            let expiry = self.context.now() + request.patience.max(self.tuning().period);
            self.adaptation().promised.insert(request.mover, expiry);
            self.probe(ParentRequest { avoid: Vec::new(), ..request }, self.id());
        } else {
            self.answer(&request, None);
        }
    }

    /// The dependent to hand the request to, unless this node should decide.
    fn better_adopter(&mut self, request: &ParentRequest, has_room: bool) -> Option<NodeId> {
        let flows = self.relay.gauge.as_ref()?.by_source.get(&request.source)?;
        let is_allowed = |outflow: &&Outflow| outflow.node != request.mover && !request.avoid.contains(&outflow.node);
        let dependents = flows.outflows.iter().filter(is_allowed);
        if let Some(rate) = request.shed_rate {
            if has_room && self.load_with(request.source, rate) < MOST_LOAD_WITH_SHED_BRANCH {
                return None;
            }
            // The busiest branch already gets most of the updates that the mover needs.
            return dependents.max_by(|a, b| flows.output(a).total_cmp(&flows.output(b))).map(|outflow| outflow.node);
        }
        // The cost model has not chosen a place for an orphan, so an orphan goes to a node with few dependents.
        let was_planned = request.attempts == 0;
        if has_room && (was_planned || flows.outflows.len() < FIRST_DEGREE || flows.serves(request.mover)) {
            return None;
        }
        dependents.choose(&mut self.overlay.random).map(|outflow| outflow.node)
    }

    /// Dependents in other overlays can fill every node of this overlay. Only a leaf that exceeds its limit can then
    /// serve an orphan.
    fn must_exceed_limit(&self, request: &ParentRequest) -> bool {
        let flows = self.relay.gauge.as_ref().and_then(|gauge| gauge.by_source.get(&request.source));
        let is_leaf = flows.is_none_or(|flows| flows.outflows.is_empty());
        // Promised places do not count: each will either be free again, or hold a new leaf that can take the orphan.
        let excess = self.relay.dependents().len().checked_sub(self.tuning().limit);
        is_leaf && excess.is_some_and(|excess| request.attempts as usize > ATTEMPTS_PER_EXCESS * (1 + excess))
    }

    /// Frees the place that was promised to `node`.
    pub(in crate::protocol::overlay) fn release_promise(&mut self, node: NodeId) {
        if let Some(state) = &mut self.overlay.adaptation {
            state.promised.remove(&node);
        }
    }

    pub(super) fn probe(&mut self, mut request: ParentRequest, adopter: NodeId) {
        let id = self.id();
        let source = request.source;
        match self.parent_in(source) {
            _ if id == source => self.answer(&request, Some(adopter)),
            _ if id == request.mover || request.avoid.contains(&id) => self.answer(&request, None),
            None => self.answer(&request, None),
            Some(_) if self.is_moving(source) => {
                if let Some(handover) = self.adaptation().handovers.get_mut(&source) {
                    handover.probes.push((request, adopter));
                }
            }
            Some(parent) if self.overlay.settings.owners.is_source(parent) => self.answer(&request, Some(adopter)),
            Some(parent) => {
                request.avoid.push(id);
                self.tell(parent, Message::Probe { request, adopter });
            }
        }
    }

    fn answer(&mut self, request: &ParentRequest, adopter: Option<NodeId>) {
        let ParentRequest { source, number, sent, .. } = *request;
        self.tell(request.mover, Message::Answer { source, number, asked: sent, adopter });
    }
}

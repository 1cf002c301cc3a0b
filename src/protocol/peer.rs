//! One node's protocols, put together.

use std::sync::Arc;

use super::overlay::{self, Overlay};
use super::relay::Relay;
use super::store::{Holding, Store};
use super::{Context, Filter, Message, Need, Sample, Timer, Update};
use crate::units::{ItemId, NodeId, Random};

/// What a node knows before it has heard from anyone.
#[derive(Clone, Debug)]
pub struct Role {
    pub filter: Filter,
    pub overlay: overlay::Settings,
    /// What its own clients need, in order of item.
    pub needs: Arc<[Need]>,
}

/// An entry of a node's mailbox.
#[derive(Clone, Debug)]
pub enum Input {
    /// One of a source's own items has changed.
    Change(ItemId, Sample),
    Message(NodeId, Message),
    Timer(Timer),
}

/// The state machine of a source or repository.
///
/// The driver calls [`Peer::handle`] once for each input, when it reaches the head of the mailbox,
/// with times that never go back. It delivers the messages of one sender in the order sent. A source
/// is told the first value of each of its items as a change, before anything else.
#[derive(Debug)]
pub struct Peer {
    store: Store,
    relay: Relay,
    overlay: Overlay,
}

impl Peer {
    pub fn new(role: Role, random: Random) -> Self {
        Self {
            store: Store::default(),
            relay: Relay::new(role.filter),
            overlay: Overlay::new(role.overlay, role.needs, random),
        }
    }

    #[inline]
    pub fn handle(&mut self, input: Input, context: &mut impl Context) {
        match input {
            Input::Change(item, sample) => {
                let holding = self.store.entry(item, Holding::default);
                holding.copy = Some(sample);
                self.relay.originate(holding, item, sample, context);
            }
            Input::Message(from, Message::Update(update)) => self.update(from, update, context),
            Input::Message(from, Message::Overlay(message)) => {
                self.overlay.receive(from, *message, &mut self.store, &mut self.relay, context);
            }
            Input::Timer(timer) => self.overlay.timer(timer, &mut self.store, &mut self.relay, context),
        }
    }

    #[inline]
    fn update(&mut self, from: NodeId, update: Update, context: &mut impl Context) {
        if let Some(holding) = self.store.get_mut(update.item)
            && holding.supplier == Some(from)
            && holding.accept(update.item, update.sample, context)
        {
            self.relay.forward(holding, update, context);
        }
    }

    /// The nodes that this one sends to while the overlay stays as it is.
    pub fn receivers(&self) -> Vec<NodeId> {
        self.relay.dependents().collect()
    }

    pub fn parents(&self) -> Vec<NodeId> {
        self.overlay.parents().collect()
    }

    pub fn copy(&self, item: ItemId) -> Option<Sample> {
        self.store.get(item)?.copy
    }

    pub fn dependents(&self) -> usize {
        self.relay.dependents().len()
    }

    /// Each item that the node is supplied with, and by whom.
    pub fn supplies(&self) -> impl Iterator<Item = (Need, NodeId)> {
        let holdings = self.store.iter();
        holdings.filter_map(|(item, holding)| Some((Need { item, tolerance: holding.tolerance }, holding.supplier?)))
    }

    pub fn supplier(&self, item: ItemId) -> Option<NodeId> {
        self.store.get(item)?.supplier
    }
}

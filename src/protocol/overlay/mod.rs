//! Who serves whom: joining, subscribing, and the load controllers of LeLA.
//!
//! Each source roots an overlay of its own items. A repository has a seat at one level of each
//! overlay that it needs, and one limit on its dependents over all of them.

mod degree;
mod lela;
mod message;
mod placing;
mod subscribing;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use degree::cooperation_degree;
pub use lela::{Preference, Rules};
pub use message::Message;

use self::lela::{Directory, Holds, Profile};
use super::relay::Relay;
use super::store::Store;
use super::{Context, Need, Timer};
use crate::units::{NodeId, Random};

/// How a repository finds its parents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attachment {
    /// It is a source, and has none.
    Root,
    Lela,
    /// Each item comes straight from its source.
    Sources,
    /// Every item comes from this repository.
    Parent(NodeId),
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub id: NodeId,
    pub attachment: Attachment,
    /// The most dependents that the node takes on.
    pub limit: usize,
    pub rules: Rules,
    /// The source of each item.
    pub owners: Arc<[NodeId]>,
}

/// One node's part in the overlay.
#[derive(Debug)]
pub struct Overlay {
    settings: Settings,
    random: Random,
    own_needs: Arc<[Need]>,
    started: bool,
    parents: BTreeMap<NodeId, Parent>,
    /// By source.
    seats: BTreeMap<NodeId, Seat>,
    /// The sources in whose overlay the node is looking for a seat, and how often it has asked.
    searches: BTreeMap<NodeId, u32>,
    /// What its load controllers were last told.
    profile: Profile,
    /// At a source: the load controller of each level, from level 1.
    roster: Vec<Option<NodeId>>,
    /// At a load controller: its level's repositories, by source and level.
    directories: BTreeMap<(NodeId, u32), Directory>,
}

#[derive(Debug, Default)]
struct Parent {
    subscribed: Arc<[Need]>,
    /// What it held when it last answered.
    holds: Holds,
}

/// A place in one source's overlay. Parents sit at lower levels, so no item flows in a circle.
#[derive(Debug)]
struct Seat {
    level: u32,
    parents: Vec<NodeId>,
    controller: Option<NodeId>,
}

/// The overlay's state with all that it needs to handle one input.
struct Turn<'a, C> {
    overlay: &'a mut Overlay,
    store: &'a mut Store,
    relay: &'a mut Relay,
    context: &'a mut C,
}

impl Overlay {
    pub fn new(settings: Settings, own_needs: Arc<[Need]>, random: Random) -> Self {
        Self {
            settings,
            random,
            own_needs,
            started: false,
            parents: BTreeMap::new(),
            seats: BTreeMap::new(),
            searches: BTreeMap::new(),
            profile: Profile::default(),
            roster: Vec::new(),
            directories: BTreeMap::new(),
        }
    }

    pub fn parents(&self) -> impl Iterator<Item = NodeId> {
        self.parents.keys().copied()
    }

    pub fn receive(
        &mut self,
        from: NodeId,
        message: Message,
        store: &mut Store,
        relay: &mut Relay,
        context: &mut impl Context,
    ) {
        let mut turn = Turn { overlay: self, store, relay, context };
        match message {
            Message::Join { request, level, roster } => turn.consider(request, level, roster),
            Message::Enlist { request, level } => turn.enlist(from, request, level),
            Message::Placed { source, level, parents } => turn.take_seat(source, level, parents),
            Message::Enrol { level } => turn.enrol(from, level),
            Message::Controller { source, level, node } => turn.meet_controller(source, level, node),
            Message::Status { source, level, profile } => {
                turn.overlay.directories.entry((source, level)).or_default().record(from, profile);
            }
            Message::Subscribe { needs, declared } => turn.take_dependent(from, needs, declared),
            Message::Accepted { holds } => turn.accepted(from, holds),
            Message::Refused => turn.refused(from),
            Message::Tolerances { needs } => turn.relay.declare(turn.store, from, needs, turn.context),
        }
    }

    pub fn timer(&mut self, timer: Timer, store: &mut Store, relay: &mut Relay, context: &mut impl Context) {
        let mut turn = Turn { overlay: self, store, relay, context };
        match timer {
            Timer::Start => {
                turn.overlay.started = true;
                turn.reconcile();
            }
            Timer::Rejoin(source) => turn.ask_for_seat(source),
        }
    }
}

impl<C: Context> Turn<'_, C> {
    fn id(&self) -> NodeId {
        self.overlay.settings.id
    }

    fn send(&mut self, to: NodeId, message: Message) {
        self.context.send(to, message.into());
    }

    fn has_room_for(&self, node: NodeId) -> bool {
        self.relay.serves(node) || self.relay.dependents().len() < self.overlay.settings.limit
    }
}

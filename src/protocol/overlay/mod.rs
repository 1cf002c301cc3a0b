//! Who serves whom: joining, subscribing, and the load controllers of LeLA.
//!
//! Each source roots an overlay of its own items. A repository has a seat at one level of each
//! overlay that it needs, and one limit on its dependents over all of them.

pub mod adaptive;
mod attachment;
mod degree;
mod holds;
mod lela;
mod message;
mod owners;
mod placing;
pub mod planner;
mod repair;
mod subscribing;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use attachment::Attachment;
pub use degree::cooperation_degree;
pub use lela::{Preference, Rules};
pub use message::Message;
pub use owners::Owners;

use self::holds::{Holds, ItemSet};
use self::lela::{Directory, Profile};
use super::digest::Digest;
use super::relay::Relay;
use super::store::Store;
use super::{Context, Need, Timer};
use crate::units::{ItemId, NodeId, Random, Time};

#[derive(Clone, Debug)]
pub struct Settings {
    pub id: NodeId,
    pub attachment: Attachment,
    /// How it attaches once a declared parent has failed it.
    pub fallback: Attachment,
    pub heartbeat: Option<Time>,
    /// How much longer than it was timed a path may take.
    pub jitter: Time,
    /// The most dependents that LeLA gives the node.
    pub limit: usize,
    pub adaptive: Option<adaptive::Settings>,
    pub rules: Rules,
    /// If sources plan a tree for each item.
    pub per_item: Option<planner::Settings>,
    pub send_cost: Time,
    pub owners: Arc<Owners>,
}

/// One node's part in the overlay.
#[derive(Clone, Debug)]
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
    /// When it last asked each source.
    asked: BTreeMap<NodeId, Time>,
    /// A joiner that it has agreed to take over its limit.
    guest: Option<NodeId>,
    /// The parents that it has lost since it was last placed.
    failed: Vec<NodeId>,
    /// How often in a row it has moved to a lower level, and when last.
    demotions: (u32, Time),
    planner: planner::Planner,
    adaptation: Option<Box<adaptive::Adaptation>>,
    holds: Holds,
    /// The items of which it has a record, but no need.
    unneeded: BTreeSet<ItemId>,
    changes: Changes,
    /// While several values are handled as one message: the refreshes to ask each parent for afterwards.
    refreshes: Option<BTreeMap<NodeId, Vec<(ItemId, u32)>>>,
    /// At a source: the load controller of each level, from level 1, and the beat of its last word.
    roster: Vec<Option<(NodeId, u32)>>,
    /// At a load controller: its level's repositories, by source and level.
    directories: BTreeMap<(NodeId, u32), Directory>,
    /// Heartbeats so far, and the beat at which each parent and dependent was last heard from.
    beats: u32,
    heard: BTreeMap<NodeId, u32>,
    /// The beats of silence after which a peer is given up on, once a survey has shown that.
    patience: Option<u32>,
    /// Changes whenever a centralized source needs to hear the node's tolerances anew.
    revision: u64,
}

/// What has changed since the node last reconciled its subscriptions with its needs. A node with many sources
/// hears from each in turn, and must not go through all its items each time.
#[derive(Clone, Debug, Default)]
struct Changes {
    /// Those whose need or supplier may differ.
    items: Vec<ItemId>,
    /// Those that supplied any of them before.
    parents: Vec<NodeId>,
    /// The sources whose seats may have another profile or other parents, unless all may.
    seats: Vec<NodeId>,
    all_seats: bool,
}

#[derive(Clone, Debug, Default)]
struct Parent {
    subscribed: Arc<[Need]>,
    /// Whether the subscription has changed since its last heartbeat, which may not yet reflect that.
    changed: bool,
    /// That of what the node has received from it, as of its last heartbeat and kept up since.
    digest: Option<Digest>,
    /// What it held when it last answered.
    holds: Option<ItemSet>,
}

/// A place in one source's overlay. Parents sit at lower levels, so no item flows in a circle.
#[derive(Clone, Debug)]
struct Seat {
    level: u32,
    parents: Vec<NodeId>,
    controller: Option<NodeId>,
    /// What the controller was last told.
    profile: Profile,
}

/// The overlay's state with all that it needs to handle one input.
pub struct Handler<'a, C> {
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
            asked: BTreeMap::new(),
            guest: None,
            failed: Vec::new(),
            demotions: (0, Time::ZERO),
            planner: planner::Planner::default(),
            adaptation: None,
            holds: Holds::default(),
            unneeded: BTreeSet::new(),
            changes: Changes::default(),
            refreshes: None,
            roster: Vec::new(),
            directories: BTreeMap::new(),
            beats: 0,
            heard: BTreeMap::new(),
            patience: None,
            revision: 0,
        }
    }

    /// Each item at the tightest tolerance of the node's own and its dependents' (eq. 1). A source needs nothing.
    pub fn needs(&self, store: &Store) -> Vec<Need> {
        if self.settings.attachment == Attachment::Root {
            return Vec::new();
        }
        let (mut own, mut needs) = (self.own_needs.iter().copied().peekable(), Vec::with_capacity(store.len()));
        for demand in store.iter().filter_map(|(item, holding)| Some(Need { item, tolerance: holding.demand? })) {
            needs.extend(std::iter::from_fn(|| own.next_if(|need| need.item < demand.item)));
            needs.push(own.next_if(|need| need.item == demand.item).map_or(demand, |need| need.min(demand)));
        }
        needs.extend(own);
        needs
    }

    /// An update from `parent` has made this `change` to the digest of what has been received.
    pub fn amend_digest(&mut self, parent: NodeId, change: Digest) {
        if let Some(digest) = self.parents.get_mut(&parent).and_then(|parent| parent.digest.as_mut()) {
            *digest = digest.plus(change);
        }
    }

    /// Keeps requests for refreshes back, until [`Handler::send_refreshes`].
    pub fn gather_refreshes(&mut self) {
        self.refreshes.get_or_insert_default();
    }

    pub fn parents(&self) -> impl Iterator<Item = NodeId> {
        self.parents.keys().copied()
    }

    pub fn handler<'a, C>(
        &'a mut self,
        store: &'a mut Store,
        relay: &'a mut Relay,
        context: &'a mut C,
    ) -> Handler<'a, C> {
        Handler { overlay: self, store, relay, context }
    }
}

impl<C: Context> Handler<'_, C> {
    pub fn receive(&mut self, from: NodeId, message: Message) {
        match message {
            Message::Join { request, .. } if self.overlay.settings.per_item.is_some() => self.plan(Some(request)),
            Message::Join { request, level, roster } => self.consider(request, level, roster),
            Message::Enlist { request, level } => self.enlist(from, request, level),
            Message::Placed { source, level, parents } => self.take_seat(source, level, parents),
            Message::Enrol { level } => self.enrol(from, level),
            Message::Controller { source, level, node } => self.meet_controller(source, level, node),
            Message::Resign { source, level } => self.vacancy(from, source, level),
            Message::Status { source, level, profile } => self.record(from, source, level, profile),
            Message::Subscribe { needs, attachment, afresh, revision } => {
                self.take_dependent(from, needs, attachment, afresh, revision)
            }
            Message::Accepted { revision, holds, sent } => self.accepted(from, revision, holds, sent),
            Message::Adaptive(message) => self.adapt(from, message),
            Message::Unseated { source } => self.unseated(from, source),
            Message::Refused => self.lose_parent(from),
            Message::Tolerances { revision, needs } => {
                self.relay.declare(self.store, from, revision, needs, self.context)
            }
            Message::Heartbeat(heartbeat) => self.heartbeat(from, &heartbeat),
            Message::Alive => self.alive(from),
            Message::Refresh(versions) => self.refresh(from, versions),
        }
    }

    pub fn timer(&mut self, timer: Timer) {
        match timer {
            Timer::Rejoin(source) => self.ask_for_seat(source),
            Timer::Beat => self.beat(),
            Timer::Review => self.review(),
            Timer::Plan => self.plan_moves(),
            Timer::Handover(source) => self.check_handover(source),
            Timer::Confirm => self.repeat_subscriptions(),
            _ => {
                self.overlay.started = true;
                if let Some(gauge) = &mut self.relay.gauge {
                    gauge.start(self.context.now_or_zero());
                }
                self.reconsider_own_needs();
                self.plan(None);
                self.reconcile();
                self.schedule_beat();
            }
        }
    }

    fn id(&self) -> NodeId {
        self.overlay.settings.id
    }

    fn send(&mut self, to: NodeId, message: Message) {
        if to == self.id() { self.receive(to, message) } else { self.context.send(to, message.into()) }
    }

    /// Whether it can serve `node` in the overlay of `source`.
    fn has_room_for(&self, node: NodeId, source: NodeId) -> bool {
        self.relay.serves(node)
            || self.overlay.guest == Some(node)
            || self.relay.dependents().len() < self.offer(source)
    }

    /// The most dependents that it will take just now: none while it is cut off from `source` itself.
    fn offer(&self, source: NodeId) -> usize {
        if self.overlay.searches.contains_key(&source) { 0 } else { self.overlay.settings.limit }
    }
}

//! Who serves whom: joining, subscribing, and the load controllers of LeLA.
//!
//! Each source is the root of an overlay for its own items. A repository has a *seat* at one level of each overlay that
//! it needs. The limit on a repository's dependents covers all overlays together.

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
    /// How the node attaches after its declared parent has failed.
    pub fallback: Attachment,
    pub heartbeat: Option<Time>,
    /// The most by which jitter can lengthen a surveyed delay.
    pub jitter: Time,
    /// The most dependents that LeLA gives the node.
    pub limit: usize,
    pub adaptive: Option<adaptive::Settings>,
    pub rules: Rules,
    /// The planner's settings, if sources plan a tree for each item.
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
    /// The node's seat in each source's overlay.
    seats: BTreeMap<NodeId, Seat>,
    /// The sources in whose overlay the node is searching for a seat, each with the count of requests so far.
    searches: BTreeMap<NodeId, u32>,
    /// When the node last asked each source for a seat.
    asked: BTreeMap<NodeId, Time>,
    /// A joiner that the node has agreed to take beyond its limit.
    guest: Option<NodeId>,
    /// The parents that the node has lost since it was last placed.
    failed: Vec<NodeId>,
    /// How many times in a row the node has moved further from a source, and the time of the last such move.
    demotions: (u32, Time),
    planner: planner::Planner,
    adaptation: Option<Box<adaptive::Adaptation>>,
    holds: Holds,
    /// The items that are still in the store, but that the node no longer needs.
    unneeded: BTreeSet<ItemId>,
    changes: Changes,
    /// While a batch is handled as one message: the refreshes to request from each parent afterwards.
    refreshes: Option<BTreeMap<NodeId, Vec<(ItemId, u32)>>>,
    /// At a source: the load controller of each level from level 1 on, and the heartbeat at which it was last heard
    /// from.
    roster: Vec<Option<(NodeId, u32)>>,
    /// At a load controller: the members of each level that it controls, keyed by source and level.
    directories: BTreeMap<(NodeId, u32), Directory>,
    /// The count of the node's own heartbeats so far.
    beats: u32,
    /// The value of `beats` when each parent and dependent was last heard from.
    heard: BTreeMap<NodeId, u32>,
    /// How many silent heartbeats make the node give a peer up. Cached from the survey of delays.
    patience: Option<u32>,
    /// The revision of the node's subscriptions. It rises whenever a centralized source must hear the tolerances again.
    revision: u64,
}

/// What has changed since the node last reconciled its subscriptions with its needs. A node with many sources hears
/// from each in turn, and this record saves a pass over all its items each time.
#[derive(Clone, Debug, Default)]
struct Changes {
    /// The items whose need or supplier may have changed.
    items: Vec<ItemId>,
    /// The former suppliers of those items.
    parents: Vec<NodeId>,
    /// The sources in whose overlay the node's profile or parents may have changed. `all_seats` stands for every
    /// source.
    seats: Vec<NodeId>,
    all_seats: bool,
}

#[derive(Clone, Debug, Default)]
struct Parent {
    subscribed: Arc<[Need]>,
    /// Whether the subscription has changed since the parent's last heartbeat. The next digest may predate the change.
    changed: bool,
    /// The digest of what the node has received from this parent. `None` until the next heartbeat needs it.
    digest: Option<Digest>,
    /// The items that the parent held when it last accepted a subscription.
    holds: Option<ItemSet>,
}

/// A node's place in one source's overlay. Parents have lower level numbers, so no item flows in a cycle.
#[derive(Clone, Debug)]
struct Seat {
    level: u32,
    parents: Vec<NodeId>,
    controller: Option<NodeId>,
    /// The profile that the load controller was last sent.
    profile: Profile,
}

/// The overlay's state, together with the other parts of the node that handling one input needs.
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

    /// Each item that the node needs, at the tightest of its own and its dependents' tolerances (eq. 1). A source needs
    /// nothing.
    pub fn needs(&self, store: &Store) -> Vec<Need> {
        if self.settings.attachment == Attachment::Root {
            return Vec::new();
        }
        let mut own = self.own_needs.iter().copied().peekable();
        let mut needs = Vec::with_capacity(store.len());
        for demand in store.iter().filter_map(|(item, holding)| Some(Need { item, tolerance: holding.demand? })) {
            needs.extend(std::iter::from_fn(|| own.next_if(|need| need.item < demand.item)));
            needs.push(own.next_if(|need| need.item == demand.item).map_or(demand, |need| need.min(demand)));
        }
        needs.extend(own);
        needs
    }

    /// Adds `change` to the digest of what has been received from `parent`.
    pub fn amend_digest(&mut self, parent: NodeId, change: Digest) {
        if let Some(digest) = self.parents.get_mut(&parent).and_then(|parent| parent.digest.as_mut()) {
            *digest = digest.plus(change);
        }
    }

    /// Holds requests for refreshes back until [`Handler::send_refreshes`].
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

    /// Whether this node has room for `node` in the overlay of `source`.
    fn has_room_for(&self, node: NodeId, source: NodeId) -> bool {
        self.relay.serves(node)
            || self.overlay.guest == Some(node)
            || self.relay.dependents().len() < self.offer(source)
    }

    /// The most dependents that the node will take now. A node that is searching for a seat takes none.
    fn offer(&self, source: NodeId) -> usize {
        if self.overlay.searches.contains_key(&source) { 0 } else { self.overlay.settings.limit }
    }
}

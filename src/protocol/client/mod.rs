//! The client half of a proxy: its connections to servers, and the copies, queries and groups that use them.

mod cache;
mod design;
mod hybrid;
mod protocol;
mod pushing;
mod refresher;
mod tuner;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use design::Beat;
pub use protocol::Protocol;

use self::design::Task;
use self::refresher::Refresher;
use super::connection::{Connection, Upstream};
use super::group::{self, Companions, Coverage, Tracker};
use super::query::{self, Query};
use super::store::{Holding, Store};
use super::{Answer, ConnectionId, Context, Feed, Message, Owner, Purpose, Sample, Subscribe, Supply, Timer};
use crate::units::{Bandwidth, ItemId, NodeId, Time, Tolerance, Value};

#[derive(Clone, Debug)]
pub struct Settings {
    pub protocol: Protocol,
    pub uplink: Option<Bandwidth>,
    /// The copies that the proxy keeps for itself and for the proxies below it, in order of item.
    pub copies: Arc<[CopySettings]>,
    pub queries: Arc<[query::Settings]>,
    /// The groups with a tolerance in time, which trigger extra polls of the proxy's copies.
    pub companions: Arc<[Companions]>,
    /// The groups with a tolerance in value, which poll on connections of their own.
    pub trackers: Arc<[group::Settings]>,
}

#[derive(Clone, Copy, Debug)]
pub struct CopySettings {
    pub upstream: Upstream,
    pub tolerance: Tolerance,
    pub first_value: Value,
    /// An extra delay before the first poll, which staggers the polls of different proxies.
    pub phase: Time,
}

/// The user of a connection: the index of a copy, query or group, and then the index of the term or member.
#[derive(Clone, Copy, Debug)]
enum User {
    Refresher(usize),
    Query(usize, usize),
    Tracker(usize, usize),
}

#[derive(Clone, Debug)]
pub struct Client {
    settings: Settings,
    /// A cached `settings.protocol.is_cache()`, which every answer checks.
    is_cache: bool,
    /// The user of each connection, indexed by connection id.
    users: Vec<User>,
    refreshers: Vec<Refresher>,
    /// For each refresher: the index of each group in time that it belongs to, and its index in that group. Empty
    /// without such groups.
    memberships: Vec<Vec<(usize, usize)>>,
    coverage: Vec<Coverage>,
    queries: Vec<Query>,
    trackers: Vec<Tracker>,
    /// For each server, the pushes of the current batch that have yet to be acknowledged.
    acks: BTreeMap<NodeId, Vec<(ConnectionId, u32)>>,
}

impl Settings {
    /// The index of the query that `feed` belongs to, if any.
    pub fn query_of(&self, feed: Feed) -> Option<usize> {
        let Some(connection) = feed.connection else {
            return self
                .queries
                .iter()
                .position(|query| query.serves && query.terms.iter().any(|term| term.0.item == feed.item));
        };
        let mut users = self.queries.iter().enumerate().flat_map(|(at, query)| query.terms.iter().map(move |_| at));
        users.nth((connection.0 as usize).checked_sub(self.copies.len())?)
    }

    /// The subscriptions that the proxy's servers are configured with, each with its server.
    pub fn standing(&self) -> impl Iterator<Item = (NodeId, Subscribe)> {
        let terms = self.protocol.standing_terms();
        (0..).map(ConnectionId).zip(&*self.copies).filter_map(move |(connection, CopySettings { upstream, .. })| {
            Some((upstream.server, Subscribe { connection, item: upstream.item, terms: terms? }))
        })
    }

    /// The connections on which the proxy polls. `has_slots` says whether the server has a push slot for every proxy.
    pub fn polled_upstreams(&self, has_slots: bool) -> impl Iterator<Item = Upstream> {
        let polls_copies = self.protocol.polls() && !(has_slots && self.protocol.polls_only_without_slot());
        let copies = if polls_copies { &self.copies[..] } else { &[] };
        let queries = self.queries.iter().filter(|query| query.method.polls());
        (copies.iter().map(|kept| kept.upstream))
            .chain(queries.flat_map(|query| query.terms.iter().map(|term| term.0)))
            .chain(self.trackers.iter().flat_map(|tracker| tracker.members.iter().copied()))
    }

    /// The item and server of each connection, in order of connection id.
    pub fn upstreams(&self) -> impl Iterator<Item = Upstream> {
        let queried = self.queries.iter().flat_map(|query| query.terms.iter().map(|term| term.0));
        self.copies
            .iter()
            .map(|kept| kept.upstream)
            .chain(queried)
            .chain(self.trackers.iter().flat_map(|tracker| tracker.members.iter().copied()))
    }
}

impl Client {
    pub fn new(settings: Settings) -> Self {
        let refresher = |(id, kept): (u32, &CopySettings)| {
            Refresher::new(
                Connection::of_copy(ConnectionId(id), kept.upstream),
                settings.protocol.strategy(Task {
                    tolerance: kept.tolerance,
                    first_value: kept.first_value,
                    timeout: kept.upstream.timeout,
                    uplink: settings.uplink,
                }),
                kept.phase,
            )
        };
        let refreshers: Vec<Refresher> = (0..).zip(&*settings.copies).map(refresher).collect();
        let mut users = Vec::from_iter((0..refreshers.len()).map(User::Refresher));
        let mut queries = Vec::new();
        let mut trackers = Vec::new();
        for (at, query) in settings.queries.iter().enumerate() {
            queries.push(Query::new(at as u32, query, users.len() as u32));
            users.extend((0..query.terms.len()).map(|term| User::Query(at, term)));
        }
        for (at, tracker) in settings.trackers.iter().enumerate() {
            trackers.push(Tracker::new(tracker.clone(), users.len() as u32));
            users.extend((0..tracker.members.len()).map(|member| User::Tracker(at, member)));
        }
        let mut memberships = vec![Vec::new(); if settings.companions.is_empty() { 0 } else { refreshers.len() }];
        for (index, group) in settings.companions.iter().enumerate() {
            for (place, &member) in group.members.iter().enumerate() {
                memberships[member].push((index, place));
            }
        }
        let coverage = settings.companions.iter().map(Coverage::new).collect();
        Self {
            is_cache: settings.protocol.is_cache(),
            settings,
            users,
            refreshers,
            memberships,
            coverage,
            queries,
            trackers,
            acks: BTreeMap::new(),
        }
    }

    pub fn servers(&self) -> impl Iterator<Item = NodeId> {
        self.settings.upstreams().map(|upstream| upstream.server)
    }

    pub fn supplies(&self, store: &Store) -> impl Iterator<Item = Supply> {
        let copy = |item| store.get(item).and_then(|holding| Some(holding.copy?.value));
        let copies =
            self.refreshers.iter().map(move |refresher| refresher.connection.supply(copy(refresher.connection.item)));
        copies
            .chain(self.queries.iter().flat_map(Query::supplies))
            .chain(self.trackers.iter().flat_map(Tracker::supplies))
    }

    /// The item of a connection, and what the proxy uses the connection for.
    pub fn purpose(&self, id: ConnectionId) -> (ItemId, Purpose) {
        let (owner, (connection, tolerance)) = match self.users[id.0 as usize] {
            User::Refresher(at) => {
                let tolerance = Some(self.settings.copies[at].tolerance)
                    .filter(|tolerance| matches!(tolerance, Tolerance::Value(_)));
                (Owner::Copy, (&self.refreshers[at].connection, tolerance.map(Tolerance::distance)))
            }
            User::Query(at, term) => (Owner::Query(at), self.queries[at].term(term)),
            User::Tracker(at, member) => {
                (Owner::Group(self.settings.trackers[at].index as usize), self.trackers[at].member(member))
            }
        };
        (connection.item, Purpose { owner, tolerance, next_poll: connection.due_at })
    }

    pub fn start(&mut self, store: &mut Store, context: &mut impl Context) {
        self.settings
            .upstreams()
            .for_each(|upstream| store.entry(upstream.item, Holding::default).supplier = Some(upstream.server));
        self.settings
            .copies
            .iter()
            .for_each(|kept| store.entry(kept.upstream.item, Holding::default).tolerance = kept.tolerance.distance());
        for at in 0..self.refreshers.len() {
            self.refreshers[at].start(context);
            self.update_coverage(at, context.now());
        }
        self.queries.iter_mut().for_each(|query| query.start(context));
        self.trackers.iter_mut().for_each(|tracker| tracker.start(context));
    }

    #[inline]
    pub fn on_timer(&mut self, connection: ConnectionId, context: &mut impl Context) {
        match self.users[connection.0 as usize] {
            User::Refresher(at) => {
                self.refreshers[at].on_timer(context);
                self.update_coverage(at, context.now());
            }
            User::Query(at, term) => self.queries[at].on_timer(term, context),
            User::Tracker(at, member) => self.trackers[at].on_timer(member, context),
        }
    }

    /// Handles a read of `item` by a client or by a proxy below. Returns whether the read can have the copy at once.
    pub fn read(&mut self, item: ItemId, context: &mut impl Context) -> bool {
        if !self.is_cache {
            return true;
        }
        let Ok(at) = self.settings.copies.binary_search_by_key(&item, |kept| kept.upstream.item) else { return true };
        let is_ready = self.refreshers[at].read(context);
        self.update_coverage(at, context.now());
        is_ready
    }

    /// If `answer` ends a cache's fetch, returns the item and the time at which the copy's age was zero. That time is
    /// `None` if the fetch failed. Call [`Client::hear`] first.
    #[inline]
    pub fn fetched(&self, answer: &Answer) -> Option<(ItemId, Option<Time>)> {
        if !self.is_cache {
            return None;
        }
        let refresher = self.refreshers.get(answer.connection().0 as usize)?;
        match answer {
            Answer::Reply(_) => Some((refresher.connection.item, refresher.renewed)),
            Answer::Denied { extra: false, .. } => Some((refresher.connection.item, None)),
            _ => None,
        }
    }

    /// Acknowledges a push. If the server batches, one message acknowledges all the pushes of a batch.
    #[inline(never)]
    fn acknowledge(&mut self, connection: ConnectionId, version: u32, context: &mut impl Context) {
        let Upstream { server, batch, .. } = self.settings.copies[connection.0 as usize].upstream;
        if batch == Time::ZERO {
            return context.send(server, Message::Ack([(connection, version)].into()));
        }
        if self.acks.is_empty() {
            context.set_timer(Timer::Ack, context.now());
        }
        self.acks.entry(server).or_default().push((connection, version));
    }

    pub fn acknowledge_batches(&mut self, context: &mut impl Context) {
        for (server, pushes) in std::mem::take(&mut self.acks) {
            context.send(server, Message::Ack(pushes.into()));
        }
    }

    pub fn end_learning(&mut self, query: u32, context: &mut impl Context) {
        self.queries[query as usize].split_by_learning(context);
    }

    /// Handles an answer, and returns the copy that it refreshed, if any.
    #[inline]
    pub fn hear(&mut self, answer: Answer, store: &mut Store, context: &mut impl Context) -> Option<(ItemId, Sample)> {
        match self.users[answer.connection().0 as usize] {
            User::Refresher(at) => return self.hear_of_copy(at, answer, store, context),
            User::Query(at, term) => {
                self.queries[at].hear(term, answer, context);
                let settings = &self.settings.queries[at];
                let item = settings.terms[term].0.item;
                if !settings.serves {
                    return None;
                }
                let sample = answer.sample()?;
                let copy = &mut store.entry(item, Holding::default).copy;
                if copy.is_none_or(|copy| copy.version <= sample.version) {
                    *copy = Some(sample);
                    return Some((item, sample));
                }
            }
            User::Tracker(at, member) => self.trackers[at].hear(member, answer, context),
        }
        None
    }

    fn hear_of_copy(
        &mut self,
        at: usize,
        answer: Answer,
        store: &mut Store,
        context: &mut impl Context,
    ) -> Option<(ItemId, Sample)> {
        if let Answer::Push(connection, sample) = answer
            && self.settings.protocol.acknowledges()
        {
            self.acknowledge(connection, sample.version, context);
        }
        let item = self.refreshers[at].connection.item;
        let holding = store.entry(item, Holding::default);
        let before = holding.copy;
        let taken = self.refreshers[at].hear(answer, holding, context);
        self.update_coverage(at, context.now());
        if before.is_some_and(|before| Some(before) != holding.copy) {
            self.trigger(at, answer.is_extra(), context);
        }
        taken.then_some(item).zip(answer.sample())
    }

    #[inline]
    fn update_coverage(&mut self, at: usize, now: Time) {
        for &(group, place) in self.memberships.get(at).into_iter().flatten() {
            let Refresher { finds, connection, .. } = &self.refreshers[at];
            self.coverage[group].update(&self.settings.companions[group], place, now, finds, connection.due_at);
        }
    }

    /// Triggers polls of the other members of the groups of the `changed` copy. If the change was found by a triggered
    /// (`extra`) poll, the group that triggered that poll is skipped.
    fn trigger(&mut self, changed: usize, extra: bool, context: &mut impl Context) {
        let Some(groups) = self.memberships.get(changed).filter(|groups| !groups.is_empty()).cloned() else { return };
        let now = context.now();
        let cause = if extra { self.refreshers[changed].triggered_by } else { None };
        self.refreshers[changed].finds.record(now);
        for (index, _) in groups.into_iter().filter(|(index, _)| Some(*index) != cause) {
            for place in self.coverage[index].uncovered(now) {
                let group = &self.settings.companions[index];
                let other = group.members[place];
                let finds = &self.refreshers[other].finds;
                let due = self.refreshers[other].connection.due_at;
                if other != changed && group.triggers(now, &self.refreshers[changed].finds, finds, due) {
                    self.refreshers[other].poll_extra(index, context);
                }
                self.update_coverage(other, now);
            }
        }
    }
}

//! A proxy's side of its dealings with servers.

mod cache;
mod follower;
mod protocol;
mod tap;
mod tuner;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use protocol::Protocol;
pub use tap::{Lead, Ring, Tap};

use self::follower::Follower;
use super::group::{self, Companions, Coverage, Tracker};
use super::query::{self, Query};
use super::store::{Holding, Store};
use super::{Answer, Context, Message, Sample, Supply, TapId, Timer, Watch};
use crate::units::{ItemId, NodeId, Time, Tolerance, Value};

#[derive(Clone, Debug)]
pub struct Settings {
    pub protocol: Protocol,
    /// The copies that it keeps for itself and the proxies below it, in order of item.
    pub copies: Arc<[Kept]>,
    pub queries: Arc<[query::Settings]>,
    /// The groups in time that trigger polls, and those in value that make their own.
    pub companions: Arc<[Companions]>,
    pub trackers: Arc<[group::Settings]>,
}

#[derive(Clone, Copy, Debug)]
pub struct Kept {
    pub lead: Lead,
    pub tolerance: Tolerance,
    pub first_value: Value,
    /// How much later than its rule says the first poll comes.
    pub phase: Time,
}

/// Whose a tap is, and which of the owner's.
#[derive(Clone, Copy, Debug)]
enum Owner {
    Follower(usize),
    Query(usize, usize),
    Tracker(usize, usize),
}

#[derive(Clone, Debug)]
pub struct Client {
    settings: Settings,
    /// By tap.
    owners: Vec<Owner>,
    followers: Vec<Follower>,
    /// By follower, the groups that it triggers and its place in each. Empty without such groups.
    memberships: Vec<Vec<(usize, usize)>>,
    coverage: Vec<Coverage>,
    queries: Vec<Query>,
    trackers: Vec<Tracker>,
    /// By server, the pushes of its batch that are yet to be acknowledged.
    acks: BTreeMap<NodeId, Vec<(TapId, u32)>>,
}

impl Settings {
    /// The index of the query that `tap` serves, if it is a query's.
    pub fn query_of(&self, tap: TapId) -> Option<usize> {
        let mut owners = self.queries.iter().enumerate().flat_map(|(at, query)| query.terms.iter().map(move |_| at));
        owners.nth((tap.0 as usize).checked_sub(self.copies.len())?)
    }

    /// The subscriptions that its servers are configured with, each with its server.
    pub fn standing(&self) -> impl Iterator<Item = (NodeId, Watch)> {
        let terms = self.protocol.standing_terms();
        (0..).map(TapId).zip(&*self.copies).filter_map(move |(tap, Kept { lead, .. })| {
            Some((lead.server, Watch { tap, item: lead.item, terms: terms? }))
        })
    }

    /// Where each of its taps leads, in order of tap.
    pub fn leads(&self) -> impl Iterator<Item = Lead> {
        let queried = self.queries.iter().flat_map(|query| query.terms.iter().map(|term| term.0));
        self.copies
            .iter()
            .map(|kept| kept.lead)
            .chain(queried)
            .chain(self.trackers.iter().flat_map(|tracker| tracker.members.iter().copied()))
    }
}

impl Client {
    pub fn new(settings: Settings) -> Self {
        let follower = |(id, kept): (u32, &Kept)| {
            Follower::new(
                Tap::new(TapId(id), kept.lead),
                settings.protocol.recipe(kept.tolerance, kept.first_value, kept.lead.timeout),
                kept.phase,
            )
        };
        let followers: Vec<Follower> = (0..).zip(&*settings.copies).map(follower).collect();
        let (mut owners, mut queries, mut trackers) =
            (Vec::from_iter((0..followers.len()).map(Owner::Follower)), Vec::new(), Vec::new());
        for (at, query) in settings.queries.iter().enumerate() {
            queries.push(Query::new(at as u32, query, owners.len() as u32));
            owners.extend((0..query.terms.len()).map(|term| Owner::Query(at, term)));
        }
        for (at, tracker) in settings.trackers.iter().enumerate() {
            trackers.push(Tracker::new(tracker.clone(), owners.len() as u32));
            owners.extend((0..tracker.members.len()).map(|member| Owner::Tracker(at, member)));
        }
        let mut memberships = vec![Vec::new(); if settings.companions.is_empty() { 0 } else { followers.len() }];
        for (index, group) in settings.companions.iter().enumerate() {
            for (place, &member) in group.members.iter().enumerate() {
                memberships[member].push((index, place));
            }
        }
        let coverage = settings.companions.iter().map(Coverage::new).collect();
        Self { settings, owners, followers, memberships, coverage, queries, trackers, acks: BTreeMap::new() }
    }

    pub fn servers(&self) -> impl Iterator<Item = NodeId> {
        self.settings.leads().map(|lead| lead.server)
    }

    pub fn supplies(&self, store: &Store) -> impl Iterator<Item = Supply> {
        let copy = |item| store.get(item).and_then(|holding| Some(holding.copy?.value));
        let copies = self.followers.iter().map(move |follower| follower.tap.supply(copy(follower.tap.item)));
        copies
            .chain(self.queries.iter().flat_map(Query::supplies))
            .chain(self.trackers.iter().flat_map(Tracker::supplies))
    }

    pub fn start(&mut self, store: &mut Store, context: &mut impl Context) {
        self.settings.leads().for_each(|lead| store.entry(lead.item, Holding::default).supplier = Some(lead.server));
        self.settings
            .copies
            .iter()
            .for_each(|kept| store.entry(kept.lead.item, Holding::default).tolerance = kept.tolerance.distance());
        for at in 0..self.followers.len() {
            self.followers[at].start(context);
            self.update_coverage(at, context.now());
        }
        self.queries.iter_mut().for_each(|query| query.start(context));
        self.trackers.iter_mut().for_each(|tracker| tracker.start(context));
    }

    #[inline]
    pub fn ring(&mut self, tap: TapId, context: &mut impl Context) {
        match self.owners[tap.0 as usize] {
            Owner::Follower(at) => {
                self.followers[at].ring(context);
                self.update_coverage(at, context.now());
            }
            Owner::Query(at, term) => self.queries[at].ring(term, context),
            Owner::Tracker(at, member) => self.trackers[at].ring(member, context),
        }
    }

    /// A client, or a proxy below, reads `item`. Says whether it can have the copy at once.
    pub fn read(&mut self, item: ItemId, context: &mut impl Context) -> bool {
        let at = self
            .settings
            .protocol
            .cache()
            .and_then(|_| self.settings.copies.binary_search_by_key(&item, |kept| kept.lead.item).ok());
        let Some(at) = at else { return true };
        let is_ready = self.followers[at].read(context);
        self.update_coverage(at, context.now());
        is_ready
    }

    /// If `answer`, which has been heard, ends a cache's fetch: the item, and unless it failed when its age was zero.
    #[inline]
    pub fn fetched(&self, answer: &Answer) -> Option<(ItemId, Option<Time>)> {
        let follower = self.settings.protocol.cache().and(self.followers.get(answer.tap().0 as usize))?;
        match answer {
            Answer::Reply(_) => Some((follower.tap.item, follower.renewed)),
            Answer::Denied { extra: false, .. } => Some((follower.tap.item, None)),
            _ => None,
        }
    }

    /// One message acknowledges all the pushes of a batch.
    #[inline(never)]
    fn acknowledge(&mut self, tap: TapId, version: u32, context: &mut impl Context) {
        let Lead { server, batch, .. } = self.settings.copies[tap.0 as usize].lead;
        if batch == Time::ZERO {
            return context.send(server, Message::Ack([(tap, version)].into()));
        }
        if self.acks.is_empty() {
            context.set_timer(Timer::Ack, context.now());
        }
        self.acks.entry(server).or_default().push((tap, version));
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
        match self.owners[answer.tap().0 as usize] {
            Owner::Follower(at) => return self.hear_of_copy(at, answer, store, context),
            Owner::Query(at, term) => self.queries[at].hear(term, answer, context),
            Owner::Tracker(at, member) => self.trackers[at].hear(member, answer, context),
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
        if let (Answer::Push(tap, sample), true) = (answer, self.settings.protocol.acknowledges()) {
            self.acknowledge(tap, sample.version, context);
        }
        let item = self.followers[at].tap.item;
        let holding = store.entry(item, Holding::default);
        let before = holding.copy;
        let taken = self.followers[at].hear(answer, holding, context);
        self.update_coverage(at, context.now());
        if before.is_some_and(|before| Some(before) != holding.copy) {
            self.trigger(at, answer.is_extra(), context);
        }
        taken.then_some(item).zip(answer.sample())
    }

    #[inline]
    fn update_coverage(&mut self, at: usize, now: Time) {
        for &(group, place) in self.memberships.get(at).into_iter().flatten() {
            let Follower { finds, tap, .. } = &self.followers[at];
            self.coverage[group].update(&self.settings.companions[group], place, now, finds, tap.wake_at);
        }
    }

    /// A poll or a push has brought a change. After a poll that was itself triggered, only the item's other groups are concerned.
    fn trigger(&mut self, changed: usize, extra: bool, context: &mut impl Context) {
        let Some(groups) = self.memberships.get(changed).filter(|groups| !groups.is_empty()).cloned() else { return };
        let (now, cause) = (context.now(), self.followers[changed].triggered_by.filter(|_| extra));
        self.followers[changed].finds.record(now);
        for (index, _) in groups.into_iter().filter(|(index, _)| Some(*index) != cause) {
            for place in self.coverage[index].uncovered(now) {
                let group = &self.settings.companions[index];
                let other = group.members[place];
                let (finds, due) = (&self.followers[other].finds, self.followers[other].tap.wake_at);
                if other != changed && group.triggers(now, &self.followers[changed].finds, finds, due) {
                    self.followers[other].poll_extra(index, context);
                }
                self.update_coverage(other, now);
            }
        }
    }
}

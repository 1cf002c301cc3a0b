//! Serving proxies: answering their polls, and pushing on their terms.

mod connections;
mod slots;
mod terms;

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use connections::Limits;
pub use terms::{Claim, Silence, Terms, Trigger};

use self::connections::Connections;
use self::terms::Sent;
use super::store::Store;
use super::{Answer, Context, Need, Poll, Reply, Sample, Subscription, TapId, Timer, Watch, Work};
use crate::units::{ItemId, NodeId, PerItem, Time, Value};

#[derive(Clone, Debug)]
pub struct Settings {
    /// The proxies that attach here.
    pub proxies: Arc<[NodeId]>,
    /// How many subscriptions of PoP and its kin can be pushed to at once.
    pub push_slots: usize,
    pub connections: Option<Limits>,
    /// How many of each item's changes it remembers the time of.
    pub history: usize,
}

/// The part of a source, repository or proxy that proxies talk to. It keeps nothing for one that only polls.
#[derive(Debug)]
pub struct Server {
    settings: Settings,
    items: PerItem<Served>,
    watchers: Vec<Watcher>,
    watcher_of: FxHashMap<(NodeId, TapId), usize>,
    slots_in_use: usize,
    lines: slots::Lines,
    connections: Option<Connections>,
}

#[derive(Debug, Default)]
struct Served {
    /// The latest versions held, each with the earliest time at which the one before is known to have been replaced.
    history: VecDeque<(u32, Time)>,
    /// In the order in which they subscribed.
    watchers: Vec<usize>,
}

/// One subscription.
#[derive(Debug)]
struct Watcher {
    proxy: NodeId,
    tap: TapId,
    item: ItemId,
    terms: Terms,
    standing: Standing,
    last: Option<Sent>,
    /// Under leases, the times of its recent messages.
    messages: VecDeque<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Standing {
    Pushed,
    /// In line for a lease.
    Waiting,
    Dropped,
}

impl Server {
    pub fn new(settings: Settings) -> Self {
        let connections = settings.connections.map(Connections::new);
        Self {
            settings,
            items: PerItem::default(),
            watchers: Vec::new(),
            watcher_of: FxHashMap::default(),
            slots_in_use: 0,
            lines: slots::Lines::default(),
            connections,
        }
    }

    pub fn proxies(&self) -> &[NodeId] {
        &self.settings.proxies
    }

    /// What each subscription that is being pushed to looks for.
    pub fn conditions(&self) -> impl Iterator<Item = Need> {
        let pushed = self.watchers.iter().filter(|watcher| watcher.standing == Standing::Pushed);
        pushed.map(|watcher| Need { item: watcher.item, tolerance: watcher.terms.trigger.tolerance() })
    }

    pub fn subscription(&self, proxy: NodeId, tap: TapId) -> Option<(Subscription, Time)> {
        let watcher = &self.watchers[*self.watcher_of.get(&(proxy, tap))?];
        let sent = watcher.last.filter(|_| watcher.standing != Standing::Dropped)?;
        Some((Subscription::of_proxy(tap, watcher.terms.trigger, Some(sent.value)), sent.at))
    }

    /// The node's copy of `item` has been refreshed. Its own server may have said when the old one was `outdated`.
    pub fn refreshed(
        &mut self,
        item: ItemId,
        sample: Sample,
        outdated: Option<Time>,
        store: &Store,
        context: &mut impl Context,
    ) {
        let served = self.items.entry(item, Served::default);
        if served.history.back().is_none_or(|&(version, _)| version != sample.version) {
            if served.history.len() >= self.settings.history {
                served.history.pop_front();
            }
            served.history.push_back((sample.version, outdated.unwrap_or_else(|| context.modified(item, sample))));
        }
        let watchers = std::mem::take(&mut served.watchers);
        for &at in &watchers {
            if self.watchers[at].standing == Standing::Pushed {
                context.spend(Work::Checks(1));
                self.review(at, store, context);
            }
        }
        self.items.entry(item, Served::default).watchers = watchers;
    }

    pub fn watch(
        &mut self,
        proxy: NodeId,
        Watch { tap, item, terms }: Watch,
        store: &Store,
        context: &mut impl Context,
    ) {
        let at = *self.watcher_of.entry((proxy, tap)).or_insert(self.watchers.len());
        if at == self.watchers.len() {
            self.watchers.push(Watcher {
                proxy,
                tap,
                item,
                terms,
                standing: Standing::Dropped,
                last: None,
                messages: VecDeque::new(),
            });
            self.items.entry(item, Served::default).watchers.push(at);
        }
        let watcher = &mut self.watchers[at];
        let was_beating = watcher.last.is_some() && watcher.terms.silence.is_some();
        watcher.terms = terms;
        match terms.trigger.known() {
            None => watcher.last = None,
            Some(known) if !was_beating && (watcher.last.is_none() || terms.silence.is_some()) => {
                watcher.record(at, known, None, 0, context)
            }
            Some(_) if terms.silence.is_none() => context.cancel_timer(Timer::Silence(at as u32)),
            Some(_) => {}
        }
        match terms.claim {
            Some(claim) if watcher.standing != Standing::Pushed => self.admit(at, claim, context),
            _ => watcher.standing = Standing::Pushed,
        }
        self.note_terms(at);
        self.review(at, store, context);
    }

    pub fn poll(&mut self, from: NodeId, poll: Poll, store: &Store, context: &mut impl Context) {
        let now = context.now();
        if self.connections.is_none() || now < Time::ZERO {
            return self.reply(from, poll, store, context);
        }
        self.serve_connections(store, context);
        if self.connections.as_mut().is_some_and(|connections| connections.admit(now, from, poll)) {
            self.serve_connections(store, context);
        } else {
            context.send(from, Answer::Denied { tap: poll.tap, extra: poll.extra }.into());
        }
    }

    pub fn timer(&mut self, timer: Timer, store: &Store, context: &mut impl Context) {
        match timer {
            Timer::Hold(at) => self.review(at as usize, store, context),
            Timer::Lease(at) => self.end_lease(at as usize, store, context),
            Timer::Silence(at) => {
                let watcher = &mut self.watchers[at as usize];
                let is_heartbeat = watcher.terms.silence.is_some_and(|silence| silence.is_heartbeat);
                match store.get(watcher.item).and_then(|holding| holding.copy) {
                    Some(sample) if is_heartbeat => watcher.beat(at as usize, sample, context),
                    Some(sample) => watcher.push(at as usize, sample, context),
                    // The first copy to come is then pushed, which starts this timer again.
                    None => watcher.last = None,
                }
                self.note_messages(at as usize);
            }
            _ => self.serve_connections(store, context),
        }
    }

    /// Tells each subscriber that its subscription is over.
    pub fn leave(&self, context: &mut impl Context) {
        for watcher in self.watchers.iter().filter(|watcher| watcher.standing == Standing::Pushed) {
            context.send(watcher.proxy, Answer::Goodbye(watcher.tap).into());
        }
    }

    fn serve_connections(&mut self, store: &Store, context: &mut impl Context) {
        while let Some((from, poll)) =
            self.connections.as_mut().and_then(|connections| connections.pop_done(context.now()))
        {
            self.reply(from, poll, store, context);
        }
        if let Some(done) = self.connections.as_ref().and_then(Connections::next_done) {
            context.set_timer(Timer::Connection, done);
        }
    }

    fn reply(&mut self, to: NodeId, poll: Poll, store: &Store, context: &mut impl Context) {
        context.spend(Work::Poll);
        let Some(sample) = store.get(poll.item).and_then(|holding| holding.copy) else {
            return context.send(to, Answer::Denied { tap: poll.tap, extra: poll.extra }.into());
        };
        let first_missed = poll.since.zip(self.items.get(poll.item)).and_then(|(held, Served { history, .. })| {
            history.get(history.partition_point(|&(version, _)| version <= held))
        });
        let modified = first_missed.map_or_else(|| context.modified(poll.item, sample), |&(_, time)| time);
        let at =
            self.watcher_of.get(&(to, poll.tap)).copied().filter(|&at| self.watchers[at].standing != Standing::Dropped);
        if let Some(at) = at {
            let watcher = &mut self.watchers[at];
            if !poll.extra {
                watcher.terms.trigger.polled(context.now_or_zero(), poll.epsilon);
            }
            watcher.terms.claim.iter_mut().for_each(|claim| claim.ttr = poll.ttr);
            watcher.record(at, sample.value, Some(sample.version), 2, context);
            self.note_messages(at);
        }
        context.send(
            to,
            Answer::Reply(Reply { tap: poll.tap, sample, modified, watched: at.is_some(), extra: poll.extra }).into(),
        );
    }

    /// Pushes the copy if the watcher's terms call for it now, or sets a timer for when they will.
    fn review(&mut self, at: usize, store: &Store, context: &mut impl Context) {
        let (watcher, now) = (&mut self.watchers[at], context.now_or_zero());
        let Some(holding) = store.get(watcher.item).filter(|_| watcher.standing == Standing::Pushed) else { return };
        let Some(sample) = holding.copy else { return };
        match watcher.last.map_or(Some(now), |last| watcher.terms.trigger.due(sample, holding.tolerance, last, now)) {
            Some(due) if due <= now => watcher.push(at, sample, context),
            Some(due) => context.set_timer(Timer::Hold(at as u32), due),
            None => {}
        }
    }
}

impl Watcher {
    fn push(&mut self, at: usize, sample: Sample, context: &mut impl Context) {
        self.record(at, sample.value, Some(sample.version), 1, context);
        context.push_to_proxy(self.proxy, self.tap, sample);
    }

    fn beat(&mut self, at: usize, sample: Sample, context: &mut impl Context) {
        self.record(at, sample.value, Some(sample.version), 1, context);
        context.spend(Work::Send);
        context.send(self.proxy, Answer::Heartbeat(self.tap, sample).into());
    }

    /// The proxy is being sent `value`, at a price of `messages`.
    fn record(&mut self, at: usize, value: Value, version: Option<u32>, messages: usize, context: &mut impl Context) {
        let now = context.now_or_zero();
        self.last = Some(Sent { value, version, at: now });
        if let Some(silence) = self.terms.silence {
            context.set_timer(Timer::Silence(at as u32), now + silence.longest);
        }
        if self.terms.claim.is_some_and(|claim| claim.lease.is_some()) {
            while self.messages.pop_front_if(|time| *time < now - slots::BUSY_WINDOW).is_some() {}
            self.messages.extend(std::iter::repeat_n(now, messages));
        }
    }
}

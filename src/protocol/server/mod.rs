//! Serving proxies: answering their polls, and pushing on their terms.

mod connections;
mod polls;
mod slots;
mod terms;
mod watcher;

use std::collections::VecDeque;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use connections::Limits;
pub use terms::{Claim, Silence, Terms, Trigger};

use self::connections::Connections;
use self::watcher::{Standing, Watcher};
use super::store::Store;
use super::{Answer, Context, Incident, Need, Poll, Sample, Subscription, TapId, Timer, Watch, Work};
use crate::units::{ItemId, NodeId, PerItem, Time};

#[derive(Clone, Debug)]
pub struct Settings {
    /// The proxies that attach here.
    pub proxies: Arc<[NodeId]>,
    /// How many subscriptions of PoP and its kin can be pushed to at once.
    pub push_slots: usize,
    pub connections: Option<Limits>,
    /// How many of each item's changes it remembers the time of.
    pub history: usize,
    /// The subscriptions that it is configured with, which nobody has to ask for.
    pub standing: Arc<[(NodeId, Watch)]>,
}

/// The part of a source, repository or proxy that proxies talk to. It keeps nothing for one that only polls.
#[derive(Clone, Debug)]
pub struct Server {
    settings: Settings,
    items: PerItem<Served>,
    watchers: Vec<Watcher>,
    watcher_of: FxHashMap<(NodeId, TapId), usize>,
    slots_in_use: usize,
    lines: slots::Lines,
    connections: Option<Connections>,
}

#[derive(Clone, Debug, Default)]
struct Served {
    /// The latest versions held, each with the earliest time at which the one before is known to have been replaced.
    history: VecDeque<(u32, Time)>,
    /// In the order in which they subscribed.
    watchers: Vec<usize>,
    /// At a cache: when the copy's age was zero, and the polls that wait for a fetch.
    renewed: Option<Time>,
    deferred: IndexMap<(NodeId, TapId, bool), Poll, FxBuildHasher>,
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
            if self.watchers[at].standing == Standing::Pushed && !self.watchers[at].keeps_beat(context.now()) {
                context.spend(Work::Checks(1));
                self.review(at, store, context);
            }
        }
        self.items.entry(item, Served::default).watchers = watchers;
    }

    pub fn watch(
        &mut self,
        proxy: NodeId,
        watch @ Watch { tap, item, terms }: Watch,
        store: &Store,
        context: &mut impl Context,
    ) {
        let at = *self.watcher_of.entry((proxy, tap)).or_insert(self.watchers.len());
        if at == self.watchers.len() {
            self.watchers.push(Watcher::new(proxy, watch));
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
        self.watchers[at].schedule_report(at, context);
        if !self.watchers[at].keeps_beat(context.now()) {
            self.review(at, store, context);
        }
    }

    pub fn start(&mut self, store: &Store, context: &mut impl Context) {
        for &(proxy, watch) in &*self.settings.standing.clone() {
            self.watch(proxy, watch, store, context);
        }
    }

    pub fn acknowledged(&mut self, proxy: NodeId, pushes: &[(TapId, u32)], context: &mut impl Context) {
        for &(tap, version) in pushes {
            if let Some(&at) = self.watcher_of.get(&(proxy, tap)) {
                self.watchers[at].acknowledged(at, version, context);
            }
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
            Timer::Resend(at) | Timer::Report(at) => {
                if timer == Timer::Resend(at) {
                    context.note(Incident::Timeout);
                }
                let watcher = &mut self.watchers[at as usize];
                if let Some(sample) = store.get(watcher.item).and_then(|holding| holding.copy) {
                    watcher.push(at as usize, sample, context);
                }
                watcher.schedule_report(at as usize, context);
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

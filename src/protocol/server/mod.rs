//! The server half of a node: answers proxies' polls, and pushes on their terms.

mod conversion;
mod poll_queue;
mod polls;
mod prediction;
mod slots;
mod subscriber;

use std::collections::VecDeque;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use conversion::Criterion;
pub use poll_queue::Limits;

use self::poll_queue::PollQueue;
use self::subscriber::{Standing, Subscriber};
use super::store::Store;
use super::{Answer, ConnectionId, Context, Incident, Need, Note, Poll, Sample, Subscribe, Subscription, Timer, Work};
use crate::units::{ItemId, NodeId, PerItem, Time, Value};

#[derive(Clone, Debug)]
pub struct Settings {
    /// The proxies that attach to this server.
    pub proxies: Arc<[NodeId]>,
    /// How many subscriptions of PoP, PaPoP and PaPoPL can be pushed to at once.
    pub push_slots: usize,
    /// The criteria, in order, for choosing the subscription that loses its slot.
    pub convert: Arc<[Criterion]>,
    pub connections: Option<Limits>,
    /// How many changes of each item the server remembers the times of.
    pub history: usize,
    /// The subscriptions that the server is configured with. No proxy has to request them.
    pub standing: Arc<[(NodeId, Subscribe)]>,
}

/// The part of a source, repository or proxy that proxies talk to. The server keeps no state for a proxy that only
/// polls.
#[derive(Clone, Debug)]
pub struct Server {
    settings: Settings,
    items: PerItem<Served>,
    subscribers: Vec<Subscriber>,
    subscriber_of: FxHashMap<(NodeId, ConnectionId), usize>,
    slots_in_use: usize,
    priorities: slots::Priorities,
    poll_queue: Option<PollQueue>,
}

#[derive(Clone, Debug, Default)]
struct Served {
    /// The latest versions held. Each has the earliest known time at which the previous version was replaced.
    history: VecDeque<(u32, Time)>,
    /// The indices of the item's subscribers, in order of subscription.
    subscribers: Vec<usize>,
    /// If slots are converted by rate of change: the item's last value, and the sum of its moves so far.
    travelled: Option<(Value, Value)>,
    /// At a cache: the time at which the copy's age was zero.
    renewed: Option<Time>,
    /// At a cache: the polls that wait for a fetch.
    deferred: IndexMap<(NodeId, ConnectionId, bool), Poll, FxBuildHasher>,
}

impl Server {
    pub fn new(settings: Settings) -> Self {
        let poll_queue = settings.connections.map(PollQueue::new);
        Self {
            settings,
            items: PerItem::default(),
            subscribers: Vec::new(),
            subscriber_of: FxHashMap::default(),
            slots_in_use: 0,
            priorities: slots::Priorities::default(),
            poll_queue,
        }
    }

    pub fn proxies(&self) -> &[NodeId] {
        &self.settings.proxies
    }

    /// The item and tolerance of each subscription that is being pushed to.
    pub fn conditions(&self) -> impl Iterator<Item = Need> {
        let pushed = self.subscribers.iter().filter(|subscriber| subscriber.standing == Standing::Pushed);
        pushed.map(|subscriber| Need { item: subscriber.item, tolerance: subscriber.terms.trigger.tolerance() })
    }

    pub fn subscription(&self, proxy: NodeId, connection: ConnectionId) -> Option<(Subscription, Time)> {
        let subscriber = &self.subscribers[*self.subscriber_of.get(&(proxy, connection))?];
        if subscriber.standing == Standing::Dropped {
            return None;
        }
        let sent = subscriber.last?;
        Some((Subscription::of_proxy(connection, subscriber.terms.trigger, Some(sent.value)), sent.at))
    }

    /// Reviews the subscribers of `item` after the node's copy has been refreshed. `outdated` is when the old version
    /// was replaced, if the node's own server said so.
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
        if self.settings.convert.contains(&Criterion::Rate) {
            let (last, sum) = served.travelled.unwrap_or((sample.value, Value::ZERO));
            served.travelled = Some((sample.value, (sum + last.distance(sample.value)).min(Value::LARGEST)));
        }
        let subscribers = std::mem::take(&mut served.subscribers);
        for &at in &subscribers {
            if self.subscribers[at].standing == Standing::Pushed && !self.subscribers[at].keeps_beat(context.now()) {
                context.spend(Work::Checks(1));
                self.review(at, store, context);
            }
        }
        self.items.entry(item, Served::default).subscribers = subscribers;
    }

    pub fn subscribe(
        &mut self,
        proxy: NodeId,
        request @ Subscribe { connection, item, terms }: Subscribe,
        store: &Store,
        context: &mut impl Context,
    ) {
        let at = *self.subscriber_of.entry((proxy, connection)).or_insert(self.subscribers.len());
        if at == self.subscribers.len() {
            self.subscribers.push(Subscriber::new(proxy, request));
            self.items.entry(item, Served::default).subscribers.push(at);
        }
        let subscriber = &mut self.subscribers[at];
        let was_beating = subscriber.last.is_some() && subscriber.terms.silence.is_some();
        subscriber.set_terms(terms);
        match terms.trigger.known() {
            None => subscriber.last = None,
            Some(known) if !was_beating && (subscriber.last.is_none() || terms.silence.is_some()) => {
                subscriber.record(at, known, None, 0, context)
            }
            Some(_) if terms.silence.is_none() => context.cancel_timer(Timer::Silence(at as u32)),
            Some(_) => {}
        }
        match terms.claim {
            Some(claim) if subscriber.standing != Standing::Pushed => self.admit(at, claim, context),
            _ => subscriber.standing = Standing::Pushed,
        }
        self.note_terms(at);
        self.subscribers[at].schedule_report(at, context);
        if !self.subscribers[at].keeps_beat(context.now()) {
            self.review(at, store, context);
        }
    }

    pub fn start(&mut self, store: &Store, context: &mut impl Context) {
        for &(proxy, request) in &*self.settings.standing.clone() {
            self.subscribe(proxy, request, store, context);
        }
    }

    pub fn acknowledged(&mut self, proxy: NodeId, pushes: &[(ConnectionId, u32)], context: &mut impl Context) {
        for &(connection, version) in pushes {
            if let Some(&at) = self.subscriber_of.get(&(proxy, connection)) {
                self.subscribers[at].acknowledged(at, version, context);
            }
        }
    }

    pub fn timer(&mut self, timer: Timer, store: &Store, context: &mut impl Context) {
        match timer {
            Timer::Hold(at) => self.review(at as usize, store, context),
            Timer::Lease(at) => self.end_lease(at as usize, store, context),
            Timer::Silence(at) => {
                let subscriber = &mut self.subscribers[at as usize];
                let is_heartbeat = subscriber.terms.silence.is_some_and(|silence| silence.is_heartbeat);
                match store.get(subscriber.item).and_then(|holding| holding.copy) {
                    Some(sample) if is_heartbeat => subscriber.beat(at as usize, sample, context),
                    Some(sample) => subscriber.push(at as usize, sample, context),
                    // There is no copy to send yet. The first copy to arrive is pushed, which restarts this timer.
                    None => subscriber.last = None,
                }
                self.note_messages(at as usize);
            }
            Timer::Resend(at) | Timer::Report(at) => {
                if timer == Timer::Resend(at) {
                    context.note(Note::Incident(Incident::Timeout));
                }
                let subscriber = &mut self.subscribers[at as usize];
                if let Some(sample) = store.get(subscriber.item).and_then(|holding| holding.copy) {
                    subscriber.push(at as usize, sample, context);
                }
                subscriber.schedule_report(at as usize, context);
            }
            _ => self.serve_polls(store, context),
        }
    }

    /// Tells each subscriber that its subscription is over.
    pub fn leave(&self, context: &mut impl Context) {
        for subscriber in self.subscribers.iter().filter(|subscriber| subscriber.standing == Standing::Pushed) {
            context.send(subscriber.proxy, Answer::Goodbye(subscriber.connection).into());
        }
    }

    /// Pushes the copy if the subscriber's terms call for a push now, or sets a timer for when they will.
    fn review(&mut self, at: usize, store: &Store, context: &mut impl Context) {
        let subscriber = &mut self.subscribers[at];
        let now = context.now_or_zero();
        if subscriber.standing != Standing::Pushed {
            return;
        }
        let Some(holding) = store.get(subscriber.item) else { return };
        let Some(sample) = holding.copy else { return };
        match subscriber.due(sample, holding.tolerance, now) {
            Some(due) if due <= now => subscriber.push(at, sample, context),
            Some(due) => context.set_timer(Timer::Hold(at as u32), due),
            None => {}
        }
    }
}

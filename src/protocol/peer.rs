//! One node's protocols, combined into one state machine.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::client::{self, Client};
use super::gauge::Gauge;
use super::overlay::{self, Overlay};
use super::relay::Relay;
use super::server::{self, Server};
use super::store::{Holding, Store};
use super::{
    Answer, ConnectionId, Context, Feed, Filter, Message, Need, Note, Owner, Purpose, Push, Sample, Subscription,
    Supply, Timer, Update,
};
use crate::sorting::Arrange;
use crate::units::{ItemId, NodeId, Random, Time};

/// A node's configuration: what the node knows at the start, and still knows after a crash.
#[derive(Clone, Debug)]
pub struct Role {
    pub filter: Filter,
    pub overlay: overlay::Settings,
    /// What a repository's own clients and proxies need, in order of item.
    pub needs: Arc<[Need]>,
    /// The server's settings, if proxies attach to the node.
    pub server: Option<server::Settings>,
    /// The client's settings, if the node is a proxy.
    pub client: Option<client::Settings>,
}

/// An entry of a node's mailbox.
#[derive(Clone, Debug)]
pub enum Input {
    /// One of a source's own items has changed.
    Change(ItemId, Sample),
    Message(NodeId, Message),
    Timer(Timer),
    /// One of a proxy's clients asks for an item, and waits for [`Context::answer_reads`].
    Read(ItemId),
    /// A repository's own needs have changed to these.
    Needs(Arc<[Need]>),
    /// A repository is about to shut down, and may first tell its neighbours.
    Leave,
}

impl Input {
    /// Whether the input goes ahead of the whole mailbox under an adaptive degree. An overloaded node can then still
    /// shed load.
    pub fn is_urgent(&self) -> bool {
        match self {
            Self::Message(_, message) => message.is_urgent(),
            Self::Timer(timer) => timer.is_adaptive(),
            _ => false,
        }
    }
}

/// The state machine of a source, repository or proxy.
///
/// The driver's contract:
/// - Call [`Peer::handle`] once for each input, when the input reaches the head of the mailbox. Time never goes back.
/// - Deliver one sender's messages in the order sent. Messages may be lost.
/// - Give a source each item's first value as a change. Then give every node [`Timer::Start`].
/// - After a crash, replace the peer with a new one.
#[derive(Clone, Debug)]
pub struct Peer {
    store: Store,
    relay: Relay,
    server: Option<Box<Server>>,
    client: Option<Box<Client>>,
    overlay: Box<Overlay>,
}

impl Peer {
    pub fn new(role: Role, random: Random) -> Self {
        Self {
            store: Store::with_capacity(role.needs.len()),
            relay: Relay::new(
                role.filter,
                role.overlay.heartbeat.is_some(),
                role.overlay.adaptive.map(|settings| Gauge::new(role.overlay.owners.clone(), settings.period)),
            ),
            server: role.server.map(|settings| Box::new(Server::new(settings))),
            client: role.client.map(|settings| Box::new(Client::new(settings))),
            overlay: Box::new(Overlay::new(role.overlay, role.needs, random)),
        }
    }

    #[inline]
    pub fn handle(&mut self, input: Input, context: &mut impl Context) {
        match input {
            Input::Change(item, sample) => {
                let holding = self.store.entry(item, Holding::default);
                let before = holding.copy.replace(sample);
                if let Some(gauge) = &mut self.relay.gauge {
                    gauge.count_input(item, sample, context);
                    if before
                        .zip(holding.demand)
                        .is_some_and(|(before, demand)| before.value.distance(sample.value) > demand)
                    {
                        gauge.count_jump();
                    }
                }
                self.relay.originate(holding, item, sample, context);
                self.serve_proxies(item, sample, None, context);
                self.read_gauge_if_due(context);
            }
            Input::Message(from, Message::Update(update)) => self.update(from, update, context),
            Input::Message(from, Message::Batch(pushes)) => self.as_one_message(context, |peer, context| {
                for push in pushes {
                    if let Push::Update(update) = push {
                        peer.update(from, update, context);
                    }
                }
            }),
            Input::Message(from, message) if message.is_refresh() && self.relay.gauge.is_some() => {
                self.as_one_message(context, |peer, context| peer.receive(from, message, context))
            }
            Input::Message(from, message) => self.receive(from, message, context),
            Input::Timer(timer) => self.timer(timer, context),
            Input::Read(item) => {
                if self.client.as_mut().is_none_or(|client| client.read(item, context)) {
                    context.answer_reads(item, self.copy(item));
                }
            }
            Input::Needs(needs) => self.overlay.handler(&mut self.store, &mut self.relay, context).change_needs(needs),
            Input::Leave => {
                self.overlay.handler(&mut self.store, &mut self.relay, context).leave();
                if let Some(server) = &self.server {
                    server.leave(context);
                }
            }
        }
    }

    /// Runs `work`, and merges its pushes and its requests for refreshes into one message for each receiver.
    ///
    /// A move resends many values at once. Sent one by one, they would hold up every node below the mover.
    #[cold]
    fn as_one_message<C: Context>(&mut self, context: &mut C, work: impl FnOnce(&mut Self, &mut C)) {
        self.overlay.gather_refreshes();
        context.push_together(|context| work(self, context));
        self.overlay.handler(&mut self.store, &mut self.relay, context).send_refreshes();
    }

    /// Handles an update. This is the fast path of [`Peer::handle`].
    #[inline]
    pub fn update(&mut self, from: NodeId, update: Update, context: &mut impl Context) {
        let item = update.item;
        let filter = self.relay.filter();
        if update.is_resent {
            context.note(Note::Resent);
        }
        if let Some(holding) = self.store.get_mut(item).filter(|holding| holding.supplier == Some(from)) {
            let before = self.relay.repairs().then(|| holding.digest(filter, item));
            if holding.accept(item, update.sample, context) {
                context.note(Note::Heard { supplier: from, feed: Feed::copy(item) });
                self.relay.pass_on(holding, update, context);
                if let Some(before) = before {
                    self.overlay.amend_digest(from, holding.digest(filter, item).minus(before));
                }
                self.serve_proxies(item, update.sample, None, context);
                return self.read_gauge_if_due(context);
            }
        }
        self.stray(from, update, context);
    }

    /// Handles an update that is not from the item's supplier, or is older than the copy.
    #[cold]
    fn stray(&mut self, from: NodeId, update: Update, context: &mut impl Context) {
        let mut handler = self.overlay.handler(&mut self.store, &mut self.relay, context);
        if !handler.is_leaving(from) {
            handler.stray(from, update.item);
        } else if handler.take_from_former_parent(update) {
            self.serve_proxies(update.item, update.sample, None, context);
        }
    }

    #[inline(always)]
    fn read_gauge_if_due(&mut self, context: &mut impl Context) {
        if self
            .relay
            .gauge
            .as_ref()
            .is_some_and(|gauge| context.now() >= gauge.next_reading && context.now() > Time::ZERO)
        {
            self.overlay.handler(&mut self.store, &mut self.relay, context).read_gauge();
        }
    }

    #[inline(always)]
    fn serve_proxies(&mut self, item: ItemId, sample: Sample, outdated: Option<Time>, context: &mut impl Context) {
        if let Some(server) = &mut self.server {
            server.refreshed(item, sample, outdated, &self.store, context);
        }
    }

    fn receive(&mut self, from: NodeId, message: Message, context: &mut impl Context) {
        match (message, &mut self.server, &mut self.client) {
            (Message::Overlay(message), ..) => {
                self.overlay.handler(&mut self.store, &mut self.relay, context).receive(from, *message)
            }
            (Message::Poll(poll), Some(server), client) => {
                match client.as_mut().is_none_or(|client| client.read(poll.item, context)) {
                    true => server.poll(from, poll, &self.store, context),
                    false => server.defer(from, poll),
                }
            }
            (Message::Subscribe(request), Some(server), client) => {
                // An empty cache has no value to answer with, so the subscription counts as a read.
                if let (Some(client), None) = (client, self.store.get(request.item).and_then(|holding| holding.copy)) {
                    client.read(request.item, context);
                }
                server.subscribe(from, *request, &self.store, context);
            }
            (Message::Ack(pushes), Some(server), _) => server.acknowledged(from, &pushes, context),
            (Message::Answer(answer), _, Some(client)) => {
                let refreshed = client.hear(answer, &mut self.store, context);
                let fetched = client.fetched(&answer);
                if let Some((item, sample)) = refreshed {
                    let outdated = if let Answer::Reply(reply) = answer { Some(reply.modified) } else { None };
                    self.serve_proxies(item, sample, outdated, context);
                }
                if let Some((item, renewed)) = fetched {
                    context.answer_reads(item, renewed.and(self.copy(item)));
                    if let Some(server) = &mut self.server {
                        server.fetched(item, renewed, &self.store, context);
                    }
                }
            }
            (message, ..) => unreachable!("no part of this node takes {message:?}"),
        }
    }

    fn timer(&mut self, timer: Timer, context: &mut impl Context) {
        if let (Timer::Start, Some(server)) = (timer, &mut self.server) {
            server.start(&self.store, context);
        }
        match (timer, &mut self.server, &mut self.client) {
            (Timer::Ack, _, Some(client)) => client.acknowledge_batches(context),
            (Timer::Batch, ..) => {}
            (Timer::Start, _, Some(client)) => client.start(&mut self.store, context),
            (Timer::Connection(connection), _, Some(client)) => client.on_timer(connection, context),
            (Timer::Learned(query), _, Some(client)) => client.end_learning(query, context),
            (
                Timer::Hold(_)
                | Timer::Silence(_)
                | Timer::Lease(_)
                | Timer::Resend(_)
                | Timer::Report(_)
                | Timer::PollServed,
                Some(server),
                _,
            ) => server.timer(timer, &self.store, context),
            _ => self.overlay.handler(&mut self.store, &mut self.relay, context).timer(timer),
        }
    }

    fn proxies(&self) -> &[NodeId] {
        self.server.as_ref().map_or(&[], |server| server.proxies())
    }

    /// The nodes that this node sends to while the overlay is unchanged. A proxy's servers are included if the proxy
    /// `talks`.
    pub fn receivers(&self, talks: bool) -> Vec<NodeId> {
        let client = if talks { self.client.as_deref() } else { None };
        let servers = client.into_iter().flat_map(Client::servers);
        let all: BTreeSet<NodeId> =
            self.relay.dependents().chain(self.proxies().iter().copied()).chain(servers).collect();
        all.into_iter().collect()
    }

    pub fn parents(&self) -> Vec<NodeId> {
        let mut parents: Vec<NodeId> =
            self.overlay.parents().chain(self.client.iter().flat_map(|client| client.servers())).collect();
        parents.arrange();
        parents.dedup();
        parents
    }

    /// How many repositories and proxies the node serves.
    pub fn dependents(&self) -> usize {
        self.relay.dependents().len() + self.proxies().len()
    }

    /// How many repositories the node serves.
    pub fn degree(&self) -> usize {
        self.relay.dependents().len()
    }

    /// The item and tolerance of each subscription that the node pushes to.
    pub fn conditions(&self) -> impl Iterator<Item = Need> {
        let relayed = self.store.iter().flat_map(|(item, holding)| {
            holding.subscribers.iter().map(move |subscriber| Need { item, tolerance: subscriber.tolerance })
        });
        relayed.chain(self.server.iter().flat_map(|server| server.conditions()))
    }

    /// Each item that the node forwards, paired with each repository that takes the item.
    pub fn subscribers(&self) -> impl Iterator<Item = (ItemId, NodeId)> {
        self.store.iter().flat_map(|(item, holding)| holding.subscribers.iter().map(move |one| (item, one.node)))
    }

    /// The items that the node forwards, or that a proxy may ask the node for.
    pub fn passed_on(&self) -> impl Iterator<Item = ItemId> {
        let is_passed_on = |holding: &Holding| self.server.is_some() || !holding.subscribers.is_empty();
        self.store.iter().filter(move |(_, holding)| is_passed_on(holding)).map(|(item, _)| item)
    }

    pub fn copy(&self, item: ItemId) -> Option<Sample> {
        self.store.get(item)?.copy
    }

    /// Each item that the node is supplied with, and its supplier.
    pub fn supplies(&self) -> impl Iterator<Item = (Need, NodeId)> {
        let holdings = self.store.iter();
        holdings.filter_map(|(item, holding)| Some((Need { item, tolerance: holding.tolerance }, holding.supplier?)))
    }

    /// Every feed that the node needs.
    pub fn feeds(&self) -> Vec<Supply> {
        if let Some(client) = &self.client {
            return client.supplies(&self.store).collect();
        }
        let supply = |Need { item, tolerance }| {
            let supplier = self.supplier(item);
            let value = self.copy(item).map(|copy| copy.value);
            let subscription = supplier.map(|_| Subscription::of_repository(tolerance, value));
            Supply { feed: Feed::copy(item), supplier, subscription }
        };
        self.overlay.needs(&self.store).into_iter().map(supply).collect()
    }

    /// The serving end of the subscription of `node` to `item`, and the time of the last value sent.
    pub fn subscription(
        &self,
        node: NodeId,
        item: ItemId,
        connection: Option<ConnectionId>,
    ) -> Option<(Subscription, Time)> {
        if let Some(connection) = connection {
            return self.server.as_ref()?.subscription(node, connection);
        }
        let subscriber = self.store.get(item)?.subscribers.iter().find(|subscriber| subscriber.node == node)?;
        Some((Subscription::of_repository(subscriber.tolerance, Some(subscriber.last?)), subscriber.sent_at))
    }

    /// At a proxy: the item of a connection, and what the proxy uses the connection for.
    pub fn purpose(&self, connection: ConnectionId) -> Option<(ItemId, Purpose)> {
        Some(self.client.as_ref()?.purpose(connection))
    }

    pub fn purpose_of_copy(&self, item: ItemId) -> Purpose {
        Purpose {
            owner: Owner::Copy,
            tolerance: self.store.get(item).map(|holding| holding.tolerance),
            next_poll: Time::NEVER,
        }
    }

    pub fn supplier(&self, item: ItemId) -> Option<NodeId> {
        self.store.get(item)?.supplier
    }
}

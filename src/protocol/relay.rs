//! Pushes updates to dependent repositories.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::classes::{Classes, Membership};
use super::digest::Digest;
use super::filter::{CustomState, Receiver};
use super::gauge::Gauge;
use super::store::{Holding, Store, Subscriber};
use super::{Context, Filter, Need, Sample, TagState, Update, Work};
use crate::rules::{AnyPushFilter, Custom};
use crate::units::{ItemId, NodeId, PerItem, Time, Value};

/// The sending half of a source or repository.
#[derive(Clone, Debug, Default)]
pub struct Relay {
    filter: Filter,
    /// Whether lost updates are repaired, which takes heartbeats.
    repairs: bool,
    dependents: BTreeMap<NodeId, Dependent>,
    listed: OnceLock<Arc<[NodeId]>>,
    /// Each dependent's digest, kept up to date since the last heartbeat. Empty after a subscription changes.
    digests: Vec<(NodeId, Digest)>,
    attached: u32,
    /// Under a registered filter: the filter's state for each dependent and item.
    custom_states: BTreeMap<NodeId, PerItem<CustomState>>,
    /// The traffic counts, under an adaptive degree.
    pub gauge: Option<Box<Gauge>>,
    /// At a centralized source: the classes of each item.
    classes: PerItem<Classes>,
    /// At a centralized source: the revision and the needs that each repository last declared.
    declared: BTreeMap<NodeId, (u64, Vec<Need>)>,
}

#[derive(Clone, Debug)]
struct Dependent {
    rank: u32,
    needs: Arc<[Need]>,
}

impl Relay {
    pub fn new(filter: Filter, repairs: bool, gauge: Option<Gauge>) -> Self {
        Self { filter, repairs, gauge: gauge.map(Box::new), ..Self::default() }
    }

    pub fn filter(&self) -> Filter {
        self.filter
    }

    pub fn repairs(&self) -> bool {
        self.repairs
    }

    pub fn dependents(&self) -> impl ExactSizeIterator<Item = NodeId> {
        self.dependents.keys().copied()
    }

    pub fn serves(&self, node: NodeId) -> bool {
        self.dependents.contains_key(&node)
    }

    /// The dependents in order of id, as a cached list that is cheap to clone.
    pub fn listed(&self) -> Arc<[NodeId]> {
        self.listed.get_or_init(|| self.dependents().collect()).clone()
    }

    /// Each dependent in order of id, with the digest of what the dependent has been sent.
    pub fn digests(&mut self, store: &Store) -> Vec<(NodeId, Digest)> {
        debug_assert!(
            self.digests.is_empty() || self.digests == self.work_out_digests(store),
            "a digest is out of date"
        );
        if self.digests.is_empty() && !self.dependents.is_empty() {
            self.digests = self.work_out_digests(store);
        }
        self.digests.clone()
    }

    fn work_out_digests(&self, store: &Store) -> Vec<(NodeId, Digest)> {
        let mut digests: Vec<_> = self.dependents().map(|node| (node, Digest::default())).collect();
        for (item, holding) in store.iter() {
            for subscriber in &holding.subscribers {
                let at = digests.partition_point(|&(dependent, _)| dependent < subscriber.node);
                digests[at].1 = digests[at].1.plus(subscriber.digest(self.filter, item));
            }
        }
        digests
    }

    /// Sends `dependent` a copy no older than `version`. If the node has no such copy yet, the next update goes to
    /// `dependent`, and the result is the supplier to ask for one.
    pub fn refresh(
        &mut self,
        holding: &mut Holding,
        (dependent, item): (NodeId, ItemId),
        version: u32,
        context: &mut impl Context,
    ) -> Option<NodeId> {
        self.digests.clear();
        holding.refresh(dependent, item, version, context)
    }

    #[inline(always)]
    fn push(&mut self, subscriber: &mut Subscriber, update: Update, context: &mut impl Context) {
        let before = (!self.digests.is_empty()).then(|| subscriber.digest(self.filter, update.item));
        if let Some(gauge) = &mut self.gauge {
            let is_in_time =
                subscriber.last.is_some_and(|last| last.distance(update.sample.value) <= subscriber.tolerance);
            gauge.count_push(subscriber.rank, is_in_time);
        }
        subscriber.push(update, context);
        if let Some(before) = before {
            let at = self.digests.partition_point(|&(dependent, _)| dependent < subscriber.node);
            self.digests[at].1 = self.digests[at].1.minus(before).plus(subscriber.digest(self.filter, update.item));
        }
    }

    /// Sends out a change at the source.
    pub fn originate(&mut self, holding: &mut Holding, item: ItemId, sample: Sample, context: &mut impl Context) {
        let mut tag = Some(Value::ZERO);
        if self.filter == Filter::Centralized {
            tag = self.classes.get_mut(item).and_then(|classes| {
                context.spend(Work::Checks(classes.count()));
                classes.tag(sample.value)
            });
        }
        if tag.is_some() || holding.subscribers.iter().any(|subscriber| subscriber.membership != Membership::InStep) {
            self.forward(holding, Update::new(item, sample, tag.unwrap_or_default(), TagState::Direct), context);
        }
    }

    /// Passes on an update that the node has just taken from its supplier.
    #[inline]
    pub fn pass_on(&mut self, holding: &mut Holding, mut update: Update, context: &mut impl Context) {
        let before = holding.serial.replace(update.serial);
        if let Some(gauge) = &mut self.gauge {
            gauge.count_update(&update, before, context);
        }
        if self.filter == Filter::Centralized
            && context.now() >= Time::ZERO
            && before.is_none_or(|serial| self.repairs && serial.wrapping_add(1) != update.first_serial)
        {
            update.tag_state = TagState::AfterGap;
        }
        self.forward(holding, update, context);
    }

    /// Sends `update` to each dependent that the filter picks.
    #[inline]
    fn forward(&mut self, holding: &mut Holding, update: Update, context: &mut impl Context) {
        match self.filter {
            Filter::Centralized => return self.forward_by_tag(holding, update, context),
            Filter::Custom(filter) => return self.forward_by_rule(filter, holding, update, context),
            _ => {}
        }
        let value = update.sample.value;
        let held = holding.tolerance;
        let mut rest = &mut holding.subscribers[..];
        let filter = self.filter;
        let is_due = |subscriber: &Subscriber| {
            subscriber
                .last
                .is_none_or(|last| filter.forwards(value.distance(last), held, subscriber.tolerance, update.tag))
        };
        while let Some(at) = rest.iter().position(is_due) {
            context.spend(Work::Checks(at + 1));
            self.push(&mut rest[at], update, context);
            rest = &mut rest[at + 1..];
        }
        context.spend(Work::Checks(rest.len()));
    }

    #[inline(never)]
    fn forward_by_rule(
        &mut self,
        filter: Custom<dyn AnyPushFilter>,
        holding: &mut Holding,
        update: Update,
        context: &mut impl Context,
    ) {
        for subscriber in &mut holding.subscribers {
            context.spend(Work::Checks(1));
            let Subscriber { node, tolerance, last, sent_at, .. } = *subscriber;
            let state = self.custom_states.entry(node).or_default().entry(update.item, CustomState::default);
            let is_due = last.is_none_or(|last_sent| {
                state.forwards(
                    filter,
                    update.sample,
                    holding.tolerance,
                    Receiver { tolerance, last_sent, sent_at },
                    context.now_or_zero(),
                )
            });
            if is_due {
                self.push(subscriber, update, context);
            }
        }
    }

    fn forward_by_tag(&mut self, holding: &mut Holding, update: Update, context: &mut impl Context) {
        let value = update.sample.value;
        let held = holding.tolerance;
        for subscriber in &mut holding.subscribers {
            context.spend(Work::Checks(1));
            let last = subscriber.last;
            let tolerance = subscriber.tolerance;
            let is_due = |filter: Filter| {
                last.is_none_or(|last| filter.forwards(value.distance(last), held, tolerance, update.tag))
            };
            let mut due = is_due(Filter::Centralized);
            if update.tag_state == TagState::AfterGap {
                due = true;
                subscriber.membership = Membership::Unconfirmed;
            } else if tolerance <= update.tag {
                subscriber.membership = subscriber.membership.after(&update, tolerance);
            } else if subscriber.membership != Membership::InStep {
                due = is_due(Filter::Distributed);
            }
            if due {
                self.push(subscriber, update, context);
            }
        }
    }

    /// Replaces the subscription of `node` with `needs`. Empty `needs` end the subscription.
    ///
    /// Sends the current copy of each new need, or of every need if the node starts `afresh`. Returns the items whose
    /// tightest demanded tolerance may have changed.
    pub fn subscribe(
        &mut self,
        store: &mut Store,
        node: NodeId,
        needs: Arc<[Need]>,
        afresh: bool,
        context: &mut impl Context,
    ) -> Vec<ItemId> {
        self.digests.clear();
        if afresh || needs.is_empty() {
            self.custom_states.remove(&node);
        }
        if self.serves(node) == needs.is_empty() {
            self.listed.take();
        }
        let (rank, before) = match self.dependents.remove(&node) {
            Some(dependent) => (dependent.rank, dependent.needs),
            None => {
                self.attached += 1;
                (self.attached, Arc::default())
            }
        };
        if let Some(gauge) = &mut self.gauge {
            gauge.subscribe(node, rank, &needs);
        }
        // If only an item's tolerance changes, its updates keep their sequence of serials.
        let mut serials = BTreeMap::new();
        let mut changed = Vec::new();
        for gone in without(&before, if afresh { &[] } else { &needs }) {
            changed.push(gone.item);
            let holding = store.entry(gone.item, Holding::default);
            for subscriber in holding.subscribers.extract_if(.., |subscriber| subscriber.node == node) {
                serials.extend((!afresh).then_some((gone.item, subscriber.serial)));
            }
            holding.demand = holding.subscribers.iter().map(|subscriber| subscriber.tolerance).min();
        }
        let running = context.now() >= Time::ZERO;
        let membership = if running { Membership::Unconfirmed } else { Membership::InStep };
        // Send the values as one message. Sent one by one, the same values would overflow a short buffer at every
        // repair.
        context.push_together(|context| {
            for &Need { item, tolerance } in without(&needs, if afresh { &[] } else { &before }) {
                let holding = store.entry(item, Holding::default);
                let serial = serials.get(&item).copied();
                let at = holding.subscribers.partition_point(|subscriber| subscriber.rank < rank);
                let subscriber = Subscriber {
                    node,
                    rank,
                    tolerance,
                    last: None,
                    serial: serial.unwrap_or(0),
                    sent_at: Time::ZERO,
                    membership,
                };
                // Grow by half instead of doubling: there is one list for each item at each node, and most stay short.
                if holding.subscribers.len() == holding.subscribers.capacity() {
                    holding.subscribers.reserve_exact(holding.subscribers.len() / 2 + 1);
                }
                holding.subscribers.insert(at, subscriber);
                if holding.demand.is_none_or(|demand| tolerance < demand) {
                    holding.demand = Some(tolerance);
                    changed.push(item);
                }
                if let Some(sample) = holding.copy {
                    let tag_state = if running && serial.is_none() { TagState::AfterGap } else { TagState::Direct };
                    holding.subscribers[at].push(Update::resent(item, sample, tag_state), context);
                }
            }
        });
        if !needs.is_empty() {
            self.dependents.insert(node, Dependent { rank, needs });
        }
        changed
    }

    /// At a centralized source, replaces the tolerances at which `node` holds items.
    pub fn declare(
        &mut self,
        store: &mut Store,
        node: NodeId,
        revision: u64,
        needs: Vec<Need>,
        context: &mut impl Context,
    ) {
        if self.declared.get(&node).is_some_and(|(known, _)| *known == revision) {
            return;
        }
        for &Need { item, tolerance } in &needs {
            let holding = store.entry(item, Holding::default);
            if let Some(sample) = holding.copy
                && self.classes.entry(item, Classes::default).add(tolerance, sample.value)
            {
                self.originate(holding, item, sample, context);
            }
        }
        for need in self.declared.remove(&node).unwrap_or_default().1 {
            let classes = self.classes.entry(need.item, Classes::default);
            classes.remove(need.tolerance);
            if context.now() < Time::ZERO {
                classes.forget_empty();
            }
        }
        self.declared.insert(node, (revision, needs));
    }
}

/// The needs in `these` that are not in `those`. Both lists are in order of item.
fn without<'a>(these: &'a [Need], those: &'a [Need]) -> impl Iterator<Item = &'a Need> {
    let mut those = those.iter().peekable();
    these.iter().filter(move |&need| {
        while those.next_if(|other| other.item < need.item).is_some() {}
        those.peek() != Some(&need)
    })
}

//! Pushing updates to dependent repositories.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::filter::Classes;
use super::store::{Holding, Store, Subscriber};
use super::{Context, Filter, Need, Sample, Update, Work};
use crate::units::{ItemId, NodeId, PerItem, Time, Value};

/// The sending half of a source or repository.
#[derive(Debug, Default)]
pub struct Relay {
    filter: Filter,
    dependents: BTreeMap<NodeId, Dependent>,
    attached: u32,
    /// At a centralized source: the classes of each item, and what each repository declared.
    classes: PerItem<Classes>,
    declared: BTreeMap<NodeId, (u64, Vec<Need>)>,
}

#[derive(Debug)]
struct Dependent {
    rank: u32,
    needs: Arc<[Need]>,
}

impl Relay {
    pub fn new(filter: Filter) -> Self {
        Self { filter, ..Self::default() }
    }

    pub fn filter(&self) -> Filter {
        self.filter
    }

    pub fn dependents(&self) -> impl ExactSizeIterator<Item = NodeId> {
        self.dependents.keys().copied()
    }

    pub fn serves(&self, node: NodeId) -> bool {
        self.dependents.contains_key(&node)
    }

    /// Each need of a dependent, with the last value that it was sent.
    pub fn sent_to(&self, store: &Store, node: NodeId) -> impl Iterator<Item = (Need, Option<Value>)> {
        let last = move |need: &Need| {
            store.get(need.item)?.subscribers.iter().find(|subscriber| subscriber.node == node)?.last
        };
        self.dependents
            .get(&node)
            .into_iter()
            .flat_map(|dependent| &*dependent.needs)
            .map(move |need| (*need, last(need)))
    }

    /// Sends out a change at the source.
    pub fn originate(&mut self, holding: &mut Holding, item: ItemId, sample: Sample, context: &mut impl Context) {
        let mut tag = Some(Value::ZERO);
        if self.filter == Filter::Centralized {
            tag = self.classes.get_mut(item).and_then(|classes| {
                (0..classes.count()).for_each(|_| context.spend(Work::Check));
                classes.tag(sample.value)
            });
        }
        if let Some(tag) = tag {
            self.forward(holding, Update { item, sample, tag }, context);
        }
    }

    /// Passes `update` to each dependent that the filter picks.
    #[inline]
    pub fn forward(&self, holding: &mut Holding, update: Update, context: &mut impl Context) {
        let value = update.sample.value;
        for subscriber in &mut holding.subscribers {
            context.spend(Work::Check);
            let due =
                |last| self.filter.forwards(value.distance(last), holding.tolerance, subscriber.tolerance, update.tag);
            if subscriber.last.is_none_or(due) {
                subscriber.push(update, context);
            }
        }
    }

    /// Makes `needs` all that `node` is served, and sends it the current copy of whatever is new to
    /// it, or of everything if it is starting `afresh`. With no needs it is a dependent no more.
    pub fn subscribe(
        &mut self,
        store: &mut Store,
        node: NodeId,
        needs: Arc<[Need]>,
        afresh: bool,
        context: &mut impl Context,
    ) {
        let (rank, before) = match self.dependents.remove(&node) {
            Some(dependent) => (dependent.rank, dependent.needs),
            None => {
                self.attached += 1;
                (self.attached, Arc::default())
            }
        };
        for gone in before.iter().filter(|need| afresh || needs.binary_search(need).is_err()) {
            let holding = store.entry(gone.item, Holding::default);
            holding.subscribers.retain(|subscriber| subscriber.node != node);
            holding.demand = holding.subscribers.iter().map(|subscriber| subscriber.tolerance).min();
        }
        for &Need { item, tolerance } in needs.iter().filter(|need| afresh || before.binary_search(need).is_err()) {
            let holding = store.entry(item, Holding::default);
            let at = holding.subscribers.partition_point(|subscriber| subscriber.rank < rank);
            holding.subscribers.insert(at, Subscriber { node, rank, tolerance, last: None });
            holding.demand = Some(holding.demand.map_or(tolerance, |demand| demand.min(tolerance)));
            if let Some(sample) = holding.copy {
                holding.subscribers[at].push(Update { item, sample, tag: Value::ZERO }, context);
            }
        }
        if !needs.is_empty() {
            self.dependents.insert(node, Dependent { rank, needs });
        }
    }

    /// At a centralized source, replaces the tolerances at which `node` holds items. During the run
    /// those items go out to everyone, so that each class has one last value again.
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
        for need in self.declared.remove(&node).unwrap_or_default().1 {
            self.classes.entry(need.item, Classes::default).remove(need.tolerance);
        }
        for &Need { item, tolerance } in &needs {
            let holding = store.entry(item, Holding::default);
            let Some(sample) = holding.copy else { continue };
            let classes = self.classes.entry(item, Classes::default);
            classes.add(tolerance, sample.value);
            if context.now() >= Time::ZERO {
                classes.reset(sample.value);
                self.forward(holding, Update { item, sample, tag: Value::HUGE }, context);
            }
        }
        self.declared.insert(node, (revision, needs));
    }
}

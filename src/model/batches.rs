//! The pushes that a node holds back, in order to send one message to each receiver.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::mailbox::Stream;
use crate::protocol::{Message, Push};
use crate::units::{NodeId, Time};

#[derive(Clone, Debug, Default)]
pub struct Batches {
    /// Each receiver's waiting pushes. Receivers are in the order of their first push.
    waiting: IndexMap<NodeId, Vec<Push>, FxBuildHasher>,
    /// For each receiver and stream, the index of the waiting push.
    places: FxHashMap<(NodeId, Stream), usize>,
    /// Batches leave at multiples of this period. With `None`, they leave when the node flushes them.
    period: Option<Time>,
    /// When the waiting pushes will leave, or when the last batch left.
    departure: Time,
}

impl Batches {
    pub fn every(period: Time) -> Self {
        Self { period: Some(period), ..Self::default() }
    }

    pub fn departure(&self) -> Time {
        self.departure
    }

    /// Holds `push` back, replacing an older push of the same stream. Returns the departure time if no push was
    /// waiting, so that the caller sets a timer.
    pub fn add(&mut self, now: Time, to: NodeId, mut push: Push) -> Option<Time> {
        let period = if self.waiting.is_empty() { self.period } else { None };
        let pushes = self.waiting.entry(to).or_default();
        let place = *self.places.entry((to, Stream::of_push(to, push))).or_insert(pushes.len());
        if let (Push::Update(newer), Some(Push::Update(older))) = (&mut push, pushes.get(place)) {
            newer.replace(older);
        }
        match pushes.get_mut(place) {
            Some(older) => *older = push,
            None => pushes.push(push),
        }
        // A push at the exact time of a batch joins that batch, unless the batch has already left.
        self.departure = (now - Time::TICK).max(self.departure).next_multiple_of(period?);
        Some(self.departure)
    }

    pub fn waiting_for(&self, to: NodeId) -> &[Push] {
        self.waiting.get(&to).map_or(&[], Vec::as_slice)
    }

    pub fn waiting(&self) -> impl Iterator<Item = (NodeId, Push)> {
        self.waiting.iter().flat_map(|(&to, pushes)| pushes.iter().map(move |&push| (to, push)))
    }

    pub fn clear(&mut self) {
        *self = Self { period: self.period, ..Self::default() };
    }

    /// Removes all waiting pushes, as one message for each receiver.
    pub fn take(&mut self) -> impl Iterator<Item = (NodeId, Message)> {
        self.places.clear();
        self.waiting.drain(..).map(|(to, pushes)| match pushes[..] {
            [only] => (to, only.into()),
            _ => (to, Message::Batch(pushes.into())),
        })
    }
}

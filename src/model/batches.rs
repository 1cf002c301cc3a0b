//! The pushes that a node keeps back, to send each receiver as one message.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::mailbox::Stream;
use crate::protocol::{Message, Push};
use crate::units::{NodeId, Time};

#[derive(Clone, Debug, Default)]
pub struct Batches {
    /// In the order in which the receivers came to have something waiting.
    waiting: IndexMap<NodeId, Vec<Push>, FxBuildHasher>,
    /// Where the waiting push of each receiver and stream is.
    places: FxHashMap<(NodeId, Stream), usize>,
    /// They leave at multiples of this, or without it when the node says.
    period: Option<Time>,
    /// When those that wait are to leave, or the last did.
    departure: Time,
}

impl Batches {
    pub fn every(period: Time) -> Self {
        Self { period: Some(period), ..Self::default() }
    }

    pub fn departure(&self) -> Time {
        self.departure
    }

    /// Keeps `push` back, in place of an older one of its stream. If it is the first, returns when to send them.
    pub fn add(&mut self, now: Time, to: NodeId, mut push: Push) -> Option<Time> {
        let period = self.period.filter(|_| self.waiting.is_empty());
        let pushes = self.waiting.entry(to).or_default();
        let place = *self.places.entry((to, Stream::of_push(to, push))).or_insert(pushes.len());
        if let (Push::Update(newer), Some(Push::Update(older))) = (&mut push, pushes.get(place)) {
            newer.replace(older);
        }
        match pushes.get_mut(place) {
            Some(older) => *older = push,
            None => pushes.push(push),
        }
        // What comes at the very instant of a batch goes with it, unless it has left.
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

    /// Takes each receiver's message.
    pub fn take(&mut self) -> impl Iterator<Item = (NodeId, Message)> {
        self.places.clear();
        self.waiting.drain(..).map(|(to, pushes)| match pushes[..] {
            [only] => (to, only.into()),
            _ => (to, Message::Batch(pushes.into())),
        })
    }
}

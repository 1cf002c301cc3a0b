//! The pushes that a node keeps back, to send each receiver as one message.

use std::collections::hash_map::Entry;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::mailbox::Stream;
use crate::protocol::Message;
use crate::units::{NodeId, Time};

#[derive(Debug, Default)]
pub struct Batches {
    /// In the order in which the receivers came to have something waiting.
    waiting: IndexMap<NodeId, Vec<Message>, FxBuildHasher>,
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
    pub fn add(&mut self, now: Time, to: NodeId, mut push: Message) -> Option<Time> {
        let period = self.period.filter(|_| self.waiting.is_empty());
        let pushes = self.waiting.entry(to).or_default();
        match Stream::of_message(to, &push).map(|stream| self.places.entry((to, stream))) {
            Some(Entry::Occupied(place)) => {
                if let (Message::Update(newer), Message::Update(older)) = (&mut push, &pushes[*place.get()]) {
                    newer.replace(older);
                }
                pushes[*place.get()] = push;
            }
            place => {
                if let Some(place) = place {
                    place.or_insert(pushes.len());
                }
                pushes.push(push);
            }
        }
        // What comes at the very instant of a batch goes with it, unless it has left.
        self.departure = (now - Time::TICK).max(self.departure).next_multiple_of(period?);
        Some(self.departure)
    }

    pub fn waiting_for(&self, to: NodeId) -> &[Message] {
        self.waiting.get(&to).map_or(&[], Vec::as_slice)
    }

    pub fn waiting(&self) -> impl Iterator<Item = (NodeId, &Message)> {
        self.waiting.iter().flat_map(|(&to, pushes)| pushes.iter().map(move |push| (to, push)))
    }

    pub fn clear(&mut self) {
        *self = Self { period: self.period, ..Self::default() };
    }

    /// Takes each receiver's message.
    pub fn take(&mut self) -> impl Iterator<Item = (NodeId, Message)> {
        self.places.clear();
        self.waiting.drain(..).map(|(to, pushes)| match <[Message; 1]>::try_from(pushes) {
            Ok([only]) => (to, only),
            Err(several) => (to, Message::Batch(several.into())),
        })
    }
}

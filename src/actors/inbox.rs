//! Messages that an actor holds until its clock reaches them.

use std::collections::VecDeque;

use crate::model::{Due, Envelope, Stamp};
use crate::units::NodeId;

/// Envelopes by arrival, then sender, then in the order sent.
#[derive(Debug, Default)]
pub struct Inbox {
    envelopes: VecDeque<Envelope>,
    pub most_held: usize,
}

fn order(envelope: &Envelope) -> (Stamp, NodeId) {
    (envelope.stamp, envelope.from)
}

impl Inbox {
    /// Adds what one link delivered, which is already in order.
    pub fn merge(&mut self, batch: Vec<Envelope>) {
        const FEW: usize = 8;
        self.most_held = self.most_held.max(self.len() + batch.len());
        if batch.len() <= FEW {
            batch.into_iter().for_each(|envelope| self.insert(envelope));
        } else if self.envelopes.is_empty() {
            self.envelopes = batch.into();
        } else {
            let in_order = self.envelopes.back().map(order) <= batch.first().map(order);
            self.envelopes.extend(batch);
            if !in_order {
                self.envelopes.make_contiguous().sort_by_key(order);
            }
        }
    }

    fn insert(&mut self, envelope: Envelope) {
        let at = self.envelopes.partition_point(|held| order(held) <= order(&envelope));
        self.envelopes.insert(at, envelope);
    }

    #[inline]
    pub fn due(&self) -> Due {
        self.envelopes.front().map_or(Due::NEVER, Envelope::due)
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Envelope> {
        self.envelopes.pop_front()
    }

    pub fn len(&self) -> usize {
        self.envelopes.len()
    }

    /// Gives back the room that a batch took, so that only batches under way hold memory.
    pub fn release(&mut self) {
        self.envelopes.shrink_to_fit();
    }
}

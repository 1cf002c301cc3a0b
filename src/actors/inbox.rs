//! Messages that a node's actor holds until its clock reaches them.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use crate::model::{Due, Envelope, Stamp};
use crate::units::NodeId;

/// Gives out envelopes by arrival, then sender, then in the order sent.
#[derive(Debug, Default)]
pub struct Inbox {
    /// What came a window at a time from other groups, or is left from an earlier phase. In order.
    sorted: VecDeque<Envelope>,
    /// The batches that [`Inbox::sort`] has yet to merge with those.
    batches: Vec<Vec<Envelope>>,
    /// What came one at a time from the node's own group.
    singles: BinaryHeap<Single>,
    singles_so_far: u64,
    len: usize,
}

/// An envelope and how many came before it. The greatest is the next to arrive.
#[derive(Debug)]
struct Single(Envelope, u64);

fn order(envelope: &Envelope) -> (i128, NodeId) {
    (envelope.stamp.rank(), envelope.from)
}

impl Inbox {
    /// Adds a batch that is in order. It counts from the next [`Inbox::sort`].
    pub fn add_batch(&mut self, batch: Vec<Envelope>) {
        self.len += batch.len();
        if !batch.is_empty() {
            self.batches.push(batch);
        }
    }

    #[inline]
    pub fn add(&mut self, envelope: Envelope) {
        (self.len, self.singles_so_far) = (self.len + 1, self.singles_so_far + 1);
        self.singles.push(Single(envelope, self.singles_so_far));
    }

    /// Merges the batches, with one sort however many senders there are.
    #[inline]
    pub fn sort(&mut self) {
        if !self.batches.is_empty() {
            self.merge_batches();
        }
    }

    fn merge_batches(&mut self) {
        let mut in_order = true;
        for batch in self.batches.drain(..) {
            in_order &= self.sorted.back().map(order) <= batch.first().map(order);
            if self.sorted.is_empty() {
                self.sorted = batch.into();
            } else {
                self.sorted.extend(batch);
            }
        }
        if !in_order {
            self.sorted.make_contiguous().sort_by_key(order);
        }
    }

    /// Puts everything in one order, for a phase in which a sender may be in another group.
    pub fn flatten(&mut self) {
        let singles = std::mem::take(&mut self.singles).into_sorted_vec();
        if !singles.is_empty() {
            self.batches.push(singles.into_iter().rev().map(|single| single.0).collect());
        }
        self.sort();
    }

    /// In order of arrival, once flattened.
    pub fn iter(&self) -> impl Iterator<Item = &Envelope> {
        self.sorted.iter()
    }

    #[inline]
    fn is_single_next(&self) -> bool {
        self.singles
            .peek()
            .is_some_and(|single| self.sorted.front().is_none_or(|first| order(&single.0) < order(first)))
    }

    #[inline]
    pub fn due(&self) -> Due {
        let next =
            if self.is_single_next() { self.singles.peek().map(|single| &single.0) } else { self.sorted.front() };
        next.map_or(Due::NEVER, Envelope::due)
    }

    pub fn next_stamp(&self) -> Stamp {
        self.due().stamp
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Envelope> {
        self.len = self.len.saturating_sub(1);
        if self.is_single_next() { self.singles.pop().map(|single| single.0) } else { self.sorted.pop_front() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Gives back the room that a batch took, so that only batches under way hold memory.
    pub fn release(&mut self) {
        if self.sorted.len() < self.sorted.capacity() / 4 + 1 {
            self.sorted.shrink_to_fit();
        }
    }

    /// Gives back the room that a burst took, for an actor that may now be idle for long.
    #[inline]
    pub fn release_burst(&mut self) {
        const KEPT: usize = 16;
        if self.singles.is_empty() && self.singles.capacity() > KEPT {
            self.singles = BinaryHeap::new();
        }
    }
}

impl Ord for Single {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (order(&other.0), other.1).cmp(&(order(&self.0), self.1))
    }
}

impl PartialOrd for Single {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Single {
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl Eq for Single {}

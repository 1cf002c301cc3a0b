//! The messages that a node's actor holds until the actor's clock reaches their arrival time.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};
use std::rc::Rc;

use crate::model::{Due, Envelope};
use crate::units::NodeId;

/// While the inbox holds fewer envelopes than this, a new envelope is inserted in sorted order.
const FEW: usize = 16;

/// A priority queue of envelopes, ordered by arrival time, then by sender, then by order of sending.
#[derive(Clone, Debug, Default)]
pub struct Inbox {
    sorted: VecDeque<Envelope>,
    len: usize,
    /// Sorted batches from other groups, one for each sender and window, which [`Inbox::sort`] has yet to merge.
    batches: Vec<Vec<Envelope>>,
    first_unsorted: Option<Due>,
    /// Single envelopes that arrived out of order while `sorted` was too long for an insertion.
    overflow: BinaryHeap<Numbered>,
    overflowed: u64,
}

/// The address of an inbox on the same thread. Unlike an actix address, sending needs no lock and no allocation.
pub struct InboxAddress(Rc<RefCell<Inbox>>);

/// An envelope with a sequence number that breaks ties. The order is reversed, so a max-heap gives the earliest.
#[derive(Clone, Debug)]
struct Numbered(Envelope, u64);

#[inline]
fn order(envelope: &Envelope) -> (Due, NodeId) {
    (envelope.due(), envelope.from)
}

impl InboxAddress {
    pub fn of(inbox: &Rc<RefCell<Inbox>>) -> Self {
        Self(inbox.clone())
    }

    /// Adds the envelope to the inbox, and returns the inbox's new length.
    #[inline]
    pub fn send(&self, envelope: Envelope) -> usize {
        let mut inbox = self.0.borrow_mut();
        inbox.add(envelope);
        inbox.len
    }
}

impl Inbox {
    /// Adds a sorted batch. [`Inbox::due`] and [`Inbox::pop`] ignore the batch until [`Inbox::sort`] has merged it.
    pub fn add_batch(&mut self, batch: Vec<Envelope>) {
        if let Some(first) = batch.first() {
            self.first_unsorted = Some(self.first_unsorted().min(first.due()));
            self.len += batch.len();
            self.batches.push(batch);
        }
    }

    #[inline]
    pub fn first_unsorted(&self) -> Due {
        self.first_unsorted.unwrap_or(Due::NEVER)
    }

    #[inline]
    fn add(&mut self, envelope: Envelope) {
        self.len += 1;
        if self.overflow.is_empty() && self.sorted.back().is_none_or(|last| order(last) <= order(&envelope)) {
            self.sorted.push_back(envelope);
        } else if self.overflow.is_empty() && self.sorted.len() < FEW {
            self.sorted.insert(self.sorted.partition_point(|held| order(held) <= order(&envelope)), envelope);
        } else {
            self.overflowed += 1;
            self.overflow.push(Numbered(envelope, self.overflowed));
        }
    }

    /// Merges the batches that begin before `horizon`, with one sort however many senders there are.
    #[inline]
    pub fn sort(&mut self, horizon: Due) {
        if self.first_unsorted() < horizon {
            self.merge_batches(horizon);
        }
    }

    fn merge_batches(&mut self, horizon: Due) {
        let mut in_order = true;
        for batch in self.batches.extract_if(.., |batch| batch[0].due() < horizon) {
            in_order &= self.sorted.back().map(order) <= batch.first().map(order);
            if self.sorted.len() < batch.len() {
                // Reuse the large batch's buffer, and copy only the few older envelopes into it.
                for earlier in std::mem::replace(&mut self.sorted, batch.into()).into_iter().rev() {
                    self.sorted.push_front(earlier);
                }
            } else {
                self.sorted.extend(batch);
            }
        }
        if !in_order {
            self.sorted.make_contiguous().sort_by_key(order);
        }
        self.first_unsorted = self.batches.iter().map(|batch| batch[0].due()).min();
    }

    /// Merges all batches and the overflow into one sorted queue. The next phase may put the senders in other groups.
    pub fn flatten(&mut self) {
        let overflow = std::mem::take(&mut self.overflow).into_sorted_vec();
        if !overflow.is_empty() {
            self.batches.push(overflow.into_iter().rev().map(|numbered| numbered.0).collect());
        }
        self.merge_batches(Due::NEVER);
    }

    /// The envelopes in order of arrival. Call [`Inbox::flatten`] first.
    pub fn iter(&self) -> impl Iterator<Item = &Envelope> {
        self.sorted.iter()
    }

    #[inline]
    pub fn due(&self) -> Due {
        let sorted = self.sorted.front().map_or(Due::NEVER, Envelope::due);
        self.overflow.peek().map_or(sorted, |first| sorted.min(first.0.due()))
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Envelope> {
        self.len = self.len.saturating_sub(1);
        let is_first = |first: &Numbered| self.sorted.front().is_none_or(|sorted| order(&first.0) < order(sorted));
        if self.overflow.peek().is_some_and(is_first) {
            self.overflow.pop().map(|first| first.0)
        } else {
            self.sorted.pop_front()
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Frees the spare capacity that a batch or a burst left, so that memory follows the messages under way.
    #[inline]
    pub fn release(&mut self) {
        if self.sorted.capacity() > FEW + 4 * self.len {
            self.sorted.shrink_to_fit();
        }
    }
}

impl Ord for Numbered {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (order(&other.0), other.1).cmp(&(order(&self.0), self.1))
    }
}

impl PartialOrd for Numbered {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Numbered {
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl Eq for Numbered {}

//! The queue of inputs that arrived while a node was busy.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::uplink::Amount;
use crate::protocol::{Answer, ConnectionId, Input, Message, Push, Update, overlay};
use crate::units::{ItemId, NodeId, Time};

/// A stream of values in which a newer value makes an older one obsolete.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stream {
    Changes(ItemId),
    /// One item's updates on one link. The node is the other end of the link.
    Updates(NodeId, ItemId),
    Pushes(ConnectionId),
}

impl Stream {
    fn of(input: &Input) -> Option<Self> {
        match input {
            Input::Change(item, _) => Some(Self::Changes(*item)),
            Input::Message(from, Message::Update(update)) => Some(Self::Updates(*from, update.item)),
            Input::Message(_, Message::Answer(Answer::Push(connection, _))) => Some(Self::Pushes(*connection)),
            _ => None,
        }
    }

    pub fn of_push(to: NodeId, push: Push) -> Self {
        match push {
            Push::Update(update) => Self::Updates(to, update.item),
            Push::ToProxy(connection, _) => Self::Pushes(connection),
        }
    }
}

/// A FIFO queue of inputs, each with its arrival time.
///
/// An input's *place* is its sequence number among all ordinary inputs, so a place stays valid while the queue moves.
#[derive(Clone, Debug)]
pub struct Mailbox {
    waiting: VecDeque<(Time, Input)>,
    /// The control inputs that go ahead of all others. `None` unless the degree is adaptive.
    urgent: Option<VecDeque<(Time, Input)>>,
    /// The count of ordinary and urgent inputs together.
    len: usize,
    /// How many ordinary inputs have been popped, which is also the place of the first that waits.
    served: u64,
    /// The place of each stream's latest input. `None` unless the mailbox conflates.
    places: Option<FxHashMap<Stream, u64>>,
    /// The places of each parent's heartbeats. Empty unless the mailbox conflates.
    heartbeats: FxHashMap<NodeId, VecDeque<u64>>,
    /// For each batch: the places of its pushes, and the batch's size in bytes.
    batches: VecDeque<(Range<u64>, u64)>,
}

impl Mailbox {
    pub fn new(conflate: bool, has_urgent: bool) -> Self {
        Self {
            waiting: VecDeque::new(),
            urgent: has_urgent.then(VecDeque::new),
            len: 0,
            served: 0,
            places: conflate.then(FxHashMap::default),
            heartbeats: FxHashMap::default(),
            batches: VecDeque::new(),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = &(Time, Input)> {
        self.urgent.iter().flatten().chain(&self.waiting)
    }

    /// Queues an input. In a conflating mailbox, an update replaces a waiting update of the same stream, and keeps its
    /// place.
    #[inline]
    pub fn push(&mut self, now: Time, input: Input) {
        if let Some(urgent) = &mut self.urgent
            && input.is_urgent()
        {
            self.len += 1;
            return urgent.push_back((now, input));
        }
        let unplaced = if self.places.is_some() { self.conflate(input) } else { Some(input) };
        if let Some(input) = unplaced {
            self.len += 1;
            self.waiting.push_back((now, input));
        }
    }

    /// Lets `input` replace a waiting input of its stream. Returns `input` back if there is none, for the caller to
    /// queue.
    fn conflate(&mut self, mut input: Input) -> Option<Input> {
        let Some(stream) = Stream::of(&input) else {
            self.note_unconflated(&input);
            return Some(input);
        };
        let Some(place) = self.waiting_place(stream) else { return Some(input) };
        let index = (place - self.served) as usize;
        if let Input::Message(from, Message::Update(older)) = self.waiting[index].1
            && let Input::Message(_, Message::Update(newer)) = &mut input
        {
            newer.replace(&older);
            self.tell_overtaken_heartbeats(from, place, older);
        }
        self.waiting[index].1 = input;
        None
    }

    /// The place of the waiting input of `stream`. If none waits, records that the next input will be the stream's.
    fn waiting_place(&mut self, stream: Stream) -> Option<u64> {
        let back = self.back();
        let place = self.places.as_mut()?.entry(stream).or_insert(back);
        if *place < self.served {
            *place = back;
        }
        (*place < back).then_some(*place)
    }

    /// Keeps track of an input that is never replaced, but that affects the conflation of others.
    fn note_unconflated(&mut self, input: &Input) {
        let back = self.back();
        match input {
            // A batch is handled whole, so no later update may move ahead of the batch's values.
            Input::Message(_, Message::Batch(_)) => self.places.iter_mut().for_each(FxHashMap::clear),
            Input::Message(from, Message::Overlay(message)) if matches!(**message, overlay::Message::Heartbeat(_)) => {
                let places = self.heartbeats.entry(*from).or_default();
                while places.pop_front_if(|place| *place < self.served).is_some() {}
                places.push_back(back);
            }
            _ => {}
        }
    }

    /// Tells each heartbeat from `parent` that waits behind `place` about the `replaced` update. The heartbeat's digest
    /// counts that update, but the node will now never see it.
    fn tell_overtaken_heartbeats(&mut self, parent: NodeId, place: u64, replaced: Update) {
        for &behind in self.heartbeats.get(&parent).into_iter().flatten().rev().take_while(|&&behind| behind > place) {
            if let (_, Input::Message(_, Message::Overlay(message))) =
                &mut self.waiting[(behind - self.served) as usize]
                && let overlay::Message::Heartbeat(heartbeat) = &mut **message
            {
                heartbeat.replaced.entry(replaced.item).or_insert(replaced);
            }
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(Time, Input)> {
        self.len = self.len.saturating_sub(1);
        self.urgent
            .as_mut()
            .and_then(VecDeque::pop_front)
            .or_else(|| self.waiting.pop_front().inspect(|_| self.served += 1))
    }

    /// The time at which the first waiting urgent timer rang.
    pub fn first_urgent_timer(&self) -> Option<Time> {
        self.urgent.iter().flatten().find(|(_, input)| matches!(input, Input::Timer(_))).map(|(rang, _)| *rang)
    }

    /// The place that the next input will have.
    pub fn back(&self) -> u64 {
        self.served + self.waiting.len() as u64
    }

    /// Records that the inputs from the place `first` to the back arrived as one message of size `bytes`.
    pub fn note_batch(&mut self, first: u64, bytes: u64) {
        while self.batches.pop_front_if(|(places, _)| places.end <= self.served).is_some() {}
        if first < self.back() {
            self.batches.push_back((first..self.back(), bytes));
        }
    }

    /// Discards every input. Returns the count and bytes of the discarded messages. A batch counts once, at its last
    /// push.
    pub fn clear(&mut self, bytes_of: impl Fn(&Message) -> u64) -> Amount {
        let mut lost = Amount::default();
        while let Some((_, input)) = self.pop() {
            let is_urgent = self.urgent.is_some() && input.is_urgent();
            let batch = if is_urgent { None } else { self.batch_at(self.served - 1) };
            let bytes = match (batch, input) {
                (Some((places, bytes)), _) if places.end == self.served => bytes,
                (None, Input::Message(_, message)) => bytes_of(&message),
                _ => continue,
            };
            lost.messages += 1;
            lost.bytes += bytes;
        }
        lost
    }

    /// The places and bytes of the batch that covers `place`. Forgets the batches that end before `place`.
    fn batch_at(&mut self, place: u64) -> Option<(Range<u64>, u64)> {
        while self.batches.pop_front_if(|(places, _)| places.end <= place).is_some() {}
        self.batches.front().filter(|(places, _)| places.contains(&place)).cloned()
    }
}

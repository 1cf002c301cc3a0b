//! The inputs that found a node busy.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::uplink::Amount;
use crate::protocol::{Answer, ConnectionId, Input, Message, Push, Update, overlay};
use crate::units::{ItemId, NodeId, Time};

/// A stream of updates, of which only the newest matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stream {
    Changes(ItemId),
    /// With the node at the other end.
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

/// First in, first out, each with its time of arrival.
#[derive(Clone, Debug)]
pub struct Mailbox {
    waiting: VecDeque<(Time, Input)>,
    /// Under an adaptive degree, those that go ahead of all the others.
    urgent: Option<VecDeque<(Time, Input)>>,
    /// How many there are in all.
    len: usize,
    /// How many of those that are not urgent have left by the front.
    served: u64,
    /// When conflating, how many had come before each stream's latest entry.
    places: Option<FxHashMap<Stream, u64>>,
    /// When conflating, the places of each parent's heartbeats.
    heartbeats: FxHashMap<NodeId, VecDeque<u64>>,
    /// The places of the pushes that came as one message, and its bytes.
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

    /// When conflating, an update takes the place in line of one for the same item.
    #[inline]
    pub fn push(&mut self, now: Time, input: Input) {
        if let Some(urgent) = self.urgent.as_mut().filter(|_| input.is_urgent()) {
            self.len += 1;
            return urgent.push_back((now, input));
        }
        let unplaced = if self.places.is_some() { self.conflate(input) } else { Some(input) };
        if let Some(input) = unplaced {
            self.len += 1;
            self.waiting.push_back((now, input));
        }
    }

    /// Gives the input back unless it has replaced another.
    fn conflate(&mut self, mut input: Input) -> Option<Input> {
        let (served, back) = (self.served, self.back());
        if let (Some(places), Input::Message(_, Message::Batch(_))) = (&mut self.places, &input) {
            // No later update may overtake the values of a batch that is taken whole.
            places.clear();
        }
        let (Some(places), Some(stream)) = (&mut self.places, Stream::of(&input)) else {
            if let Input::Message(from, Message::Overlay(message)) = &input
                && matches!(**message, overlay::Message::Heartbeat(_))
            {
                let places = self.heartbeats.entry(*from).or_default();
                while places.pop_front_if(|place| *place < served).is_some() {}
                places.push_back(back);
            }
            return Some(input);
        };
        let Some(&place) = places.get(&stream).filter(|&&place| place >= served) else {
            places.insert(stream, back);
            return Some(input);
        };
        let at = (place - served) as usize;
        if let (&Input::Message(from, Message::Update(older)), Input::Message(_, Message::Update(newer))) =
            (&self.waiting[at].1, &mut input)
        {
            newer.replace(&older);
            self.tell_overtaken_heartbeats(from, place, older);
        }
        self.waiting[at].1 = input;
        None
    }

    /// The heartbeats from `parent` behind `place` speak of `replaced`, which the node will now never see.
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

    /// When the first urgent timer that waits rang.
    pub fn first_urgent_timer(&self) -> Option<Time> {
        self.urgent.iter().flatten().find(|(_, input)| matches!(input, Input::Timer(_))).map(|(rang, _)| *rang)
    }

    /// The place that the next input will have.
    pub fn back(&self) -> u64 {
        self.served + self.waiting.len() as u64
    }

    /// The inputs from the place `first` on came as one message of so many `bytes`.
    pub fn note_batch(&mut self, first: u64, bytes: u64) {
        while self.batches.pop_front_if(|(places, _)| places.end <= self.served).is_some() {}
        if first < self.back() {
            self.batches.push_back((first..self.back(), bytes));
        }
    }

    /// Throws everything away, and says what messages were among it.
    pub fn clear(&mut self, bytes_of: impl Fn(&Message) -> u64) -> Amount {
        let mut lost = Amount::default();
        while let Some((_, input)) = self.pop() {
            let place = if self.urgent.is_some() && input.is_urgent() { None } else { Some(self.served - 1) };
            while self.batches.pop_front_if(|(places, _)| Some(places.end) <= place).is_some() {}
            let bytes = match (
                self.batches.front().filter(|(places, _)| place.is_some_and(|place| places.contains(&place))),
                input,
            ) {
                (Some((places, bytes)), _) if places.end == self.served => *bytes,
                (None, Input::Message(_, message)) => bytes_of(&message),
                _ => continue,
            };
            lost = Amount { messages: lost.messages + 1, bytes: lost.bytes + bytes };
        }
        lost
    }
}

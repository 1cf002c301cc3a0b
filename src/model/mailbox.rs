//! The inputs that found a node busy.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::protocol::{Answer, Input, Message, TapId};
use crate::units::{ItemId, NodeId, Time};

/// A stream of updates, of which only the newest matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Stream {
    Changes(ItemId),
    Updates(NodeId, ItemId),
    Pushes(TapId),
}

impl Stream {
    fn of(input: &Input) -> Option<Self> {
        match input {
            Input::Change(item, _) => Some(Self::Changes(*item)),
            Input::Message(from, Message::Update(update)) => Some(Self::Updates(*from, update.item)),
            Input::Message(_, Message::Answer(Answer::Push(tap, _))) => Some(Self::Pushes(*tap)),
            _ => None,
        }
    }
}

/// First in, first out, each with its time of arrival.
#[derive(Debug)]
pub struct Mailbox {
    waiting: VecDeque<(Time, Input)>,
    /// How many have left by the front.
    served: u64,
    /// When conflating, how many had come before each stream's latest entry.
    places: Option<FxHashMap<Stream, u64>>,
}

impl Mailbox {
    pub fn new(conflate: bool) -> Self {
        Self { waiting: VecDeque::new(), served: 0, places: conflate.then(FxHashMap::default) }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// When conflating, an update takes the place in line of one for the same item.
    #[inline]
    pub fn push(&mut self, now: Time, mut input: Input) {
        if let Some((places, stream)) = self.places.as_mut().and_then(|places| Some((places, Stream::of(&input)?))) {
            let queued =
                places.get(&stream).and_then(|place| self.waiting.get_mut(place.checked_sub(self.served)? as usize));
            if let Some((_, older)) = queued {
                if let (Input::Message(_, Message::Update(older)), Input::Message(_, Message::Update(newer))) =
                    (&older, &mut input)
                {
                    // It must still reach everyone whom the older one was meant for.
                    newer.tag = newer.tag.max(older.tag);
                }
                *older = input;
                return;
            }
            places.insert(stream, self.served + self.waiting.len() as u64);
        }
        self.waiting.push_back((now, input));
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(Time, Input)> {
        self.waiting.pop_front().inspect(|_| self.served += 1)
    }

    /// Throws everything away, and says how many messages were among it.
    pub fn clear(&mut self) -> usize {
        std::iter::from_fn(|| self.pop()).filter(|(_, input)| matches!(input, Input::Message(..))).count()
    }
}

//! The inputs that found a node busy.

use std::collections::VecDeque;

use crate::protocol::Input;
use crate::units::Time;

/// First in, first out, each with its time of arrival.
#[derive(Debug, Default)]
pub struct Mailbox {
    waiting: VecDeque<(Time, Input)>,
}

impl Mailbox {
    #[inline]
    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    #[inline]
    pub fn push(&mut self, now: Time, input: Input) {
        self.waiting.push_back((now, input));
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(Time, Input)> {
        self.waiting.pop_front()
    }

    /// Throws everything away, and says how many messages were among it.
    pub fn clear(&mut self) -> usize {
        self.waiting.drain(..).filter(|(_, input)| matches!(input, Input::Message(..))).count()
    }
}

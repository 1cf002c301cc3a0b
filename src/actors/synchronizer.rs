//! Computes the horizon of one group of actors: the time up to which no more messages can arrive.
//!
//! The group may advance to the end of a window once every outside sender has promised that window. Inside the group,
//! members advance in rounds. In a round, the horizon is `the earliest next event of any member + the lookahead`.
//!
//! The synchronizer holds only these bounds, and no message or timer.

use std::collections::VecDeque;

use super::layout::Group;
use super::messages::Window;
use crate::model::{Due, Stamp};
use crate::units::{Time, Tournament};

/// What a member may do in a round.
#[derive(Clone, Copy)]
pub enum Grant {
    /// Handle all that is due before this horizon.
    Advance(Due),
    /// Close the window: no member has an event left in it.
    Close,
}

pub struct Synchronizer {
    members: usize,
    lookahead: Time,
    inputs: usize,
    /// The open windows, each with the number of inputs that have promised it.
    windows: VecDeque<(Window, usize)>,
    /// The window that the present round closes.
    closing: Option<Window>,
    /// Each member's next event.
    next: Tournament<Due>,
    /// The grant for the member that is being polled.
    pub grant: Option<Grant>,
    /// After its turn in this round, a member sends no message that leaves before this time.
    pub horizon: Time,
}

impl Synchronizer {
    /// `next` is each member's first event. A group with no inputs gets its promises from the conductor.
    pub fn new(group: &Group, next: impl Iterator<Item = Due>) -> Self {
        let mut synchronizer = Self {
            members: group.members.len(),
            lookahead: group.lookahead,
            inputs: group.inputs.max(1),
            windows: VecDeque::new(),
            closing: None,
            next: Tournament::new(group.members.len(), Due::NEVER),
            grant: None,
            horizon: Time::ZERO,
        };
        for (member, due) in next.enumerate() {
            synchronizer.expect(member, due);
        }
        synchronizer
    }

    /// Counts one more input's promise of `window`.
    pub fn promise(&mut self, window: Window) {
        match self.windows.iter_mut().find(|(known, _)| known.index == window.index) {
            Some((_, promises)) => *promises += 1,
            None => self.windows.push_back((window, 1)),
        }
    }

    pub fn closing(&self) -> Option<Window> {
        self.closing
    }

    /// Records a member's next event.
    #[inline]
    pub fn set_next(&mut self, member: usize, due: Due) {
        self.next.set(member, due);
    }

    /// Records that a message for `member` arrives at `due`.
    #[inline]
    pub fn expect(&mut self, member: usize, due: Due) {
        self.next.lower(member, due);
    }

    /// Starts a round, if the promises allow one, and lists in `granted` the members that take part.
    #[inline]
    pub fn start_round(&mut self, granted: &mut Vec<usize>) -> Option<Grant> {
        let (window, _) = self.windows.front().filter(|(_, promises)| *promises == self.inputs)?;
        let earliest = self.next.least().stamp();
        let end = Due::first_at(Stamp::at(window.end));
        granted.clear();
        if earliest.time() < window.end {
            let horizon = Due::first_at(earliest.then(earliest.time() + self.lookahead)).min(end);
            self.next.find_below(horizon, granted);
            self.horizon = horizon.time();
            Some(Grant::Advance(horizon))
        } else {
            // Stop just short of the window's end. A wire must not start a message to a member that has already handed
            // back its inbox.
            self.horizon = window.end - Time::TICK;
            self.closing = self.windows.pop_front().map(|(window, _)| window);
            granted.extend(0..self.members);
            Some(Grant::Close)
        }
    }
}

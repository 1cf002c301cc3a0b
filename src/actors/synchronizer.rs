//! The horizon of one group of actors.
//!
//! From outside, the group may advance to the end of a window once every sender into it has promised that window.
//! Within it, members advance in rounds: all may handle what lies before the earliest next event plus the lookahead.
//! The synchronizer holds those bounds, and no message or timer. It is shared by the group's actors, which are all on
//! one thread.

use std::collections::VecDeque;

use super::layout::Group;
use super::messages::Window;
use crate::model::Stamp;
use crate::units::Time;

/// What a member may do in a round.
#[derive(Clone, Copy)]
pub enum Grant {
    /// Handle all that is earlier than this horizon.
    Advance(Stamp),
    /// Nothing is left in the window.
    Close(Window),
}

pub struct Synchronizer {
    lookahead: Time,
    inputs: usize,
    /// Windows not yet closed, each with the number of inputs that have promised it.
    windows: VecDeque<(Window, usize)>,
    /// A tournament of the ranks of the members' next events: leaves in the second half, the earliest at 1.
    next: Vec<i128>,
    /// For each member, the deliveries from within the group that are still in its actor's mailbox.
    unread: Vec<u32>,
    /// What the present round grants, and the member whose turn it is to use that.
    grant: Grant,
    turn: Option<usize>,
    /// Whether that member has handed its uplink something.
    pub has_sent: bool,
}

impl Synchronizer {
    /// `next` is each member's first event. A group with no inputs gets its promises from the conductor.
    pub fn new(group: &Group, next: impl Iterator<Item = Stamp>) -> Self {
        let mut synchronizer = Self {
            lookahead: group.lookahead,
            inputs: group.inputs.max(1),
            windows: VecDeque::new(),
            next: vec![Stamp::NEVER.rank(); 2 * group.members.len().next_power_of_two()],
            unread: vec![0; group.members.len()],
            grant: Grant::Advance(Stamp::at(Time(i64::MIN))),
            turn: None,
            has_sent: false,
        };
        for (member, stamp) in next.enumerate() {
            synchronizer.set_next(member, stamp);
        }
        synchronizer
    }

    /// One more input has promised `window`.
    pub fn promise(&mut self, window: Window) {
        match self.windows.iter_mut().find(|(known, _)| known.index == window.index) {
            Some((_, promises)) => *promises += 1,
            None => self.windows.push_back((window, 1)),
        }
    }

    /// Records the stamp of a member's next event.
    #[inline]
    pub fn set_next(&mut self, member: usize, stamp: Stamp) {
        let (mut at, mut rank) = (self.next.len() / 2 + member, stamp.rank());
        while at > 0 {
            self.next[at] = rank;
            (rank, at) = (rank.min(self.next[at ^ 1]), at / 2);
        }
    }

    /// A message for `member` arrives at `stamp`.
    #[inline]
    pub fn expect(&mut self, member: usize, stamp: Stamp) {
        let (mut at, rank) = (self.next.len() / 2 + member, stamp.rank());
        while at > 0 && rank < self.next[at] {
            self.next[at] = rank;
            at /= 2;
        }
    }

    /// A delivery from within the group has been put in the mailbox of `member`. Returns how many are there.
    #[inline]
    pub fn note_unread(&mut self, member: usize) -> usize {
        self.unread[member] += 1;
        self.unread[member] as usize
    }

    #[inline]
    pub fn note_read(&mut self, member: usize) {
        self.unread[member] -= 1;
    }

    /// Starts a round, if the promises allow one, and lists in `granted` the members that take part.
    #[inline]
    pub fn start_round(&mut self, granted: &mut Vec<usize>) {
        granted.clear();
        let Some((window, _)) = self.windows.front().filter(|(_, promises)| *promises == self.inputs) else { return };
        let (earliest, end) = (Stamp::from_rank(self.next[1]), Stamp::at(window.end));
        if earliest < end {
            let horizon = earliest.then(earliest.time() + self.lookahead).min(end);
            self.grant = Grant::Advance(horizon);
            self.list_before(horizon.rank(), 1, granted);
        } else {
            self.grant = Grant::Close(*window);
            self.windows.pop_front();
            granted.extend(0..self.unread.len());
        }
    }

    /// Lists the members below `at` with work before the horizon, of which there is one at least.
    fn list_before(&self, horizon: i128, mut at: usize, granted: &mut Vec<usize>) {
        let leaves = self.next.len() / 2;
        while at < leaves {
            let (left, right) = (self.next[2 * at] < horizon, self.next[2 * at + 1] < horizon);
            if left & right {
                self.list_before(horizon, 2 * at, granted);
            }
            at = 2 * at + usize::from(right);
        }
        granted.push(at - leaves);
    }

    #[inline]
    pub fn offer_grant(&mut self, member: usize) {
        self.turn = Some(member);
    }

    #[inline]
    pub fn is_grant_unused(&self) -> bool {
        self.turn.is_some()
    }

    /// The round's grant, if it is this member's turn and it has read all its deliveries.
    #[inline]
    pub fn take_grant(&mut self, member: usize) -> Option<Grant> {
        self.turn.take_if(|turn| *turn == member && self.unread[member] == 0).map(|_| self.grant)
    }
}

//! The horizon of one group of actors.
//!
//! From outside, the group may advance to the end of a window once every link into it has promised
//! that window. Within it, members advance in rounds: when nothing is on its way between them, all may
//! handle what lies before the earliest next event plus the lookahead. The keeper holds those bounds
//! and no message or timer. It is shared by the group's actors, which are all on one thread.

use std::collections::VecDeque;

use super::layout::Group;
use super::windows::Window;
use crate::model::Stamp;
use crate::units::Time;

/// What the group does next.
pub enum Step {
    Wait,
    /// The members in [`Keeper::granted`] have work before the new horizon.
    Grant,
    /// Nothing is left in the window.
    Close(Window),
}

pub struct Keeper {
    lookahead: Time,
    inputs: usize,
    /// Windows not yet closed, each with the number of inputs that have promised it.
    windows: VecDeque<(Window, usize)>,
    /// A tournament of the ranks of the members' next events: leaves in the second half, the earliest at 1.
    next: Vec<i128>,
    pub granted: Vec<usize>,
    /// Members may handle what is earlier than this.
    pub horizon: Stamp,
    /// Actor messages on their way within the group.
    pub pending: usize,
}

impl Keeper {
    /// `next` is each member's first event. A group with no inputs gets its promises from the conductor.
    pub fn new(group: &Group, next: impl Iterator<Item = Stamp>) -> Self {
        let mut keeper = Self {
            lookahead: group.lookahead,
            inputs: group.inputs.max(1),
            windows: VecDeque::new(),
            next: vec![Stamp::NEVER.rank(); 2 * group.members.len().next_power_of_two()],
            granted: Vec::new(),
            horizon: Stamp::at(Time(i64::MIN)),
            pending: 0,
        };
        next.enumerate().for_each(|(member, stamp)| keeper.report(member, stamp));
        keeper
    }

    pub fn promise(&mut self, window: Window) {
        match self.windows.iter_mut().find(|(known, _)| known.index == window.index) {
            Some((_, promises)) => *promises += 1,
            None => self.windows.push_back((window, 1)),
        }
    }

    /// Records the stamp of a member's next event.
    #[inline]
    pub fn report(&mut self, member: usize, stamp: Stamp) {
        let (mut at, mut rank) = (self.next.len() / 2 + member, stamp.rank());
        if self.next[at] != rank {
            while at > 0 {
                self.next[at] = rank;
                (rank, at) = (rank.min(self.next[at ^ 1]), at / 2);
            }
        }
    }

    pub fn step(&mut self) -> Step {
        let Some(&(window, _)) =
            self.windows.front().filter(|(_, promises)| *promises == self.inputs && self.pending == 0)
        else {
            return Step::Wait;
        };
        let (earliest, end) = (Stamp::from_rank(self.next[1]), Stamp::at(window.end));
        if earliest >= end {
            self.windows.pop_front();
            return Step::Close(window);
        }
        self.horizon = earliest.then(earliest.time() + self.lookahead).min(end);
        self.granted.clear();
        self.collect(1);
        Step::Grant
    }

    /// Lists the members below `at` with work before the horizon, of which there is one at least.
    fn collect(&mut self, mut at: usize) {
        let (leaves, horizon) = (self.next.len() / 2, self.horizon.rank());
        while at < leaves {
            let (left, right) = (self.next[2 * at] < horizon, self.next[2 * at + 1] < horizon);
            if left & right {
                self.collect(2 * at);
            }
            at = 2 * at + usize::from(right);
        }
        self.granted.push(at - leaves);
    }
}

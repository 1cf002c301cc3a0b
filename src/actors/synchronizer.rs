//! The horizon of one group of actors.
//!
//! From outside, the group may advance to the end of a window once every sender into it has promised that window.
//! Within it, members advance in rounds: when nothing is on its way between them, all may handle what lies before the
//! earliest next event plus the lookahead. The synchronizer holds those bounds, and no message or timer. It is shared
//! by the group's actors, which are all on one thread.

use std::collections::VecDeque;
use std::task::Waker;

use super::layout::Group;
use super::messages::Window;
use crate::model::Stamp;
use crate::units::Time;

/// What a member may do next.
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
    members: Vec<Member>,
    /// What the present round grants.
    grant: Grant,
    /// The grants, and the actor messages within the group, that have yet to be dealt with.
    unfinished: usize,
}

#[derive(Default)]
struct Member {
    is_granted: bool,
    waker: Option<Waker>,
}

impl Synchronizer {
    /// `next` is each member's first event. A group with no inputs gets its promises from the conductor.
    pub fn new(group: &Group, next: impl Iterator<Item = Stamp>) -> Self {
        let mut synchronizer = Self {
            lookahead: group.lookahead,
            inputs: group.inputs.max(1),
            windows: VecDeque::new(),
            next: vec![Stamp::NEVER.rank(); 2 * group.members.len().next_power_of_two()],
            members: group.members.iter().map(|_| Member::default()).collect(),
            grant: Grant::Advance(Stamp::at(Time(i64::MIN))),
            unfinished: 0,
        };
        for (member, stamp) in next.enumerate() {
            synchronizer.set_next(member, stamp);
        }
        synchronizer
    }

    /// The grant that `member` has yet to use, which it must then [`Synchronizer::finish`]. Without one, it
    /// will be woken for the next.
    #[inline]
    pub fn take_grant(&mut self, member: usize, waker: &Waker) -> Option<Grant> {
        let member = &mut self.members[member];
        member.waker.get_or_insert_with(|| waker.clone());
        std::mem::take(&mut member.is_granted).then_some(self.grant)
    }

    /// One more input has promised `window`. The member that was told is `awake`.
    pub fn promise(&mut self, window: Window, awake: usize) {
        match self.windows.iter_mut().find(|(known, _)| known.index == window.index) {
            Some((_, promises)) => *promises += 1,
            None => self.windows.push_back((window, 1)),
        }
        self.start_round(Some(awake));
    }

    /// An actor message is on its way within the group. Whoever handles it must [`Synchronizer::finish`].
    #[inline]
    pub fn begin(&mut self) {
        self.unfinished += 1;
    }

    /// A grant or a message has been dealt with. If it was the last, the next round starts. A member that is `awake`
    /// looks for its grant without being woken.
    #[inline]
    pub fn finish(&mut self, awake: Option<usize>) {
        self.unfinished -= 1;
        self.start_round(awake);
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

    /// A message with this stamp has come for `member`.
    #[inline]
    pub fn expect(&mut self, member: usize, stamp: Stamp) {
        let (mut at, rank) = (self.next.len() / 2 + member, stamp.rank());
        while at > 0 && rank < self.next[at] {
            self.next[at] = rank;
            at /= 2;
        }
    }

    #[inline]
    fn start_round(&mut self, awake: Option<usize>) {
        let is_ready = |(_, promises): &&(Window, usize)| self.unfinished == 0 && *promises == self.inputs;
        let Some((window, _)) = self.windows.front().filter(is_ready) else { return };
        let (earliest, end) = (Stamp::from_rank(self.next[1]), Stamp::at(window.end));
        if earliest < end {
            let horizon = earliest.then(earliest.time() + self.lookahead).min(end);
            self.grant = Grant::Advance(horizon);
            self.grant_below(1, horizon.rank(), awake);
        } else {
            self.grant = Grant::Close(*window);
            self.windows.pop_front();
            for member in 0..self.members.len() {
                self.grant_to(member, awake);
            }
        }
    }

    /// Grants the round to the members below `at` with work before the horizon, of which there is one at least.
    fn grant_below(&mut self, mut at: usize, horizon: i128, awake: Option<usize>) {
        let leaves = self.next.len() / 2;
        while at < leaves {
            let (left, right) = (self.next[2 * at] < horizon, self.next[2 * at + 1] < horizon);
            if left & right {
                self.grant_below(2 * at, horizon, awake);
            }
            at = 2 * at + usize::from(right);
        }
        self.grant_to(at - leaves, awake);
    }

    #[inline]
    fn grant_to(&mut self, member: usize, awake: Option<usize>) {
        self.unfinished += 1;
        self.members[member].is_granted = true;
        if let Some(waker) = self.members[member].waker.as_ref().filter(|_| awake != Some(member)) {
            waker.wake_by_ref();
        }
    }
}

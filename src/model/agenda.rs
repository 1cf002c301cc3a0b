//! What a node has coming without being told: its items' changes, its timers and its events.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use priority_queue::PriorityQueue;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Cause, Due, Stamp};
use crate::protocol::{Input, Sample, Timer};
use crate::scenario::World;
use crate::units::{ItemId, NodeId, Time};

pub struct Agenda {
    /// The next version of each of a source's items.
    changes: BinaryHeap<Reverse<(Time, ItemId, u32)>>,
    timers: PriorityQueue<Timer, Reverse<(Stamp, Timer)>, FxBuildHasher>,
    /// Timers that have rung and wait in the mailbox. Setting or cancelling one takes it out of here.
    rung: FxHashSet<Timer>,
    /// The times of the events to come, last first, each with its number.
    events: Vec<(Time, usize)>,
    due: Due,
}

impl Agenda {
    pub fn new(world: &World, node: NodeId) -> Self {
        let plan = &world.nodes[node.index()];
        let changes = world.items_of(node).map(|item| Reverse((world.dawn(), item, 0))).collect();
        let events = plan.events.iter().enumerate().rev().map(|(index, (at, ..))| (*at, index)).collect();
        let mut agenda =
            Self { changes, timers: PriorityQueue::default(), rung: FxHashSet::default(), events, due: Due::NEVER };
        agenda.set(Timer::Start, Stamp::at(plan.start));
        agenda
    }

    #[inline]
    pub fn due(&self) -> Due {
        self.due
    }

    /// When the next event or timer comes that could change the overlay.
    pub fn next_overlay_change(&self) -> Time {
        let timers = self.timers.iter().filter(|(timer, _)| timer.is_overlays());
        let times = timers.map(|(_, Reverse((stamp, _)))| stamp.time());
        times.chain(self.events.last().map(|(time, _)| *time)).min().unwrap_or(Time::NEVER)
    }

    /// Takes the event that is due, and returns its number.
    pub fn pop_event(&mut self) -> Option<usize> {
        let (_, index) = self.events.pop()?;
        self.refresh();
        Some(index)
    }

    pub fn clear_timers(&mut self) {
        self.timers.clear();
        self.rung.clear();
        self.refresh();
    }

    /// Takes the change or timer that is due.
    pub fn pop(&mut self, world: &World) -> Option<Input> {
        let input = if self.due.cause == Cause::Change { self.pop_change(world) } else { self.pop_timer() };
        self.refresh();
        input
    }

    fn pop_change(&mut self, world: &World) -> Option<Input> {
        let mut next = self.changes.peek_mut()?;
        let Reverse((_, item, version)) = *next;
        let truth = world.truth(item);
        match truth.start_of(version as usize + 1) {
            Time::NEVER => drop(PeekMut::pop(next)),
            time => *next = Reverse((time, item, version + 1)),
        }
        Some(Input::Change(item, Sample { version, value: truth.values()[version as usize] }))
    }

    fn pop_timer(&mut self) -> Option<Input> {
        let (timer, _) = self.timers.pop()?;
        self.rung.insert(timer);
        Some(Input::Timer(timer))
    }

    /// Whether a timer that has reached the head of the mailbox still stands.
    pub fn confirm(&mut self, timer: Timer) -> bool {
        self.rung.remove(&timer)
    }

    pub fn set(&mut self, timer: Timer, stamp: Stamp) {
        self.rung.remove(&timer);
        self.timers.push(timer, Reverse((stamp, timer)));
        self.refresh();
    }

    pub fn cancel(&mut self, timer: Timer) {
        self.rung.remove(&timer);
        self.timers.remove(&timer);
        self.refresh();
    }

    fn refresh(&mut self) {
        let change =
            self.changes.peek().map(|Reverse((time, ..))| Due { stamp: Stamp::at(*time), cause: Cause::Change });
        let timer = self.timers.peek().map(|(_, Reverse((stamp, _)))| Due { stamp: *stamp, cause: Cause::Timer });
        let event = self.events.last().map(|(time, _)| Due { stamp: Stamp::at(*time), cause: Cause::Event });
        self.due = change.unwrap_or(Due::NEVER).min(timer.unwrap_or(Due::NEVER)).min(event.unwrap_or(Due::NEVER));
    }
}

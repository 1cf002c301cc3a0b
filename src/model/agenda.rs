//! A node's own future inputs: its items' changes, its clients' reads, its timers, and the scenario's events.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::readers::Readers;
use super::timers::Timers;
use super::{Cause, Due, Stamp};
use crate::protocol::{Input, Sample, Timer};
use crate::scenario::{NodePlan, World};
use crate::units::{ItemId, NodeId, Time};

#[derive(Clone)]
pub struct Agenda {
    /// The next version of each of a source's items.
    changes: BinaryHeap<Reverse<Change>>,
    /// The clients' reads. Only a proxy has readers, and a proxy has no changes.
    readers: Option<Box<Readers>>,
    timers: Timers,
    /// The time and index of each event to come. The latest is first, so that the next can be popped.
    events: Vec<(Time, usize)>,
    /// When the next change, read or event is due.
    scheduled: Due,
    /// The earlier of `scheduled` and the next timer.
    due: Due,
}

/// A time, an item and a version packed into one integer, so that the heap compares them without a branch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Change(i128);

impl Change {
    fn new(time: Time, item: ItemId, version: u32) -> Self {
        Self(i128::from(time.0) << 64 | i128::from(item.0) << 32 | i128::from(version))
    }

    fn parts(self) -> (Time, ItemId, u32) {
        (Time((self.0 >> 64) as i64), ItemId((self.0 >> 32) as u32), self.0 as u32)
    }
}

fn events_after(passed: usize, plan: &NodePlan) -> Vec<(Time, usize)> {
    plan.events.iter().enumerate().skip(passed).rev().map(|(index, (at, ..))| (*at, index)).collect()
}

impl Agenda {
    pub fn new(world: &World, node: NodeId) -> Self {
        let plan = &world.nodes[node.index()];
        let changes = world.items_of(node).map(|item| Reverse(Change::new(world.setup_start(), item, 0))).collect();
        let events = events_after(0, plan);
        let readers = Readers::of(plan, world.seed).map(Box::new);
        let mut agenda =
            Self { changes, readers, timers: Timers::new(), events, scheduled: Due::NEVER, due: Due::NEVER };
        agenda.set(Timer::Start, Stamp::at(plan.start));
        agenda.reschedule();
        agenda
    }

    #[inline]
    pub fn due(&self) -> Due {
        self.due
    }

    /// The time of the next event or timer that could change the overlay.
    pub fn next_overlay_change(&self) -> Time {
        let times = self.timers.of_overlay().map(Due::time);
        times.chain(self.events.last().map(|(time, _)| *time)).min().unwrap_or(Time::NEVER)
    }

    /// Removes the event that is due, and returns its index among the node's events.
    pub fn pop_event(&mut self) -> Option<usize> {
        let (_, index) = self.events.pop()?;
        self.reschedule();
        Some(index)
    }

    /// Replaces the node's future events with those of `plan`. `before` is the count of events in the old plan. Returns
    /// how many events have already happened.
    pub fn amend(&mut self, before: usize, plan: &NodePlan) -> usize {
        let passed = before - self.events.len();
        self.events = events_after(passed, plan);
        self.reschedule();
        passed
    }

    pub fn clear_timers(&mut self) {
        self.timers = Timers::new();
        self.refresh();
    }

    /// Takes the change, read or timer that is due.
    #[inline]
    pub fn pop(&mut self, world: &World) -> Option<Input> {
        if self.due.is(Cause::Change) {
            return self.pop_change(world);
        }
        let timer = self.timers.ring();
        self.refresh();
        timer.map(Input::Timer)
    }

    fn pop_change(&mut self, world: &World) -> Option<Input> {
        if let Some(item) = self.readers.as_mut().map(|readers| readers.pop()) {
            self.reschedule();
            return Some(Input::Read(item));
        }
        let mut next = self.changes.peek_mut()?;
        let (_, item, version) = next.0.parts();
        let truth = world.truth(item);
        match truth.start_of(version as usize + 1) {
            Time::NEVER => drop(PeekMut::pop(next)),
            time => {
                *next = Reverse(Change::new(time, item, version + 1));
                drop(next);
            }
        }
        self.reschedule();
        Some(Input::Change(item, Sample { version, value: truth.values()[version as usize] }))
    }

    /// Whether a timer at the head of the mailbox is still valid: it has not been reset or cancelled since it rang.
    #[inline]
    pub fn confirm(&mut self, timer: Timer) -> bool {
        self.timers.confirm(timer)
    }

    pub fn set(&mut self, timer: Timer, stamp: Stamp) {
        self.timers.set(timer, stamp);
        self.refresh();
    }

    pub fn cancel(&mut self, timer: Timer) {
        self.timers.cancel(timer);
        self.refresh();
    }

    fn reschedule(&mut self) {
        let change =
            self.changes.peek().map(|next| next.0.parts().0).or(self.readers.as_ref().map(|readers| readers.next));
        let change = change.map(|time| Due::new(Stamp::at(time), Cause::Change));
        let event = self.events.last().map(|&(time, _)| Due::new(Stamp::at(time), Cause::Event));
        self.scheduled = change.unwrap_or(Due::NEVER).min(event.unwrap_or(Due::NEVER));
        self.refresh();
    }

    #[inline]
    fn refresh(&mut self) {
        self.due = self.scheduled.min(self.timers.due());
    }
}

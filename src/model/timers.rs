//! A node's timers.

use rustc_hash::FxHashMap;

use super::{Cause, Due, Stamp};
use crate::protocol::Timer;
use crate::units::Tournament;

const UNSET: (Due, Timer) = (Due::NEVER, Timer::Start);

/// A node's timers. A timer keeps its slot for good, since most timers are set again and again.
#[derive(Clone)]
pub struct Timers {
    slots: Slots,
    /// When each slot's timer rings. A tie goes to the timer that sorts first.
    set: Tournament<(Due, Timer)>,
}

#[derive(Clone, Default)]
struct Slots {
    /// The slots of connections' timers, indexed by connection. Every poll sets one, so they avoid the hash map.
    connections: Vec<Option<Slot>>,
    others: FxHashMap<Timer, Slot>,
    count: u32,
}

#[derive(Clone, Copy)]
struct Slot {
    number: u32,
    /// Whether the timer has rung and waits in the mailbox. Setting or cancelling the timer voids that ring.
    has_rung: bool,
}

impl Slots {
    #[inline]
    fn get_mut(&mut self, timer: Timer) -> Option<&mut Slot> {
        match timer {
            Timer::Connection(connection) => self.connections.get_mut(connection.0 as usize)?.as_mut(),
            _ => self.others.get_mut(&timer),
        }
    }

    #[cold]
    fn add(&mut self, timer: Timer) -> &mut Slot {
        let slot = Slot { number: self.count, has_rung: false };
        self.count += 1;
        let Timer::Connection(connection) = timer else { return self.others.entry(timer).or_insert(slot) };
        self.connections.resize(self.connections.len().max(connection.0 as usize + 1), None);
        self.connections[connection.0 as usize].insert(slot)
    }
}

impl Timers {
    pub fn new() -> Self {
        Self { slots: Slots::default(), set: Tournament::new(1, UNSET) }
    }

    #[inline]
    pub fn due(&self) -> Due {
        self.set.least().0
    }

    #[inline]
    pub fn set(&mut self, timer: Timer, stamp: Stamp) {
        let slot = match self.slots.get_mut(timer) {
            Some(slot) => slot,
            None => {
                self.set.grow(self.slots.count as usize + 1);
                self.slots.add(timer)
            }
        };
        slot.has_rung = false;
        let due = Due::new(stamp, Cause::Timer);
        self.set.set(slot.number as usize, if due < Due::NEVER { (due, timer) } else { UNSET });
    }

    #[inline]
    pub fn cancel(&mut self, timer: Timer) {
        if let Some(slot) = self.slots.get_mut(timer) {
            slot.has_rung = false;
            self.set.set(slot.number as usize, UNSET);
        }
    }

    /// Takes the timer that is due.
    #[inline]
    pub fn ring(&mut self) -> Option<Timer> {
        let (_, timer) = Some(self.set.least()).filter(|(due, _)| *due < Due::NEVER)?;
        let slot = self.slots.get_mut(timer)?;
        slot.has_rung = true;
        self.set.set(slot.number as usize, UNSET);
        Some(timer)
    }

    /// Whether a timer at the head of the mailbox is still valid: it has not been reset or cancelled since it rang.
    #[inline]
    pub fn confirm(&mut self, timer: Timer) -> bool {
        self.slots.get_mut(timer).is_some_and(|slot| std::mem::take(&mut slot.has_rung))
    }

    /// When each of the overlay's timers rings. A timer that is not set gives `Due::NEVER`.
    pub fn of_overlay(&self) -> impl Iterator<Item = Due> {
        let slots = self.slots.others.iter().filter(|(timer, _)| timer.is_for_overlay());
        slots.map(|(_, slot)| self.set.get(slot.number as usize).0)
    }
}

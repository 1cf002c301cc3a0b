//! A node's timers.

use rustc_hash::FxHashMap;

use super::{Cause, Due, Stamp};
use crate::protocol::Timer;
use crate::units::Tournament;

const UNSET: (Due, Timer) = (Due::NEVER, Timer::Start);

/// Each timer that has ever been set keeps a slot, since most are set again and again.
pub struct Timers {
    slots: FxHashMap<Timer, Slot>,
    /// When each is to ring. Of two at once, the lesser timer goes first.
    set: Tournament<(Due, Timer)>,
}

#[derive(Clone, Copy)]
struct Slot {
    number: u32,
    /// It has rung and waits in the mailbox. Setting or cancelling it takes that back.
    has_rung: bool,
}

impl Timers {
    pub fn new() -> Self {
        Self { slots: FxHashMap::default(), set: Tournament::new(1, UNSET) }
    }

    #[inline]
    pub fn due(&self) -> Due {
        self.set.least().0
    }

    #[inline]
    pub fn set(&mut self, timer: Timer, stamp: Stamp) {
        let number = self.slots.len() as u32;
        let slot = self.slots.entry(timer).or_insert(Slot { number, has_rung: false });
        slot.has_rung = false;
        self.set.grow(slot.number as usize + 1);
        let due = Due::new(stamp, Cause::Timer);
        self.set.set(slot.number as usize, if due < Due::NEVER { (due, timer) } else { UNSET });
    }

    #[inline]
    pub fn cancel(&mut self, timer: Timer) {
        if let Some(slot) = self.slots.get_mut(&timer) {
            slot.has_rung = false;
            self.set.set(slot.number as usize, UNSET);
        }
    }

    /// Takes the timer that is due.
    #[inline]
    pub fn ring(&mut self) -> Option<Timer> {
        let (_, timer) = Some(self.set.least()).filter(|(due, _)| *due < Due::NEVER)?;
        let slot = self.slots.get_mut(&timer)?;
        slot.has_rung = true;
        self.set.set(slot.number as usize, UNSET);
        Some(timer)
    }

    /// Whether a timer that has reached the head of the mailbox still stands.
    #[inline]
    pub fn confirm(&mut self, timer: Timer) -> bool {
        self.slots.get_mut(&timer).is_some_and(|slot| std::mem::take(&mut slot.has_rung))
    }

    /// Each timer with when it is to ring, which may be never.
    pub fn iter(&self) -> impl Iterator<Item = (Timer, Due)> {
        self.slots.iter().map(|(&timer, slot)| (timer, self.set.get(slot.number as usize).0))
    }
}

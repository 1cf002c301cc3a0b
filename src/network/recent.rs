//! A cache of results by site.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

/// Eviction is second-chance: when the cache is full the oldest entry goes, unless it has been used since its last
/// turn.
#[derive(Debug)]
pub struct Recent<T> {
    /// Each entry, with whether it has been used since its last turn.
    by_site: FxHashMap<u32, (T, bool)>,
    oldest_first: VecDeque<u32>,
    capacity: usize,
}

impl<T> Recent<T> {
    pub fn new(capacity: usize) -> Self {
        Self { by_site: FxHashMap::default(), oldest_first: VecDeque::new(), capacity: capacity.max(1) }
    }

    pub fn get(&mut self, site: u32) -> Option<&T> {
        let (value, is_used) = self.by_site.get_mut(&site)?;
        *is_used = true;
        Some(value)
    }

    pub fn get_or_make(&mut self, site: u32, make: impl FnOnce() -> T) -> &mut T {
        if self.get(site).is_none() {
            self.make_room();
            self.oldest_first.push_back(site);
        }
        &mut self.by_site.entry(site).or_insert_with(|| (make(), true)).0
    }

    fn make_room(&mut self) {
        while self.by_site.len() >= self.capacity
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            if self.by_site.get_mut(&oldest).is_some_and(|(_, is_used)| std::mem::take(is_used)) {
                self.oldest_first.push_back(oldest);
            } else {
                self.by_site.remove(&oldest);
            }
        }
    }
}

//! What long work is under way, for a progress bar to show. Like a log, it belongs to the process, and nothing
//! that computes a result reads it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

static UNDER_WAY: Mutex<Vec<Arc<Count>>> = Mutex::new(Vec::new());

#[derive(Debug)]
struct Count {
    what: String,
    total: u64,
    done: AtomicU64,
}

/// A piece of work that is on show until this is dropped.
#[derive(Debug)]
pub struct Task(Arc<Count>);

/// How far a task has come.
#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub what: String,
    pub share: f64,
}

fn under_way() -> MutexGuard<'static, Vec<Arc<Count>>> {
    UNDER_WAY.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Task {
    /// `what` reads like "routing", and takes `total` steps.
    pub fn begin(what: impl Into<String>, total: usize) -> Self {
        let count = Arc::new(Count { what: what.into(), total: total as u64, done: 0.into() });
        under_way().push(count.clone());
        Self(count)
    }

    pub fn advance(&self, steps: usize) {
        self.0.done.fetch_add(steps as u64, Relaxed);
    }

    pub fn set_done(&self, steps: usize) {
        self.0.done.store(steps as u64, Relaxed);
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        under_way().retain(|count| !Arc::ptr_eq(count, &self.0));
    }
}

/// The task that began last, of those under way.
pub fn latest() -> Option<Status> {
    let share = |count: &Count| (count.done.load(Relaxed) as f64 / count.total.max(1) as f64).min(1.0);
    under_way().last().map(|count| Status { what: count.what.clone(), share: share(count) })
}

/// A number that changes for as long as any task gets on.
pub fn steps_done() -> u64 {
    under_way().iter().map(|count| count.done.load(Relaxed)).sum()
}

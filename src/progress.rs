//! The long tasks that are under way, for a progress bar to show.
//!
//! The list is global to the process, like a log. No result depends on the list.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

static UNDER_WAY: Mutex<Vec<Arc<Count>>> = Mutex::new(Vec::new());

#[derive(Debug)]
struct Count {
    what: String,
    counts_joins: bool,
    total: u64,
    done: AtomicU64,
}

/// A long piece of work. The progress bar shows the task until this value is dropped.
#[derive(Debug)]
pub struct Task(Arc<Count>);

/// How far a task has come.
#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    pub what: String,
    /// Whether the task is that of the nodes joining before a run.
    pub counts_joins: bool,
    pub share: f64,
}

fn under_way() -> MutexGuard<'static, Vec<Arc<Count>>> {
    UNDER_WAY.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Task {
    /// Starts a task of `total` steps. `what` is the label for the progress bar, such as "routing".
    pub fn begin(what: impl Into<String>, total: usize) -> Self {
        Self::of(Count { what: what.into(), counts_joins: false, total: total as u64, done: 0.into() })
    }

    /// Starts the task of `nodes` nodes joining.
    pub fn joining(nodes: usize) -> Self {
        Self::of(Count { what: "joining".to_owned(), counts_joins: true, total: nodes as u64, done: 0.into() })
    }

    fn of(count: Count) -> Self {
        let count = Arc::new(count);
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

/// The most recently started task that is still under way.
pub fn latest() -> Option<Status> {
    let share = |count: &Count| (count.done.load(Relaxed) as f64 / count.total.max(1) as f64).min(1.0);
    under_way().last().map(|count| Status {
        what: count.what.clone(),
        counts_joins: count.counts_joins,
        share: share(count),
    })
}

/// The steps done by all current tasks. The stall detector watches this number for any change.
pub fn steps_done() -> u64 {
    under_way().iter().map(|count| count.done.load(Relaxed)).sum()
}

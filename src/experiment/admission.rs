//! Admission control for parallel tasks that share the memory.
//!
//! A task that runs out of memory beside other tasks is retried with fewer of them. A task fails only if it runs out of
//! memory alone, so no result depends on the number of jobs.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::Result;

pub struct Admission {
    jobs: usize,
    counts: Mutex<Counts>,
    changed: Condvar,
}

struct Counts {
    running: usize,
    /// How many tasks may run at once.
    allowed: usize,
    /// How many tasks have been admitted so far.
    admitted: u64,
}

impl Admission {
    pub fn new(jobs: usize) -> Self {
        Self { jobs, counts: Counts { running: 0, allowed: jobs, admitted: 0 }.into(), changed: Condvar::new() }
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `task`, and retries it after it runs out of memory beside other tasks. `task` must not panic.
    pub fn run<T>(&self, task: impl Fn() -> Result<T>) -> Result<T> {
        loop {
            let is_full = |counts: &mut Counts| counts.running >= counts.allowed;
            let mut counts = self.changed.wait_while(self.counts(), is_full).unwrap_or_else(PoisonError::into_inner);
            counts.running += 1;
            counts.admitted += 1;
            let began_alone = counts.running == 1;
            let number = counts.admitted;
            drop(counts);

            let result = task();
            let mut counts = self.counts();
            counts.running -= 1;
            self.changed.notify_all();
            if !result.as_ref().is_err_and(|error| error.is_out_of_memory()) {
                return result;
            }
            if began_alone && counts.admitted == number {
                // The task was too large even alone, so the number of jobs is not to blame.
                counts.allowed = self.jobs;
                return result;
            }
            counts.allowed = counts.allowed.min(counts.running).max(1);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;
    use crate::Error;

    #[test]
    fn tasks_that_do_not_fit_together_take_turns_and_one_that_never_fits_fails() {
        let admission = Admission::new(3);
        let all_in = Barrier::new(3);
        let used = AtomicUsize::new(0);
        let attempts = AtomicUsize::new(0);
        let task = |size: usize| {
            used.fetch_add(size, SeqCst);
            if attempts.fetch_add(1, SeqCst) < 3 {
                all_in.wait();
            }
            let fits = used.fetch_sub(size, SeqCst) <= 10;
            if fits { Ok(size) } else { Err(Error::out_of_memory(String::new(), String::new())) }
        };
        let admission = &admission;
        let task = &task;
        let results = std::thread::scope(|scope| {
            [6, 7, 11].map(|size| scope.spawn(move || admission.run(|| task(size)).ok())).map(|job| job.join().unwrap())
        });
        assert_eq!(results, [Some(6), Some(7), None]);
    }
}

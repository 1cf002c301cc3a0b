//! Many runs side by side.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::Runner;
use crate::actors::Remote;
use crate::error::{Error, Result};
use crate::limits;
use crate::measure::report::Report;
use crate::scenario::{Scenario, World};

/// Worker threads that stop together, and count their tasks for a progress bar.
pub struct Pool {
    jobs: usize,
    stop: Arc<AtomicBool>,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Pool {
    /// `jobs` is all cores by default. Raising `stop` interrupts the work.
    pub fn new(jobs: Option<usize>, stop: Arc<AtomicBool>) -> Self {
        let jobs = jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self { jobs: jobs.min(limits::THREADS as usize), stop, done: 0.into(), total: 0.into() }
    }

    /// The tasks done, and the tasks in all, of the latest [`Pool::each`].
    pub fn progress(&self) -> (usize, usize) {
        (self.done.load(Relaxed), self.total.load(Relaxed))
    }

    /// One run, with the cores that the other tasks leave free.
    pub fn run(&self, scenario: &Scenario) -> Result<Report> {
        self.run_world(scenario.resolve()?)
    }

    pub fn run_world(&self, world: World) -> Result<Report> {
        let runner = Runner::new().threads(self.jobs / self.total.load(Relaxed).max(1));
        Ok(runner.run_world(&Arc::new(world), &Arc::new(Remote::stopped_by(self.stop.clone())))?.0)
    }

    /// Does `work` for tasks `0..count`, and hands each result to `take` on this thread as it comes.
    /// An error from `take` ends the work.
    pub fn each<T: Send>(
        &self,
        count: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
        mut take: impl FnMut(usize, Result<T>) -> Result<()>,
    ) -> Result<()> {
        self.done.store(0, Relaxed);
        self.total.store(count, Relaxed);
        let (next, (send, results)) = (AtomicUsize::new(0), crossbeam_channel::bounded(self.jobs));
        std::thread::scope(|scope| {
            for _ in 0..self.jobs.min(count) {
                let (send, next, work) = (send.clone(), &next, &work);
                scope.spawn(move || {
                    let tasks = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                    tasks.take_while(|&task| task < count && !self.stop.load(Relaxed)).try_for_each(|task| {
                        let result = catch_unwind(AssertUnwindSafe(|| work(task)));
                        send.send((task, result.unwrap_or_else(|_| Err(Error::bug("a worker panicked"))))).ok()
                    });
                });
            }
            drop(send);
            for (task, result) in results {
                if result.is_ok() || !self.stop.load(Relaxed) {
                    take(task, result).inspect_err(|_| self.stop.store(true, Relaxed))?;
                    self.done.fetch_add(1, Relaxed);
                }
            }
            if self.done.load(Relaxed) < count { Err(Error::interrupted()) } else { Ok(()) }
        })
    }

    /// The results of `work` for tasks `0..count`, in order, or the first error.
    pub fn map<T: Send>(&self, count: usize, work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
        let mut results = Vec::with_capacity(count);
        self.each(count, work, |task, result| result.map(|result| results.push((task, result))))?;
        results.sort_by_key(|(task, _)| *task);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_that_fails_or_panics_does_not_stop_the_rest() {
        let work = |task| match task {
            2 => Err(Error::bug("no luck")),
            5 => panic!("worse luck"),
            _ => Ok(task),
        };
        let mut failed = Vec::new();
        let pool = Pool::new(Some(3), Arc::default());
        let note = |task, result: Result<usize>| {
            failed.extend(result.err().map(|_| task));
            Ok(())
        };
        pool.each(9, work, note).unwrap();
        failed.sort_unstable();
        assert_eq!((failed, pool.progress()), (vec![2, 5], (9, 9)));
    }
}

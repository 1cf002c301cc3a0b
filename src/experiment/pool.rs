//! Runs many tasks in parallel.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;

use super::Runner;
use super::admission::Admission;
use crate::actors::Remote;
use crate::error::{Error, Result};
use crate::measure::report::Report;
use crate::scenario::{Scenario, World};
use crate::sorting::Arrange;
use crate::{limits, memory};

/// A task's result with its type erased, so that the threads and channels are compiled once and not for every type.
type Boxed = Box<dyn std::any::Any + Send>;

fn boxed<T: Send + 'static>(result: T) -> Boxed {
    Box::new(result)
}

fn unboxed<T: 'static>(result: Boxed) -> T {
    *result.downcast().expect("a result is unboxed as the type that was boxed")
}

const STOP_CHECK: Duration = Duration::from_millis(50);
/// Each job has one thread that takes tasks, one that resolves and conducts, and one for the actors.
const THREADS_PER_JOB: usize = 3;

fn panicked() -> Error {
    Error::bug("a worker panicked")
}

/// Worker threads that stop together, and count their tasks for a progress bar.
pub struct Pool {
    jobs: usize,
    stop: Arc<AtomicBool>,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Pool {
    /// `jobs` defaults to the number of cores. Setting `stop` interrupts the work.
    pub fn new(jobs: Option<usize>, stop: Arc<AtomicBool>) -> Self {
        let jobs = jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let affordable = (memory::most_threads() / THREADS_PER_JOB).max(1);
        Self { jobs: jobs.min(limits::THREADS as usize).min(affordable), stop, done: 0.into(), total: 0.into() }
    }

    /// The finished and the total count of tasks in the latest [`Pool::each`].
    pub fn progress(&self) -> (usize, usize) {
        (self.done.load(Relaxed), self.total.load(Relaxed))
    }

    /// Runs one scenario, on the cores that the other tasks leave free.
    pub fn run(&self, scenario: &Scenario) -> Result<Report> {
        let scenario = scenario.clone();
        self.run_world(move || scenario.resolve())
    }

    /// The same as [`Pool::run`], for the world that `prepare` builds.
    pub fn run_world(&self, prepare: impl FnOnce() -> Result<World> + Send + 'static) -> Result<Report> {
        let runner = Runner::new().threads(self.jobs / self.total.load(Relaxed).max(1));
        let remote = Arc::new(Remote::stopped_by(self.stop.clone()));
        self.abandon_on_stop(move || Ok(runner.run_world(&Arc::new(prepare()?), &remote)?.0))
    }

    pub fn resolve(&self, scenario: &Scenario) -> Result<World> {
        let scenario = scenario.clone();
        self.abandon_on_stop(move || scenario.resolve())
    }

    /// Runs `work` on its own thread, so that an interruption need not wait for loading, routing or reporting.
    fn abandon_on_stop<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        self.abandon_boxed(Box::new(move || work().map(boxed))).map(unboxed)
    }

    fn abandon_boxed(&self, work: Box<dyn FnOnce() -> Result<Boxed> + Send>) -> Result<Boxed> {
        let (send, result) = crossbeam_channel::bounded(1);
        let thread = std::thread::Builder::new().spawn(move || send.send(work()).is_ok());
        let thread =
            thread.map_err(|error| Error::failure(format!("cannot start a thread: {error}"), "use fewer jobs"))?;
        loop {
            match result.recv_timeout(STOP_CHECK) {
                Ok(result) => return thread.join().map_or_else(|_| Err(panicked()), |_| result),
                Err(RecvTimeoutError::Disconnected) => return Err(panicked()),
                Err(RecvTimeoutError::Timeout) if self.stop.load(Relaxed) => return Err(Error::interrupted()),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }

    /// Runs `work` for tasks `0..count`, and passes each result to `take` on this thread as it arrives. An error from
    /// `take` stops the work.
    pub fn each<T: Send + 'static>(
        &self,
        count: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
        mut take: impl FnMut(usize, Result<T>) -> Result<()>,
    ) -> Result<()> {
        self.each_boxed(count, &|task| work(task).map(boxed), &mut |task, result| take(task, result.map(unboxed)))
    }

    fn each_boxed(
        &self,
        count: usize,
        work: &(dyn Fn(usize) -> Result<Boxed> + Sync),
        take: &mut dyn FnMut(usize, Result<Boxed>) -> Result<()>,
    ) -> Result<()> {
        self.done.store(0, Relaxed);
        self.total.store(count, Relaxed);
        let next = AtomicUsize::new(0);
        let (send, results) = crossbeam_channel::bounded(self.jobs);
        let admission = Admission::new(self.jobs);
        std::thread::scope(|scope| {
            for _ in 0..self.jobs.min(count) {
                let send = send.clone();
                let next = &next;

                let admission = &admission;
                scope.spawn(move || {
                    let tasks = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                    tasks.take_while(|&task| task < count && !self.stop.load(Relaxed)).try_for_each(|task| {
                        let attempt =
                            || catch_unwind(AssertUnwindSafe(|| work(task))).unwrap_or_else(|_| Err(panicked()));
                        send.send((task, admission.run(attempt))).ok()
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
    pub fn map<T: Send + 'static>(&self, count: usize, work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
        let mut results = Vec::with_capacity(count);
        self.each(count, work, |task, result| result.map(|result| results.push((task, result))))?;
        results.arrange_by_key(|(task, _)| *task);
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

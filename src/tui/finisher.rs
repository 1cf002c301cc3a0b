//! Finishes in the background the runs that the user cut short.
//!
//! An overloaded overlay loses more the longer it runs, so only whole runs can be compared.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};

use super::app::{App, Attempt};
use crate::actors::Remote;
use crate::error::Result;
use crate::experiment::Runner;
use crate::scenario::{Overrides, Scenario};

/// Does one run at a time, on one thread. Dropping the finisher stops the work without waiting.
pub struct Finisher {
    requests: Sender<(Attempt, Overrides)>,
    results: Receiver<Result<Attempt>>,
    remote: Arc<Remote>,
}

impl Finisher {
    pub fn start(scenario: &Scenario) -> Self {
        let (requests, waiting) = crossbeam_channel::unbounded();
        let (finished, results) = crossbeam_channel::unbounded();
        let finisher = Self { requests, results, remote: Arc::new(Remote::new(f64::INFINITY)) };
        let scenario = scenario.clone();
        let remote = finisher.remote.clone();
        std::thread::spawn(move || {
            for (attempt, overrides) in waiting {
                let run =
                    || Runner::new().threads(1).run_world(&Arc::new(scenario.with(&overrides)?.resolve()?), &remote);
                let whole =
                    run().map(|(report, _)| Attempt { loss_percent: report.loss_percent, share: 1.0, ..attempt });
                if finished.send(whole).is_err() {
                    return;
                }
            }
        });
        finisher
    }

    /// Takes the runs that were cut short from `app`, and gives `app` the finished ones. Returns whether any has
    /// finished.
    pub fn exchange(&self, app: &mut App) -> Result<bool> {
        for request in app.cut_short.drain(..) {
            self.requests.send(request).ok();
        }
        let finished = self.results.try_iter().collect::<Result<Vec<_>>>()?;
        finished.iter().for_each(|&attempt| app.keep(attempt));
        Ok(!finished.is_empty())
    }
}

impl Drop for Finisher {
    fn drop(&mut self) {
        self.remote.stop();
    }
}

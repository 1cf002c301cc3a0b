//! One run, on threads of its own.

use std::sync::Arc;

use crossbeam_channel::{Receiver, TryRecvError};

use super::app::App;
use crate::actors::Remote;
use crate::error::{Error, Result};
use crate::experiment::Runner;
use crate::measure::Snapshot;
use crate::measure::report::Report;
use crate::model::Outcome;
use crate::scenario::{Scenario, World};

enum News {
    Started(Arc<World>),
    Ended(Box<Result<(Report, Outcome)>>),
}

/// Dropping it stops the run without waiting for it.
pub struct Session {
    runner: Runner,
    remote: Arc<Remote>,
    snapshots: Receiver<Snapshot>,
    news: Receiver<News>,
    result: Option<(Report, Outcome)>,
}

impl Session {
    /// Runs the world that `prepare` makes, which may take a while.
    pub fn start(runner: &Runner, speed: f64, prepare: impl FnOnce() -> Result<Arc<World>> + Send + 'static) -> Self {
        let ((remote, snapshots), (tell, news)) = (Remote::watched(speed), crossbeam_channel::unbounded());
        let session = Self { runner: runner.clone(), remote: Arc::new(remote), snapshots, news, result: None };
        let (runner, remote) = (runner.clone(), session.remote.clone());
        std::thread::spawn(move || {
            let result = prepare().and_then(|world| {
                tell.send(News::Started(world.clone())).map_err(|_| Error::interrupted())?;
                runner.run_world(&world, &remote)
            });
            tell.send(News::Ended(Box::new(result))).ok();
        });
        session
    }

    /// A new run of `scenario` with the viewer's changes.
    pub fn restart(&self, scenario: &Scenario, app: &App) -> Self {
        let (scenario, overrides) = (scenario.clone(), app.overrides.clone());
        Self::start(&self.runner, app.pace(), move || scenario.with(&overrides)?.resolve().map(Arc::new))
    }

    /// Passes the viewer's wishes to the run and its news to the viewer. Says whether there was any.
    pub fn exchange(&mut self, app: &mut App) -> Result<bool> {
        let mut changed = false;
        while self.result.is_none() {
            match self.news.try_recv() {
                Ok(News::Started(world)) => app.begin(world),
                Ok(News::Ended(result)) => {
                    let (_, outcome) = self.result.insert((*result)?);
                    self.snapshots.try_iter().chain([outcome.snapshot()]).for_each(|snapshot| app.absorb(snapshot));
                }
                Err(TryRecvError::Disconnected) => return Err(Error::bug("the run's thread panicked")),
                Err(TryRecvError::Empty) => break,
            }
            changed = true;
        }
        if app.world.is_some() {
            changed |= self.snapshots.try_iter().map(|snapshot| app.absorb(snapshot)).count() > 0;
        }
        changed |= std::mem::replace(&mut app.position, self.remote.position()) != app.position && app.position.0 < 0;
        self.remote.set_speed(app.pace());
        self.remote.set_focus(app.focus());
        if let (Some((_, outcome)), Some(focus)) = (&self.result, app.focus())
            && app.history.latest.copy_history.as_ref().is_none_or(|copy_history| copy_history.focus != focus)
        {
            app.history.latest.copy_history =
                Some(outcome.nodes[focus.node.index()].copy_history(focus, outcome.world.end));
            changed = true;
        }
        Ok(changed)
    }

    pub fn into_report(mut self) -> Option<Report> {
        self.result.take().map(|(report, _)| report)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.remote.stop();
    }
}

//! One watched run, on its own threads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender};

use super::app::App;
use crate::actors::{Amendment, Remote};
use crate::error::{Error, Result};
use crate::experiment::Runner;
use crate::measure::Snapshot;
use crate::measure::report::Report;
use crate::model::Outcome;
use crate::notation::write_value;
use crate::scenario::{Intervention, Scenario, World};

enum News {
    Started(Arc<World>),
    /// The world after an intervention, with its events in RON. An error says why the intervention is impossible.
    Amended(Result<(Arc<World>, String)>),
    Ended(Box<Result<(Report, Outcome)>>),
}

/// A run that is being watched. Dropping the session stops the run without waiting.
pub struct Session {
    runner: Runner,
    remote: Arc<Remote>,
    snapshots: Receiver<Snapshot>,
    news: Receiver<News>,
    tell: Sender<News>,
    /// The scenario with the user's changes. Each intervention builds on the previous one here.
    scenario: Arc<Mutex<Option<Scenario>>>,
    result: Option<(Report, Outcome)>,
}

impl Session {
    /// Starts a run of the world that `prepare` builds. `prepare` runs on the session's thread, since it may take a
    /// while.
    pub fn start(runner: &Runner, speed: f64, prepare: impl FnOnce() -> Result<Arc<World>> + Send + 'static) -> Self {
        let (remote, snapshots) = Remote::watched(speed);
        let (tell, news) = crossbeam_channel::unbounded();
        let session = Self {
            runner: runner.clone(),
            remote: Arc::new(remote),
            snapshots,
            news,
            tell: tell.clone(),
            scenario: Arc::default(),
            result: None,
        };
        let runner = runner.clone();
        let remote = session.remote.clone();
        std::thread::spawn(move || {
            let run = || {
                let world = prepare()?;
                tell.send(News::Started(world.clone())).map_err(|_| Error::interrupted())?;
                runner.run_world(&world, &remote)
            };
            let result =
                catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|_| Err(Error::bug("the run's thread panicked")));
            tell.send(News::Ended(Box::new(result))).ok();
        });
        session
    }

    /// A new run of `scenario` with the viewer's changes.
    pub fn restart(&self, scenario: &Scenario, app: &App) -> Self {
        let scenario = scenario.clone();
        let overrides = app.overrides.clone();
        Self::start(&self.runner, app.pace(), move || scenario.with(&overrides)?.resolve().map(Arc::new))
    }

    /// Applies `intervention` to the selected node, as soon as the run allows.
    pub fn intervene(&self, intervention: Intervention, scenario: &Scenario, app: &App) {
        let Some(world) = app.running() else { return };
        let name = world.name(app.node).to_owned();
        let end = world.end;
        let tell = self.tell.clone();
        let latest = self.scenario.clone();
        let scenario = scenario.clone();
        let overrides = app.overrides.clone();
        let amend = move |time| {
            let mut latest = latest.lock().unwrap_or_else(PoisonError::into_inner);
            let before = latest.clone().map_or_else(|| scenario.with(&overrides), Ok)?;
            if time >= end {
                return Err(Error::input("the node's work in hand lasts to the end of the run", "run again"));
            }
            let events = write_value(&intervention.applied(&before.spec().events, &name, time)?);
            let after = before.with(&[("events".to_owned(), events.clone())])?;
            let world = Arc::new(after.resolve()?);
            *latest = Some(after);
            Ok((world, events))
        };
        let world_from = Box::new(move |time| {
            let amended = amend(time);
            let world = amended.as_ref().ok().map(|(world, _)| world.clone());
            tell.send(News::Amended(amended)).ok();
            world
        });
        self.remote.amend(Amendment { node: app.node, world_from });
    }

    /// Passes the speed and focus from `app` to the run, and the run's news to `app`. Returns whether anything changed.
    pub fn exchange(&mut self, app: &mut App) -> Result<bool> {
        let mut changed = false;
        while self.result.is_none() {
            match self.news.try_recv() {
                Ok(News::Started(world)) => app.begin(world),
                Ok(News::Ended(result)) => {
                    let (_, outcome) = self.result.insert((*result)?);
                    self.snapshots.try_iter().chain([outcome.snapshot()]).for_each(|snapshot| app.absorb(snapshot));
                }
                Ok(News::Amended(Ok((world, events)))) => app.amend(world, events),
                Ok(News::Amended(Err(error))) => app.notice = Some(error.cause().to_owned()),
                Err(_) => break,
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

//! The live view. It draws only from snapshots, so drawing never holds up a run, and a run never holds up the keys.

mod app;
mod finisher;
mod history;
mod keys;
mod session;
mod terminal;
#[cfg(test)]
mod tests;
mod views;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use ratatui::backend::{Backend, CrosstermBackend};
use ratatui::crossterm::event;
use ratatui::layout::Rect;
use ratatui::{Terminal, TerminalOptions, Viewport};

use self::app::{App, Attempt};
use self::finisher::Finisher;
use self::keys::Command;
use self::session::Session;
use crate::error::{Error, Result};
use crate::experiment::Runner;
use crate::measure::Snapshot;
use crate::measure::report::Report;
use crate::scenario::{Scenario, World};

/// The longest wait for a key before checking for news of the run.
const POLL: Duration = Duration::from_millis(25);
/// The real seconds that a run takes at the default speed.
const FIRST_LENGTH_SECS: f64 = 60.0;

/// The state in which the user left the view.
pub struct Ending {
    /// The report of the last run, if that run reached its end.
    pub report: Option<Report>,
    pub world: Option<Arc<World>>,
    pub snapshot: Snapshot,
    /// What the keys changed in the scenario.
    pub overrides: Vec<(String, String)>,
    pub attempts: Vec<Attempt>,
    pub interrupted: bool,
}

/// Takes over the terminal until the user quits or `interrupt` is set.
pub fn watch(scenario: &Scenario, world: Arc<World>, runner: &Runner, interrupt: &AtomicBool) -> Result<Ending> {
    let speed = if runner.is_unpaced() { world.end.secs() / FIRST_LENGTH_SECS } else { runner.first_speed()? };
    let colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let app = App::new(scenario, speed, runner.is_on_wall_clock(), colour);
    terminal::borrow(|terminal| {
        show(terminal, app, Session::start(runner, speed, || Ok(world)), scenario, |app| {
            if interrupt.load(SeqCst) {
                return Ok(Some(Command::Interrupt));
            }
            let event = event::poll(POLL)?.then(event::read).transpose()?;
            Ok(event.map(|event| event.as_key_press_event().map_or(Command::Redraw, |key| keys::press(app, key))))
        })
    })
}

/// Watches a run at full speed to its end, drawing every frame but showing none. For the benchmark.
pub fn watch_unseen(scenario: &Scenario) -> Result<Report> {
    let options = TerminalOptions { viewport: Viewport::Fixed(Rect::new(0, 0, 120, 40)) };
    let mut terminal = Terminal::with_options(CrosstermBackend::new(io::sink()), options).map_err(terminal::broken)?;
    let world = Arc::new(scenario.resolve()?);
    let session = Session::start(&Runner::new(), f64::INFINITY, || Ok(world));
    let ending = show(&mut terminal, App::new(scenario, f64::INFINITY, false, true), session, scenario, |app| {
        std::thread::sleep(POLL);
        Ok(app.is_finished().then_some(Command::Quit))
    })?;
    ending.report.ok_or_else(|| Error::bug("the watched run has no report"))
}

/// The main loop: takes news of the run, draws, and handles a key. `input` waits briefly for the user's command.
fn show<B: Backend>(
    terminal: &mut Terminal<B>,
    mut app: App,
    mut session: Session,
    scenario: &Scenario,
    mut input: impl FnMut(&mut App) -> io::Result<Option<Command>>,
) -> Result<Ending> {
    let mut changed = true;
    let mut drawn = Instant::now() - POLL;
    let finisher = Finisher::start(scenario);
    loop {
        changed |= session.exchange(&mut app)? | finisher.exchange(&mut app)?;
        if changed && drawn.elapsed() >= POLL {
            terminal.draw(|frame| views::draw(&app, frame.area(), frame.buffer_mut())).map_err(terminal::broken)?;
            changed = false;
            drawn = Instant::now();
        }
        let command = input(&mut app).map_err(terminal::broken)?;
        changed |= command.is_some();
        match command {
            None | Some(Command::Redraw) => {}
            Some(Command::Intervene(intervention)) => session.intervene(intervention, scenario, &app),
            Some(Command::Restart) => session = session.restart(scenario, &app),
            Some(leave @ (Command::Quit | Command::Interrupt)) => {
                let attempts = app.attempts();
                let report = session.into_report();
                let App { world, history, overrides, .. } = app;
                return Ok(Ending {
                    report,
                    world,
                    snapshot: history.latest,
                    overrides,
                    attempts,
                    interrupted: leave == Command::Interrupt,
                });
            }
        }
    }
}

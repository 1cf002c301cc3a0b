//! Takes over the terminal, and restores it exactly once however the view ends.

use std::fmt::Display;
use std::io::{Stdout, stdout};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::terminal::{EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode};
use ratatui::crossterm::{cursor, execute};

use crate::error::{Error, Result};

static BORROWED: AtomicBool = AtomicBool::new(false);

pub fn borrow<T>(view: impl FnOnce(&mut Terminal<CrosstermBackend<Stdout>>) -> Result<T>) -> Result<T> {
    let viewer = std::thread::current().id();
    let previous = std::panic::take_hook();
    // Restore the screen for a panic of the view's own thread, so that the message is readable. Other threads' panics
    // come back as errors.
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().id() == viewer {
            give_back();
        }
        if !BORROWED.load(SeqCst) {
            previous(panic);
        }
    }));
    enable_raw_mode().map_err(broken)?;
    BORROWED.store(true, SeqCst);
    let terminal =
        execute!(stdout(), EnterAlternateScreen).and_then(|()| Terminal::new(CrosstermBackend::new(stdout())));
    let result = terminal.map_err(broken).and_then(|mut terminal| view(&mut terminal));
    give_back();
    result
}

fn give_back() {
    if BORROWED.swap(false, SeqCst) {
        // Ignore failures: nothing more can be done for such a terminal.
        disable_raw_mode().ok();
        execute!(stdout(), LeaveAlternateScreen, cursor::Show).ok();
    }
}

pub fn broken(error: impl Display) -> Error {
    Error::failure(format!("the terminal failed: {error}"), "`driftline run` needs no terminal")
}

//! Borrowing the terminal, and giving it back exactly once however the view ends.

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
    let (viewer, previous) = (std::thread::current().id(), std::panic::take_hook());
    // The viewer's own panic needs the normal screen to be read on. Any other comes back as an error.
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
        // Nothing more can be done for a terminal that refuses these.
        disable_raw_mode().ok();
        execute!(stdout(), LeaveAlternateScreen, cursor::Show).ok();
    }
}

pub fn broken(error: impl Display) -> Error {
    Error::failure(format!("the terminal failed: {error}"), "`driftline run` needs no terminal")
}

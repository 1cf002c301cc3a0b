//! Ctrl-C and SIGTERM.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

use crate::error::{Error, Result};

pub const INTERRUPTED: u8 = 130;

/// The handling of signals. A signal ends the process at once, unless a command has deferred signals in order to tidy
/// up. Results are saved atomically, so none is left half written.
pub struct Signals {
    exit_at_once: Arc<AtomicBool>,
    raised: Arc<AtomicBool>,
    is_terminated: Arc<AtomicBool>,
}

/// Whether Ctrl-C should kill the process by its signal. An interactive shell stops a loop only if the command dies
/// that way. A script gets an exit status instead.
fn dies_by_interrupt() -> bool {
    cfg!(unix) && (io::stdin().is_terminal() || io::stdout().is_terminal() || io::stderr().is_terminal())
}

pub fn listen() -> Result<Signals> {
    let signals =
        Signals { exit_at_once: Arc::new(true.into()), raised: Arc::default(), is_terminated: Arc::default() };
    signals.register().map_err(|error| Error::bug(format!("cannot listen for signals: {error}")))?;
    Ok(signals)
}

impl Signals {
    fn register(&self) -> io::Result<()> {
        if dies_by_interrupt() {
            flag::register_conditional_default(SIGINT, self.exit_at_once.clone())?;
        }
        flag::register(SIGTERM, self.is_terminated.clone())?;
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_shutdown(signal, INTERRUPTED.into(), self.exit_at_once.clone())?;
            flag::register(signal, self.raised.clone())?;
        }
        Ok(())
    }

    /// Ends an interrupted command that has tidied up: dies by the signal, or returns the exit status.
    pub fn end_interrupted(self) -> u8 {
        if dies_by_interrupt() && !self.is_terminated.load(SeqCst) {
            low_level::emulate_default_handler(SIGINT).ok();
        }
        INTERRUPTED
    }

    /// Runs `work`, which must not be left half done. A signal during `work` takes effect afterwards.
    pub fn held<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let before = self.exit_at_once.swap(false, SeqCst);
        let result = work();
        self.exit_at_once.store(before, SeqCst);
        result.and_then(|done| if self.raised.load(SeqCst) { Err(Error::interrupted()) } else { Ok(done) })
    }

    pub fn raised(&self) -> &Arc<AtomicBool> {
        &self.raised
    }

    /// From now on a signal only sets the returned flag, which the caller must keep checking.
    pub fn defer(&self) -> &Arc<AtomicBool> {
        self.exit_at_once.store(false, SeqCst);
        &self.raised
    }
}

//! Ctrl-C and SIGTERM.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::error::{Error, Result};

pub const INTERRUPTED: u8 = 130;

/// A signal ends the process at once, unless a command has something to tidy up first. Results are
/// saved atomically, so none is left half written.
pub struct Signals {
    exit_at_once: Arc<AtomicBool>,
    raised: Arc<AtomicBool>,
}

pub fn listen() -> Result<Signals> {
    let signals = Signals { exit_at_once: Arc::new(true.into()), raised: Arc::default() };
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, INTERRUPTED.into(), signals.exit_at_once.clone())
            .and_then(|_| flag::register(signal, signals.raised.clone()))
            .map_err(|error| Error::bug(format!("cannot listen for signals: {error}")))?;
    }
    Ok(signals)
}

impl Signals {
    /// Does `work`, which must not be left half done. A signal meanwhile takes effect after it.
    pub fn held<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let before = self.exit_at_once.swap(false, SeqCst);
        let result = work();
        self.exit_at_once.store(before, SeqCst);
        result.and_then(|done| if self.raised.load(SeqCst) { Err(Error::interrupted()) } else { Ok(done) })
    }

    pub fn raised(&self) -> &Arc<AtomicBool> {
        &self.raised
    }

    /// From now on a signal only raises the returned flag, which the caller must keep looking at.
    pub fn defer(&self) -> &Arc<AtomicBool> {
        self.exit_at_once.store(false, SeqCst);
        &self.raised
    }
}

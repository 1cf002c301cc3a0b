//! Ctrl-C and SIGTERM.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::error::{Error, Result};

pub const INTERRUPTED: u8 = 130;

/// A signal ends the process at once. Results are saved atomically, so nothing is left half done.
pub struct Signals;

pub fn listen() -> Result<Signals> {
    for signal in [SIGINT, SIGTERM] {
        let registered =
            flag::register_conditional_shutdown(signal, INTERRUPTED.into(), Arc::new(AtomicBool::new(true)));
        registered.map_err(|error| Error::bug(format!("cannot listen for signals: {error}")))?;
    }
    Ok(Signals)
}

//! The path `-`, which stands for standard input.
//!
//! Readers go through a file more than once, so the input is first copied to a temporary file that has no name.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::limits;

pub fn is_named_by(path: &Path) -> bool {
    path == Path::new("-")
}

/// A handle to the copy of standard input. All handles share one position, so a reader must seek before each read.
pub fn open() -> Result<File> {
    static COPY: OnceLock<Result<File>> = OnceLock::new();
    let copy = COPY.get_or_init(copy_to_file).as_ref().map_err(Error::clone)?;
    copy.try_clone().map_err(cannot_copy)
}

fn copy_to_file() -> Result<File> {
    if io::stdin().is_terminal() {
        return Err(Error::input("`-` is standard input, which is a terminal", "pipe the data in, or name a file"));
    }
    let mut copy = tempfile::tempfile().map_err(cannot_copy)?;
    // One byte past the largest limit is enough for the caller to refuse an endless stream.
    io::copy(&mut io::stdin().lock().take(limits::TRACE_BYTES + 1), &mut copy).map_err(cannot_copy)?;
    Ok(copy)
}

fn cannot_copy(error: io::Error) -> Error {
    Error::failure(
        format!("cannot copy standard input to a temporary file: {error}"),
        "set TMPDIR to a folder with room, or name a file",
    )
}

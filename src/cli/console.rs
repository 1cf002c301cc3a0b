//! Writes to standard output and standard error. Colour is dropped where it is not wanted.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use annotate_snippets::Renderer;
use anstyle::AnsiColor;

use crate::error::{Error, Result};
use crate::text::{printable, shell_word};

/// A broken pipe is no failure: the reader, such as `head`, has simply had enough.
fn printed(result: io::Result<()>) -> Result<()> {
    match result {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::cannot_write("standard output".as_ref(), error))
        }
        _ => Ok(()),
    }
}

pub fn print(text: impl Display) -> Result<()> {
    let mut out = anstream::stdout().lock();
    printed(out.write_all(text.to_string().as_bytes()).and_then(|()| out.flush()))
}

/// Prints `document` under `--json`, and `text` otherwise.
pub fn answer(as_json: bool, document: &dyn erased_serde::Serialize, text: impl Display) -> Result<()> {
    if !as_json {
        return print(text);
    }
    // The report of a large run is hundreds of megabytes of text, so stream it.
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let written = serde_json::to_writer_pretty(&mut out, document).map_err(io::Error::from);
    printed(written.and_then(|()| writeln!(out)).and_then(|()| out.flush()))
}

/// Writes a line to standard error. A failure to write is ignored, since it could not be reported.
pub fn note(text: impl Display) {
    writeln!(anstream::stderr(), "{text}").ok();
}

pub fn saved(folder: &Path, page: &Path) {
    let [folder, page] = [folder, page].map(|path| printable(&shell_word(&path.to_string_lossy())).into_owned());
    note(format_args!("Saved in {folder}. The page to read or send is {page}"));
}

pub fn warnings(warnings: &[impl Display]) {
    let style = AnsiColor::Yellow.on_default().bold();
    warnings
        .iter()
        .for_each(|warning| note(format_args!("{style}warning{style:#}: {}", printable(&warning.to_string()))));
}

pub fn error(error: &Error) {
    note(error.render(&Renderer::styled()));
}

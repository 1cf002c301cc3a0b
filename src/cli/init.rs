//! `driftline init`

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::console;
use crate::error::{Error, Result};
use crate::files;
use crate::scenario::bundled;
use crate::text::printable;

/// Write a commented scenario to edit
#[derive(Args)]
#[command(after_help = "\
Examples:
  driftline init              Writes scenario.ron
  driftline init mine         Writes mine.ron
  driftline init cooperation  Writes cooperation.ron, a copy of the bundled scenario")]
pub struct Init {
    /// A name for the file, or a bundled scenario to copy
    #[arg(default_value = "scenario")]
    name: String,
    /// Write here instead of NAME.ron; `-` is standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print the path of the new file as JSON
    #[arg(long)]
    json: bool,
}

impl Init {
    pub fn execute(self) -> Result<()> {
        let stem = self.name.strip_suffix(".ron").unwrap_or(&self.name);
        let text = bundled::find(stem).unwrap_or(bundled::STARTER);
        let path = self.out.clone().unwrap_or_else(|| format!("{stem}.ron").into());
        if path == Path::new("-") {
            return console::answer(self.json, &json!({"scenario": text}), text);
        }
        files::make_folder(files::folder_of(&path))?;
        let shown = path.to_string_lossy();
        if !files::save_new(&path, text)? {
            return Err(Error::input(format!("{shown} already exists"), "choose another name, or remove the file"));
        }
        let next = format!("Wrote {shown}. Edit it, then: driftline run {}", console::shell_word(&shown));
        console::answer(self.json, &json!({"path": shown}), format_args!("{}\n", printable(&next)))
    }
}

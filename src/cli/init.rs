//! `driftline init`

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::file_options::{TopologyOptions, TraceOptions};
use super::{console, program, progress};
use crate::error::{Error, Result};
use crate::network::topology;
use crate::scenario::{bundled, draft};
use crate::text::{printable, shell_word};
use crate::trace;
use crate::{files, saving};

/// Write a commented scenario to edit
#[derive(Args)]
#[command(after_help = "\
Examples:
  driftline init              Writes scenario.ron
  driftline init mine         Writes mine.ron
  driftline init cooperation  Writes cooperation.ron, a copy of the bundled scenario
  driftline init mine --trace prices.csv --topology Abilene.gml")]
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
    /// Replay this file, folder or pattern, with tolerances that suit it; may be repeated
    #[arg(long, value_name = "FILE")]
    trace: Vec<PathBuf>,
    /// Place the nodes on this network
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,
    #[command(flatten)]
    trace_options: TraceOptions,
    #[command(flatten)]
    topology_options: TopologyOptions,
}

impl Init {
    pub fn execute(self) -> Result<()> {
        let stem = self.name.strip_suffix(".ron").unwrap_or(&self.name);
        let path = self.out.clone().unwrap_or_else(|| format!("{stem}.ron").into());
        let text = &if self.trace.is_empty() && self.topology.is_none() {
            bundled::find(stem).map_or_else(bundled::first_draft, str::to_owned)
        } else {
            // Paths stay as typed if the scenario is saved in the working directory, and are made absolute otherwise.
            let is_here = files::folder_of(&path) == Path::new(".");
            let written = |file: &PathBuf| match std::path::absolute(file) {
                Ok(absolute) if !is_here => absolute.display().to_string(),
                _ => file.display().to_string(),
            };
            let options = self.trace_options.for_paths(self.trace.iter().map(written).collect());
            let recording = (!self.trace.is_empty())
                .then(|| progress::of_steps(|| trace::file::read(&self.trace, &options)))
                .transpose()?;
            let network_options =
                self.topology_options.for_path(self.topology.as_ref().map(written).unwrap_or_default());
            let network = self
                .topology
                .as_ref()
                .map(|file| progress::of_steps(|| topology::read(file, &network_options)))
                .transpose()?;
            recording
                .iter()
                .map(|recording| &recording.warnings)
                .chain(network.iter().map(|network| &network.warnings))
                .for_each(|warnings| console::warnings(warnings));
            draft(Some(options).zip(recording.as_ref()), Some(network_options).zip(network.as_ref()))
        };
        if path == Path::new("-") {
            return console::answer(self.json, &json!({"scenario": text}), text);
        }
        saving::make_folder(files::folder_of(&path))?;
        let shown = path.to_string_lossy();
        if !saving::save_new(&path, text)? {
            return Err(Error::input(format!("{shown} already exists"), "choose another name, or remove the file"));
        }
        let next = format!("Wrote {shown}. Edit it, then: {} run {}", program::name(), shell_word(&shown));
        console::answer(self.json, &json!({"path": shown}), format_args!("{}\n", printable(&next)))
    }
}

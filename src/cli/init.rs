//! `driftline init`

use std::fs::File;
use std::io::{self, ErrorKind};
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
use crate::{files, limits, saving, standard_input};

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
    /// Replay this file, folder or pattern, with tolerances that suit it; may be repeated. `-` is standard input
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

fn exists_already(path: &Path) -> Error {
    Error::input(format!("{} already exists", path.display()), "choose another name, or remove the file")
}

/// The path by which the `scenario` names `file`. Standard input is first saved beside the scenario.
fn path_from(scenario: &Path, file: &Path) -> Result<String> {
    let folder = files::folder_of(scenario);
    if standard_input::is_named_by(file) && scenario != Path::new("-") {
        let copy = scenario.with_extension("data");
        saving::make_folder(folder)?;
        let mut input = files::open(file, limits::TRACE_BYTES)?;
        let mut output = File::create_new(&copy).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => exists_already(&copy),
            _ => Error::cannot_write(&copy, error),
        })?;
        io::copy(&mut input, &mut output).map_err(|error| Error::cannot_write(&copy, error))?;
        console::note(printable(&format!("Saved standard input as {}.", copy.display())));
        return Ok(copy.file_name().unwrap_or_default().display().to_string());
    }
    // A path stays as typed if the scenario is saved in the working directory, and is made absolute otherwise.
    let absolute = if folder == Path::new(".") { None } else { std::path::absolute(file).ok() };
    Ok(absolute.as_deref().unwrap_or(file).display().to_string())
}

impl Init {
    pub fn execute(self) -> Result<()> {
        let stem = self.name.strip_suffix(".ron").unwrap_or(&self.name);
        let path = self.out.clone().unwrap_or_else(|| format!("{stem}.ron").into());
        let is_json = self.json;
        let is_printed = path == Path::new("-");
        let shown = path.to_string_lossy();
        if !is_printed && path.exists() {
            return Err(exists_already(&path));
        }
        let text = if self.trace.is_empty() && self.topology.is_none() {
            bundled::find(stem).map_or_else(bundled::first_draft, str::to_owned)
        } else {
            self.draft_for_files(&path)?
        };
        if is_printed {
            return console::answer(is_json, &json!({"scenario": text}), &text);
        }
        saving::make_folder(files::folder_of(&path))?;
        if !saving::save_new(&path, &text)? {
            return Err(exists_already(&path));
        }
        let next = format!("Wrote {shown}. Edit it, then: {} run {}", program::name(), shell_word(&shown));
        console::answer(is_json, &json!({"path": shown}), format_args!("{}\n", printable(&next)))
    }

    /// A scenario for the user's trace and topology, which will be saved at `scenario`.
    fn draft_for_files(self, scenario: &Path) -> Result<String> {
        let options = self.trace_options.for_paths(Vec::new());
        let read_trace = || progress::of_steps(|| trace::file::read_and_pin(&self.trace, &options));
        let mut trace = (!self.trace.is_empty()).then(read_trace).transpose()?;
        let mut network_options = self.topology_options.for_path(String::new());
        let read_network = |file: &PathBuf| progress::of_steps(|| topology::read(file, &network_options));
        let network = self.topology.as_ref().map(read_network).transpose()?;

        if let Some((options, recording)) = &mut trace {
            console::warnings(&recording.warnings);
            options.path.0 = self.trace.iter().map(|file| path_from(scenario, file)).collect::<Result<_>>()?;
        }
        if let Some((network, file)) = network.as_ref().zip(self.topology.as_ref()) {
            console::warnings(&network.warnings);
            network_options.path = path_from(scenario, file)?;
        }
        let trace = trace.as_ref().map(|(options, recording)| (options.clone(), recording));
        Ok(draft(trace, Some(network_options).zip(network.as_ref())))
    }
}

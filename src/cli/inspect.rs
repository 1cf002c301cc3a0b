//! `driftline inspect`

use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};

use super::file_options::{TopologyOptions, TraceOptions};
use super::{console, progress};
use crate::error::Result;
use crate::network::topology;
use crate::output::inspection;
use crate::trace;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Kind {
    Trace,
    Topology,
}

/// Show how a trace or a topology is read
#[derive(Args)]
#[command(after_help = "\
Examples:
  driftline inspect prices.csv
  driftline inspect 'ticks/2024-*.csv.gz' --time '#1' --time-unit ms --value '#2' --scale 0.0001
  zcat app.log.gz | driftline inspect - --line '^(?<time>\\S+) .* took (?<value>\\d+)'
  driftline inspect Abilene.gml")]
pub struct Inspect {
    /// A topology, or the files, folders or patterns of a trace; `-` is standard input
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    files: Vec<PathBuf>,
    /// What the file is, if its contents do not tell
    #[arg(long = "as", value_name = "KIND")]
    kind: Option<Kind>,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    trace: TraceOptions,
    #[command(flatten)]
    topology: TopologyOptions,
}

impl Inspect {
    pub fn execute(self) -> Result<()> {
        let first = &self.files[0];
        let name = self.files[0].display().to_string();
        let ((document, text), warnings) = if self.kind.map_or_else(
            || self.files.len() == 1 && !self.trace.is_for_a_log() && topology::recognise(first),
            |kind| kind == Kind::Topology,
        ) {
            let topology = progress::of_steps(|| topology::read(first, &self.topology.for_path(name.clone())))?;
            (inspection::topology(&name, &topology), topology.warnings)
        } else {
            let recording = progress::of_steps(|| trace::file::read(&self.files, &self.trace.for_paths(Vec::new())))?;
            (inspection::trace(&recording), recording.warnings)
        };
        console::answer(self.json, &document, text)?;
        console::warnings(&warnings);
        Ok(())
    }
}

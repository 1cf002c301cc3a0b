//! Results for people and for other programs: summaries, tables and files.

pub mod dot;
pub mod event_summary;
pub mod figure;
pub mod inspection;
mod load_summary;
pub mod run_folder;
pub mod sheet;
pub mod slurm;
pub mod stress_summary;
pub mod summary;
pub mod sweep_files;
pub mod sweep_summary;
pub mod table;
pub mod tune_figure;
pub mod tune_summary;

use std::fmt;

use anstyle::{AnsiColor, Style};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const ALERT: Style = AnsiColor::Red.on_default().bold();

/// A document as `--json` prints it and `--out` saves it.
pub fn json(document: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(document).expect("documents have string keys only") + "\n"
}

/// One line of a summary: a label, a figure in bold, and what follows it.
fn line(
    f: &mut fmt::Formatter<'_>,
    label: &str,
    headline: impl fmt::Display,
    detail: impl fmt::Display,
) -> fmt::Result {
    writeln!(f, "  {label:<11} {BOLD}{headline}{BOLD:#}{detail}")
}

/// How experiments judge a scenario with readers.
const BY_READS: &str = "Where clients read, a design is judged by the reads that are stale, late or unanswered.";

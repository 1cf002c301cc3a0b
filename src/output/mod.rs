//! Results for people and for other programs: summaries, tables and files.

pub mod dot;
pub mod event_summary;
pub mod figure;
pub mod inspection;
mod load_summary;
pub mod page;
pub mod partial_summary;
pub mod run_folder;
mod run_sheets;
pub mod sheet;
pub mod slurm;
mod stress_figures;
pub mod stress_files;
pub mod stress_summary;
pub mod summary;
mod sweep_figures;
pub mod sweep_files;
pub mod sweep_summary;
mod sweep_verdict;
pub mod table;
pub mod tune_figure;
pub mod tune_summary;

use std::fmt;

use anstyle::{AnsiColor, Style};

use crate::experiment::goal::Key;
use crate::experiment::statistics::Estimate;
use crate::scenario::Axis;
use crate::text::{fidelity, rounded, shell_word};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const ALERT: Style = AnsiColor::Red.on_default().bold();

/// A document as `--json` prints it and `--out` saves it.
pub fn json(document: &dyn erased_serde::Serialize) -> String {
    serde_json::to_string_pretty(document).expect("documents have string keys only") + "\n"
}

/// The text without the terminal's escape codes.
fn plain(text: impl fmt::Display) -> String {
    anstream::adapter::strip_str(&text.to_string()).to_string()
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

/// The `--vary` options for these axes. Each option starts with a space.
fn vary_flags(axes: &[Axis]) -> String {
    axes.iter()
        .flat_map(|axis| [" --vary ".to_owned(), shell_word(&format!("{}={}", axis.path, axis.values.join(",")))])
        .collect()
}

/// The file name for the plot of `key`.
fn plot_name(key: &str) -> String {
    let plain =
        |c: char| if c.is_alphanumeric() || "._-".contains(c) { c.to_string() } else { format!("%{:x}", u32::from(c)) };
    key.chars().take(60).map(plain).collect::<String>() + ".svg"
}

/// Formats a value of `key`. A fidelity gets enough decimal places to show a small loss.
fn measure(key: &Key, value: f64) -> String {
    if key.is_fidelity() { fidelity(value).trim_end_matches('%').to_owned() } else { rounded(value) }
}

/// Formats an estimate of `key`, with its interval.
fn estimate(key: &Key, Estimate { mean, ci95 }: Estimate) -> String {
    let interval = ci95.map_or_else(String::new, |half| format!(" ± {}", rounded(half)));
    mean.map_or("-".to_owned(), |mean| measure(key, mean) + &interval)
}

/// The sentence that says how experiments judge a scenario with readers.
const BY_READS: &str = "Where clients read, a design is judged by the reads that are stale, late or unanswered.";

//! `report.html`: one file that needs no network, for a reader who has never seen driftline.

mod copies;
pub mod run;
mod run_figures;
pub mod stress;
pub mod sweep;
mod table;
pub mod tune;
mod writer;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::saving;

/// The path in `folder` for the page of the command `maker`. The page replaces only a page of the same command, and is
/// otherwise named after `stem`.
pub fn place(folder: &Path, maker: &str, stem: &str) -> Result<PathBuf> {
    saving::place_beside(folder.join("report.html"), stem, |text| text.starts_with(&writer::opening(maker)))
}

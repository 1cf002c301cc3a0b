//! Saving results whole or not at all, and never over a file that is not ours.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::files::folder_of;
use crate::limits;

/// Says from the start of a file's text whether driftline wrote it.
pub type Recognizer = fn(&str) -> bool;

/// Whether saving at `path` would destroy something that `is_ours` does not recognize. An empty file is nothing.
pub fn is_foreign(path: &Path, is_ours: impl Fn(&str) -> bool) -> bool {
    if path.symlink_metadata().is_err() {
        return false;
    }
    let mut start = Vec::new();
    let read = |file: File| file.take(limits::SCENARIO_BYTES).read_to_end(&mut start);
    let is_read = path.is_file() && File::open(path).and_then(read).is_ok();
    !(is_read && (start.is_empty() || is_ours(&String::from_utf8_lossy(&start))))
}

/// `path`, or `STEM.NAME` beside it if that holds something else. A folder that took a command's files once thus
/// takes those that the command has gained since.
pub fn place_beside(path: PathBuf, stem: &str, is_ours: impl Fn(&str) -> bool) -> Result<PathBuf> {
    let other = path.with_file_name(format!("{stem}.{}", path.file_name().unwrap_or_default().to_string_lossy()));
    let cause = format!("{} exists and is not from this command, and so does {}", path.display(), other.display());
    let free = [path, other].into_iter().find(|path| !is_foreign(path, &is_ours));
    free.ok_or_else(|| Error::input(cause, "move one, or give `--out` another place"))
}

/// Makes a folder for results and proves that it takes files, so that no work is done in vain.
pub fn make_folder(path: &Path) -> Result<()> {
    let made = fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path));
    made.map(drop).map_err(|error| Error::cannot_write(path, error))
}

/// Replaces the file in one step, so that a kill or a full disk never leaves half of it.
pub fn save(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    save_all([(path.to_owned(), contents)])
}

/// Writes every file in full before it replaces any, so that a full disk leaves the old ones as they were.
pub fn save_all(files: impl IntoIterator<Item = (PathBuf, impl AsRef<[u8]>)>) -> Result<()> {
    let mut drafts = Vec::new();
    for (path, contents) in files {
        drafts.push((draft(&path, contents.as_ref()).map_err(|error| Error::cannot_write(&path, error))?, path));
    }
    for (draft, path) in drafts {
        draft.persist(&path).map_err(|error| Error::cannot_write(&path, error.error))?;
    }
    Ok(())
}

/// Like [`save`], but leaves an existing file alone and returns `false`.
pub fn save_new(path: &Path, contents: impl AsRef<[u8]>) -> Result<bool> {
    match draft(path, contents.as_ref()).and_then(|draft| Ok(draft.persist_noclobber(path)?)) {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        Err(error) => Err(Error::cannot_write(path, error)),
    }
}

fn draft(path: &Path, contents: &[u8]) -> io::Result<NamedTempFile> {
    // Made by hand to get the usual permissions, not a temporary file's private ones.
    let mut draft =
        tempfile::Builder::new().prefix(".draft").make_in(folder_of(path), |path| File::create_new(path))?;
    draft.as_file_mut().write_all(contents)?;
    draft.as_file().sync_data()?;
    Ok(draft)
}

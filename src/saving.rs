//! Saves results atomically, and never overwrites a file that driftline did not write.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::files::folder_of;
use crate::limits;

/// A file is first written as a draft whose name has this prefix, and is then renamed.
const DRAFT_PREFIX: &str = ".driftline-draft-";
/// How many times a draft is written again if another process has deleted it.
const REDRAFTS: usize = 8;

/// Tells from the start of a file's text whether driftline wrote the file.
pub type Recognizer = fn(&str) -> bool;

/// Whether saving at `path` would overwrite a file that `is_ours` does not recognize. An empty file may be overwritten.
pub fn is_foreign(path: &Path, is_ours: impl Fn(&str) -> bool) -> bool {
    if path.symlink_metadata().is_err() {
        return false;
    }
    let mut start = Vec::new();
    let read = |file: File| file.take(limits::SCENARIO_BYTES).read_to_end(&mut start);
    let is_read = path.is_file() && File::open(path).and_then(read).is_ok();
    !(is_read && (start.is_empty() || is_ours(&String::from_utf8_lossy(&start))))
}

/// Returns `path`, or `STEM.NAME` in the same folder if a user's own file is at `path`.
///
/// A newer release may write a file whose name a user has already taken in an old results folder. The second name keeps
/// that folder usable.
pub fn place_beside(path: PathBuf, stem: &str, is_ours: impl Fn(&str) -> bool) -> Result<PathBuf> {
    let other = path.with_file_name(format!("{stem}.{}", path.file_name().unwrap_or_default().to_string_lossy()));
    let cause = format!("{} exists and is not from this command, and so does {}", path.display(), other.display());
    let free = [path, other].into_iter().find(|path| !is_foreign(path, &is_ours));
    free.ok_or_else(|| Error::input(cause, "move one, or give `--out` another place"))
}

/// Creates a results folder, and checks that it is writable before any long work starts. Deletes the drafts that a
/// killed process has left there.
pub fn make_folder(path: &Path) -> Result<()> {
    let made = fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path));
    made.map_err(|error| Error::cannot_write(path, error))?;
    clear_drafts(path);
    Ok(())
}

/// Deletes every draft that is not locked. A writer holds the lock on its draft for as long as the writer lives.
fn clear_drafts(folder: &Path) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(DRAFT_PREFIX)) {
        let is_file = entry.file_type().is_ok_and(|kind| kind.is_file());
        if is_file && File::options().write(true).open(entry.path()).is_ok_and(|draft| draft.try_lock().is_ok()) {
            fs::remove_file(entry.path()).ok();
        }
    }
}

/// Replaces the file atomically, so that a kill or a full disk never leaves half a file.
pub fn save(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    save_all([(path.to_owned(), contents)])
}

/// Writes all drafts before replacing any file, so that a full disk leaves the old files as they were.
pub fn save_all(files: impl IntoIterator<Item = (PathBuf, impl AsRef<[u8]>)>) -> Result<()> {
    let mut drafts = Vec::new();
    for (path, contents) in files {
        let written = draft(&path, contents.as_ref()).map_err(|error| Error::cannot_write(&path, error))?;
        drafts.push((written, path, contents));
    }
    for (written, path, contents) in drafts {
        let replace = |draft: NamedTempFile| Ok(draft.persist(&path)?);
        publish(written, &path, contents.as_ref(), replace).map_err(|error| Error::cannot_write(&path, error))?;
    }
    Ok(())
}

/// Like [`save`], but leaves an existing file alone and returns `false`.
pub fn save_new(path: &Path, contents: impl AsRef<[u8]>) -> Result<bool> {
    let create = |draft: NamedTempFile| Ok(draft.persist_noclobber(path)?);
    match draft(path, contents.as_ref()).and_then(|written| publish(written, path, contents.as_ref(), create)) {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        Err(error) => Err(Error::cannot_write(path, error)),
    }
}

/// Renames a draft to `path`.
///
/// On some shared file systems, other machines cannot see the lock, so a run that starts there may delete the draft.
/// The draft is then written again.
fn publish(
    mut written: NamedTempFile,
    path: &Path,
    contents: &[u8],
    rename: impl Fn(NamedTempFile) -> io::Result<File>,
) -> io::Result<()> {
    for _ in 0..REDRAFTS {
        match rename(written) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => written = draft(path, contents)?,
            renamed => return renamed.map(drop),
        }
    }
    rename(written).map(drop)
}

fn draft(path: &Path, contents: &[u8]) -> io::Result<NamedTempFile> {
    // `File::create_new` gives the usual permissions. A temporary file would be readable only by its owner.
    let mut draft =
        tempfile::Builder::new().prefix(DRAFT_PREFIX).make_in(folder_of(path), |path| File::create_new(path))?;
    // A failure to lock is harmless: `clear_drafts` then cannot take the lock either, and leaves the draft alone.
    draft.as_file().try_lock().ok();
    draft.as_file_mut().write_all(contents)?;
    draft.as_file().sync_data()?;
    Ok(draft)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_draft_whose_writer_is_gone_is_cleared() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("report.json");
        let live = draft(&target, b"live").unwrap();
        let (_, left) = draft(&target, b"left").unwrap().keep().map(|(file, path)| (drop(file), path)).unwrap();
        let users = folder.path().join(".draft-notes");
        fs::write(&users, "mine").unwrap();
        make_folder(folder.path()).unwrap();
        assert_eq!([live.path(), &left, &users].map(Path::exists), [true, false, true]);
    }

    #[test]
    fn a_draft_that_was_cleared_under_its_writer_is_written_again() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("report.json");
        let written = draft(&target, b"whole").unwrap();
        fs::remove_file(written.path()).unwrap();
        publish(written, &target, b"whole", |draft| Ok(draft.persist(&target)?)).unwrap();
        assert_eq!(fs::read(&target).unwrap(), b"whole");
    }
}

//! Finding and opening users' files.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Component, Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};
use crate::standard_input;
use crate::text::{grouped, hex, nearest, quoted};

/// Opens a regular file, or standard input, of at most `limit` bytes.
pub fn open(path: &Path, limit: u64) -> Result<File> {
    let failed = |error: io::Error| unreadable(path, &error);
    let piped = standard_input::is_named_by(path).then(standard_input::open).transpose()?;
    let metadata = piped.as_ref().map_or_else(|| fs::metadata(path), File::metadata).map_err(failed)?;
    if !metadata.is_file() {
        return Err(Error::input(
            format!("{} is not a regular file", path.display()),
            "name a file, not a folder; to read a pipe, send it to standard input and name `-`",
        ));
    }
    if metadata.len() > limit {
        let cause =
            format!("{} has {} bytes; the limit is {}", path.display(), grouped(metadata.len()), grouped(limit));
        return Err(Error::input(cause, "check that this is the right file, or use a part of it"));
    }
    match piped {
        Some(mut copy) => copy.rewind().map(|()| copy),
        None => File::open(path),
    }
    .map_err(failed)
}

/// The error for a file that cannot be read. For a missing file, the remedy suggests a similar name from its folder.
pub fn unreadable(path: &Path, error: &io::Error) -> Error {
    if error.kind() != io::ErrorKind::NotFound {
        return Error::input(format!("cannot read {}: {error}", path.display()), "check the file and its permissions");
    }
    let folder = folder_of(path);
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().take(10_000);
    let names: Vec<String> = entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let remedy = match nearest(&name, names.iter().map(String::as_str)) {
        Some(near) => format!("did you mean {}?", quoted(near)),
        None => "check the path; one inside a scenario is relative to the scenario's file".to_owned(),
    };
    Error::input(format!("there is no file {}", path.display()), remedy)
}

/// Reads a text file of at most `limit` bytes: UTF-8, or UTF-16 with a byte-order mark.
pub fn read_text(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    open(path, limit)?.take(limit).read_to_end(&mut bytes).map_err(|error| unreadable(path, &error))?;
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    match text.find(['\u{fffd}', '\0']) {
        Some(at) if malformed || text.contains('\0') => {
            let error = Error::input("the file is not UTF-8 text", "save it as UTF-8");
            Err(error.in_file(path).on_line(text[..at].matches('\n').count() + 1))
        }
        _ => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
    }
}

fn has_partitions(folder: &Path) -> bool {
    let mut entries = folder.read_dir().into_iter().flatten().flatten();
    entries.any(|entry| entry.path().is_dir() && entry.file_name().to_string_lossy().contains('='))
}

/// Whether a writer left the file beside the data, like `_SUCCESS` or `_common_metadata`.
fn is_bookkeeping(file: &Path) -> bool {
    file.extension().is_none() && file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"_"))
}

/// A glob pattern that matches only `path`. A Windows prefix, such as `\\?\C:`, must not be escaped.
fn escaped(path: &Path) -> PathBuf {
    let escape = |component: Component<'_>| match component {
        Component::Normal(name) => glob::Pattern::escape(&name.to_string_lossy()).into(),
        other => other.as_os_str().to_owned(),
    };
    path.components().map(escape).collect()
}

/// Expands a folder or a glob pattern into its files, sorted by name. Any other path is returned unchanged.
///
/// The longest prefix of the path that exists is taken literally, so a folder named `data[1]` is no pattern.
pub fn expand(path: &Path) -> Result<Vec<PathBuf>> {
    let existing = path.ancestors().find(|above| above.exists()).unwrap_or(Path::new(""));
    let rest = path.strip_prefix(existing).unwrap_or(path).to_string_lossy();
    let rest = match &*rest {
        // A partitioned table has its files in folders such as `sensor=a`.
        "" if has_partitions(path) => "*=*/**/[!.]*",
        "" if path.is_dir() => "[!.]*",
        typed if typed.contains(['*', '?']) => typed,
        _ => return Ok(vec![path.to_owned()]),
    };
    let pattern = escaped(existing).join(rest);
    let matches = glob::glob(&pattern.to_string_lossy()).map_err(|error| {
        Error::input(
            format!("{} is not a pattern: {}", quoted(rest), error.msg),
            "use `*`, `?` and `[abc]` within a name",
        )
    })?;
    let files: Vec<PathBuf> = matches.flatten().filter(|file| file.is_file() && !is_bookkeeping(file)).collect();
    if files.is_empty() {
        return Err(Error::input(format!("no file matches {}", path.display()), "check the path or the pattern"));
    }
    Ok(files)
}

/// The SHA-256 of the contents of all files that `path` expands to.
pub fn digest(path: &Path) -> Result<String> {
    let mut digest = Sha256::new();
    let mut chunk = vec![0; 1 << 16];
    for path in expand(path)? {
        let mut file = open(&path, u64::MAX)?;
        while let count @ 1.. = file.read(&mut chunk).map_err(|error| unreadable(&path, &error))? {
            digest.update(&chunk[..count]);
        }
    }
    Ok(hex(&digest.finalize()))
}

/// The folder that holds `path`. For a bare file name, the folder is `.`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

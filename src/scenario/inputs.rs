//! The files that a scenario names.

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::Result;
use crate::{memory, standard_input};

/// The cached readings. Each is a pair of the options that a file was read with, and the result.
type Readings = Vec<Box<dyn Any + Send + Sync>>;

#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// The folder that paths in the scenario's text are relative to.
    folder: PathBuf,
    /// The paths that came from the command line. These are relative to the working directory.
    typed: Vec<String>,
    /// The cache of readings, if caching is on. Clones share the cache.
    kept: Option<Arc<Mutex<Readings>>>,
}

impl Inputs {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, ..Self::default() }
    }

    pub fn note_typed(&mut self, path: &str) {
        let exists = || crate::files::expand(Path::new(path)).is_ok_and(|files| files[0].exists());
        if standard_input::is_named_by(Path::new(path)) || exists() {
            self.typed.push(path.to_owned());
        }
    }

    pub fn locate(&self, path: &str) -> PathBuf {
        if self.typed.iter().any(|typed| typed == path) { path.into() } else { self.folder.join(path) }
    }

    pub fn absolute(&self, path: &str) -> String {
        let located = self.locate(path);
        if standard_input::is_named_by(&located) {
            return path.to_owned();
        }
        dunce::canonicalize(&located)
            .or_else(|_| std::path::absolute(&located))
            .unwrap_or(located)
            .display()
            .to_string()
    }

    /// Turns caching on, so that each file is read once and all runs see the same contents.
    pub fn keep(&mut self) {
        self.kept.get_or_insert_default();
    }

    /// The result of `read`, from the cache if possible. `how` is the cache's key. `bytes` gives the memory of one
    /// copy.
    pub fn read<How: PartialEq + Send + Sync + 'static, T: Clone + Send + Sync + 'static>(
        &self,
        how: How,
        read: impl FnOnce() -> Result<T>,
        bytes: impl Fn(&T) -> u64,
    ) -> Result<T> {
        let Some(kept) = &self.kept else { return read() };
        let copy = |contents: &T| {
            let large =
                || format!("each run needs its own {} for the file's contents", memory::amount(bytes(contents)));
            let claim = memory::claim(bytes(contents))
                .map_err(|shortage| shortage.exceeded(large(), "use a part of the file, or a smaller scenario"));
            claim.map(|_claim| contents.clone())
        };
        let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
        let mut readings = kept.iter().filter_map(|reading| reading.downcast_ref::<(How, T)>());
        if let Some((_, contents)) = readings.find(|(earlier, _)| *earlier == how) {
            return copy(contents);
        }
        let reading = Box::new((how, read()?));
        let contents = copy(&reading.1);
        kept.push(reading);
        contents
    }
}

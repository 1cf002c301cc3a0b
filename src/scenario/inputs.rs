//! The files that a scenario names.

use std::any::Any;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::Result;
use crate::memory;

type Shelf = BTreeMap<String, Arc<dyn Any + Send + Sync>>;

#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// Paths in the scenario's text are relative to this.
    folder: PathBuf,
    /// Paths that came from the command line, and name a file in the working directory.
    typed: Vec<String>,
    /// What has been read, if it is being kept. Clones share it.
    shelf: Option<Arc<Mutex<Shelf>>>,
}

impl Inputs {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, ..Self::default() }
    }

    pub fn note_typed(&mut self, path: &str) {
        if crate::files::expand(Path::new(path)).is_ok_and(|files| files[0].exists()) {
            self.typed.push(path.to_owned());
        }
    }

    pub fn locate(&self, path: &str) -> PathBuf {
        if self.typed.iter().any(|typed| typed == path) { path.into() } else { self.folder.join(path) }
    }

    pub fn absolute(&self, path: &str) -> String {
        let located = self.locate(path);
        dunce::canonicalize(&located)
            .or_else(|_| std::path::absolute(&located))
            .unwrap_or(located)
            .display()
            .to_string()
    }

    /// From now on each file is read once, so that many runs see the same contents.
    pub fn keep(&mut self) {
        self.shelf.get_or_insert_default();
    }

    /// The result of `read`, which `how` describes in full. `bytes` says how much memory a copy of it takes.
    pub fn read<T: Clone + Send + Sync + 'static>(
        &self,
        how: &impl std::fmt::Debug,
        read: impl FnOnce() -> Result<T>,
        bytes: impl Fn(&T) -> u64,
    ) -> Result<T> {
        let Some(shelf) = &self.shelf else { return read() };
        let copy = |kept: &T| {
            let large = || format!("each run needs its own {} for the file's contents", memory::amount(bytes(kept)));
            let claim = memory::claim(bytes(kept))
                .map_err(|shortage| shortage.exceeded(large(), "use a part of the file, or a smaller scenario"));
            claim.map(|_claim| kept.clone())
        };
        let (key, mut shelf) = (format!("{how:?}"), shelf.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(kept) = shelf.get(&key).and_then(|kept| kept.downcast_ref::<T>()) {
            return copy(kept);
        }
        let fresh = Arc::new(read()?);
        shelf.insert(key, fresh.clone());
        copy(&fresh)
    }
}

//! Scenario files: reading, overriding, validating, and resolving them into a [`World`].

pub(crate) mod bundled;
mod literals;
mod outline;
mod overrides;
mod parse;
mod resolve;
pub(crate) mod spec;
mod world;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::world::{Costs, Item, NodePlan, World};

use self::overrides::Override;
use self::spec::Spec;
use crate::error::{Error, Result};
use crate::text::{nearest, quoted};
use crate::{files, limits};

/// What to emulate: sources, a network, and the nodes that keep copies.
///
/// Making one checks its syntax and each field on its own. [`Scenario::check`] and every run also
/// read the files that it names and check the fields against each other.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// What errors call it.
    name: String,
    /// Paths inside it are relative to this.
    folder: PathBuf,
    original: Arc<str>,
    /// The original with the overrides spliced in.
    text: Arc<str>,
    overrides: Vec<Override>,
    spec: Arc<Spec>,
}

impl Scenario {
    /// Reads a RON file or, if there is no such file, the bundled scenario of that name.
    pub fn load(path_or_name: impl AsRef<Path>) -> Result<Self> {
        let path = path_or_name.as_ref();
        let name = path.display().to_string();
        if !path.is_file() {
            if let Some(text) = bundled::find(&name) {
                return Self::new(name, PathBuf::new(), text);
            }
            if path.extension().is_none() && !path.exists() && path.components().count() <= 1 {
                let remedy = match nearest(&name, bundled::names()) {
                    _ if path.with_extension("ron").is_file() => format!("did you mean `{name}.ron`?"),
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "`driftline list` names the bundled scenarios".to_owned(),
                };
                return Err(Error::input(format!("there is no file or bundled scenario {}", quoted(&name)), remedy));
            }
        }
        let text = files::read_text(path, limits::SCENARIO_BYTES)?;
        Self::new(name, path.parent().unwrap_or(Path::new("")).to_owned(), &text)
    }

    /// Reads RON text. Paths inside it are relative to the working directory.
    pub fn from_ron(text: &str) -> Result<Self> {
        Self::new("scenario".to_owned(), PathBuf::new(), text)
    }

    fn new(name: String, folder: PathBuf, text: &str) -> Result<Self> {
        let spec = parse::parse(text).map_err(|(error, span)| error.pointing(&name, text, span))?;
        let text: Arc<str> = text.into();
        Ok(Self { name, folder, original: text.clone(), text, overrides: Vec::new(), spec: Arc::new(spec) })
    }

    /// Overrides one field, as `--set PATH=VALUE` does. On an error the scenario stays as it was.
    ///
    /// ```
    /// let mut scenario = driftline::Scenario::load("cooperation")?;
    /// scenario.set("overlay.degree", "4")?;
    /// scenario.set("cost.send", "5ms")?;
    /// assert!(scenario.set("overlay.degre", "4").is_err());
    /// # Ok::<(), driftline::Error>(())
    /// ```
    pub fn set(&mut self, path: &str, value: &str) -> Result<()> {
        self.set_from("--set", path, value)
    }

    /// [`Scenario::set`], with errors that blame `origin`.
    pub(crate) fn set_from(&mut self, origin: &str, path: &str, value: &str) -> Result<()> {
        let (text, spec, applied) = overrides::apply(&self.text, &self.spec, origin, path.trim(), value.trim())?;
        (self.text, self.spec) = (text.into(), Arc::new(spec));
        self.overrides.push(applied);
        Ok(())
    }

    /// Finds every mistake that a run would refuse, without running.
    pub fn check(&self) -> Result<()> {
        self.resolve().map(drop)
    }

    /// The scenario with overrides applied, defaults written out and paths made absolute.
    pub fn to_ron(&self) -> String {
        let mut spec = Spec::clone(&self.spec);
        for path in spec.paths_mut() {
            let joined = self.folder.join(&*path);
            *path = joined.canonicalize().unwrap_or(joined).display().to_string();
        }
        parse::write(&spec)
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn spec(&self) -> &Spec {
        &self.spec
    }

    pub(crate) fn resolve(&self) -> Result<World> {
        resolve::resolve(self)
    }

    /// Points `error` at the field `path`: in the override that last set it, or else in the file.
    fn blame(&self, path: &[String], error: Error) -> Error {
        match self.overrides.iter().rfind(|applied| path.starts_with(&applied.path)) {
            _ if error.is_placed() => error,
            Some(applied) => applied.blame(error),
            None => error.pointing(&self.name, &self.original, outline::locate(&self.original, path)),
        }
    }
}

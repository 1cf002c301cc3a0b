//! Scenario files: reading, overriding, validating, and resolving them into a [`World`].

mod axis;
pub(crate) mod bundled;
mod chance;
mod conditions;
mod draft;
mod draft_wants;
mod events;
mod inputs;
mod intervention;
mod overrides;
mod parse;
mod pattern;
mod resolve;
mod sizes;
pub(crate) mod spec;
mod world;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::axis::{Axis, too_many};
pub use self::chance::is_random;
pub use self::draft::draft;
pub use self::events::{Effect, Event, Impairment, LinkFault, Loss, NodeEvent};
pub use self::intervention::Intervention;
pub use self::world::{Costs, Item, NodePlan, Policies, UplinkPlan, World};

use self::inputs::Inputs;
use self::overrides::{Origin, Override};
use self::spec::Spec;
use crate::error::{Error, Result};
use crate::notation::outline;
use crate::standard_input;
use crate::text::{nearest, quoted};
use crate::units::Value;
use crate::{files, limits};

/// Paths with their values, as `--set` takes them.
pub(crate) type Overrides = Vec<(String, String)>;

/// What to emulate: sources, a network, and the nodes that keep copies.
///
/// Loading a scenario checks its syntax, and each field on its own. [`Scenario::check`] and every run also read the
/// scenario's files, and check the fields against each other.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The name that errors give the scenario.
    name: String,
    inputs: Inputs,
    original: Arc<str>,
    /// The original text with the overrides spliced in.
    text: Arc<str>,
    overrides: Vec<Override>,
    spec: Arc<Spec>,
    /// If events are tied to the traces: the rate at which the events' times were written.
    events_rate: Option<Value>,
}

impl Scenario {
    /// Reads a RON file or, if there is no such file, the bundled scenario of that name.
    pub fn load(path_or_name: impl AsRef<Path>) -> Result<Self> {
        let path = path_or_name.as_ref();
        let name = path.display().to_string();
        if !path.is_file() && !standard_input::is_named_by(path) {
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
        Ok(Self {
            name,
            inputs: Inputs::new(folder),
            original: text.clone(),
            text,
            overrides: Vec::new(),
            spec: Arc::new(spec),
            events_rate: None,
        })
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

    /// Splits `PATH=VALUE`. An `=` inside one of the scenario's names belongs to the path.
    pub(crate) fn split_assignment<'a>(&self, assignment: &'a str) -> (&'a str, &'a str) {
        let mut splits =
            assignment.match_indices('=').map(|(at, _)| (assignment[..at].trim(), assignment[at + 1..].trim()));
        let first = splits.next().unwrap_or((assignment, ""));
        splits.rfind(|(path, _)| overrides::leads_somewhere(&self.text, &self.spec, path)).unwrap_or(first)
    }

    /// A copy of the scenario with each of `overrides` set.
    pub(crate) fn with(&self, overrides: &[(String, String)]) -> Result<Self> {
        let mut scenario = self.clone();
        overrides.iter().try_for_each(|(path, value)| scenario.set(path, value))?;
        Ok(scenario)
    }

    /// The same as [`Scenario::set`], but errors name the flag `origin`.
    pub(crate) fn set_from(&mut self, origin: &str, path: &str, value: &str) -> Result<()> {
        self.apply(Origin::flag(origin, path, value), path, value)
    }

    fn apply(&mut self, origin: Origin, path: &str, value: &str) -> Result<()> {
        let (text, mut spec, applied) = overrides::apply(&self.text, &self.spec, origin, path.trim(), value.trim())?;
        if applied.origin.is_flag() {
            spec.paths_mut().filter(|path| value.contains(path.as_str())).for_each(|path| self.inputs.note_typed(path));
        }
        self.text = text.into();
        self.spec = Arc::new(spec);
        self.overrides.push(applied);
        Ok(())
    }

    /// The axes of the scenario's own `sweep`, except those whose field an override has set.
    pub(crate) fn axes(&self) -> Result<Vec<Axis>> {
        let declared = self.spec.sweep.iter().flat_map(|sweep| &sweep.vary.0);
        let free = declared.filter(|(path, _)| !self.overrides.iter().any(|applied| applied.fixes(path)));
        free.map(|(path, list)| {
            Axis::parse(path, list.trim().get_ron()).map_err(|error| self.origin_of_axis(path).blame(error))
        })
        .collect()
    }

    /// Sets a field to the value at index `choice` of its axis. `declared` says whether the axis came from the scenario
    /// or from `--vary`.
    pub(crate) fn vary(&mut self, axis: &Axis, choice: usize, declared: bool) -> Result<()> {
        let value = &axis.values[choice];
        self.apply(
            if declared { self.origin_of_axis(&axis.path) } else { Origin::flag("--vary", &axis.path, value) },
            &axis.path,
            value,
        )
    }

    /// The scenario with `offset` added to its seed.
    pub(crate) fn replication(&self, offset: u64) -> Result<Self> {
        let mut replication = self.clone();
        replication.set("seed", &self.spec.seed.0.wrapping_add(offset).to_string())?;
        Ok(replication)
    }

    /// Ties the events to the traces, so that a later change of `rate` moves and stretches them too.
    pub(crate) fn tie_events_to_traces(&mut self) {
        self.events_rate = Some(self.spec.rate.0);
    }

    /// Whether the overridden field `path` is a condition. See [`conditions`].
    pub(crate) fn is_condition(&self, path: &str) -> bool {
        let applied = self.overrides.iter().rfind(|applied| applied.fixes(path));
        let steps: Vec<&str> = applied.iter().flat_map(|applied| &applied.steps).map(String::as_str).collect();
        conditions::is_condition(&steps)
    }

    /// Makes this scenario and its clones read each file only once.
    pub(crate) fn keep_inputs(&mut self) {
        self.inputs.keep();
    }

    /// Each path that the scenario names, with its absolute form.
    pub(crate) fn files(&self) -> Vec<(String, String)> {
        Spec::clone(&self.spec).paths_mut().map(|path| (path.clone(), self.inputs.absolute(path))).collect()
    }

    /// Finds every mistake that a run would refuse, without running.
    pub fn check(&self) -> Result<()> {
        self.resolve().map(drop)
    }

    /// The scenario with overrides applied, defaults written out and paths made absolute.
    pub fn to_ron(&self) -> String {
        let mut spec = Spec::clone(&self.spec);
        spec.paths_mut().for_each(|path| *path = self.inputs.absolute(path));
        parse::write(&spec)
    }

    /// Whether `text` has the form that [`Scenario::to_ron`] writes, with no comment added by a user.
    pub(crate) fn is_saved_form(text: &str) -> bool {
        let mut tokens = outline::tokens(text, 0..text.len()).chain(std::iter::once(text.len()..text.len()));
        let mut end = 0;
        text.starts_with("Scenario(\n    format: ")
            && tokens.all(|token| text[std::mem::replace(&mut end, token.end)..token.start].trim().is_empty())
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The scenario's name without its folders.
    pub(crate) fn short_name(&self) -> &str {
        self.name.rsplit(std::path::is_separator).next().unwrap_or_default()
    }

    pub(crate) fn spec(&self) -> &Spec {
        &self.spec
    }

    pub(crate) fn resolve(&self) -> Result<World> {
        resolve::resolve(self)
    }

    /// Where the field `path` got its value: in the last override that set the field, or else in the file.
    fn origin_of(&self, path: &[String]) -> Origin {
        match self.overrides.iter().rfind(|applied| path.starts_with(&applied.steps)) {
            Some(applied) => applied.origin.clone(),
            None => Origin::File { name: self.name.clone(), text: self.original.clone(), steps: path.to_vec() },
        }
    }

    fn origin_of_axis(&self, path: &str) -> Origin {
        self.origin_of(&["sweep", "vary", path].map(String::from))
    }
}

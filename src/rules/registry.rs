//! The registry of the program's own rules, and safe calls into those rules.

use std::collections::BTreeMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

use dyn_clone::DynClone;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::interface::{PollingRule, PushFilter};
use crate::error::{Error, Result, panic_message};
use crate::notation::{outline, write_value};
use crate::text::{quoted, suggest};

/// Registers `R` as a `protocol` called `name`, for every scenario that this process reads from now on.
///
/// The name must be letters and digits, and start with a capital. A name that is already taken is an error.
pub fn register_polling_rule<R>(name: &'static str) -> Result<()>
where
    R: PollingRule + Clone + Serialize + DeserializeOwned,
{
    <dyn AnyPollingRule>::registry()
        .add(name, |settings| read(settings, R::check).map(|(rule, text)| (Box::new(rule) as _, text)))
}

/// Registers `F` as a `filter` called `name`. The rules of [`register_polling_rule`] apply.
pub fn register_push_filter<F>(name: &'static str) -> Result<()>
where
    F: PushFilter + Clone + Serialize + DeserializeOwned,
{
    <dyn AnyPushFilter>::registry()
        .add(name, |settings| read(settings, F::check).map(|(rule, text)| (Box::new(rule) as _, text)))
}

pub trait AnyPollingRule: PollingRule + DynClone {}
pub trait AnyPushFilter: PushFilter + DynClone {}

impl<R: PollingRule + Clone> AnyPollingRule for R {}
impl<F: PushFilter + Clone> AnyPushFilter for F {}

dyn_clone::clone_trait_object!(AnyPollingRule);
dyn_clone::clone_trait_object!(AnyPushFilter);

/// A kind of registered rule: polling rules or push filters.
pub trait Kind: DynClone + Send + Sync + 'static {
    const NOUN: &str;
    /// The names that cannot be registered: the built-in names of the first release that had a registry.
    ///
    /// This list never grows. If a program registers a name that is built in later, the name means that program's rule.
    const RESERVED: &[&str];

    fn registry() -> MutexGuard<'static, Registry<Self>>;
}

impl Kind for dyn AnyPollingRule {
    const NOUN: &str = "polling rule";
    const RESERVED: &[&str] = &[
        "Push",
        "Deadband",
        "Report",
        "Periodic",
        "Cache",
        "Freshness",
        "Pull",
        "Limd",
        "Diffusion",
        "Pap",
        "Pop",
        "Papop",
        "Papopl",
    ];

    fn registry() -> MutexGuard<'static, Registry<Self>> {
        static REGISTRY: Mutex<Registry<dyn AnyPollingRule>> = Mutex::new(Registry::new());
        REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Kind for dyn AnyPushFilter {
    const NOUN: &str = "push filter";
    const RESERVED: &[&str] = &["Distributed", "Centralized", "Naive", "Unfiltered"];

    fn registry() -> MutexGuard<'static, Registry<Self>> {
        static REGISTRY: Mutex<Registry<dyn AnyPushFilter>> = Mutex::new(Registry::new());
        REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Deserializes a rule, and returns it with its settings as RON. An error is a cause and a remedy on two lines.
type Reader<K> = fn(&mut dyn erased_serde::Deserializer<'_>) -> Result<(Box<K>, String), String>;

pub struct Registry<K: ?Sized + 'static> {
    readers: BTreeMap<&'static str, Reader<K>>,
    /// Every rule that has been read, keyed by its RON. Each is leaked once, so that a protocol or filter can be
    /// `Copy`.
    configured: BTreeMap<String, Custom<K>>,
}

impl<K: Kind + ?Sized> Registry<K> {
    const fn new() -> Self {
        Self { readers: BTreeMap::new(), configured: BTreeMap::new() }
    }

    fn add(&mut self, name: &'static str, reader: Reader<K>) -> Result<()> {
        let refuse = |why: &str, remedy: &str| {
            Err(Error::input(format!("a {} cannot be called {}: {why}", K::NOUN, quoted(name)), remedy))
        };
        let is_word = name.starts_with(|first: char| first.is_ascii_uppercase())
            && name.chars().all(|c| c.is_ascii_alphanumeric());
        if !is_word || ["Some", "None"].contains(&name) {
            return refuse("a scenario could not name it", "use letters and digits, with a capital first");
        }
        if K::RESERVED.contains(&name) || self.readers.contains_key(name) {
            return refuse("the name is taken", "choose another, and register each rule once");
        }
        self.readers.insert(name, reader);
        Ok(())
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.readers.keys().copied().collect()
    }
}

fn read<R: Serialize + DeserializeOwned>(
    settings: &mut dyn erased_serde::Deserializer<'_>,
    check: fn(&R) -> Result<(), String>,
) -> Result<(R, String), String> {
    let mut unknown = None;
    let rule: R = serde_ignored::deserialize(settings, |path| unknown = Some(path.to_string())).map_err(|error| {
        format!(
            "{}\ncorrect its settings",
            error.to_string().replace("Unexpected missing field named", "missing field")
        )
    })?;
    let text = write_value(&rule);
    if let Some(field) = unknown {
        let known = outline::open(&text, 0..text.len()).map_or_else(Vec::new, |settings| settings.children);
        let remedy = suggest(&field, known.iter().map(|child| child.key.as_str()));
        return Err(format!("unknown field {}\n{remedy}", quoted(&field)));
    }
    check(&rule).map_err(|cause| format!("{}\ncorrect its settings", cause.replace('\n', " ")))?;
    Ok((rule, text))
}

fn all_names() -> Vec<&'static str> {
    [<dyn AnyPollingRule>::registry().names(), <dyn AnyPushFilter>::registry().names()].concat()
}

pub fn are_registered() -> bool {
    !all_names().is_empty()
}

/// The registered rules that a scenario's text names.
pub fn named_in(text: &str) -> Vec<&'static str> {
    let mut names = all_names();
    names.retain(|name| outline::tokens(text, 0..text.len()).any(|token| text[token] == **name));
    names
}

struct Configured<K: ?Sized> {
    name: &'static str,
    /// The rule in RON, with every setting.
    text: String,
    rule: Box<K>,
}

/// A registered rule with its settings.
pub struct Custom<K: ?Sized + 'static>(&'static Configured<K>);

impl<K: Kind + ?Sized> Custom<K> {
    /// Deserializes the settings of the registered rule `name`. An error is a cause and a remedy on two lines.
    pub(super) fn read(name: &'static str, settings: &mut dyn erased_serde::Deserializer<'_>) -> Result<Self, String> {
        let reader = K::registry().readers[name];
        let panicked =
            |panic: Box<_>| Err(format!("it panicked: {}\nmend the rule", panic_message(&*panic).replace('\n', " ")));
        let read = catch_unwind(AssertUnwindSafe(|| reader(settings))).unwrap_or_else(panicked);
        let (rule, settings) = read.map_err(|error| format!("in the {} `{name}`: {error}", K::NOUN))?;
        let text = format!("{name}{settings}");
        let keep = || Self(Box::leak(Box::new(Configured { name, text: text.clone(), rule })));
        Ok(*K::registry().configured.entry(text.clone()).or_insert_with(keep))
    }

    pub fn name(self) -> &'static str {
        self.0.name
    }

    pub fn text(self) -> &'static str {
        &self.0.text
    }

    /// An error that names the rule. `did` says what the rule did wrong.
    pub fn fault(self, did: impl fmt::Display, remedy: &str) -> Error {
        Error::failure(format!("the {} `{}` {did}", K::NOUN, self.0.name), remedy)
    }

    /// Runs `work` on the rule's `state`, and turns a panic into an error. An empty state starts as a clone of the
    /// settings.
    pub fn call<T>(self, state: &mut Option<Box<K>>, work: impl FnOnce(&mut K) -> T) -> Result<T> {
        let work = || work(state.get_or_insert_with(|| dyn_clone::clone_box(&*self.0.rule)));
        catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
            self.fault(
                format_args!("panicked: {}", panic_message(&*panic)),
                "mend the rule, in the program that registers it",
            )
        })
    }
}

impl<K: ?Sized> Clone for Custom<K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K: ?Sized> Copy for Custom<K> {}

impl<K: ?Sized> PartialEq for Custom<K> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl<K: ?Sized> Eq for Custom<K> {}

impl<K: ?Sized> fmt::Debug for Custom<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.text)
    }
}

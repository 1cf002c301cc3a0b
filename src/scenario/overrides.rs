//! `--set PATH=VALUE`, implemented by splicing the value into the scenario's text. The result goes through the usual
//! parser, so an override accepts and refuses exactly what a file does.

use std::sync::Arc;

use super::parse;
use super::spec::Spec;
use crate::error::{Error, Result};
use crate::limits;
use crate::notation::outline::{self, Child, Container, Span};
use crate::text::{quoted, suggest};

/// Where a value was written.
#[derive(Clone, Debug)]
pub enum Origin {
    Flag { name: String, typed: String },
    File { name: String, text: Arc<str>, steps: Vec<String> },
}

impl Origin {
    pub fn flag(name: &str, path: &str, value: &str) -> Self {
        Self::Flag { name: name.to_owned(), typed: format!("{path}={value}") }
    }

    pub fn is_flag(&self) -> bool {
        matches!(self, Self::Flag { .. })
    }

    pub fn blame(&self, error: Error) -> Error {
        match self {
            Self::Flag { name, typed } => error.pointing(name, typed, 0..typed.len()),
            Self::File { name, text, steps } => error.pointing(name, text, outline::locate(text, steps)),
        }
    }
}

/// An override that has been applied.
#[derive(Clone, Debug)]
pub struct Override {
    path: String,
    /// The path of the same field, with each list entry given by its index.
    pub steps: Vec<String>,
    pub origin: Origin,
}

impl Override {
    /// Whether this override set exactly the field `path`.
    pub fn fixes(&self, path: &str) -> bool {
        self.path == path
    }
}

pub fn apply(text: &str, spec: &Spec, origin: Origin, path: &str, value: &str) -> Result<(String, Spec, Override)> {
    let mut applied = Override { path: path.to_owned(), steps: Vec::new(), origin };
    let mut text = text.to_owned();
    let slot =
        reach(&mut text, &parse::write(spec), path, &mut applied.steps).map_err(|error| applied.origin.blame(error))?;
    let attempt = |value: &str| {
        let text = [&text[..slot.start], value, &text[slot.end..]].concat();
        parse::parse(&text).map(|spec| (text, spec)).map_err(|(error, _)| error)
    };
    let as_string = || attempt(&ron::to_string(value).unwrap_or_default());
    let spliced = match is_one_value(value) {
        false => as_string().map_err(|_| {
            Error::input(format!("{} is not one whole value", quoted(value)), "check its brackets, commas and quotes")
        }),
        // In a field that takes text, `none` is that text. Elsewhere it means no value.
        true if value == "none" => as_string().or_else(|_| attempt(value)),
        // A value may parse bare or as a string. If both fail, show the error for the form that the user seems to have
        // meant.
        true if value.starts_with('"') || value.contains(['(', '[', '{']) => attempt(value),
        true => {
            attempt(value).or_else(|bare| as_string().map_err(|string| if has_unit(value) { string } else { bare }))
        }
    };
    match spliced {
        Ok((text, spec)) => Ok((text, spec, applied)),
        Err(error) => Err(applied.origin.blame(error)),
    }
}

/// Whether a value is a number with a suffix, such as `5ms`. A scenario writes such a value in quotes.
fn has_unit(value: &str) -> bool {
    value.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first)) && value.parse::<f64>().is_err()
}

/// Whether `path` leads to a field, without creating a map key that contains `=`.
pub fn leads_somewhere(text: &str, spec: &Spec, path: &str) -> bool {
    let mut filled = text.to_owned();
    let is_reached = reach(&mut filled, &parse::write(spec), path, &mut Vec::new()).is_ok();
    is_reached && filled.matches('=').count() == text.matches('=').count()
}

/// Whether the text is a single value with balanced brackets, and so cannot spill into other fields.
fn is_one_value(value: &str) -> bool {
    let wrapped = format!("[{value},0]");
    outline::open(&wrapped, 0..wrapped.len())
        .is_some_and(|list| list.children.len() == 2 && list.children[0].value == (1..1 + value.len()))
}

/// Finds the span of the field at `path`, and appends the path's steps to `steps`.
///
/// A part of the path that `text` leaves at its default is first written into `text`. `defaults` is the same scenario
/// with every default written out.
fn reach(text: &mut String, defaults: &str, mut path: &str, steps: &mut Vec<String>) -> Result<Span> {
    let mut value = outline::root(text);
    loop {
        let container = if steps.len() < limits::NESTING { outline::open(text, value.clone()) } else { None };
        let container = container.ok_or_else(|| no_fields(&text[value], path))?;
        let (key, length) = next_step(text, &container, path)?;
        steps.push(key.clone());
        value = match container.children.into_iter().find(|child| child.key == key) {
            Some(child) => child.value,
            None => {
                let (default, depth) = outline::descend(defaults, steps);
                let filler = if depth == steps.len() { &defaults[default.value] } else { "()" };
                let label = if container.bracket == b'{' { ron::to_string(&key).unwrap_or_default() } else { key };
                text.insert_str(container.opening + 1, &format!("{label}: {filler}, "));
                let start = container.opening + 1 + label.len() + 2;
                start..start + filler.len()
            }
        };
        match path.get(length + 1..) {
            Some(rest) => path = rest,
            None => return Ok(value),
        }
    }
}

fn no_fields(value: &str, path: &str) -> Error {
    Error::input(format!("{} has no field {}", quoted(value), quoted(path)), "set the whole value instead")
}

/// The key of the child that `path` begins with, and the length of the part of `path` that names the child.
fn next_step(text: &str, container: &Container, path: &str) -> Result<(String, usize)> {
    // Names may contain dots, so the longest matching name wins.
    let fits = |name: &&str| path.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
    let names: Vec<String> = container.children.iter().map(|child| name_of(text, child)).collect();
    let named = names.iter().map(String::as_str).zip(&container.children).filter(|(name, _)| fits(name));
    if let Some((name, child)) = named.max_by_key(|(name, _)| name.len()) {
        return Ok((child.key.clone(), name.len()));
    }
    let step = path.split('.').next().unwrap_or_default();
    let is_word = step.starts_with(char::is_alphabetic) && step.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    match container.bracket {
        b'{' => Ok((path.to_owned(), path.len())),
        b'[' if container.children.iter().any(|child| child.key == step) => Ok((step.to_owned(), step.len())),
        b'[' => Err(Error::input(
            format!("no entry is named {}", quoted(step)),
            suggest(step, names.iter().map(String::as_str)),
        )),
        _ => match container.children.first() {
            Some(unnamed) if unnamed.key_span.is_none() => Err(no_fields(&text[unnamed.value.clone()], path)),
            _ if is_word => Ok((step.to_owned(), step.len())),
            _ => Err(Error::input(
                format!("{} is not a field name", quoted(step)),
                "write a path such as `overlay.degree`",
            )),
        },
    }
}

/// The name of a list's entry: its `name` field, or else its index.
fn name_of(text: &str, child: &Child) -> String {
    let entry = child.key_span.is_none().then(|| outline::open(text, child.value.clone())).flatten();
    let name = entry.and_then(|entry| entry.children.into_iter().find(|field| field.key == "name"));
    name.map_or_else(|| child.key.clone(), |field| outline::unquote(&text[field.value]))
}

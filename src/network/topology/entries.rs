//! Places and links that have named attributes, as in GML, GraphML and JSON.

use std::collections::BTreeMap;

use super::draft::{Draft, Extent};
use super::quantity::{self, Quantity};
use crate::error::{Error, Result};
use crate::text::{quoted, suggest};

const EARTH_RADIUS_KM: f64 = 6_371.0;

/// A node or an edge as a file gives it. Keys are in lower case.
#[derive(Debug, Default)]
pub struct Entry {
    pub line: Option<usize>,
    pub fields: BTreeMap<String, String>,
}

#[derive(Debug, Default)]
pub struct Entries {
    /// If the list is empty, the places are taken from the ends of the edges.
    pub nodes: Vec<Entry>,
    pub edges: Vec<Entry>,
    /// The default for an edge that does not state its direction.
    pub directed: bool,
    /// Whether an edge may name a node by its position.
    pub numbered: bool,
}

/// Converts a name to snake case, such as `LinkDelay` to `link_delay`, so that its words stay separate.
pub fn key(name: &str) -> String {
    let is_hump = |at: usize, letter: char| letter.is_uppercase() && name[..at].ends_with(char::is_lowercase);
    let pieces = name
        .char_indices()
        .flat_map(|(at, letter)| is_hump(at, letter).then_some('_').into_iter().chain(letter.to_lowercase()));
    pieces.collect()
}

impl Entry {
    pub fn get(&self, keys: &[&str]) -> Option<&str> {
        keys.iter().find_map(|key| self.fields.get(*key)).map(|text| text.trim()).filter(|text| !text.is_empty())
    }

    fn placed(&self, error: Error) -> Error {
        self.line.into_iter().fold(error, Error::on_line)
    }

    /// Latitude and longitude in radians.
    fn position(&self) -> Option<(f64, f64)> {
        let number = |keys: &[&str]| self.get(keys)?.parse::<f64>().ok();
        let latitude = number(&["latitude", "lat", "pos.1"])?;
        let longitude = number(&["longitude", "lon", "lng", "long", "pos.0"])?;
        (latitude.abs() <= 90.0 && longitude.abs() <= 360.0).then(|| (latitude.to_radians(), longitude.to_radians()))
    }

    fn ends(&self) -> [&str; 2] {
        let by_words = || {
            let (from, to) = quantity::ends(self.fields.keys().map(String::as_str))?;
            Some((self.fields.values().nth(from)?.trim(), self.fields.values().nth(to)?.trim()))
        };
        let from = self.get(&["source"]);
        let to = self.get(&["target"]);
        from.zip(to).or_else(by_words).unwrap_or((from.unwrap_or_default(), to.unwrap_or_default())).into()
    }
}

/// Reads the attributes of links, and caches what each attribute's name means.
#[derive(Default)]
pub struct Attributes {
    meanings: BTreeMap<String, Meaning>,
}

#[derive(Clone, Copy)]
struct Meaning {
    quantity: Option<(u8, Quantity)>,
    remedy_for_ignoring: Option<&'static str>,
}

impl Attributes {
    pub fn extent(&mut self, edge: &Entry, draft: &mut Draft<'_>) -> Result<Option<Extent>> {
        let options = draft.options;
        let mut found = Vec::new();
        for (name, text) in &edge.fields {
            let meaning = self.meanings.get(name).copied().unwrap_or_else(|| {
                let quantity = match &options.delay {
                    Some(chosen) => (key(chosen) == *name).then(|| (0, Quantity::chosen(name))),
                    None => Quantity::named(name),
                };
                let meaning = Meaning { quantity, remedy_for_ignoring: quantity::remedy_for_ignoring(name) };
                *self.meanings.entry(name.clone()).or_insert(meaning)
            });
            found.extend(meaning.quantity.map(|(rank, quantity)| (rank, quantity, text.trim())));
            if let Some(remedy) = meaning.remedy_for_ignoring
                && quantity::is_above_zero(text, '.')
            {
                draft.ignore(name, remedy);
            }
        }
        found.sort_by_key(|(rank, ..)| *rank);
        let mut extents = found.into_iter().map(|(_, quantity, text)| draft.extent(quantity, text));
        extents.find_map(Result::transpose).transpose()
    }

    /// Checks that the delay was found in some attribute. Call after the last link.
    pub fn check(&self, draft: &mut Draft<'_>) -> Result<()> {
        let has_quantity = self.meanings.values().any(|meaning| meaning.quantity.is_some());
        if !has_quantity && let Some(chosen) = &draft.options.delay {
            let known = self.meanings.keys().map(String::as_str);
            return Err(Error::input(format!("no link has the attribute {}", quoted(chosen)), suggest(chosen, known)));
        }
        for name in ["weight", "cost", "value", "avg", "mean"]
            .into_iter()
            .filter(|name| !has_quantity && self.meanings.contains_key(*name))
        {
            draft.ignore(name, &format!("if it is the delay, set `delay: \"{name}\"` (--delay {name})"));
        }
        Ok(())
    }
}

impl Entries {
    pub fn add_to(&self, draft: &mut Draft<'_>) -> Result<()> {
        for (at, node) in self.nodes.iter().enumerate() {
            let id = node.get(&["id", "name", "label"]).map_or(at.to_string(), str::to_owned);
            if draft.place(&id)? as usize != at {
                return Err(
                    node.placed(Error::input(format!("two places have the id {}", quoted(&id)), "give each its own"))
                );
            }
            draft.labels.push(node.get(&["label", "name"]).map_or(id, str::to_owned));
        }

        let mut attributes = Attributes::default();
        for edge in &self.edges {
            self.add_link(edge, &mut attributes, draft).map_err(|error| edge.placed(error))?;
        }
        attributes.check(draft)
    }

    fn add_link(&self, edge: &Entry, attributes: &mut Attributes, draft: &mut Draft<'_>) -> Result<()> {
        let [from, to] = edge.ends();
        let from = self.end("source", from, draft)?;
        let to = self.end("target", to, draft)?;
        let position = |place: u32| self.nodes.get(place as usize)?.position();
        let apart = || Some(Extent::Km(great_circle_km(position(from)?, position(to)?)));
        let extent = attributes.extent(edge, draft)?.or_else(apart);
        let directed = edge.get(&["directed"]).map_or(self.directed, |stated| ["true", "1"].contains(&stated));
        draft.link((from, to), extent, directed);
        Ok(())
    }

    fn end(&self, which: &str, id: &str, draft: &mut Draft<'_>) -> Result<u32> {
        if id.is_empty() {
            return Err(Error::input(format!("a link has no {which}"), "give each link a `source` and a `target`"));
        }
        if self.nodes.is_empty() {
            return draft.place(id);
        }
        let by_position = || id.parse().ok().filter(|&at| self.numbered && at < self.nodes.len());
        draft.ids.get_index_of(id).or_else(by_position).map(|at| at as u32).ok_or_else(|| {
            Error::input(
                format!("a link's {which} is {}, which is no place", quoted(id)),
                "add the place, or remove the link",
            )
        })
    }
}

fn great_circle_km(a: (f64, f64), b: (f64, f64)) -> f64 {
    let haversine = ((b.0 - a.0) / 2.0).sin().powi(2) + a.0.cos() * b.0.cos() * ((b.1 - a.1) / 2.0).sin().powi(2);
    2.0 * EARTH_RADIUS_KM * haversine.sqrt().min(1.0).asin()
}

//! Networks from files. `docs/inputs.md` gives the rules.

mod draft;
mod edges;
mod entries;
mod gml;
mod graphml;
mod json;
mod matrix;
mod networkx;
mod quantity;
mod rows;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use petgraph::unionfind::UnionFind;
use serde::{Deserialize, Serialize};

use self::draft::Draft;
use self::rows::Sample;
use super::Graph;
use crate::decode::{self, Decoded};
use crate::error::{Error, Result};
use crate::notation::Delay;
use crate::sorting::Arrange;
use crate::text::{quoted, suggest};
use crate::units::Time;
use crate::warning::Warning;
use crate::{formats, limits};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[doc(hidden)]
pub struct Options {
    pub path: String,
    /// The column or attribute that gives the delay.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay: Option<String>,
    /// The unit of a delay that states none; `ms` by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// Whether the file's delays are round trips. By default, only a matrix's delays are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub round_trip: Option<bool>,
    /// The delay of a link with neither a delay nor a length; by default, the median of the other links.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback: Option<Delay>,
}

#[derive(Clone, Debug)]
pub struct Topology {
    pub format: &'static str,
    /// The unique name of each place. A repeated label has `#` and its id appended.
    pub places: Vec<String>,
    /// The id of each place. Empty if the ids are the names.
    ids: Vec<String>,
    /// One-way delays, with both directions of each link.
    pub delays: BTreeMap<(u32, u32), Time>,
    matrix: bool,
    /// The number of edges as written in the file.
    pub records: usize,
    /// The numbers of edges whose delay comes from the file, from the edge's length, and from the fallback.
    pub origins: [usize; 3],
    pub warnings: Vec<Warning>,
}

/// Whether the file looks like a topology and not a trace.
pub fn recognise(path: &Path) -> bool {
    let Ok(Decoded { head, .. }) = decode::open(path, limits::TRACE_BYTES, None) else { return false };
    let text = String::from_utf8_lossy(&head);
    if formats::of_topology(&text).is_some() || gml::recognise(&text) {
        return true;
    }
    if formats::is_markup(&text) {
        return text.contains("<graph") || !text.contains("</");
    }
    if is_json(&text) {
        return json::recognise(&text);
    }
    if formats::of_trace(&text).is_some() {
        return false;
    }
    let by_name = path
        .extension()
        .is_some_and(|extension| ["intra", "edges", "edgelist"].iter().any(|known| extension == *known));
    by_name
        || Sample::new(&head).is_ok_and(|sample| {
            networkx::form(path, &text, &sample).is_some()
                || matrix::is_unnamed(&sample.rows, sample.is_whole)
                || matrix::named(&sample.rows) == Some(true)
                || edges::recognise(&sample.rows)
        })
}

fn is_json(head: &str) -> bool {
    let text = head.trim_start();
    text.starts_with('{') || text.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['[', '{']))
}

/// Reading a topology takes about this many times the size of its file.
const PARSING_FACTOR: u64 = 10;

/// Reads a topology in any of the known formats.
pub fn read(path: &Path, options: &Options) -> Result<Topology> {
    let decoded = decode::open(path, limits::TOPOLOGY_BYTES, None)?;
    let read = || {
        let bytes =
            if decoded.is_packed { unpacked_bytes(path)? } else { path.metadata().map_or(0, |file| file.len()) };
        decode::ensure_memory(bytes as usize, PARSING_FACTOR, "use a smaller topology")?;
        let mut draft = Draft::new(options)?;
        if let Some(guess) = decoded.guessed {
            draft.warnings.insert(Warning::new(
                format!("the file is not UTF-8, and is read as {guess}"),
                "if names look wrong, save it as UTF-8",
            ));
        }
        fill(path, decoded, &mut draft)?;
        draft.finish()
    };
    let mut topology = read().map_err(|error| error.in_file(path))?;
    topology.warnings = topology.warnings.into_iter().map(|warning| warning.about(path.display())).collect();
    Ok(topology)
}

fn unpacked_bytes(path: &Path) -> Result<u64> {
    let mut text = decode::open(path, limits::TOPOLOGY_BYTES, None)?.text;
    std::io::copy(&mut text, &mut std::io::sink()).map_err(|error| decode::unreadable(&error))
}

fn fill(path: &Path, Decoded { head, mut text, .. }: Decoded, draft: &mut Draft<'_>) -> Result<()> {
    let start = String::from_utf8_lossy(&head);
    let mut whole = || {
        let mut bytes = Vec::new();
        text.read_to_end(&mut bytes).map_err(|error| decode::unreadable(&error))?;
        Ok::<_, Error>(String::from_utf8_lossy(&bytes).into_owned())
    };
    if let Some(refusal) = formats::of_topology(&start) {
        Err(refusal)
    } else if formats::is_markup(&start) {
        draft.format = "GraphML";
        graphml::parse(&whole()?)?.add_to(draft)
    } else if is_json(&start) {
        json::read(&whole()?, draft)
    } else if gml::recognise(&start) {
        gml::read(&whole()?, draft)
    } else {
        let sample = Sample::new(&head)?;
        let is_named =
            || matrix::named(&sample.rows).is_some_and(|same_names| same_names || edges::are_not_links(&sample.rows));
        match networkx::form(path, &start, &sample) {
            Some(form) => networkx::read(form, &sample, text, draft),
            None if draft.options.delay.is_none()
                && (matrix::is_unnamed(&sample.rows, sample.is_whole) || is_named()) =>
            {
                matrix::read(&sample, text, draft)
            }
            None => edges::read(&sample, text, draft),
        }
    }
}

impl Topology {
    pub fn graph(&self) -> Graph {
        let links = self.delays.iter().map(|(&(from, to), &delay)| (from, to, delay));
        Graph::one_way(self.places.len(), links, self.matrix)
    }

    /// The connected components, largest first.
    pub fn components(&self) -> Vec<Vec<u32>> {
        let mut sets = UnionFind::new(self.places.len());
        let mut components = BTreeMap::<u32, Vec<u32>>::new();
        for &(from, to) in self.delays.keys() {
            sets.union(from, to);
        }
        (0..).zip(sets.into_labeling()).for_each(|(place, set)| components.entry(set).or_default().push(place));
        let mut components: Vec<Vec<u32>> = components.into_values().collect();
        components.arrange_by_key(|places| (std::cmp::Reverse(places.len()), places[0]));
        components
    }

    /// The place with this name or id, or else the only one whose name contains it.
    pub fn find(&self, name: &str) -> Result<u32> {
        let lower = name.to_lowercase();
        let containing: Vec<&str> =
            self.places.iter().filter(|place| place.to_lowercase().contains(&lower)).map(String::as_str).collect();
        let wanted = if let [only] = containing[..] { only } else { name };
        let exact =
            self.places.iter().position(|place| place == name).or_else(|| self.ids.iter().position(|id| id == name));
        exact
            .or_else(|| self.places.iter().position(|place| place.eq_ignore_ascii_case(wanted)))
            .map(|at| at as u32)
            .ok_or_else(|| match containing.len() {
                0 => Error::input(
                    format!("unknown place {}", quoted(name)),
                    suggest(name, self.places.iter().map(String::as_str)),
                ),
                count => {
                    Error::input(format!("{} could be any of {count} places", quoted(name)), suggest("", containing))
                }
            })
    }
}

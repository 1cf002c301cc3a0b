//! Networks from files. `docs/inputs.md` gives the rules.

mod documents;
mod gml;
mod tables;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use petgraph::unionfind::UnionFind;
use serde::{Deserialize, Serialize};

use super::Graph;
use crate::error::{Error, Result};
use crate::notation::Delay;
use crate::text::{counted, quoted, suggest};
use crate::units::{Time, Value};
use crate::{decode, limits};

/// Light in fibre covers a kilometre in 5 microseconds.
const SECONDS_PER_KM: f64 = 5e-6;
const EARTH_RADIUS_KM: f64 = 6_371.0;
/// The delay of a link that has none, in a file in which none has.
const LAST_RESORT: Time = Time::from_millis(5);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    pub path: String,
    /// Of delays that give none; `ms` by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// Whether the file's delays are there and back; by default, only a matrix's are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub round_trip: Option<bool>,
    /// For links with neither a delay nor a length; by default, the median of the others.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback: Option<Delay>,
}

/// A node or an edge as a file gives it, with keys in lower case.
#[derive(Debug, Default)]
struct Entry {
    line: Option<usize>,
    fields: BTreeMap<String, String>,
}

/// What every format is first read into.
#[derive(Debug, Default)]
struct Draft {
    format: &'static str,
    nodes: Vec<Entry>,
    edges: Vec<Entry>,
    directed: bool,
    /// Whether the delays are measured end to end, so that no message takes a detour.
    matrix: bool,
}

#[derive(Clone, Debug)]
pub struct Topology {
    pub format: &'static str,
    /// Distinct: a repeated label has `#` and its id added.
    pub places: Vec<String>,
    ids: Vec<String>,
    /// One-way delays, with both directions of each link.
    pub delays: BTreeMap<(u32, u32), Time>,
    matrix: bool,
    /// The edges as written.
    pub records: usize,
    /// How many of them have a delay from the file, from their length, and from the fallback.
    pub origins: [usize; 3],
    pub warnings: Vec<String>,
}

impl Entry {
    fn get(&self, keys: &[&str]) -> Option<&str> {
        keys.iter().find_map(|key| self.fields.get(*key)).map(|text| text.trim()).filter(|text| !text.is_empty())
    }

    fn number(&self, keys: &[&str]) -> Option<f64> {
        self.get(keys)?.parse().ok().filter(|number: &f64| number.is_finite())
    }

    fn error(&self, cause: String, remedy: &str) -> Error {
        self.line.into_iter().fold(Error::input(cause, remedy), Error::on_line)
    }

    /// Latitude and longitude in radians.
    fn position(&self) -> Option<(f64, f64)> {
        let (latitude, longitude) =
            (self.number(&["latitude", "lat", "pos.1"])?, self.number(&["longitude", "lon", "lng", "long", "pos.0"])?);
        (latitude.abs() <= 90.0 && longitude.abs() <= 360.0).then(|| (latitude.to_radians(), longitude.to_radians()))
    }

    fn delay(&self, unit: &str) -> Result<Option<Time>> {
        let Some((key, text)) = ["latency", "delay", "latency_ms", "delay_ms", "rtt"]
            .iter()
            .find_map(|key| Some((*key, self.get(&[key])?)))
        else {
            return Ok(None);
        };
        let unit = Time::parse(&format!("1{}", if key.ends_with("_ms") { "ms" } else { unit }))
            .map_err(|_| Error::input(format!("{} is not a unit of time", quoted(unit)), "use ns, us, ms or s"))?;
        let delay = text
            .parse::<Value>()
            .ok()
            .map(|count| unit.times(count))
            .or_else(|| Time::parse(&text.replace(' ', "")).ok());
        let delay = delay.filter(|delay| (Time::ZERO..=Time::LONGEST).contains(delay));
        let delay = delay.ok_or_else(|| {
            self.error(
                format!("{} is not a delay", quoted(text)),
                "write a number of zero or more, or one such as \"5 ms\"",
            )
        })?;
        Ok(Some(if key == "rtt" { Time(delay.0 / 2) } else { delay }))
    }
}

fn great_circle_km(a: (f64, f64), b: (f64, f64)) -> f64 {
    let haversine = ((b.0 - a.0) / 2.0).sin().powi(2) + a.0.cos() * b.0.cos() * ((b.1 - a.1) / 2.0).sin().powi(2);
    2.0 * EARTH_RADIUS_KM * haversine.sqrt().min(1.0).asin()
}

/// Whether the file looks like a topology and not a trace.
pub fn recognise(path: &Path) -> bool {
    decode::open(path, limits::TRACE_BYTES, None).is_ok_and(|decoded| {
        let head = String::from_utf8_lossy(&decoded.head);
        gml::recognise(&head) || documents::recognise(&head) || tables::recognise(path, &decoded.head)
    })
}

pub fn read(path: &Path, options: &Options) -> Result<Topology> {
    let mut bytes = Vec::new();
    let read = decode::open(path, limits::TOPOLOGY_BYTES, None)?
        .text
        .read_to_end(&mut bytes)
        .map_err(|error| decode::unreadable(&error));
    let text = String::from_utf8_lossy(&bytes);
    let draft = read.and_then(|_| match text.trim_start().chars().next() {
        Some('<') => documents::graphml(&text),
        Some('{') => documents::node_link(&text),
        _ if gml::recognise(&text) => gml::parse(&text),
        _ => tables::parse(&bytes),
    });
    let mut topology = draft.and_then(|draft| Topology::new(&draft, options)).map_err(|error| error.in_file(path))?;
    topology.warnings.iter_mut().for_each(|warning| *warning = format!("{}: {warning}", path.display()));
    Ok(topology)
}

impl Topology {
    fn new(draft: &Draft, options: &Options) -> Result<Self> {
        if draft.nodes.is_empty() || draft.nodes.len() as u64 > limits::PLACES {
            return Err(Error::input(
                format!("the file has {}", counted(draft.nodes.len(), "place")),
                "give GML, GraphML, node-link JSON, an edge list or a matrix, with up to a million",
            ));
        }
        let ids: Vec<String> = draft
            .nodes
            .iter()
            .enumerate()
            .map(|(at, node)| node.get(&["id", "name", "label"]).map_or(at.to_string(), str::to_owned))
            .collect();
        let mut index = BTreeMap::new();
        if let Some(twice) = (0..ids.len()).find(|&at| index.insert(&*ids[at], at as u32).is_some()) {
            return Err(draft.nodes[twice]
                .error(format!("two places have the id {}", quoted(&ids[twice])), "give each its own"));
        }
        let (mut links, mut origins, mut warnings) = (Vec::new(), [0; 3], Vec::new());
        let halved = options.round_trip.unwrap_or(draft.matrix);
        for edge in &draft.edges {
            let end = |key| {
                let id = edge.get(&[key]).unwrap_or_default();
                let by_position =
                    || id.parse().ok().filter(|&at| draft.format == documents::NODE_LINK && at < ids.len() as u32);
                index.get(id).copied().or_else(by_position).ok_or_else(|| {
                    edge.error(
                        format!("a link's {key} is {}, which is no place", quoted(id)),
                        "add the place, or remove the link",
                    )
                })
            };
            let (from, to) = (end("source")?, end("target")?);
            let stated = edge
                .delay(options.unit.as_deref().unwrap_or("ms"))?
                .map(|delay| Time(delay.0 / if halved { 2 } else { 1 }));
            let apart =
                || Some(great_circle_km(draft.nodes[from as usize].position()?, draft.nodes[to as usize].position()?));
            let km =
                edge.number(&["dist", "distance", "length", "km"]).filter(|km| (0.0..1e9).contains(km)).or_else(apart);
            if from != to {
                origins[if stated.is_some() { 0 } else { 1 + usize::from(km.is_none()) }] += 1;
                links.push((from, to, stated.or(km.map(|km| Time::from_secs_f64(km * SECONDS_PER_KM)))));
            }
        }
        let mut known: Vec<Time> = links.iter().filter_map(|link| link.2).collect();
        known.sort_unstable();
        let fallback =
            options.fallback.map(|delay| delay.0).or(known.get(known.len() / 2).copied()).unwrap_or(LAST_RESORT);
        if origins[2] > 0 && options.fallback.is_none() {
            warnings.push(format!("the fallback of {fallback} is used for {} with no delay, length or coordinates; set `fallback` (--fallback)", counted(origins[2], "link")));
        }
        if draft.matrix && options.round_trip.is_none() {
            warnings.push("the matrix is taken as round-trip times, and halved; confirm or change that with `round_trip` (--round-trip)".to_owned());
        }
        let delays =
            both_ways(links.into_iter().map(|(from, to, delay)| (from, to, delay.unwrap_or(fallback))), draft.directed);
        Ok(Self {
            format: draft.format,
            places: names(&draft.nodes, &ids),
            ids,
            delays,
            matrix: draft.matrix,
            records: draft.edges.len(),
            origins,
            warnings,
        })
    }

    pub fn graph(&self) -> Graph {
        let links = self.delays.iter().map(|(&(from, to), &delay)| (from, to, delay));
        Graph::one_way(self.places.len(), links, self.matrix)
    }

    /// The places that can reach each other, largest set first.
    pub fn components(&self) -> Vec<Vec<u32>> {
        let (mut sets, mut components) = (UnionFind::new(self.places.len()), BTreeMap::<u32, Vec<u32>>::new());
        for &(from, to) in self.delays.keys() {
            sets.union(from, to);
        }
        (0..).zip(sets.into_labeling()).for_each(|(place, set)| components.entry(set).or_default().push(place));
        let mut components: Vec<Vec<u32>> = components.into_values().collect();
        components.sort_by_key(|places| (std::cmp::Reverse(places.len()), places[0]));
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

/// The fastest of parallel links counts, and a direction that is not given is like the one that is.
fn both_ways(links: impl Iterator<Item = (u32, u32, Time)>, directed: bool) -> BTreeMap<(u32, u32), Time> {
    let mut delays = BTreeMap::new();
    for (from, to, delay) in links {
        let least = delays.entry(if directed { (from, to) } else { (from.min(to), from.max(to)) }).or_insert(delay);
        *least = delay.min(*least);
    }
    for ((from, to), delay) in delays.clone() {
        delays.entry((to, from)).or_insert(delay);
    }
    delays
}

fn names(nodes: &[Entry], ids: &[String]) -> Vec<String> {
    let labels: Vec<&str> =
        nodes.iter().zip(ids).map(|(node, id)| node.get(&["label", "name"]).unwrap_or(id)).collect();
    let mut counts = BTreeMap::new();
    labels.iter().for_each(|label| *counts.entry(*label).or_insert(0) += 1);
    labels
        .iter()
        .zip(ids)
        .map(|(label, id)| if counts[label] > 1 { format!("{label}#{id}") } else { (*label).to_owned() })
        .collect()
}

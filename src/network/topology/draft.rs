//! A topology under construction. Every file format adds its links to a draft.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::quantity::{self, Quantity};
use super::rows::essence;
use super::{Options, Topology};
use crate::error::{Error, Result};
use crate::limits;
use crate::tabular::numbers::{is_missing, parse as parse_number};
use crate::text::{counted, grouped, quoted};
use crate::units::Time;
use crate::warning::Warning;

/// Light in fibre covers a kilometre in 5 microseconds.
const SECONDS_PER_KM: f64 = 5e-6;
/// The fallback delay, if no link in the file has a delay.
const LAST_RESORT: Time = Time::from_millis(5);
/// A placeholder for the fallback delay, which is known only after the last link.
const UNKNOWN: Time = Time(-1);

/// A link's delay, or its length.
#[derive(Clone, Copy, Debug)]
pub enum Extent {
    Delay(Time),
    Km(f64),
}

pub struct Draft<'a> {
    pub options: &'a Options,
    pub format: &'static str,
    /// Whether the delays are measured end to end, as in a matrix. Messages then never take a detour.
    pub matrix: bool,
    /// The unit of a delay that states none, unless the options give a unit.
    pub unit: Time,
    pub decimal_mark: char,
    pub ids: IndexSet<String>,
    /// The display name of each place. Empty if the places have only ids.
    pub labels: Vec<String>,
    pub warnings: BTreeSet<Warning>,
    stated_unit: Option<Time>,
    links: Vec<((u32, u32), Time)>,
    /// The reverse direction of each undirected link.
    returns: Vec<((u32, u32), Time)>,
    records: usize,
    origins: [usize; 3],
    has_plain_delays: bool,
}

impl<'a> Draft<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        let unit = |unit: &String| {
            Time::parse(&format!("1{unit}"))
                .map_err(|_| Error::input(format!("{} is not a unit of time", quoted(unit)), "use ns, us, ms or s"))
        };
        Ok(Self {
            options,
            format: "",
            matrix: false,
            unit: Time::from_millis(1),
            decimal_mark: '.',
            ids: IndexSet::new(),
            labels: Vec::new(),
            warnings: BTreeSet::new(),
            stated_unit: options.unit.as_ref().map(unit).transpose()?,
            links: Vec::new(),
            returns: Vec::new(),
            records: 0,
            origins: [0; 3],
            has_plain_delays: false,
        })
    }

    /// The number of the place with this id, which is added if it is new.
    pub fn place(&mut self, id: &str) -> Result<u32> {
        let at = self.ids.get_index_of(id).unwrap_or_else(|| self.ids.insert_full(id.to_owned()).0);
        if id.is_empty() {
            return Err(Error::input("a place has no name", "name it, or remove it"));
        }
        if at as u64 >= limits::PLACES {
            return Err(Error::input(
                format!("the file has more than {} places", grouped(limits::PLACES)),
                "use a part of the network",
            ));
        }
        Ok(at as u32)
    }

    pub fn extent(&mut self, quantity: Quantity, text: &str) -> Result<Option<Extent>> {
        if is_missing(text) {
            return Ok(None);
        }
        let mark = self.decimal_mark;
        let count = if text.contains('%') { None } else { parse_number(text, mark) };
        let km = |km: f64| (0.0..1e9).contains(&km).then_some(Extent::Km(km));
        let (unit, round_trip) = match (quantity, count) {
            (Quantity::Length { km_per_unit }, Some(count)) => return Ok(km(count.to_f64() * km_per_unit)),
            (Quantity::Length { .. }, None) => return Ok(quantity::length_with_unit(text, mark).and_then(km)),
            (Quantity::Delay { unit, round_trip }, _) => (unit.or(self.stated_unit).unwrap_or(self.unit), round_trip),
        };
        if let Some(length) = count.is_none().then(|| quantity::length_with_unit(text, mark)).flatten() {
            return Ok(km(length));
        }
        let delay = count.map(|count| unit.times(count)).or_else(|| Time::parse(&text.replace(mark, ".")).ok());
        let delay = delay.filter(|delay| (Time::ZERO..=Time::LONGEST).contains(delay)).ok_or_else(|| {
            Error::input(
                format!("{} is not a delay", quoted(text)),
                "write a number of zero or more, or one such as \"5 ms\"; leave a gap empty",
            )
        })?;
        self.has_plain_delays |= !round_trip;
        let halved = round_trip || self.options.round_trip.unwrap_or(self.matrix);
        Ok(Some(Extent::Delay(Time(delay.0 / if halved { 2 } else { 1 }))))
    }

    pub fn link(&mut self, (from, to): (u32, u32), extent: Option<Extent>, directed: bool) {
        self.records += 1;
        let (origin, delay) = match extent {
            _ if from == to => return,
            Some(Extent::Delay(delay)) => (0, delay),
            Some(Extent::Km(km)) => (1, Time::from_secs_f64(km * SECONDS_PER_KM)),
            None => (2, UNKNOWN),
        };
        self.origins[origin] += 1;
        self.links.push(((from, to), delay));
        self.returns.extend((!directed).then_some(((to, from), delay)));
    }

    pub fn ignore(&mut self, name: &str, remedy: &str) {
        self.warnings.insert(Warning::new(format!("the links' {} is ignored", quoted(name)), remedy));
    }

    fn fallback(&mut self) -> Time {
        if let Some(stated) = self.options.fallback {
            return stated.0;
        }
        let mut known: Vec<Time> = self.links.iter().map(|link| link.1).filter(|&delay| delay != UNKNOWN).collect();
        let middle = known.len() / 2;
        let fallback = if known.is_empty() { LAST_RESORT } else { *known.select_nth_unstable(middle).1 };
        let links = counted(self.origins[2], "link");
        self.warnings.insert(Warning::new(
            format!("the fallback of {fallback} is used for {links} with no delay, length or coordinates"),
            "set `fallback` (--fallback)",
        ));
        fallback
    }

    pub fn finish(mut self) -> Result<Topology> {
        // A single place without links is allowed, since Shadow's smallest network is one place with a loop.
        if self.ids.is_empty() || (self.links.is_empty() && self.ids.len() > 1) {
            return Err(Error::input(
                format!("the file has {} and no links", counted(self.ids.len(), "place")),
                "give GML, GraphML, a graph in JSON, an edge list or a matrix",
            ));
        }
        if self.origins[2] > 0 {
            let fallback = self.fallback();
            self.links
                .iter_mut()
                .chain(&mut self.returns)
                .filter(|link| link.1 == UNKNOWN)
                .for_each(|link| link.1 = fallback);
        }
        if self.matrix && self.has_plain_delays && self.options.round_trip.is_none() {
            let finding = "the matrix is taken as round-trip times, and halved";
            self.warnings.insert(Warning::new(finding, "confirm or change that with `round_trip` (--round-trip)"));
        }
        if self.labels.is_empty()
            && let Some([one, other]) = two_spellings(&self.ids)
        {
            let finding = format!("{} and {} are taken as two places", quoted(one), quoted(other));
            self.warnings.insert(Warning::new(finding, "if they are one, spell them alike"));
        }
        let ids: Vec<String> = self.ids.into_iter().collect();
        let (places, ids) = if self.labels.is_empty() { (ids, Vec::new()) } else { (names(&self.labels, &ids), ids) };
        self.links.extend(self.returns);
        Ok(Topology {
            format: self.format,
            places,
            ids,
            delays: both_ways(self.links),
            matrix: self.matrix,
            records: self.records,
            origins: self.origins,
            warnings: self.warnings.into_iter().collect(),
        })
    }
}

/// Two names that differ only in case, spaces or punctuation. Punctuation between digits matters, as in an address.
fn two_spellings(names: &IndexSet<String>) -> Option<[&String; 2]> {
    let mut seen = FxHashMap::default();
    let key =
        |name: &str| if name.contains(|c: char| c.is_ascii_digit()) { name.to_lowercase() } else { essence(name) };
    names.iter().find_map(|name| Some([seen.insert(key(name), name)?, name]))
}

/// Keeps the fastest of parallel links, and gives a missing direction the delay of the opposite direction.
fn both_ways(mut links: Vec<((u32, u32), Time)>) -> BTreeMap<(u32, u32), Time> {
    links.sort_unstable();
    links.dedup_by_key(|link| link.0);
    let given = links.len();
    links.reserve_exact(given);
    for at in 0..given {
        let ((from, to), delay) = links[at];
        if links[..given].binary_search_by_key(&(to, from), |link| link.0).is_err() {
            links.push(((to, from), delay));
        }
    }
    links.into_iter().collect()
}

fn names(labels: &[String], ids: &[String]) -> Vec<String> {
    let mut counts = BTreeMap::new();
    labels.iter().for_each(|label| *counts.entry(label).or_insert(0) += 1);
    let name =
        |(label, id): (&String, &String)| if counts[label] > 1 { format!("{label}#{id}") } else { label.clone() };
    labels.iter().zip(ids).map(name).collect()
}

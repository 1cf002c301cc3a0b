//! A goal: an objective to minimize or maximize, and requirements that must hold. Both use keys of the report.

mod key;
mod validation;
mod warnings;

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use serde_json::Value as Json;

pub use self::key::Key;
use self::validation::{has, refusal};
use crate::error::Result;
use crate::measure::kinds::Unit;
use crate::measure::report::Report;
use crate::scenario::World;
use crate::text::{printable, quoted, shell_word};

/// A value may exceed its bound by this relative error, which allows for rounding in float sums.
const ROUNDING: f64 = 1e-12;

/// The values of a goal's keys in one run. A key that has no value is left out.
pub type Measures = BTreeMap<String, f64>;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Goal {
    pub objective: Option<Objective>,
    pub requirements: Vec<Requirement>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Objective {
    pub key: Key,
    pub maximize: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Requirement {
    pub key: Key,
    pub at_least: bool,
    pub bound: f64,
}

impl Serialize for Key {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.name.serialize(serializer)
    }
}

/// `value` as a cost, where less is better. A missing value is the worst.
fn as_cost(value: Option<f64>, more_is_better: bool) -> f64 {
    value.map_or(f64::INFINITY, |value| if more_is_better { -value } else { value })
}

impl Objective {
    pub fn cost(&self, value: Option<f64>) -> f64 {
        as_cost(value, self.maximize)
    }
}

impl Requirement {
    /// Reads `KEY<=X` or `KEY>=X`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let Some((at, sign)) = ["<=", ">="].into_iter().filter_map(|sign| Some((text.rfind(sign)?, sign))).max() else {
            return Err("write KEY<=X or KEY>=X, in quotes for the shell, such as 'latency_ms.p99<=50'".to_owned());
        };
        let key = Key::new(&text[..at]);
        let number = text[at + sign.len()..].trim();
        let number = if key.kind.unit == Unit::Percent { number.strip_suffix('%').unwrap_or(number) } else { number };
        match number.replace('_', "").parse::<f64>() {
            Ok(bound) if bound.is_finite() => Ok(Self { key, at_least: sign == ">=", bound }),
            _ => Err(format!(
                "{} is not a plain number; write one in the key's own unit, such as 50 or 1.5e6",
                quoted(number)
            )),
        }
    }

    pub fn cost(&self, value: Option<f64>) -> f64 {
        as_cost(value, self.at_least)
    }

    /// How far `value` misses the bound, as a share of the bound. For a fidelity, as a share of the loss that the bound
    /// allows. Zero if the requirement holds.
    pub fn shortfall(&self, value: Option<f64>) -> f64 {
        let excess = self.cost(value) - self.cost(Some(self.bound));
        let scale = if self.key.is_fidelity() { 100.0 - self.bound } else { self.bound }.abs();
        if excess <= ROUNDING * self.bound.abs() { 0.0 } else { excess / if scale > 0.0 { scale } else { 1.0 } }
    }

    pub fn is_met(&self, measures: &Measures) -> bool {
        self.shortfall(measures.get(&self.key.name).copied()) == 0.0
    }
}

impl fmt::Display for Objective {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} {}", if self.maximize { "greatest" } else { "least" }, printable(&self.key.name))
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", printable(&self.key.name), if self.at_least { ">=" } else { "<=" }, self.bound)
    }
}

impl Goal {
    /// The goal's distinct keys. The objective's key comes first.
    pub fn keys(&self) -> Vec<&Key> {
        let mut keys = Vec::<&Key>::new();
        for key in self.objective.iter().map(|one| &one.key).chain(self.requirements.iter().map(|one| &one.key)) {
            if keys.iter().all(|known| known.name != key.name) {
                keys.push(key);
            }
        }
        keys
    }

    pub fn is_empty(&self) -> bool {
        self.objective.is_none() && self.requirements.is_empty()
    }

    /// Refuses a key that the report on `world` will not have.
    pub fn check(&self, world: &World) -> Result<()> {
        self.keys().into_iter().find(|key| !has(key, world)).map_or(Ok(()), |key| Err(refusal(key, world)))
    }

    /// For each key, whether the report on `world` will have it.
    pub fn keys_known_in(&self, world: &World) -> Vec<bool> {
        self.keys().into_iter().map(|key| has(key, world)).collect()
    }

    /// Refuses a key that none of several worlds has. `known` holds [`Goal::keys_known_in`] for each world. The error
    /// explains the refusal for the `first` world.
    pub fn check_across(&self, known: &[Vec<bool>], first: impl FnOnce() -> Result<World>) -> Result<()> {
        let keys = self.keys();
        match (0..keys.len()).find(|&key| known.iter().all(|has| !has[key])) {
            Some(unknown) => Err(refusal(keys[unknown], &first()?)),
            None => Ok(()),
        }
    }

    pub fn measure(&self, report: &Report) -> Measures {
        self.keys().into_iter().filter_map(|key| Some((key.name.clone(), key.value(report)?))).collect()
    }

    /// The same as [`Goal::measure`], for a report given as JSON.
    pub fn read(&self, report: &Json) -> Measures {
        self.keys().into_iter().filter_map(|key| Some((key.name.clone(), key.read(report)?))).collect()
    }

    /// The sum of the requirements' shortfalls. Zero if all hold.
    pub fn shortfall(&self, measures: &Measures) -> f64 {
        self.requirements.iter().fold(0.0, |sum, one| sum + one.shortfall(measures.get(&one.key.name).copied()))
    }

    /// The requirements in words, such as `a <= 1 and b >= 2`.
    pub fn conditions(&self) -> String {
        self.requirements.iter().map(Requirement::to_string).collect::<Vec<_>>().join(" and ")
    }

    /// The command-line options for this goal, quoted for a shell. Each option starts with a space.
    pub fn flags(&self) -> String {
        let objective = self.objective.iter().map(|Objective { key, maximize }| {
            format!(" --{}imize {}", if *maximize { "max" } else { "min" }, shell_word(&key.name))
        });
        let requirements = self.requirements.iter().map(|Requirement { key, at_least, bound }| {
            format!(" --require {}", shell_word(&format!("{}{}={bound}", key.name, if *at_least { '>' } else { '<' })))
        });
        objective.chain(requirements).collect()
    }
}

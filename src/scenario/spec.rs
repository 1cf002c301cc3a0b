//! The fields of a scenario file and their defaults. `docs/scenarios.md` describes them for users.

use serde::{Deserialize, Serialize};

use super::literals::{
    Count, Degree, Delay, Fraction, NonNegative, Number, Pairs, Period, Positive, Raw, Whole, Within,
};
use crate::measure::report::FORMAT;
use crate::protocol::Filter;
use crate::protocol::overlay::Preference;
use crate::units::{Time, Value};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Scenario", default, deny_unknown_fields)]
pub struct Spec {
    pub format: Whole,
    pub seed: Whole,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration: Option<Period>,
    pub rate: Positive,
    pub sources: Vec<Source>,
    pub network: Network,
    pub cost: Cost,
    pub repositories: Vec<Repository>,
    pub overlay: Overlay,
    pub filter: Filter,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Sweep>,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            format: Whole(FORMAT.into()),
            seed: Whole(1),
            duration: None,
            rate: Positive(Value::ONE),
            sources: Vec::new(),
            network: Network::Fixed(Delay::default()),
            cost: Cost::default(),
            repositories: Vec::new(),
            overlay: Overlay::Lela(Lela::default()),
            filter: Filter::default(),
            sweep: None,
        }
    }
}

impl Spec {
    /// Every file that the scenario names.
    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut String> {
        self.sources.iter_mut().filter_map(|source| match &mut source.items {
            Items::File(file) => Some(&mut file.path),
            _ => None,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {
    pub name: String,
    pub items: Items,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<Count>,
    #[serde(default, skip_serializing_if = "Cost::is_unset")]
    pub cost: Cost,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Items {
    File(TraceFile),
    Inline(Pairs<Vec<(Number, Number)>>),
    Stocks(Stocks),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TraceFile {
    pub path: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stocks {
    pub count: Count,
    pub changes_per_second: Positive,
    pub step: Positive,
}

impl Default for Stocks {
    fn default() -> Self {
        Self { count: Count(100), changes_per_second: Positive(Value::new(22, 2)), step: Positive(Value::new(1, 2)) }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Network {
    Fixed(Delay),
    Routers(Routers),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Routers {
    pub count: Whole,
    pub mean: Delay,
    pub min: Delay,
    pub extra_links: Fraction,
}

impl Default for Routers {
    fn default() -> Self {
        let millis = |millis| Delay(Time::from_millis(millis));
        Self { count: Whole(600), mean: millis(15), min: millis(2), extra_links: Fraction(Value::new(3, 1)) }
    }
}

/// A cost that a node leaves out is the scenario's, and one that the scenario leaves out is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Cost {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<Delay>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub send: Option<Delay>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub poll: Option<Delay>,
}

impl Cost {
    fn is_unset(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Repository {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count: Option<Count>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wants: Option<Wants>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parent: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<Count>,
    #[serde(default, skip_serializing_if = "Cost::is_unset")]
    pub cost: Cost,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Wants {
    All(Within),
    Items(Pairs<Within>),
    Mix(Mix),
    Clients(Vec<Wants>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mix {
    pub share: Fraction,
    pub stringent: Fraction,
}

impl Default for Mix {
    fn default() -> Self {
        Self { share: Fraction(Value::new(5, 1)), stringent: Fraction(Value::ONE) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Overlay {
    Lela(Lela),
    Direct,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lela {
    pub degree: Degree,
    /// The paper's C.
    pub interested: Fraction,
    /// The limit of every node that states none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<Count>,
    pub preference: Preference,
    pub band: NonNegative,
}

impl Default for Lela {
    fn default() -> Self {
        Self {
            degree: Degree::Auto,
            interested: Fraction(Value::new(3, 1)),
            limit: None,
            preference: Preference::default(),
            band: NonNegative(Value::new(5, 2)),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sweep {
    /// For each path, a list of values or a range in quotes.
    pub vary: Pairs<Raw>,
    pub seeds: Count,
}

impl Default for Sweep {
    fn default() -> Self {
        Self { vary: Pairs::default(), seeds: Count(5) }
    }
}

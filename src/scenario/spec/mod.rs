//! The fields of a scenario file and their defaults. `docs/scenarios.md` describes them for users.

mod answers;
mod events;
mod links;
mod nodes;
mod overlay;

use serde::{Deserialize, Serialize};

pub use self::answers::*;
pub use self::events::*;
pub use self::links::*;
pub use self::nodes::*;
pub use self::overlay::*;
use crate::measure::report::FORMAT;
use crate::notation::{Capacity, Count, Delay, Growth, Pairs, Period, Positive, Raw, Whole, is_default};
use crate::protocol::Filter;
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
    #[serde(skip_serializing_if = "is_default")]
    pub jitter: Delay,
    #[serde(skip_serializing_if = "is_default")]
    pub size: Size,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bandwidth: Option<Capacity>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub buffer: Option<Buffer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub batch: Option<Delay>,
    pub cost: Cost,
    pub repositories: Vec<Repository>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub proxies: Vec<Proxy>,
    pub overlay: Overlay,
    pub filter: Filter,
    pub headroom: Growth,
    pub conflate: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Event>,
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
            jitter: Delay::default(),
            size: Size::default(),
            bandwidth: None,
            buffer: None,
            batch: None,
            cost: Cost::default(),
            repositories: Vec::new(),
            proxies: Vec::new(),
            events: Vec::new(),
            overlay: Overlay::Lela(Lela::default()),
            filter: Filter::default(),
            headroom: Growth(Value::ONE),
            conflate: false,
            sweep: None,
        }
    }
}

impl Spec {
    /// Every `batch` that the scenario states, with the field's path.
    pub fn batches(&self) -> impl Iterator<Item = (String, Time)> {
        let sources = self.sources.iter().map(|node| ("sources", &node.name, node.batch));
        let repositories = self.repositories.iter().map(|node| ("repositories", &node.name, node.batch));
        let proxies = self.proxies.iter().map(|node| ("proxies", &node.name, node.batch));
        let nodes = sources.chain(repositories).chain(proxies);
        let own = nodes.filter_map(|(list, name, batch)| Some((format!("{list}.{name}.batch"), batch?.0)));
        self.batch.map(|batch| ("batch".to_owned(), batch.0)).into_iter().chain(own)
    }

    /// Every file that the scenario names.
    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut String> {
        let traces = self
            .sources
            .iter_mut()
            .flat_map(|source| if let Items::File(file) = &mut source.items { &mut file.path.0[..] } else { &mut [] });
        traces.chain(if let Network::File(file) = &mut self.network { Some(&mut file.path) } else { None })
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

//! The fields of a scenario file and their defaults. `docs/scenarios.md` describes them for users.

use serde::{Deserialize, Serialize};

use crate::measure::report::FORMAT;
use crate::network::topology;
use crate::notation::{
    Count, Degree, Delay, Fraction, Growth, NonNegative, Number, Pairs, Period, Positive, Raw, Threshold, Whole,
    Within, settings,
};
use crate::protocol::Filter;
use crate::protocol::client::Protocol;
use crate::protocol::overlay::Preference;
use crate::protocol::{group, query};
use crate::trace;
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
#[serde(deny_unknown_fields)]
pub struct Source {
    pub name: String,
    pub items: Items,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<Count>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub cost: Cost,
    #[serde(default, skip_serializing_if = "is_default")]
    pub server: Server,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Items {
    File(Box<trace::file::Options>),
    Inline(Pairs<Vec<(Number, Number)>>),
    Stocks(Stocks),
    Pages(Pages),
}

settings!(Pages {
    count: Count = Count(4),
    /// The mean time between updates; by default, those of the paper's four pages in turn.
    #[serde(skip_serializing_if = "Option::is_none")]
    every: Option<Period> = None,
});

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
    File(topology::Options),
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

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What a node offers the proxies that attach to it. Nothing is limited by default.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Server {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub push_slots: Option<Whole>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pull_connections: Option<Count>,
    pub queue: Count,
    pub service: Delay,
}

impl Default for Server {
    fn default() -> Self {
        Self { push_slots: None, pull_connections: None, queue: Count(4), service: Delay::default() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Proxy {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count: Option<Count>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wants: Option<Wants>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parent: Option<String>,
    #[serde(default)]
    pub protocol: Protocol,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout: Option<Period>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub stagger: Delay,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub queries: Vec<Query>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<Group>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub cost: Cost,
    #[serde(default, skip_serializing_if = "is_default")]
    pub server: Server,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<String>,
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
    #[serde(default, skip_serializing_if = "is_default")]
    pub cost: Cost,
    #[serde(default, skip_serializing_if = "is_default")]
    pub server: Server,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Wants {
    All(Within),
    Items(Pairs<Within>),
    Mix(Mix),
    Pick(Pick),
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

/// So many items at random, all at one tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pick {
    pub count: Count,
    pub within: Within,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Overlay {
    Lela(Lela),
    PerItem(PerItem),
    Direct,
}

settings!(PerItem {
    /// The most dependents for one item.
    degree: Degree = Degree::Auto,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit: Option<Count> = None,
    #[serde(skip_serializing_if = "Option::is_none")]
    heartbeat: Option<Period> = None,
});

impl Overlay {
    /// Its settings as LeLA's, with defaults for those that it lacks.
    pub fn as_lela(self) -> Lela {
        match self {
            Self::Lela(lela) => lela,
            Self::PerItem(PerItem { degree, limit, heartbeat }) => Lela { degree, limit, heartbeat, ..Lela::default() },
            Self::Direct => Lela::default(),
        }
    }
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
    /// The most nodes that a load controller weighs for one request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub candidates: Option<Count>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heartbeat: Option<Period>,
}

impl Default for Lela {
    fn default() -> Self {
        Self {
            degree: Degree::Auto,
            interested: Fraction(Value::new(3, 1)),
            limit: None,
            preference: Preference::default(),
            band: NonNegative(Value::new(5, 2)),
            candidates: None,
            heartbeat: None,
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

/// Without a `peer`, a link's event is on all the links of `node`. Without a length, it lasts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Event {
    Crash {
        node: String,
        at: Delay,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        down: Option<Period>,
    },
    Join {
        node: String,
        at: Delay,
    },
    Leave {
        node: String,
        at: Delay,
    },
    Wants {
        node: String,
        at: Delay,
        wants: Wants,
    },
    Cut {
        node: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        peer: Option<String>,
        at: Delay,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        down: Option<Period>,
    },
    Slow {
        node: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        peer: Option<String>,
        at: Delay,
        by: Delay,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        lasting: Option<Period>,
    },
    Lossy {
        node: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        peer: Option<String>,
        at: Delay,
        loss: Fraction,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        lasting: Option<Period>,
    },
    Restore {
        node: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        peer: Option<String>,
        at: Delay,
    },
}

impl Event {
    /// Whom it befalls, and when.
    pub fn subject(&self) -> (&str, Time) {
        let (Self::Crash { node, at, .. }
        | Self::Join { node, at }
        | Self::Leave { node, at }
        | Self::Wants { node, at, .. }
        | Self::Cut { node, at, .. }
        | Self::Slow { node, at, .. }
        | Self::Lossy { node, at, .. }
        | Self::Restore { node, at, .. }) = self;
        (node, at.0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Query {
    pub name: String,
    pub weights: Pairs<Number>,
    pub threshold: Threshold,
    /// Moves the threshold this share of the way to the sum's maximum.
    #[serde(default)]
    pub offset: Number,
    #[serde(default)]
    pub method: query::Method,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    pub name: String,
    pub items: Vec<String>,
    pub within: Within,
    #[serde(default)]
    pub method: group::Method,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub of: Option<Of>,
    #[serde(default = "yes")]
    pub skip_if_due: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub polling: GroupPolling,
}

fn yes() -> bool {
    true
}

/// The function of a group in value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Of {
    /// The first item less the others.
    Difference,
    Sum(Vec<Number>),
    Ratio,
}

settings!(GroupPolling {
    ttr_min: Period = Period::secs(1),
    ttr_max: Period = Period::secs(60),
    a: Fraction = Fraction::percent(10),
    w: Fraction = Fraction::percent(50),
});

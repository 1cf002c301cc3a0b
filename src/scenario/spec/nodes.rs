//! Sources, repositories and proxies, as a scenario writes them.

use serde::{Deserialize, Serialize};

use super::answers::{Group, Query};
use super::links::{Buffer, Size};
use crate::notation::{
    Capacity, Count, Delay, Fraction, NonNegative, Number, Pairs, Period, Positive, Rates, Whole, Within, is_default,
    settings,
};
use crate::protocol::client::Protocol;
use crate::protocol::server::Criterion;
use crate::trace;
use crate::units::Value;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {
    pub name: String,
    pub items: Items,
    #[serde(default, skip_serializing_if = "is_default")]
    pub size: Size,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<Count>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub cost: Cost,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bandwidth: Option<Capacity>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buffer: Option<Buffer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub batch: Option<Delay>,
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
    /// The mean time between updates. By default, the items take the times of the paper's four pages in turn.
    #[serde(skip_serializing_if = "Option::is_none")]
    every: Option<Period> = None,
});

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stocks {
    pub count: Count,
    pub changes_per_second: Rates,
    pub step: Positive,
}

impl Default for Stocks {
    fn default() -> Self {
        Self {
            count: Count(100),
            changes_per_second: Rates(vec![Positive(Value::new(22, 2))]),
            step: Positive(Value::new(1, 2)),
        }
    }
}

/// A node's costs. A cost that a node leaves out comes from the scenario, where the default is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Cost {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<Delay>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub send: Option<Delay>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub poll: Option<Delay>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spread: Option<Spread>,
}

/// How costs vary about their means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Spread {
    #[default]
    Fixed,
    Exponential,
}

/// What a node offers the proxies that attach to it. Nothing is limited by default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Server {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub push_slots: Option<Whole>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pull_connections: Option<Count>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pool: Option<Pool>,
    pub queue: Count,
    pub service: Delay,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub convert: Vec<Criterion>,
}

settings!(
    /// Connections that pushes and polls share.
    Pool {
        connections: Count = Count(20),
        /// The largest share of the connections that pushes may take.
        push_share: Fraction = Fraction::percent(50),
        slots_per_connection: Count = Count(1),
    }
);

impl Default for Server {
    fn default() -> Self {
        Self {
            push_slots: None,
            pull_connections: None,
            pool: None,
            queue: Count(4),
            service: Delay::default(),
            convert: Vec::new(),
        }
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
    #[serde(default, skip_serializing_if = "is_default")]
    pub reads_per_second: NonNegative,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub queries: Vec<Query>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<Group>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub cost: Cost,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bandwidth: Option<Capacity>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buffer: Option<Buffer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub batch: Option<Delay>,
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bandwidth: Option<Capacity>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buffer: Option<Buffer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub batch: Option<Delay>,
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

/// `count` items chosen at random, all at one tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pick {
    pub count: Count,
    pub within: Within,
}

impl Wants {
    /// Whether the wants depend on the seed.
    pub fn is_random(&self) -> bool {
        match self {
            Self::Mix(_) | Self::Pick(_) => true,
            Self::Clients(all) => all.iter().any(Self::is_random),
            Self::All(_) | Self::Items(_) => false,
        }
    }
}

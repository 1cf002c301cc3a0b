//! What the user has ruled out of the search.

use crate::error::{Error, Result};
use crate::notation::Degree;
use crate::scenario::spec::Spec;
use crate::text::{quoted, suggest};
use crate::units::Time;

/// What a user can rule out.
const OPTIONS: [&str; 28] = [
    "push",
    "poll",
    "headroom",
    "conflate",
    "batch",
    "ack",
    "adaptive",
    "Lela",
    "PerItem",
    "Direct",
    "Distributed",
    "Centralized",
    "Naive",
    "Unfiltered",
    "Deadband",
    "Report",
    "Cache",
    "Periodic",
    "Freshness",
    "Pull",
    "Pap",
    "Diffusion",
    "Limd",
    "StaticPull",
    "PullCea",
    "PushCea",
    "HyCea",
    "SlackBand",
];
/// Designs at proxies that only poll, and that poll and push. The rest only push.
const POLLING: [&str; 8] = ["Periodic", "Cache", "Freshness", "Pull", "Diffusion", "Limd", "StaticPull", "PullCea"];
const HYBRID: [&str; 5] = ["Pap", "Pop", "Papop", "Papopl", "HyCea"];

/// The options that the user has ruled out.
pub struct Bans(Vec<&'static str>);

impl Bans {
    pub fn new(names: &[String]) -> Result<Self> {
        let known = |name: &String| OPTIONS.into_iter().find(|option| option.eq_ignore_ascii_case(name));
        names
            .iter()
            .map(|name| {
                known(name)
                    .ok_or_else(|| Error::input(format!("unknown option {}", quoted(name)), suggest(name, OPTIONS)))
            })
            .collect::<Result<_>>()
            .map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a value, as a scenario writes it, is allowed.
    pub fn allow(&self, value: &str) -> bool {
        !self.0.contains(&value.split('(').next().unwrap_or_default())
    }

    pub fn allow_at_proxy(&self, value: &str) -> bool {
        let name = value.split('(').next().unwrap_or_default();
        let (polls, pushes) = (POLLING.contains(&name) || HYBRID.contains(&name), !POLLING.contains(&name));
        let acks = value.contains("ack: true");
        self.allow(value)
            && (!acks || self.allow("ack"))
            && (!polls || self.allow("poll"))
            && (!pushes || self.allow("push"))
    }

    /// Whether the scenario as it stands uses nothing that is ruled out.
    pub fn permit(&self, spec: &Spec) -> bool {
        self.breaches(spec) == 0
    }

    /// How many of its settings are ruled out.
    pub fn breaches(&self, spec: &Spec) -> usize {
        let protocols =
            spec.proxies.iter().filter(|proxy| proxy.wants.is_some()).map(|proxy| format!("{:?}", proxy.protocol));
        let methods = spec.proxies.iter().flat_map(|proxy| &proxy.queries).map(|query| format!("{:?}", query.method));
        let overlay = [format!("{:?}", spec.overlay), format!("{:?}", spec.filter)];
        let others = overlay
            .iter()
            .map(String::as_str)
            .filter(|_| !spec.repositories.is_empty())
            .chain((spec.overlay.as_lela().degree == Degree::Adaptive).then_some("adaptive"))
            .chain(spec.conflate.then_some("conflate"));
        let batches = spec.batches().filter(|(_, period)| *period > Time::ZERO).map(|_| "batch");
        others.chain(batches).filter(|value| !self.allow(value)).count()
            + protocols.chain(methods).filter(|value| !self.allow_at_proxy(value)).count()
    }
}

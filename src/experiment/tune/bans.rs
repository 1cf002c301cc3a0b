//! What the user has ruled out of the search.

use strum::VariantNames;

use crate::error::{Error, Result};
use crate::notation::Degree;
use crate::protocol::Filter;
use crate::protocol::client::Protocol;
use crate::protocol::query::Method;
use crate::rules::Extensible;
use crate::scenario::spec::{Overlay, Spec};
use crate::text::{quoted, suggest};
use crate::units::Time;

/// A feature that many designs have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString, VariantNames)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Feature {
    /// Pushing to proxies. Pushes to repositories cannot be ruled out.
    Push,
    /// Polling by proxies.
    Poll,
    Headroom,
    Conflate,
    Batch,
    Ack,
    Adaptive,
}

#[derive(Default)]
pub struct Bans {
    features: Vec<Feature>,
    /// The overlays, filters, protocols and query methods that are ruled out by name.
    names: Vec<&'static str>,
}

impl Bans {
    /// Parses the words of `--without`. Each is a feature or a design's name, in any case. A word that could be either
    /// means the feature.
    pub fn new(words: &[String]) -> Result<Self> {
        let designs = [Overlay::VARIANTS, &Filter::names(), &Protocol::names(), Method::VARIANTS].concat();
        let mut bans = Self::default();
        for word in words {
            let mut named = designs.iter().filter(|name| name.eq_ignore_ascii_case(word)).peekable();
            match word.parse() {
                Ok(feature) => bans.features.push(feature),
                Err(_) if named.peek().is_some() => bans.names.extend(named),
                Err(_) => {
                    let remedy = suggest(word, Feature::VARIANTS.iter().chain(&designs).copied());
                    return Err(Error::input(format!("--without does not know {}", quoted(word)), remedy));
                }
            }
        }
        Ok(bans)
    }

    pub fn is_empty(&self) -> bool {
        self.features.is_empty() && self.names.is_empty()
    }

    pub fn allow(&self, feature: Feature) -> bool {
        !self.features.contains(&feature)
    }

    /// Whether a design is allowed, given its `name` and whether it uses each of the `features`.
    fn allow_design(&self, name: &str, features: &[(Feature, bool)]) -> bool {
        !self.names.contains(&name) && features.iter().all(|&(feature, is_used)| !is_used || self.allow(feature))
    }

    pub fn allow_protocol(&self, protocol: Protocol) -> bool {
        let features = [
            (Feature::Poll, protocol.polls()),
            (Feature::Push, protocol.pushes()),
            (Feature::Ack, protocol.acknowledges()),
        ];
        self.allow_design(protocol.name(), &features)
    }

    pub fn allow_method(&self, method: Method) -> bool {
        self.allow_design(method.into(), &[(Feature::Poll, method.polls()), (Feature::Push, method.pushes())])
    }

    pub fn allow_overlay(&self, overlay: Overlay) -> bool {
        self.allow_design(overlay.into(), &[(Feature::Adaptive, overlay.as_lela().degree == Degree::Adaptive)])
    }

    pub fn allow_filter(&self, filter: Filter) -> bool {
        self.allow_design(filter.name(), &[])
    }

    /// Whether the scenario as it stands uses nothing that is ruled out.
    pub fn permit(&self, spec: &Spec) -> bool {
        self.breaches(spec) == 0
    }

    /// How many of the scenario's settings are ruled out.
    pub fn breaches(&self, spec: &Spec) -> usize {
        let mut allowed = vec![!spec.conflate || self.allow(Feature::Conflate)];
        if !spec.repositories.is_empty() {
            allowed.extend([self.allow_overlay(spec.overlay), self.allow_filter(spec.filter)]);
        }
        allowed.extend(spec.batches().map(|(_, period)| period == Time::ZERO || self.allow(Feature::Batch)));
        for proxy in &spec.proxies {
            allowed.push(proxy.wants.is_none() || self.allow_protocol(proxy.protocol));
            allowed.extend(proxy.queries.iter().map(|query| self.allow_method(query.method)));
        }
        allowed.into_iter().filter(|is_allowed| !is_allowed).count()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::notation::dialect;
    use crate::rules::{self, PollingRule, Reply, Tolerance};

    #[derive(Clone, serde::Serialize, serde::Deserialize)]
    struct Hourly {}

    impl PollingRule for Hourly {
        fn first_wait(&mut self, _: Tolerance) -> Option<Duration> {
            Some(Duration::from_secs(3_600))
        }

        fn next_wait(&mut self, _: &Reply) -> Duration {
            Duration::from_secs(3_600)
        }
    }

    #[test]
    fn a_registered_rule_is_ruled_out_by_its_name_and_as_one_that_polls() {
        rules::register_polling_rule::<Hourly>("Hourly").unwrap();
        let protocol = dialect().from_str("Hourly()").unwrap();
        let allows = |word: &str| Bans::new(&[word.to_owned()]).unwrap().allow_protocol(protocol);
        assert_eq!(["poll", "hourly", "push", "Pull"].map(allows), [false, false, true, true]);
    }
}

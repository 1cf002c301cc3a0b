//! The protocols by which a proxy keeps a copy, each as a mix of a polling rule and terms for pushing.

use serde::{Deserialize, Serialize};

use super::cache::Cache;
use super::tuner::{Coefficients, Tuner};
use crate::error::Result;
use crate::notation::{Delay, Flaw, Fraction, Period, Positive, Weight, Within, is_default, settings};
use crate::protocol::Filter;
use crate::protocol::polling::{CustomRule, Diffusion, Freshness, Limd, Periodic, Pull, Rule, Schedule};
use crate::protocol::terms::{Claim, ProxyRule, Silence, Terms, Trigger};
use crate::rules::{AnyPollingRule, extensible};
use crate::units::{Bandwidth, Time, Tolerance, Value};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub enum Protocol {
    Push(Push),
    Deadband(Deadband),
    Report(Report),
    Periodic(Periodic),
    Cache(Cache),
    Freshness(Freshness),
    Pull(Pull),
    Limd(Limd),
    Diffusion(Diffusion),
    Pap(Pap),
    Pop(Pop),
    Papop(Papop),
    Papopl(Papopl),
    #[serde(skip)]
    Custom(CustomRule),
}

extensible!(Protocol, dyn AnyPollingRule);

impl Default for Protocol {
    fn default() -> Self {
        Self::Push(Push::default())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Push {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heartbeat: Option<Period>,
    #[serde(skip_serializing_if = "is_default")]
    pub ack: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub filter: Filter,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Deadband {
    /// The item's tolerance, unless it is given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<Within>,
    pub inclusive: bool,
    pub min_interval: Delay,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_interval: Option<Period>,
    #[serde(skip_serializing_if = "is_default")]
    pub ack: bool,
}

impl Default for Deadband {
    fn default() -> Self {
        Self { width: None, inclusive: true, min_interval: Delay::default(), max_interval: None, ack: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Report {
    pub every: Period,
}

/// How much fidelity a proxy demands of a server that is short of push slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Class {
    Lax,
    Strict,
}

/// Defines settings that have those of [`Pull`] among them. Serde's `flatten` would misplace errors.
macro_rules! hybrid {
    ($name:ident { $($(#[$attribute:meta])* $field:ident: $kind:ty = $default:expr),* $(,)? }) => {
        settings!($name {
            $($(#[$attribute])* $field: $kind = $default,)*
            ttr_min: Period = Pull::default().ttr_min,
            ttr_max: Period = Pull::default().ttr_max,
            a: Fraction = Pull::default().a,
            w: Weight = Pull::default().w,
        });

        impl $name {
            fn pull(self) -> Pull {
                Pull { ttr_min: self.ttr_min, ttr_max: self.ttr_max, a: self.a, w: self.w }
            }
        }
    };
}

/// How a PaP server tells when its proxy will poll next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Predict {
    /// It takes the gap between the last two polls to repeat.
    #[default]
    Gap,
    /// It runs the proxy's own rule.
    Rule,
}

/// Defines settings that have those of PaP among them.
macro_rules! pap {
    ($name:ident { $($(#[$attribute:meta])* $field:ident: $kind:ty = $default:expr),* $(,)? }) => {
        hybrid!($name {
            epsilon: Delay = Delay(Time::SECOND),
            #[serde(skip_serializing_if = "is_default")]
            predict: Predict = Predict::Gap,
            /// Whether a push adapts the TTR as a poll does (section 3.3).
            #[serde(skip_serializing_if = "is_default")]
            learn_from_pushes: bool = false,
            $($(#[$attribute])* $field: $kind = $default,)*
        });

        impl $name {
            fn proxy_rule(self) -> (ProxyRule, Predict) {
                (ProxyRule { pull: self.pull(), learns_from_pushes: self.learn_from_pushes }, self.predict)
            }
        }
    };
}

pap!(Pap {
    /// Messages a minute for each item, towards which epsilon is tuned.
    #[serde(skip_serializing_if = "Option::is_none")]
    budget: Option<Positive> = None,
    #[serde(skip_serializing_if = "is_default")]
    coefficients: Coefficients = Coefficients::Paper,
});
hybrid!(Pop { class: Class = Class::Lax, ttr_limit: Period = Period::secs(60) });
pap!(Papop { class: Class = Class::Lax });
pap!(Papopl { class: Class = Class::Lax, lease: Positive = Positive(Value::new(16, 0)) });

/// A protocol made ready for one item.
#[derive(Clone, Debug)]
pub struct Strategy {
    pub schedule: Option<Box<dyn Schedule>>,
    pub terms: Option<Terms>,
    pub tuner: Option<Tuner>,
    pub cache: Option<Cache>,
    pub learns_from_pushes: bool,
}

impl Protocol {
    fn rule(self) -> Option<Box<dyn Rule>> {
        Some(match self {
            Self::Push(_) | Self::Deadband(_) | Self::Report(_) | Self::Cache(_) => return None,
            Self::Periodic(rule) => Box::new(rule),
            Self::Freshness(rule) => Box::new(rule),
            Self::Pull(rule) => Box::new(rule),
            Self::Limd(rule) => Box::new(rule),
            Self::Diffusion(rule) => Box::new(rule),
            Self::Custom(rule) => Box::new(rule),
            Self::Pap(hybrid) => Box::new(hybrid.pull()),
            Self::Pop(hybrid) => Box::new(hybrid.pull()),
            Self::Papop(hybrid) => Box::new(hybrid.pull()),
            Self::Papopl(hybrid) => Box::new(hybrid.pull()),
        })
    }

    pub fn check(self) -> Result<(), Flaw> {
        match self {
            Self::Deadband(Deadband { width: Some(Within::Age(_)), .. }) => Err(Flaw {
                field: "width",
                cause: "a deadband's width cannot be a time".to_owned(),
                remedy: "write 0.05 or \"0.1%\"".to_owned(),
            }),
            Self::Deadband(Deadband { min_interval, max_interval: Some(max_interval), .. }) => {
                Flaw::unless_ordered(("min_interval", min_interval.0), ("max_interval", max_interval.0))
            }
            Self::Push(Push { filter: Filter::Centralized, .. }) => Err(Flaw {
                field: "filter",
                cause: "the centralized filter serves only repositories".to_owned(),
                remedy: "leave `filter` out".to_owned(),
            }),
            Self::Pap(Pap { budget: None, coefficients: Coefficients::Learned, .. }) => Err(Flaw {
                field: "coefficients",
                cause: "there is no `budget` to learn coefficients for".to_owned(),
                remedy: "add one, such as `budget: 10`".to_owned(),
            }),
            _ => self.rule().map_or(Ok(()), |rule| rule.check()),
        }
    }

    /// Whether it can keep this kind of tolerance.
    pub fn fits(self, tolerance: Tolerance) -> Result<bool> {
        self.rule().map_or(Ok(true), |rule| rule.fits(tolerance))
    }

    pub fn polls(self) -> bool {
        self.rule().is_some() || self.cache().is_some()
    }

    /// Whether it asks its server for one of a limited number of push slots.
    pub fn claims_slot(self) -> bool {
        matches!(self, Self::Pop(_) | Self::Papop(_) | Self::Papopl(_))
    }

    /// Whether it polls only while its server has no push slot for it.
    pub fn polls_only_without_slot(self) -> bool {
        matches!(self, Self::Pop(_))
    }

    pub fn cache(self) -> Option<Cache> {
        if let Self::Cache(cache) = self { Some(cache) } else { None }
    }

    /// In messages a minute for each item.
    pub fn budget(self) -> Option<Value> {
        if let Self::Pap(Pap { budget: Some(budget), .. }) = self { Some(budget.0) } else { None }
    }

    pub fn acknowledges(self) -> bool {
        matches!(self, Self::Push(Push { ack: true, .. }) | Self::Deadband(Deadband { ack: true, .. }))
    }

    /// The terms that its server is configured with, so that the proxy need not subscribe.
    pub fn standing_terms(self) -> Option<Terms> {
        if let Self::Report(Report { every }) = self { Some(Terms::new(Trigger::Report(every.0), None)) } else { None }
    }

    /// Whether its copies come right again after the server has crashed.
    pub fn recovers(self) -> bool {
        !matches!(self, Self::Push(Push { heartbeat: None, .. }) | Self::Deadband(Deadband { max_interval: None, .. }))
    }

    /// Whether a proxy that stays up ever sends anything once it has subscribed.
    pub fn talks(self) -> bool {
        self.acknowledges() || (self.recovers() && self.standing_terms().is_none())
    }

    /// How long its server may say nothing.
    pub fn silence(self) -> Option<Silence> {
        match self {
            Self::Push(Push { heartbeat, .. }) => heartbeat.map(Silence::heartbeat),
            Self::Deadband(Deadband { max_interval, .. }) => max_interval.map(Silence::report),
            Self::Pop(Pop { ttr_limit, .. }) => Some(Silence::heartbeat(ttr_limit)),
            _ => None,
        }
    }

    fn proxy_rule(self) -> Option<(ProxyRule, Predict)> {
        match self {
            Self::Pap(pap) => Some(pap.proxy_rule()),
            Self::Papop(pap) => Some(pap.proxy_rule()),
            Self::Papopl(pap) => Some(pap.proxy_rule()),
            _ => None,
        }
    }

    /// `first_value` is what a width in percent refers to, and `uplink` is the proxy's own.
    pub fn strategy(
        self,
        tolerance: Tolerance,
        first_value: Value,
        timeout: Time,
        uplink: Option<Bandwidth>,
    ) -> Strategy {
        let (schedule, distance) = (self.rule().and_then(|rule| rule.start(tolerance)), tolerance.distance());
        let ttr = schedule.as_ref().map_or(Time::NEVER, |schedule| schedule.ttr());
        let tuner = match self {
            Self::Pap(Pap { budget: Some(budget), ttr_max, coefficients, .. }) => {
                Some(Tuner::new(budget.0, distance, ttr_max.0, coefficients))
            }
            _ => None,
        };
        let pap = |epsilon: Delay| {
            let epsilon = tuner.as_ref().map_or(epsilon.0, |tuner| tuner.epsilon);
            Trigger::Pap { tolerance: distance, epsilon, polled: Time::ZERO, gap: ttr }
        };
        let claim = |class, lease| Some(Claim { strict: class == Class::Strict, lease, ttr, uplink });
        let ack = self.acknowledges().then_some(timeout);
        let filter = if let Self::Push(push) = self { push.filter } else { Filter::Distributed };
        let proxy_rule = self.proxy_rule().filter(|(_, predict)| *predict == Predict::Rule).map(|(rule, _)| rule);
        let terms = |trigger, claim| Some(Terms { trigger, silence: self.silence(), claim, ack, proxy_rule, filter });
        let terms = match self {
            Self::Push(_) if matches!(tolerance, Tolerance::Time(_)) => terms(Trigger::Version, None),
            Self::Push(_) => terms(Trigger::Tolerance(distance), None),
            Self::Deadband(Deadband { width, inclusive, min_interval, .. }) => {
                let width = width.map_or(distance, |width| width.for_item(first_value).distance());
                terms(Trigger::Deadband { width, inclusive, rest: min_interval.0 }, None)
            }
            Self::Pap(Pap { epsilon, .. }) => terms(pap(epsilon), None),
            Self::Pop(Pop { class, .. }) => terms(Trigger::Tolerance(distance), claim(class, None)),
            Self::Papop(Papop { class, epsilon, .. }) => terms(pap(epsilon), claim(class, None)),
            Self::Papopl(Papopl { class, epsilon, lease, .. }) => terms(pap(epsilon), claim(class, Some(lease.0))),
            _ => self.standing_terms(),
        };
        let learns_from_pushes = self.proxy_rule().is_some_and(|(rule, _)| rule.learns_from_pushes);
        Strategy { schedule, terms, tuner, cache: self.cache(), learns_from_pushes }
    }
}

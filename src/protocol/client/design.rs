//! The [`Design`] trait, through which each proxy protocol describes itself.

use super::cache::Cache;
use super::tuner::Tuner;
use crate::error::Result;
use crate::notation::Flaw;
use crate::protocol::dials::{Dial, Range};
use crate::protocol::polling::{Rule, Schedule};
use crate::protocol::terms::{Silence, Terms};
use crate::units::{Bandwidth, Time, Tolerance, Value};

/// The copy that a protocol has to keep within tolerance.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    pub tolerance: Tolerance,
    /// The item's first value, which is the base of a width in percent.
    pub first_value: Value,
    /// How long the proxy and its server wait for each other's answers.
    pub timeout: Time,
    /// The bandwidth of the proxy's own uplink.
    pub uplink: Option<Bandwidth>,
}

/// A protocol, set up for one copy.
#[derive(Clone, Debug, Default)]
pub struct Strategy {
    /// When to poll.
    pub schedule: Option<Box<dyn Schedule>>,
    /// The terms on which the server pushes.
    pub terms: Option<Terms>,
    pub tuner: Option<Tuner>,
    pub cache: Option<Cache>,
    pub learns_from_pushes: bool,
}

/// The setting that a protocol lacks to notice a crash of its server.
#[derive(Clone, Copy, Debug)]
pub struct MissingHeartbeat {
    pub field: &'static str,
    /// The shortest period that the field would accept.
    pub least: Time,
}

/// The side that sends a message for every copy at the same instants, and so causes periodic bursts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beat {
    Server,
    Proxy,
}

/// A proxy protocol, implemented by the type of its settings. Every polling [`Rule`] is a design.
pub trait Design {
    fn strategy(&self, task: Task) -> Strategy;

    /// The rule by which the proxy polls. `None` for a protocol that has no polling rule.
    fn rule(&self) -> Option<Box<dyn Rule>>;

    /// Whether the server sends values without a request.
    fn pushes(&self) -> bool;

    /// `None` if the protocol already recovers from a crash of its server.
    fn missing_heartbeat(&self) -> Option<MissingHeartbeat>;

    /// The settings that `tune` tries.
    fn dials(range: Range) -> Vec<Dial>
    where
        Self: Sized;

    fn check(&self) -> Result<(), Flaw> {
        self.rule().map_or(Ok(()), |rule| rule.check())
    }

    /// Whether the protocol can keep this kind of tolerance.
    fn fits(&self, tolerance: Tolerance) -> Result<bool> {
        self.rule().map_or(Ok(true), |rule| rule.fits(tolerance))
    }

    fn polls(&self) -> bool {
        self.rule().is_some()
    }

    /// Whether the proxy's copies become right again after a crash of its server.
    fn recovers(&self) -> bool {
        self.missing_heartbeat().is_none()
    }

    /// Whether a proxy that stays up sends any message after it has subscribed.
    fn talks(&self) -> bool {
        self.acknowledges() || (self.recovers() && self.standing_terms().is_none())
    }

    /// Whether the protocol refreshes a copy only when a client reads the copy.
    fn is_cache(&self) -> bool {
        false
    }

    fn acknowledges(&self) -> bool {
        false
    }

    /// Whether the proxy asks its server for one of a limited number of push slots.
    fn claims_slot(&self) -> bool {
        false
    }

    /// Whether the proxy polls only while its server has no push slot for it.
    fn polls_only_without_slot(&self) -> bool {
        false
    }

    /// The protocol's message budget, in messages a minute for each item.
    fn budget(&self) -> Option<Value> {
        None
    }

    /// The longest time for which the server may send nothing.
    fn silence(&self) -> Option<Silence> {
        None
    }

    /// The terms that the server is configured with, if the proxy never has to subscribe.
    fn standing_terms(&self) -> Option<Terms> {
        None
    }

    fn beat(&self) -> Option<Beat> {
        self.rule().is_some_and(|rule| rule.keeps_beat()).then_some(Beat::Proxy)
    }

    /// Whether servers must remember when each item changed.
    fn needs_history(&self) -> bool {
        self.rule().is_some_and(|rule| rule.needs_history())
    }
}

impl<R: Rule + Copy + 'static> Design for R {
    fn strategy(&self, task: Task) -> Strategy {
        Strategy { schedule: self.start(task.tolerance), ..Strategy::default() }
    }

    fn rule(&self) -> Option<Box<dyn Rule>> {
        Some(Box::new(*self))
    }

    fn pushes(&self) -> bool {
        false
    }

    fn missing_heartbeat(&self) -> Option<MissingHeartbeat> {
        None
    }

    fn dials(range: Range) -> Vec<Dial> {
        <R as Rule>::dials(range)
    }
}

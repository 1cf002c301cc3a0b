//! What each protocol for copies says of itself.

use super::cache::Cache;
use super::tuner::Tuner;
use crate::error::Result;
use crate::notation::Flaw;
use crate::protocol::dials::{Dial, Range};
use crate::protocol::polling::{Rule, Schedule};
use crate::protocol::terms::{Silence, Terms};
use crate::units::{Bandwidth, Time, Tolerance, Value};

/// The copy that a protocol is to keep.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    pub tolerance: Tolerance,
    /// What a width in percent refers to.
    pub first_value: Value,
    /// How long the proxy and its server wait for each other's answers.
    pub timeout: Time,
    /// The proxy's own.
    pub uplink: Option<Bandwidth>,
}

/// A protocol made ready for one copy.
#[derive(Clone, Debug, Default)]
pub struct Strategy {
    /// When to poll.
    pub schedule: Option<Box<dyn Schedule>>,
    /// When the server is to push.
    pub terms: Option<Terms>,
    pub tuner: Option<Tuner>,
    pub cache: Option<Cache>,
    pub learns_from_pushes: bool,
}

/// The setting without which a protocol stays deaf after its server has crashed.
#[derive(Clone, Copy, Debug)]
pub struct MissingHeartbeat {
    pub field: &'static str,
    /// The shortest period that the field would accept.
    pub least: Time,
}

/// Who sends a message for every copy at the same instant, again and again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beat {
    Server,
    Proxy,
}

/// A protocol, as its settings in a scenario. Any polling [`Rule`] is one.
pub trait Design {
    fn strategy(&self, task: Task) -> Strategy;

    /// The rule by which the proxy polls, if it has one.
    fn rule(&self) -> Option<Box<dyn Rule>>;

    /// Whether the server sends values unasked.
    fn pushes(&self) -> bool;

    /// `None` for a protocol that gets over a crash of its server as it is.
    fn missing_heartbeat(&self) -> Option<MissingHeartbeat>;

    /// The settings that `tune` tries.
    fn dials(range: Range) -> Vec<Dial>
    where
        Self: Sized;

    fn check(&self) -> Result<(), Flaw> {
        self.rule().map_or(Ok(()), |rule| rule.check())
    }

    /// Whether it can keep this kind of tolerance.
    fn fits(&self, tolerance: Tolerance) -> Result<bool> {
        self.rule().map_or(Ok(true), |rule| rule.fits(tolerance))
    }

    fn polls(&self) -> bool {
        self.rule().is_some()
    }

    /// Whether its copies come right again after the server has crashed.
    fn recovers(&self) -> bool {
        self.missing_heartbeat().is_none()
    }

    /// Whether a proxy that stays up ever sends anything once it has subscribed.
    fn talks(&self) -> bool {
        self.acknowledges() || (self.recovers() && self.standing_terms().is_none())
    }

    /// Whether it refreshes a copy only when the copy is read.
    fn is_cache(&self) -> bool {
        false
    }

    fn acknowledges(&self) -> bool {
        false
    }

    /// Whether it asks its server for one of a limited number of push slots.
    fn claims_slot(&self) -> bool {
        false
    }

    /// Whether it polls only while its server has no push slot for it.
    fn polls_only_without_slot(&self) -> bool {
        false
    }

    /// In messages a minute for each item.
    fn budget(&self) -> Option<Value> {
        None
    }

    /// How long its server may say nothing.
    fn silence(&self) -> Option<Silence> {
        None
    }

    /// The terms that its server is configured with, so that the proxy need not subscribe.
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

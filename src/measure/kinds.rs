//! The kinds of measure. A kind gives a unit, a meaning, and what a scenario needs for the measure to exist.

use crate::text::{bytes, fidelity, grouped, rounded, span};

#[derive(Debug)]
pub struct Kind {
    pub aspect: Aspect,
    pub unit: Unit,
    pub needs: Needs,
    /// For a distribution: whether no samples mean a duration of zero, instead of an unknown duration.
    pub is_zero_if_empty: bool,
    /// Completes "KEY measures ...", for a key that does not explain itself.
    pub meaning: Option<&'static str>,
}

/// What a measure tells about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Aspect {
    /// A fidelity: the percentage that is right. Designs are compared by the distance from 100%.
    Fidelity,
    /// A loss: 100% minus a fidelity.
    Loss,
    /// Any other measure of how right or how recent copies and answers are.
    Freshness,
    Latency,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Percent,
    Count,
    Bytes,
    Milliseconds,
    Seconds,
    None,
}

/// What a scenario, or one of its nodes, must have for a measure to exist there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    Copies,
    ToleranceInValue,
    Readers,
}

const fn kind(aspect: Aspect, unit: Unit) -> Kind {
    Kind { aspect, unit, needs: Needs::Nothing, is_zero_if_empty: false, meaning: None }
}

impl Kind {
    const fn needing(self, needs: Needs) -> Self {
        Self { needs, ..self }
    }

    const fn zero_if_empty(self) -> Self {
        Self { is_zero_if_empty: true, ..self }
    }

    const fn meaning(self, meaning: &'static str) -> Self {
        Self { meaning: Some(meaning), ..self }
    }

    pub fn is_about_freshness(&self) -> bool {
        match self.aspect {
            Aspect::Fidelity | Aspect::Loss | Aspect::Freshness => true,
            Aspect::Latency | Aspect::Other => false,
        }
    }

    /// Formats `value` with its unit.
    pub fn show(&self, value: f64) -> String {
        match self.unit {
            Unit::Percent if self.aspect == Aspect::Fidelity => fidelity(value),
            Unit::Percent => format!("{}%", rounded(value)),
            Unit::Count => grouped(value as u64),
            Unit::Bytes => bytes(value),
            Unit::Milliseconds => span(value / 1e3),
            Unit::Seconds => span(value),
            Unit::None => rounded(value),
        }
    }
}

pub const PLAIN: Kind = kind(Aspect::Other, Unit::None);
pub const COUNT: Kind = kind(Aspect::Other, Unit::Count);
pub const BYTES: Kind = kind(Aspect::Other, Unit::Bytes);
/// A percentage of the run's time.
pub const SHARE: Kind = kind(Aspect::Other, Unit::Percent);
/// A count or duration of reads or answers that were right, or that were wrong.
pub const FRESH_OR_STALE: Kind = kind(Aspect::Freshness, Unit::None);
pub const LOSS: Kind = kind(Aspect::Loss, Unit::Percent);
pub const FIDELITY: Kind = kind(Aspect::Fidelity, Unit::Percent);
pub const FIDELITY_BY_READS: Kind =
    FIDELITY.needing(Needs::Readers).meaning("the share of clients' reads that get a value within tolerance");
pub const JUDGED_FIDELITY: Kind =
    FIDELITY.meaning("the worst fidelity among copies, clients' reads, queries and groups");
pub const LATENCY: Kind = kind(Aspect::Latency, Unit::Milliseconds)
    .meaning("the time from a change at the source until a copy has it, in milliseconds");
pub const QUEUE_WAIT: Kind = kind(Aspect::Other, Unit::Milliseconds)
    .zero_if_empty()
    .meaning("the time that a message waits at a busy node, in milliseconds");
pub const READ_WAIT: Kind = kind(Aspect::Other, Unit::Milliseconds)
    .needing(Needs::Readers)
    .meaning("the time from a client's read until its answer, in milliseconds");
pub const VIOLATION: Kind = kind(Aspect::Freshness, Unit::Milliseconds)
    .zero_if_empty()
    .meaning("the time that a copy is out of tolerance at a stretch, in milliseconds");
pub const ERROR: Kind = kind(Aspect::Freshness, Unit::None)
    .needing(Needs::ToleranceInValue)
    .meaning("the distance from copy to source: in tolerances, or for an item in its own units");
pub const AGE: Kind = kind(Aspect::Freshness, Unit::Seconds)
    .needing(Needs::Copies)
    .meaning("how long ago the source made the value that a copy holds, in seconds");
pub const AGE_INCORRECT: Kind = AGE.meaning("how long a copy has been out of tolerance, in seconds");

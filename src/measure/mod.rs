//! Fidelity, counters, histograms and the report. Only this module compares a copy with the truth.

mod counters;
mod fidelity;
mod group;
mod histograms;
mod optimal;
mod query;
mod reads;
mod recovery;
pub mod report;
mod snapshot;

pub use counters::{Counters, UplinkCounters};
pub use fidelity::{Meter, Score};
pub use group::{GroupCopies, GroupMeter, GroupTruth};
pub use histograms::{Histogram, Histograms};
pub use optimal::fewest_for_all;
pub use query::{Answers, QueryTruth, Wrong, is_above};
pub use reads::{ReadMeter, ReadScore, is_within};
pub use recovery::{Awaits, Outage, Recovery};
pub use snapshot::{CopyHistory, Focus, Move, NodeState, Snapshot, Subject, mean};

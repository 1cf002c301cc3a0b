//! Fidelity, counters, histograms and the report. Only this module compares a copy with the truth.

mod accuracy;
mod average;
pub mod catalogue;
mod counters;
mod fidelity;
mod group;
mod histogram;
mod histograms;
pub mod kinds;
mod optimal;
mod query;
mod reads;
mod recovery;
pub mod report;
mod snapshot;
mod timeline;

pub use accuracy::Accuracy;
pub use average::mean;
pub use counters::{Counters, UplinkCounters};
pub use fidelity::{Meter, Score, Violations};
pub use group::{GroupCopies, GroupMeter, GroupTruth};
pub use histogram::Histogram;
pub use histograms::Histograms;
pub use optimal::fewest_for_all;
pub use query::{Answers, QueryTruth, Wrong, is_above};
pub use reads::{ReadMeter, ReadScore, is_within};
pub use recovery::{Awaits, Outage, Recovery};
pub use snapshot::{CopyHistory, Focus, Move, NodeState, Snapshot, Subject};
pub use timeline::{Intervals, NODE_WEIGHT, Row, StaleTimes, Timeline, copy_weight};

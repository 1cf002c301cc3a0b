//! How fresh can copies of fast-changing data stay, and for how many messages?
//!
//! A [`Scenario`] names sources of changing values, a network, and the nodes that keep copies within
//! a tolerance. [`run`] plays it out as messages between actors and returns a [`Report`].
//!
//! ```
//! use driftline::Scenario;
//!
//! let mut scenario = Scenario::load("missed-update")?;
//! let naive = driftline::run(&scenario)?;
//! assert!(naive.fidelity_percent < 100.0);
//!
//! scenario.set("filter", "Distributed")?;
//! let careful = driftline::run(&scenario)?;
//! assert_eq!(careful.fidelity_percent, 100.0);
//! assert_eq!((naive.messages.total, careful.messages.total), (4, 6));
//! # Ok::<(), driftline::Error>(())
//! ```
//!
//! A scenario can also be written in place, and a [`Runner`] chooses the clock, speed and threads.
//!
//! ```
//! let scenario = driftline::Scenario::from_ron(r#"Scenario(
//!     duration: "10s",
//!     sources: [(name: "sensor", items: Inline({"heat": [(0, 20.0), (4, 21.5)]}))],
//!     network: Fixed("100ms"),
//!     repositories: [(name: "display", wants: All(1))],
//! )"#)?;
//! let report = driftline::Runner::new().threads(1).run(&scenario)?;
//! assert_eq!(report.loss_percent, 1.0); // stale for 100 ms in 10 s
//! # Ok::<(), driftline::Error>(())
//! ```
//!
//! [`rules`] adds a polling rule or a push filter of your own.
//!
//! # Features
//!
//! Both are on by default. A library that needs neither builds sooner with `default-features = false`.
//!
//! | Feature | Gives |
//! |---|---|
//! | `cli` | The `driftline` command, and `driftline::main` |
//! | `parquet` | Traces in Parquet files |

#![warn(missing_docs)]
// Sweeps, tuning and live snapshots are reached only through the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod actors;
#[cfg(feature = "cli")]
mod cli;
mod decode;
mod error;
mod experiment;
mod files;
mod formats;
mod limits;
mod measure;
mod memory;
mod model;
mod network;
mod notation;
#[cfg(feature = "cli")]
mod output;
mod progress;
mod protocol;
pub mod rules;
mod saving;
mod scenario;
mod sorting;
mod standard_input;
mod tabular;
mod text;
mod trace;
#[cfg(feature = "cli")]
mod tui;
mod units;
mod warning;

pub use actors::Clock;
#[cfg(feature = "cli")]
pub use cli::main;
pub use error::{Error, ErrorKind, Result};
pub use experiment::{Runner, run};
pub use measure::report::{self, Report};
pub use scenario::Scenario;

/// For this crate's own binary, tests and benchmarks. Not part of the API: any release may change it.
#[doc(hidden)]
pub mod internals {
    pub use crate::actors::{Amendment, Effort, Engine, Remote};
    #[cfg(feature = "cli")]
    pub use crate::cli::{main, main_of_binary};
    pub use crate::measure::Histograms;
    pub use crate::model::{Cause, Due, Envelope, Link, Node, Outcome, Stamp, Traffic, Transport, Uplink};
    pub use crate::network::topology::{Options as TopologyOptions, read as read_topology};
    pub use crate::scenario::World;
    pub use crate::trace::file::{Options as TraceOptions, read as read_trace};
    #[cfg(feature = "cli")]
    pub use crate::tui::watch_unseen;
    pub use crate::units::{NodeId, Time};

    pub fn resolve(scenario: &crate::Scenario) -> crate::Result<std::sync::Arc<World>> {
        scenario.resolve().map(Into::into)
    }
}

/// Property tests draw the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

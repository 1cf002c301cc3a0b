//! A polling rule or a push filter of your own.
//!
//! A rule is a struct. Its fields are its settings, which a scenario writes after the name that it is registered by.
//! Each copy, or each subscription, works with a clone of its own, so fields with `#[serde(skip)]` can hold state. A
//! crash loses that state.
//!
//! ```
//! use std::time::Duration;
//!
//! use driftline::rules::{self, PollingRule, Reply, Tolerance};
//!
//! #[derive(Clone, serde::Serialize, serde::Deserialize)]
//! struct Steady {
//!     seconds: u64,
//! }
//!
//! impl PollingRule for Steady {
//!     fn first_wait(&mut self, _: Tolerance) -> Option<Duration> {
//!         Some(Duration::from_secs(self.seconds))
//!     }
//!
//!     fn next_wait(&mut self, _: &Reply) -> Duration {
//!         Duration::from_secs(self.seconds)
//!     }
//! }
//!
//! rules::register_polling_rule::<Steady>("Steady")?;
//! let scenario = driftline::Scenario::from_ron(r#"Scenario(
//!     duration: "10s",
//!     sources: [(name: "sensor", items: Inline({"heat": [(0, 20), (1, 25)]}))],
//!     proxies: [(name: "display", wants: All(1), protocol: Steady(seconds: 4))],
//! )"#)?;
//! assert_eq!(driftline::run(&scenario)?.loss_percent, 30.0); // stale from 1 s to 4 s
//! # Ok::<(), driftline::Error>(())
//! ```
//!
//! A program that registers its rules and then returns [`main`](crate::main) has the whole command line with them.
//!
//! A run is repeatable if a rule depends on nothing but its fields and what it is shown. Every setting must be
//! serialized, since two rules that are written alike are taken to be one.

mod interface;
mod registry;
mod written;

pub use interface::{PollingRule, PushFilter, Reply, Tolerance, Update};
pub(crate) use registry::{AnyPollingRule, AnyPushFilter, Custom, are_registered, named_in};
pub use registry::{register_polling_rule, register_push_filter};
pub(crate) use written::{Extensible, extensible, read};

//! The integration tests, as one program so that they link once.

#[path = "../support/mod.rs"]
mod support;

mod adaptive;
mod adaptive_conditions;
mod bad_input;
mod caches;
mod cases;
mod centralized;
mod columns;
mod commands;
mod drafts;
mod engine;
mod exports;
mod faults;
mod goals;
mod groups;
mod imports;
mod improvements;
mod inputs;
mod layouts;
mod links;
mod logs;
mod manual;
mod measures;
mod memory;
mod mixtures;
mod overlay;
mod overrides;
#[cfg(unix)]
mod progress;
mod proxies;
mod queries;
mod recovery;
mod released;
mod repositories;
mod rules;
mod saving;
mod stress;
mod sweep;
mod telemetry;
mod topologies;
mod traces;
mod tune;
mod variants;
#[cfg(unix)]
mod watch;

//! What the benchmarks share.

// Each benchmark uses its own part of this.
#![allow(dead_code)]

#[path = "../../tests/support/event_loop.rs"]
pub mod event_loop;
pub mod nexo;
#[path = "../../tests/support/ticks.rs"]
pub mod ticks;

use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use driftline::Scenario;
use driftline::internals::{Engine, Outcome, Remote, World, resolve};

pub fn scenario(name: &str, overrides: &[(&str, &str)]) -> Scenario {
    let mut scenario = Scenario::load(name).unwrap();
    overrides.iter().for_each(|(path, value)| scenario.set(path, value).unwrap());
    scenario
}

pub fn world(name: &str, overrides: &[(&str, &str)]) -> Arc<World> {
    resolve(&scenario(name, overrides)).unwrap()
}

pub fn actors(world: &Arc<World>, threads: usize) -> Outcome {
    Engine { threads, ..Engine::default() }.run(world, &Arc::new(Remote::new(f64::INFINITY))).unwrap().0
}

/// What a whole `driftline run` came to.
pub struct Process {
    pub report: serde_json::Value,
    pub peak_bytes: f64,
}

pub const BINARY: &str = env!("CARGO_BIN_EXE_driftline");

/// Runs `binary` under GNU `time`.
pub fn process(binary: &str, scenario: &str, overrides: &[(&str, &str)]) -> Process {
    let sets = overrides.iter().flat_map(|(path, value)| ["--set".to_owned(), format!("{path}={value}")]);
    let output =
        Command::new("time").args(["-f", "%M", binary, "run", scenario, "--json"]).args(sets).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{said}");
    let peak_bytes = said.lines().last().unwrap().parse::<f64>().unwrap() * 1_024.0;
    // Only the start is parsed, so that a long list of nodes adds nothing to the time.
    let text = String::from_utf8_lossy(&output.stdout);
    let head = &text[..text.find(",\n  \"checks\"").unwrap()];
    Process { report: serde_json::from_str(&format!("{head}}}")).unwrap(), peak_bytes }
}

/// Whether the command line, if it names any case, names this one.
pub fn chosen(case: &str) -> bool {
    let filters: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    filters.is_empty() || filters.iter().any(|filter| case.contains(filter))
}

/// The median seconds of each contender, and its last result. They take turns, so that a drift in the
/// machine's speed falls on all alike.
pub fn race<T>(rounds: usize, contenders: &[&dyn Fn() -> T]) -> Vec<(f64, T)> {
    let mut laps: Vec<(Vec<f64>, Option<T>)> = contenders.iter().map(|_| (Vec::new(), None)).collect();
    for _ in 0..rounds {
        for (contender, (seconds, last)) in contenders.iter().zip(&mut laps) {
            let started = Instant::now();
            let result = contender();
            seconds.push(started.elapsed().as_secs_f64());
            *last = Some(result);
        }
    }
    let median = |(mut seconds, last): (Vec<f64>, Option<T>)| {
        seconds.sort_by(f64::total_cmp);
        (seconds[seconds.len() / 2], last.unwrap())
    };
    laps.into_iter().map(median).collect()
}

//! driftline with two more rules. Try `cargo run --release --example own_rule -- run examples/own_rule.ron`.

use std::process::ExitCode;
use std::time::Duration;

use driftline::rules::{self, PollingRule, PushFilter, Reply, Tolerance, Update};
use serde::{Deserialize, Serialize};

/// Waits `factor` times longer after each poll that finds no change, and starts again after one that does.
#[derive(Clone, Serialize, Deserialize)]
struct Backoff {
    first_s: f64,
    factor: f64,
    #[serde(skip)]
    wait_s: f64,
}

impl PollingRule for Backoff {
    fn first_wait(&mut self, _: Tolerance) -> Option<Duration> {
        self.wait_s = self.first_s;
        Some(Duration::from_secs_f64(self.wait_s))
    }

    fn next_wait(&mut self, reply: &Reply) -> Duration {
        self.wait_s = if reply.changed { self.first_s } else { (self.wait_s * self.factor).min(3600.0) };
        Duration::from_secs_f64(self.wait_s)
    }

    fn check(&self) -> Result<(), String> {
        if self.factor >= 1.0 { Ok(()) } else { Err("`factor` must be 1 or more".to_owned()) }
    }
}

/// Sends once the value has drifted by a `share` of the receiver's tolerance.
#[derive(Clone, Serialize, Deserialize)]
struct Early {
    share: f64,
}

impl PushFilter for Early {
    fn forwards(&mut self, update: &Update) -> bool {
        update.drift >= self.share * update.tolerance
    }
}

fn main() -> Result<ExitCode, driftline::Error> {
    rules::register_polling_rule::<Backoff>("Backoff")?;
    rules::register_push_filter::<Early>("Early")?;
    Ok(driftline::main())
}

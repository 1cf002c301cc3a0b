//! Figure 3 with one seed: `driftline sweep` on one core and two, and the one-heap loop on two.
//!
//! `cargo bench --bench sweeps`. It uses `taskset` to hold the first to one core.

mod support;

use std::process::{Command, Stdio};
use std::sync::Mutex;

use support::{event_loop, race, world};

const STRINGENT: [&str; 7] = ["0", "0.2", "0.5", "0.7", "0.8", "0.9", "1"];
const DEGREES: [&str; 10] = ["1", "2", "3", "4", "6", "10", "20", "40", "70", "100"];
const SHARE: &str = "repositories.repo.wants.stringent";

fn sweep(cores: &str) {
    let axes = [format!("{SHARE}={}", STRINGENT.join(",")), format!("overlay.degree={}", DEGREES.join(","))];
    let mut command = Command::new("taskset");
    command.args(["-c", cores, env!("CARGO_BIN_EXE_driftline"), "sweep", "cooperation-fig3", "--seeds", "1"]);
    assert!(
        command.args(axes.iter().flat_map(|axis| ["--vary", axis])).stdout(Stdio::null()).status().unwrap().success()
    );
}

/// Only the runs: no validation beforehand, and no reports.
fn loop_on_two_cores() {
    let points = Mutex::new(
        STRINGENT.iter().flat_map(|&share| DEGREES.map(|degree| [(SHARE, share), ("overlay.degree", degree)])),
    );
    let work = || {
        std::iter::from_fn(|| points.lock().unwrap().next())
            .for_each(|point| drop(event_loop::run(&world("cooperation-fig3", &point))))
    };
    std::thread::scope(|scope| {
        scope.spawn(work);
        work();
    });
}

fn main() {
    let results = race(1, &[&|| sweep("0"), &|| sweep("0,1"), &loop_on_two_cores]);
    let [one, two, heap] = [0, 1, 2].map(|at| results[at].0);
    println!("sweep on one core {one:.1} s; on two {two:.1} s, {:.2}x; one-heap loop on two {heap:.1} s", one / two);
}

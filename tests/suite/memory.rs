//! A run that cannot fit stops with an error that names what is large and what to change.

use std::process::{Command, Output};

use crate::support::*;

const LONG_LINK: &str = r#"(duration: "1000s", network: Fixed("200s"), sources: [(name: "s", items: Stocks(count: 1))],
    proxies: [(name: "p", wants: All(1), protocol: Push(heartbeat: "1us"))])"#;
const SWAMPED: &str = r#"(duration: "1000s", cost: (send: "1h"), sources: [(name: "s", items: Stocks(count: 1))],
    proxies: [(name: "p", count: 50, wants: All(0), protocol: Periodic(every: "1ms"), cost: (send: "0s")),
        (name: "q", wants: All(0))])"#;

#[track_caller]
fn assert_too_large(output: &Output, phrases: &[&str]) {
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), &*output.stdout), (Some(1), &[][..]), "{said}");
    phrases
        .iter()
        .chain(&["not enough memory"])
        .for_each(|phrase| assert!(said.contains(phrase), "no {phrase:?} in:\n{said}"));
}

fn within(memory: &str, arguments: &[&str]) -> Output {
    let folder = folder(&[("long.ron", LONG_LINK), ("swamped.ron", SWAMPED)]);
    driftline(folder.path(), &[arguments, &["--memory", memory]].concat()).output().unwrap()
}

#[test]
fn what_will_not_fit_is_refused_before_it_is_built() {
    let wide = [
        "repositories.repo.count=20000",
        "sources.exchange.items.count=2000",
        "repositories.repo.wants=All(1)",
        "duration=1s",
    ];
    let wide: Vec<&str> =
        ["run", "cooperation"].into_iter().chain(wide.into_iter().flat_map(|set| ["--set", set])).collect();
    assert_too_large(
        &within("2GB", &wide),
        &["20,000 nodes of `repo` that want 2,000 items", "`--memory` allows 2.0 GB", "`count`"],
    );
    let long = ["run", "cooperation", "--set", "duration=6800000s"];
    assert_too_large(&within("2GB", &long), &["149,600,100 generated samples", "`duration`"]);
    let routed = ["check", "cooperation", "--set", "network.count=1000000"];
    assert_too_large(&within("200MB", &routed), &["1,000,000 routers"]);
}

#[test]
fn a_link_or_a_queue_that_fills_the_memory_is_named() {
    assert_too_large(&within("150MB", &["run", "long.ron"]), &["messages are on their way", "heartbeat"]);
    assert_too_large(&within("150MB", &["run", "swamped.ron"]), &["wait in the queue of `s`", "conflate"]);
}

#[test]
fn a_run_that_fits_is_not_refused() {
    assert!(
        within("150MB", &["run", "long.ron", "--set", "network=Fixed(\"1ms\")", "--set", "duration=1s"])
            .status
            .success()
    );
    assert_refused(folder(&[]).path(), &["run", "starter", "--memory", "512"], &["unit"]);
}

#[test]
fn a_sweep_fails_only_the_runs_that_are_too_large() {
    let vary = "proxies.p.protocol.heartbeat=1us,1s,2s,3s";
    let output = within("150MB", &["sweep", "long.ron", "--vary", vary, "--seeds", "1", "--jobs", "2", "--json"]);
    let results: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let runs: Vec<_> =
        results["points"].as_array().unwrap().iter().map(|point| point["runs"].as_u64().unwrap()).collect();
    assert_eq!((output.status.code(), runs), (Some(1), vec![0, 1, 1, 1]));
    assert!(String::from_utf8_lossy(&output.stderr).contains("heartbeat=1us failed: not enough memory"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_address_space_is_a_budget() {
    let folder = folder(&[("long.ron", LONG_LINK)]);
    let limited = ["-c", r#"ulimit -v 700000 && exec "$0" run long.ron"#, env!("CARGO_BIN_EXE_driftline")];
    assert_too_large(&Command::new("sh").args(limited).current_dir(folder.path()).output().unwrap(), &["ulimit -v"]);
}

/// The allocator sets 64 MB aside for each thread, unless it is told not to.
#[cfg(target_os = "linux")]
#[test]
fn a_small_sweep_fits_a_small_address_space() {
    for kilobytes in ["180000", "250000", "300000"] {
        let script = r#"ulimit -v "$1" && exec "$0" sweep cooperation --jobs 2 --seeds 1 --set duration=20s"#;
        let output =
            Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_driftline"), kilobytes]).output().unwrap();
        assert!(output.status.success(), "{kilobytes}: {}", String::from_utf8_lossy(&output.stderr));
    }
}

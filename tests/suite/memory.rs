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

#[cfg(target_os = "linux")]
fn under(limit: &str, folder: &tempfile::TempDir, arguments: &str) -> Output {
    let script = format!(r#"ulimit {limit} && exec "$0" {arguments}"#);
    Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_driftline")]).current_dir(folder).output().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn reads_that_wait_and_a_followed_nodes_values_are_named() {
    let waiting = r#"(duration: "100s", sources: [(name: "s", items: Stocks(count: 1))], events: [Crash(node: "s", at: "0s")],
        proxies: [(name: "p", wants: All(0.01), reads_per_second: 4000000, protocol: Cache(ttl: "1ms"), timeout: "1h")])"#;
    let folder = folder(&[("waiting.ron", waiting), ("long.ron", LONG_LINK)]);
    assert_too_large(&under("-v 200000", &folder, "run waiting.ron"), &["reads wait at `p`", "`reads_per_second`"]);
    let follow = r#"run long.ron --set 'network=Fixed("0s")' --follow p --out o"#;
    assert_too_large(&under("-v 200000", &folder, follow), &["`--follow` has kept"]);
}

/// The allocator's reserve for each thread is address space, but no data.
#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_data_counts_only_data() {
    let folder = folder(&[("long.ron", LONG_LINK)]);
    let small = under("-d 90000 && export MALLOC_ARENA_MAX=8", &folder, "run starter --threads 2");
    assert!(small.status.success(), "{}", String::from_utf8_lossy(&small.stderr));
    assert_too_large(&under("-d 200000", &folder, "run long.ron"), &["`ulimit -d`"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_long_json_array_takes_memory_only_if_it_is_read() {
    let zeros = format!("[{}0]", "0,".repeat(5_000_000));
    let records = r#"[{"time": 1700000000, "v": 1}, {"time": 1700000001, "v": 2}]"#;
    let beside = format!(r#"{{"padding": {zeros}, "records": {records}}}"#);
    let within = format!(
        r#"{{"records": [{{"time": 1700000000, "v": 1, "padding": {zeros}}}, {{"time": 1700000001, "v": 2}}]}}"#
    );
    let columns = format!(r#"{{"time": {zeros}, "v": {zeros}}}"#);
    let nested = format!(r#"{{"padding": [{}[]], "records": {records}}}"#, "[],".repeat(5_000_000));
    let many =
        format!("{{{}}}", (0..90_000).map(|key| format!(r#""k{key}":[[1,2],[2,3]]"#)).collect::<Vec<_>>().join(","));
    let folder = folder(&[
        ("many.json", &many),
        ("beside.json", &beside),
        ("within.json", &within),
        ("columns.json", &columns),
        ("nested.json", &nested),
    ]);
    for file in ["beside.json", "within.json"] {
        let output = under("-d 100000", &folder, &format!("inspect {file} --as trace --json"));
        let read: serde_json::Value = serde_json::from_slice(&output.stdout).expect(file);
        assert_eq!(read["items"][0]["samples"], 2, "{file}");
    }
    for file in ["columns.json", "nested.json", "many.json"] {
        assert_too_large(&under("-d 100000", &folder, &format!("inspect {file} --as trace")), &[file]);
    }
    assert_too_large(&under("-d 200000", &folder, "inspect beside.json --as topology"), &["beside.json"]);
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn a_tight_budget_works_through_the_dynamic_loader() {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let loader = maps.split_whitespace().find(|word| word.contains("/ld-")).unwrap();
    let arguments = [env!("CARGO_BIN_EXE_driftline"), "run", "missed-update", "--memory", "200MB"];
    let output = Command::new(loader).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

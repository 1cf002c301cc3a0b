//! The adaptive degree against the best fixed one, over five seeds.
//!
//! `cargo bench --bench adaptive [CASE]`. The cases on public data are run if `DRIFTLINE_DATA` names a folder that has
//! the traces in `traces/` and `wild/`.

mod conditions;
#[path = "../support/mod.rs"]
mod support;

use std::path::{Path, PathBuf};
use std::process::Command;

use driftline::{Report, Runner, Scenario};
use support::{BINARY, chosen, scenario};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const DEGREES: [u32; 9] = [1, 2, 3, 4, 6, 10, 20, 50, 100];
/// So many fixed degrees, the best on the first seed, are run on the others too.
const FINALISTS: usize = 4;
const SEEDS: u64 = 5;

/// The prices, the repositories, the rate, and the milliseconds that a send takes.
type Cell = (&'static str, u32, u32, &'static str);

/// The defaults were chosen on these.
const TUNED: &[Cell] = &[
    ("generated", 100, 1, "0.2"),
    ("generated", 100, 1, "12.5"),
    ("generated", 100, 1, "25"),
    ("generated", 100, 2, "25"),
    ("generated", 100, 4, "0.2"),
    ("generated", 100, 4, "12.5"),
    ("generated", 100, 4, "25"),
    ("generated", 1_000, 1, "0.2"),
    ("generated", 1_000, 1, "12.5"),
    ("real", 100, 1, "0.2"),
    ("real", 100, 4, "25"),
    ("real", 1_000, 1, "12.5"),
];
const HELD_OUT: &[Cell] = &[
    ("generated", 100, 2, "12.5"),
    ("generated", 100, 3, "2"),
    ("generated", 100, 3, "6"),
    ("generated", 300, 1, "25"),
    ("generated", 300, 2, "12.5"),
    ("generated", 300, 4, "2"),
    ("generated", 1_000, 3, "6"),
    ("real", 100, 2, "6"),
    ("real", 300, 1, "2"),
    ("real", 300, 3, "12.5"),
    ("real", 1_000, 2, "0.2"),
    ("real", 1_000, 4, "25"),
];

type Overrides = Vec<(&'static str, String)>;

fn public_data() -> Option<PathBuf> {
    std::env::var_os("DRIFTLINE_DATA").map(PathBuf::from)
}

fn overrides(&(prices, repositories, rate, send): &Cell) -> Option<Overrides> {
    let seconds = match (prices, repositories) {
        ("real", 100) => 23_400,
        ("real", _) => 5_000,
        (_, 100) => 10_000,
        (_, 300) => 3_000,
        _ => 1_500,
    };
    let mut overrides = vec![
        ("repositories.repo.count", repositories.to_string()),
        ("rate", rate.to_string()),
        ("cost.send", format!("{send}ms")),
        ("duration", format!("{seconds}s")),
    ];
    if prices == "real" {
        let path = public_data()?.join("traces/stocks.csv");
        overrides.push(("sources.exchange.items", format!("File(path: {path:?})")));
    }
    Some(overrides)
}

fn cooperation(overrides: &Overrides) -> Scenario {
    scenario("cooperation", &overrides.iter().map(|(path, value)| (*path, value.as_str())).collect::<Vec<_>>())
}

fn run(mut scenario: Scenario, degree: &str, seed: u64) -> Report {
    scenario.set("overlay.degree", degree).unwrap();
    scenario.set("seed", &seed.to_string()).unwrap();
    Runner::new().run(&scenario).unwrap()
}

/// Prints one row. `on_seed` gives the scenario that a degree is run in.
fn compare(name: &str, on_seed: impl Fn(&str, u64) -> Scenario) {
    let report = |degree: &str, seed| run(on_seed(degree, seed), degree, seed);
    let mut fixed = DEGREES.map(|degree| (report(&degree.to_string(), 1).loss_percent, degree));
    fixed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mean = |&(first, degree): &(f64, u32)| {
        let rest: f64 = (2..=SEEDS).map(|seed| report(&degree.to_string(), seed).loss_percent).sum();
        ((first + rest) / SEEDS as f64, degree)
    };
    let (best, degree) = fixed[..FINALISTS].iter().map(mean).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    let adaptive: Vec<Report> = (1..=SEEDS).map(|seed| report("adaptive", seed)).collect();
    let loss = adaptive.iter().map(|report| report.loss_percent).sum::<f64>() / SEEDS as f64;
    let ratio = if loss == best { 1.0 } else { loss / best };
    let control: u64 = adaptive.iter().map(|report| report.messages.control - report.messages.heartbeat).sum();
    let total: u64 = adaptive.iter().map(|report| report.messages.total).sum();
    let control_percent = 100.0 * control as f64 / total.max(1) as f64;
    println!("| {name} | {degree} | {best:.2e} | {loss:.2e} | {ratio:.2} | {control_percent:.1} |");
}

/// The two repositories with the most dependents among the nearest to the source, just before `at`.
fn near_the_source(degree: &str, seed: u64, at: &str) -> Vec<String> {
    let mut nodes = run(scenario("cooperation", &[("duration", at)]), degree, seed).nodes;
    nodes.sort_by_key(|node| (node.dependents == 0, node.level, std::cmp::Reverse(node.dependents)));
    nodes[1..3].iter().map(|node| node.name.clone()).collect()
}

fn overload(nodes: &[String]) -> Scenario {
    let events = nodes.iter().map(|node| format!(r#"Overload(node: "{node}", at: "2500s", by: 20, lasting: "5000s")"#));
    cooperation(&vec![("events", format!("[{}]", events.collect::<Vec<_>>().join(", ")))])
}

fn compare_loads() {
    for (title, cells) in [("load, tuned", TUNED), ("load, held out", HELD_OUT)] {
        for cell @ (prices, repositories, rate, send) in cells {
            let name = format!("{title}: {prices} prices, {repositories} repositories, rate {rate}, {send} ms");
            if let Some(overrides) = overrides(cell)
                && chosen(&name)
            {
                compare(&name, |_, _| cooperation(&overrides));
            }
        }
    }
    if chosen("overload") {
        compare("overload: the first two to join", |_, _| overload(&["repo-1".to_owned(), "repo-2".to_owned()]));
        compare("overload: the two nearest the source", |degree, seed| {
            overload(&near_the_source(degree, seed, "2500s"))
        });
    }
}

fn compare_conditions() {
    for (title, all) in [("condition, tuned", conditions::tuned()), ("condition, held out", conditions::held_out())] {
        for (name, assignments) in all {
            let name = format!("{title}: {name}");
            let overrides: Vec<(&str, &str)> = assignments.iter().filter_map(|set| set.split_once('=')).collect();
            if chosen(&name) {
                compare(&name, |_, _| scenario(&format!("{ROOT}/benches/adaptive/conditions.ron"), &overrides));
            }
        }
    }
}

/// The scenario that `driftline init` writes for a trace.
fn first_draft(trace: &Path) -> Scenario {
    // These two files do not settle how their times are written.
    let options: &[&str] = match trace.file_name().and_then(|name| name.to_str()) {
        Some("lean_ibm_ticks.csv") => &["--time-unit", "ms"],
        Some("sp500_us_dates.csv") => &["--time-format", "month-first"],
        _ => &[],
    };
    let output =
        Command::new(BINARY).args(["init", "--out", "-", "--trace"]).arg(trace).args(options).output().unwrap();
    Scenario::from_ron(&String::from_utf8(output.stdout).unwrap()).unwrap()
}

fn compare_first_drafts() {
    let folders = public_data().into_iter().flat_map(|data| [data.join("traces"), data.join("wild")]);
    let mut traces: Vec<PathBuf> =
        folders.flat_map(|folder| folder.read_dir().unwrap()).map(|entry| entry.unwrap().path()).collect();
    traces.retain(|trace| !trace.ends_with("expected.json"));
    traces.sort();
    traces.push(Path::new(ROOT).join("examples/prices.csv"));
    for trace in traces {
        let name = format!("init: {}", trace.file_name().unwrap().display());
        if chosen(&name) {
            let draft = first_draft(&trace);
            compare(&name, |_, _| draft.clone());
        }
    }
}

fn main() {
    println!("| Case | Best degree | Its loss, % | Adaptive, % | Ratio | Control without heartbeats, % |");
    compare_conditions();
    compare_first_drafts();
    compare_loads();
}

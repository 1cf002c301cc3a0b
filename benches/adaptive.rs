//! The adaptive degree against the best fixed one, on variations of `cooperation` over five seeds.
//!
//! `cargo bench --bench adaptive [CASE]`. The cases on real prices are run if `DRIFTLINE_PRICES` names a trace.

mod support;

use driftline::{Report, Runner};
use support::{chosen, scenario};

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
        overrides
            .push(("sources.exchange.items", format!("File(path: {:?})", std::env::var("DRIFTLINE_PRICES").ok()?)));
    }
    Some(overrides)
}

fn run(overrides: &Overrides, degree: &str, seed: u64) -> Report {
    let seed = seed.to_string();
    let all = overrides
        .iter()
        .map(|(path, value)| (*path, value.as_str()))
        .chain([("overlay.degree", degree), ("seed", &seed)]);
    Runner::new().run(&scenario("cooperation", &all.collect::<Vec<_>>())).unwrap()
}

/// `on_seed` gives the overrides that a degree is run with.
fn compare(name: &str, on_seed: impl Fn(&str, u64) -> Overrides) {
    let report = |degree: &str, seed| run(&on_seed(degree, seed), degree, seed);
    let mut fixed = DEGREES.map(|degree| (report(&degree.to_string(), 1).loss_percent, degree));
    fixed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mean = |&(first, degree): &(f64, u32)| {
        let rest: f64 = (2..=SEEDS).map(|seed| report(&degree.to_string(), seed).loss_percent).sum();
        ((first + rest) / SEEDS as f64, degree)
    };
    let (best, degree) = fixed[..FINALISTS].iter().map(mean).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    let adaptive: Vec<Report> = (1..=SEEDS).map(|seed| report("adaptive", seed)).collect();
    let loss = adaptive.iter().map(|report| report.loss_percent).sum::<f64>() / SEEDS as f64;
    let control = adaptive.iter().map(|report| 100.0 * report.messages.control as f64 / report.messages.total as f64);
    println!("| {name} | {degree} | {best:.4} | {loss:.4} | {:.2} | {:.1} |", loss / best, control.fold(0.0, f64::max));
}

/// The two repositories with the most dependents among the nearest to the source, just before `at`.
fn near_the_source(degree: &str, seed: u64, at: &str) -> Vec<String> {
    let mut nodes = run(&vec![("duration", at.to_owned())], degree, seed).nodes;
    nodes.sort_by_key(|node| (node.dependents == 0, node.level, std::cmp::Reverse(node.dependents)));
    nodes[1..3].iter().map(|node| node.name.clone()).collect()
}

fn overload(nodes: &[String]) -> Overrides {
    let events = nodes.iter().map(|node| format!(r#"Overload(node: "{node}", at: "2500s", by: 20, lasting: "5000s")"#));
    vec![("events", format!("[{}]", events.collect::<Vec<_>>().join(", ")))]
}

fn main() {
    println!(
        "| Prices | Repositories | Rate | Send, ms | Best degree | Its loss, % | Adaptive, % | Ratio | Most control, % |"
    );
    for (title, cells) in [("tuned", TUNED), ("held out", HELD_OUT)] {
        println!("{title}");
        for cell @ (prices, repositories, rate, send) in cells {
            let name = format!("{prices} | {repositories} | {rate} | {send}");
            if let Some(overrides) = overrides(cell).filter(|_| chosen(&format!("{title} {name}"))) {
                compare(&name, |_, _| overrides.clone());
            }
        }
    }
    if chosen("overload") {
        compare("The first two to join overloaded", |_, _| overload(&["repo-1".to_owned(), "repo-2".to_owned()]));
        compare("The two nearest the source overloaded", |degree, seed| {
            overload(&near_the_source(degree, seed, "2500s"))
        });
    }
}

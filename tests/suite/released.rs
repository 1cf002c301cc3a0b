//! What was written against a release, or saved with it, keeps working.

#[path = "../released/d8e23df/program.rs"]
mod first_program;
#[path = "../released/9b41bc3/program.rs"]
mod second_program;

use std::path::{Path, PathBuf};

use driftline::{Report, Scenario};

/// The folders that `run --out` saved, with any release.
fn saved_runs() -> Vec<PathBuf> {
    let within = |folder: PathBuf| folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let releases = within(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released"));
    releases.flat_map(within).filter(|path| path.is_dir()).collect()
}

#[test]
fn the_program_written_against_each_release_runs_and_opens_every_saved_report() {
    let reports: Vec<PathBuf> = saved_runs().iter().map(|run| run.join("report.json")).collect();
    assert_eq!(reports.len(), 7);
    first_program::main(&reports).unwrap();
    second_program::main(&reports).unwrap();
}

#[test]
fn a_saved_scenario_keeps_its_figures_and_fingerprint() {
    for run in saved_runs() {
        let then: Report = serde_json::from_slice(&std::fs::read(run.join("report.json")).unwrap()).unwrap();
        let now = driftline::run(&Scenario::load(run.join("scenario.ron")).unwrap()).unwrap();
        if then.overlay.adaptive {
            // An adaptive degree promises a low loss, and not its moves.
            assert!(now.loss_percent <= 1.25 * then.loss_percent, "{}", now.loss_percent);
            continue;
        }
        let items = |report: &Report| Vec::from_iter(report.items.iter().map(|item| item.fidelity_percent));
        assert_eq!(items(&now), items(&then));
        assert_eq!((now.fingerprint, now.messages), (then.fingerprint, then.messages));
    }
}

/// The first release went through every item, subscription or source at each step. These are its results.
#[test]
fn large_queries_groups_and_overlays_keep_their_fingerprints() {
    let list = |count, entry: fn(usize) -> String| (0..count).map(entry).collect::<Vec<_>>().join(", ");
    let proxies = |entry: &str| {
        let source = r#"(name: "s", items: Stocks(count: 80), server: (push_slots: 9))"#;
        format!(r#"(duration: "120s", network: Fixed("10ms"), sources: [{source}], proxies: [{entry}])"#)
    };
    let weights = list(80, |at| format!(r#""s-{}": {}"#, at + 1, [50, 60, -70, 5][at % 4]));
    let query = |method: &str| {
        proxies(&format!(
            r#"(name: "p", queries: [(name: "q", threshold: "median", method: {method}, weights: {{{weights}}})])"#
        ))
    };
    let items = list(80, |at| format!(r#""s-{}""#, at + 1));
    let group = |settings: &str| {
        proxies(&format!(
            r#"(name: "p", wants: All(0.05), protocol: Pull(), groups: [(name: "g", items: [{items}], {settings})])"#
        ))
    };
    let sources = format!(
        r#"(duration: "60s", network: Routers(), sources: [{}], overlay: Lela(degree: 5),
        repositories: [(name: "r", count: 150, wants: Pick(count: 9, within: 0.03))])"#,
        list(30, |at| format!(r#"(name: "s{at}", items: Stocks(count: 2))"#))
    );
    for (scenario, fingerprint) in [
        (query("PullCea()"), "8ed35c23b15d3f69"),
        (query("PushCea()"), "be475d222052bf5b"),
        (query("HyCea()"), "363d39d60e4c12af"),
        (query("HyCea(split: Relearned, learning: \"30s\")"), "676bb5cf2f06d376"),
        (query("SlackBand(c_min: 0.001)"), "def0d784e5e57d1f"),
        (group("within: \"2s\", method: Triggered, skip_if_due: true"), "964eb49c2e616434"),
        (group("within: \"2s\", method: Heuristic"), "eb149972b121e7f1"),
        (group("within: 0.5, method: Partitioned"), "7ed87fda95670a45"),
        (
            proxies("(name: \"p\", count: 60, wants: Pick(count: 2, within: 0.03), protocol: Papopl(lease: 2))"),
            "2f2c052548345e2f",
        ),
        (sources, "19a0e1c35b3c7d0b"),
    ] {
        assert_eq!(crate::support::run(&scenario).fingerprint, fingerprint, "{scenario}");
    }
}

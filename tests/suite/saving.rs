//! No command loses a file of the user's, or leaves results mixed.

use std::fs;
use std::path::Path;

use crate::support::*;

const SWEEP: [&str; 8] = ["sweep", "missed-update", "--vary", "overlay.degree=1,2", "--seeds", "1", "--out", "o"];

fn read(folder: &Path, file: &str) -> String {
    fs::read_to_string(folder.join(file)).unwrap()
}

#[test]
fn a_file_of_the_users_among_earlier_results_is_left_alone() {
    let run = ["run", "missed-update", "--out", "o"];
    let slurm = [&SWEEP[..], &["--slurm", "2"]].concat();
    let files: [(&[&str], &[&str]); 3] = [
        (&run, &["report.json", "scenario.ron", "nodes.csv", "copies.csv", "alerts.csv", "overlay.dot"]),
        (&SWEEP, &["runs.csv", "summary.csv", "loss.svg", "messages.svg"]),
        (&slurm, &["job.sbatch"]),
    ];
    for (command, names) in files {
        let here = folder(&[]);
        for name in names {
            // Its own results it replaces.
            (0..2).for_each(|_| drop(stdout(here.path(), command)));
            let path = here.path().join("o").join(name);
            let own = fs::read(&path).unwrap();
            fs::write(&path, "my notes").unwrap();
            assert_refused(here.path(), command, &[name, "exists and is not"]);
            assert_eq!(fs::read(&path).unwrap(), b"my notes");
            fs::write(&path, own).unwrap();
        }
    }
}

#[test]
fn comments_added_to_a_saved_scenario_are_kept() {
    let here = folder(&[]);
    stdout(here.path(), &["run", "missed-update", "--out", "r"]);
    stdout(here.path(), &SWEEP);
    for file in ["r/scenario.ron", "o/scenario.ron"] {
        fs::write(here.path().join(file), read(here.path(), file) + "// my notes\n").unwrap();
    }
    assert_refused(here.path(), &["run", "r/scenario.ron", "--out", "r"], &["scenario.ron exists"]);
    stdout(here.path(), &["sweep", "o", "--seeds", "2"]);
    assert!(["r/scenario.ron", "o/scenario.ron"].iter().all(|file| read(here.path(), file).ends_with("// my notes\n")));
}

/// The new scenario, with its long trace, is the one file that does not fit in 8 blocks.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_earlier_run_whole() {
    let steps = random::list((0..2_000).map(|second| format!("({second}, {second})")));
    let long = format!(
        r#"(sources: [(name: "s", items: Inline({{"A": {steps}}}))], repositories: [(name: "r", wants: All(9))])"#
    );
    let here = folder(&[("long.ron", &long)]);
    stdout(here.path(), &["run", "missed-update", "--out", "o"]);
    let contents = || {
        let files = fs::read_dir(here.path().join("o")).unwrap().map(|entry| entry.unwrap().path());
        files.map(|path| (fs::read(&path).unwrap(), path)).collect::<std::collections::BTreeSet<_>>()
    };
    let before = contents();
    let cramped = ["-c", "trap '' XFSZ; ulimit -f 8; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_driftline")];
    let mut command = std::process::Command::new("sh");
    let output = command.current_dir(&here).args(cramped).args(["run", "long.ron", "--out", "o"]).output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write"));
    assert_eq!(contents(), before);
}

#[test]
fn the_name_of_a_scenarios_folder_is_no_pattern() {
    let here = folder(&[]);
    let scenario =
        r#"(sources: [(name: "s", items: File(path: "*.csv"))], repositories: [(name: "r", wants: All(1))])"#;
    for (name, item) in [("run[1]", "right"), ("run1", "wrong")] {
        fs::create_dir(here.path().join(name)).unwrap();
        fs::write(here.path().join(name).join("t.csv"), format!("time,{item}\n0,1\n5,2\n")).unwrap();
    }
    fs::write(here.path().join("run[1]/s.ron"), scenario).unwrap();
    for scenario in ["run[1]/s.ron", "o/scenario.ron"] {
        assert_eq!(json(here.path(), &["run", scenario, "--out", "o"])["items"][0]["name"], "right");
    }
    assert_eq!(json(here.path(), &["inspect", "run[0-9]/*.csv"])["items"][0]["name"], "wrong");
}

#[test]
fn a_slurm_job_fits_slurms_limits_keeps_the_memory_budget_and_is_merged_only_if_it_ran() {
    let here = folder(&[]);
    let command = ["sweep", "missed-update", "--seeds", "3000", "--out", "o", "--slurm", "2000", "--memory", "3GB"];
    let program = dunce::canonicalize(env!("CARGO_BIN_EXE_driftline")).unwrap();
    let said = stdout(here.path(), &command);
    let (_, merge) = said.split_once("job.sbatch && ").unwrap();
    assert!(merge.contains(&*program.to_string_lossy()) && merge.contains(" --memory 3000000000B\n"), "{said}");
    let script = read(here.path(), "o/job.sbatch");
    assert!(script.contains("--array=1-1000\n") && script.contains("ID/1000\" --memory 3000000000B "), "{script}");
    assert_eq!(json(here.path(), &["sweep", "o", "--shard", "1000/1000", "--jobs", "384"])["points"][0]["runs"], 3);
}

//! The scenario that `init` writes for a trace must mean something.

use crate::support::*;

fn draft(trace: &str) -> (tempfile::TempDir, String) {
    let here = folder(&[("t.csv", trace)]);
    stdout(here.path(), &["init", "--trace", "t.csv"]);
    let written = std::fs::read_to_string(here.path().join("scenario.ron")).unwrap();
    (here, written)
}

/// The switch flips each second, and each flip reaches a copy at least 20 ms late.
#[test]
fn a_switch_can_be_stale() {
    let rows: String = (0..100).map(|time| format!("{time},{}\n", ["off", "on"][time % 2])).collect();
    let (here, written) = draft(&format!("time,pump\n{rows}"));
    assert!(written.contains("\"pump\": 0.5,"), "{written}");
    assert!(json(here.path(), &["run", "scenario.ron"])["loss_percent"].as_f64().unwrap() > 1.9);
}

/// Latitudes step by 0.001, and courses by 2, over a hundred steps. One craft is parked, but for float noise.
#[test]
fn each_column_gets_its_own_tolerance_and_the_columns_are_stated() {
    let row = |time: usize, craft: usize| match craft {
        0 => format!("{time},k0,40,10.10000000000000{}\n", time % 2),
        _ => format!("{time},k{craft},{}.{time:03},{}\n", 40 + craft, 2 * time + craft),
    };
    let rows: String = (0..100).flat_map(|time| (0..30).map(move |craft| row(time, craft))).collect();
    let (here, written) = draft(&format!("time,craft,lat,course\n{rows}"));
    for phrase in
        ["\"*.lat\": 0.005,", "\"*.course\": 10,", "time: \"time\"", "item: \"craft\"", "value: [\"lat\", \"course\"]"]
    {
        assert!(written.contains(phrase), "{phrase} in {written}");
    }
    assert_eq!(json(here.path(), &["run", "scenario.ron"])["items"].as_array().unwrap().len(), 60);
}

/// The craft move by about 1 in a step, over a range of about 4.
#[test]
fn float_noise_sets_no_tolerance() {
    let trace = std::fs::read_to_string(format!("{TESTS}/inputs/more/init/pattern_float_noise.csv")).unwrap();
    let (_, written) = draft(&trace);
    let wants: Vec<&str> = written.lines().filter(|line| line.contains("typical step")).collect();
    let tolerance = |line: &str| line.split_once(": ").unwrap().1.split_once(',').unwrap().0.parse::<f64>().unwrap();
    assert!(!wants.is_empty() && wants.iter().all(|line| (0.2..=2.0).contains(&tolerance(line))), "{written}");
}

#[test]
fn a_run_in_which_nothing_changes_says_so() {
    let (here, _) = draft("time,x\n0,5\n10,5\n20,5\n");
    assert!(json(here.path(), &["run", "scenario.ron"])["warnings"].to_string().contains("no item changes"));
}

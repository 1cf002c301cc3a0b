//! Loading long traces and large networks.
//!
//! `cargo bench --bench loading [csv|json|edges]`. Memory is the peak of a `driftline inspect` or `check`, which needs
//! GNU `time`.

mod support;

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use driftline::internals::{TopologyOptions, TraceOptions, read_topology, read_trace};
use parquet::basic::Compression;
use support::{chosen, race, ticks};

/// A row's milliseconds, item and hundredths.
fn tick(row: u64) -> (u64, usize, u64) {
    let mixed = row.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
    (row, mixed as usize % 100, (100 + mixed / 100 % 900) * 100 + mixed / 7 % 100)
}

fn load(path: &Path) -> usize {
    read_trace(&[path.to_owned()], &TraceOptions::default()).unwrap().items.values().map(|item| item.times.len()).sum()
}

fn peak_bytes(command: &str, path: &Path) -> f64 {
    let timed =
        Command::new("time").args(["-f", "%M", env!("CARGO_BIN_EXE_driftline"), command]).arg(path).output().unwrap();
    assert!(timed.status.success());
    String::from_utf8_lossy(&timed.stderr).lines().last().unwrap().parse::<f64>().unwrap() * 1_024.0
}

/// Against the `csv` crate's bare scan of the records, and against the same rows in Parquet.
fn csv(folder: &Path, rows: u64) {
    let (text, typed, scenario) = (folder.join("trace.csv"), folder.join("trace.parquet"), folder.join("scenario.ron"));
    let names: Vec<String> = (0..100).map(|item| format!("stock-{item}")).collect();
    let mut file = "time,item,value\n".to_owned();
    for (time, item, value) in (0..rows).map(tick) {
        writeln!(file, "{}.{:03},{},{}.{:02}", time / 1_000, time % 1_000, names[item], value / 100, value % 100)
            .unwrap();
    }
    std::fs::write(&text, file).unwrap();
    let all: Vec<_> =
        (0..rows).map(tick).map(|(time, item, value)| (time as i64, &*names[item], value as f64 / 100.0)).collect();
    std::fs::write(&typed, ticks::as_parquet(&all, Compression::SNAPPY)).unwrap();
    drop(all);
    let scan = || {
        let (mut reader, mut record) = (csv::Reader::from_path(&text).unwrap(), csv::ByteRecord::new());
        std::iter::from_fn(|| reader.read_byte_record(&mut record).unwrap().then_some(())).count()
    };
    let times = race(5, &[&scan, &|| load(&text), &|| load(&typed)]);
    assert!(times.iter().all(|(_, count)| *count as u64 == rows));
    for (name, (loaded, _)) in ["trace.csv", "trace.parquet"].into_iter().zip(&times[1..]) {
        std::fs::write(&scenario, format!(r#"(sources: [(name: "s", items: File(path: "{name}"))])"#)).unwrap();
        let (scanned, bytes) = (times[0].0, peak_bytes("check", &scenario) / rows as f64);
        println!(
            "{name}, {rows} rows: scan {scanned:.3} s, load {loaded:.3} s, {:.2}x; {bytes:.1} bytes a sample",
            loaded / scanned
        );
    }
}

/// Series of a thousand pairs each, three objects down.
fn json(folder: &Path, rows: u64) {
    let pairs = |series: u64| {
        (0..1_000)
            .map(|at| format!(r#"[{},"{}.5"]"#, 1_700_000_000 + at, tick(series * 1_000 + at).2))
            .collect::<Vec<_>>()
    };
    let series: Vec<_> = (0..rows / 1_000)
        .map(|at| format!(r#"{{"metric":{{"host":"h{at}"}},"values":[{}]}}"#, pairs(at).join(",")))
        .collect();
    let path = folder.join("trace.json");
    std::fs::write(&path, format!(r#"{{"data":{{"result":[{}]}}}}"#, series.join(","))).unwrap();
    let [(loaded, count)] = race(3, &[&|| load(&path)])[..] else { unreachable!() };
    assert_eq!(count as u64, rows);
    println!("nested JSON, {rows} samples: {loaded:.3} s, {:.0} ns a sample", loaded * 1e9 / rows as f64);
}

/// With two rows to a place, as in a sparse network.
fn edges(folder: &Path, rows: u64) {
    let (mut file, places, path) = ("from,to,delay\n".to_owned(), rows / 2, folder.join("edges.csv"));
    for row in 0..rows {
        writeln!(file, "r{},r{},{}.5", row / 2, (row / 2 + 1 + tick(row).2) % places, tick(row).1).unwrap();
    }
    std::fs::write(&path, file).unwrap();
    let [(loaded, count)] = race(3, &[&|| read_topology(&path, &TopologyOptions::default()).unwrap().records])[..]
    else {
        unreachable!()
    };
    assert_eq!(count as u64, rows);
    let (nanos, bytes) = (loaded * 1e9 / rows as f64, peak_bytes("inspect", &path) / rows as f64);
    println!("edge list, {rows} rows: {loaded:.3} s, {nanos:.0} ns a row; {bytes:.0} bytes a row");
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let run = |name: &str, case: fn(&Path, u64), sizes: [u64; 2]| {
        sizes.into_iter().filter(|_| chosen(name)).for_each(|rows| case(folder.path(), rows));
    };
    run("csv", csv, [1_000_000, 10_000_000]);
    run("json", json, [200_000, 2_000_000]);
    run("edges", edges, [500_000, 2_000_000]);
}

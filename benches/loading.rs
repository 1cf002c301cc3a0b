//! Loading a long trace, against the `csv` crate's bare scan of its records.
//!
//! `cargo bench --bench loading`. Memory is the peak of a `driftline check`, which needs GNU `time`.

mod support;

use std::io::Write;
use std::process::Command;

use driftline::internals::{TraceOptions, read_trace};
use support::race;

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let (path, scenario) = (folder.path().join("trace.csv"), folder.path().join("scenario.ron"));
    std::fs::write(&scenario, r#"(sources: [(name: "s", items: File(path: "trace.csv"))])"#).unwrap();
    for rows in [1_000_000_u64, 10_000_000] {
        let mut file = std::io::BufWriter::new(std::fs::File::create(&path).unwrap());
        writeln!(file, "time,item,value").unwrap();
        for row in 0..rows {
            let mixed = row.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
            writeln!(
                file,
                "{}.{:03},stock-{},{}.{:02}",
                row / 1_000,
                row % 1_000,
                mixed % 100,
                100 + mixed / 100 % 900,
                mixed / 7 % 100
            )
            .unwrap();
        }
        drop(file);
        let scan = || {
            let (mut reader, mut record) = (csv::Reader::from_path(&path).unwrap(), csv::ByteRecord::new());
            std::iter::from_fn(|| reader.read_byte_record(&mut record).unwrap().then_some(())).count()
        };
        let load = || {
            read_trace(std::slice::from_ref(&path), &TraceOptions::default())
                .unwrap()
                .items
                .values()
                .map(|item| item.times.len())
                .sum()
        };
        let [(scanned, count), (loaded, same)] = race(5, &[&scan, &load])[..] else { unreachable!() };
        assert_eq!(count, same);
        let timed = Command::new("time")
            .args(["-f", "%M", env!("CARGO_BIN_EXE_driftline"), "check"])
            .arg(&scenario)
            .output()
            .unwrap();
        let kilobytes: f64 = String::from_utf8_lossy(&timed.stderr).lines().last().unwrap().parse().unwrap();
        let (ratio, bytes) = (loaded / scanned, kilobytes * 1_024.0 / rows as f64);
        println!("{rows} rows: scan {scanned:.3} s, load {loaded:.3} s, {ratio:.2}x; {bytes:.1} bytes a sample");
    }
}

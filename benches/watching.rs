//! What it costs to watch a run at full speed: snapshots taken, and every frame drawn.
//!
//! `cargo bench --bench watching`

mod support;

use driftline::internals::watch_unseen;
use support::{race, scenario};

fn main() {
    for (case, rounds, overrides) in [
        ("base case for 50,000 s", 9, &[("duration", "50000s")][..]),
        (
            "1,000 repositories",
            5,
            &[("repositories.repo.count", "1000"), ("overlay.degree", "3"), ("duration", "4000s")],
        ),
    ] {
        let scenario = scenario("cooperation", overrides);
        let results = race(rounds, &[&|| driftline::run(&scenario).unwrap(), &|| watch_unseen(&scenario).unwrap()]);
        let [(plain, report), (watched, same)] = &results[..] else { unreachable!() };
        assert_eq!(report.fingerprint, same.fingerprint);
        println!("{case}: run {plain:.3} s, watch {watched:.3} s, {:+.1}%", (watched / plain - 1.0) * 100.0);
    }
}

//! Synthetic news pages.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use rand_distr::Exp1;

use super::Samples;
use crate::units::{Random, Time, Value};

/// The mean time between updates of the four pages in Table 2 of the mutual-consistency paper.
pub const PAGE_INTERVALS: [Time; 4] =
    [Time::from_secs(1_560), Time::from_secs(696), Time::from_secs(1_218), Time::from_secs(294)];

/// The rate of updates is proportional to max(0, `DAYLIGHT` + cos(2π · time / day)), which is zero for about six hours
/// each night.
const DAYLIGHT: f64 = 0.7;

/// A page's version numbers over `[0, duration)`. Time zero is the busiest time of day, and updates are `interval`
/// apart on average.
pub fn page(interval: Time, duration: Time, random: &mut Random) -> Samples {
    let dusk = (-DAYLIGHT).acos();
    let peak = DAYLIGHT + 1.0;
    let mean = (DAYLIGHT * dusk + dusk.sin()) / PI;
    let mut samples = Samples::default();
    let mut time = Time::ZERO;
    while time < duration {
        let activity = DAYLIGHT + (TAU * time.secs() / 86_400.0).cos();
        if time == Time::ZERO || random.random::<f64>() * peak < activity {
            samples.push(time, Value::new(samples.times.len() as i64, 0));
        }
        time += Time::from_secs_f64(random.sample::<f64, _>(Exp1) * interval.secs() * mean / peak).max(Time::TICK);
    }
    samples
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::stream;

    #[test]
    fn updates_at_the_stated_mean_but_never_at_night() {
        let samples = page(Time::from_secs(864), Time::from_secs(100 * 86_400), &mut stream(1, "test", ""));
        // A Poisson count with mean 10,000 has a standard deviation of 100.
        assert!(samples.times.len().abs_diff(10_000) < 400);
        assert!(samples.times.iter().all(|time| !(9.0..15.0).contains(&(time.secs() / 3_600.0 % 24.0))));
    }
}

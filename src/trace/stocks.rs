//! Synthetic stock prices.

use rand::RngExt;
use rand_distr::Exp1;

use super::Samples;
use crate::units::{Random, Time, Value};

/// A random walk that steps up or down at Poisson times.
#[derive(Clone, Copy, Debug)]
pub struct Walk {
    pub changes_per_second: f64,
    pub step: Value,
}

impl Walk {
    /// The walk over `[0, duration)`, starting at a price between 10 and 100. A longer duration extends the same walk.
    pub fn generate(self, duration: Time, random: &mut Random) -> Samples {
        let mut samples = Samples::default();
        let mut time = Time::ZERO;
        let mut price = Value::new(random.random_range(1_000..10_000), 2);
        while time < duration {
            samples.push(time, price);
            time += Time::from_secs_f64(random.sample::<f64, _>(Exp1) / self.changes_per_second).max(Time::TICK);
            let up = random.random::<bool>() || price <= self.step;
            price = if up { price + self.step } else { price - self.step };
        }
        samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::stream;

    #[test]
    fn steps_by_a_cent_at_the_stated_rate() {
        let walk = Walk { changes_per_second: 0.22, step: Value::new(1, 2) };
        let samples = walk.generate(Time::from_secs(100_000), &mut stream(1, "test", ""));
        // A Poisson count with mean 22,000 has a standard deviation of 148.
        assert!(samples.times.len().abs_diff(22_000) < 600);
        assert!(samples.values.windows(2).all(|pair| pair[0].distance(pair[1]) == walk.step));
    }
}

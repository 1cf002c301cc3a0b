//! Tests whether one point loses more than another.
//!
//! Losses span orders of magnitude, and so does their spread. So points are compared by the ratio of their losses, seed
//! by seed.

use serde::Serialize;

use crate::experiment::statistics::Estimate;

/// Two losses are about the same if the whole 95% interval of their ratio lies within this factor of 1.
pub const SAME_WITHIN: f64 = 1.1;
/// Added to each loss, in percent, so that a loss of zero has a ratio.
const NEGLIGIBLE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Ranking {
    Best,
    AboutTheSame,
    Worse,
    TooFewSeeds,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Comparison {
    pub verdict: Ranking,
    /// The geometric mean of `loss / the best point's loss`. `ratio_ci95` holds the ends of its 95% interval.
    pub ratio: f64,
    pub ratio_ci95: Option<[f64; 2]>,
}

impl Comparison {
    pub const BEST: Self = Self { verdict: Ranking::Best, ratio: 1.0, ratio_ci95: None };

    /// A paired t-test on the logarithms of the ratios. Each pair is a loss and the best point's loss on the same seed.
    pub fn of(pairs: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        let Estimate { mean, ci95 } =
            Estimate::of(pairs.map(|(loss, best)| ((loss + NEGLIGIBLE) / (best + NEGLIGIBLE)).ln()));
        let mean = mean?;
        let verdict = match ci95 {
            Some(error) if mean.abs() + error <= SAME_WITHIN.ln() => Ranking::AboutTheSame,
            Some(error) if mean > error => Ranking::Worse,
            _ => Ranking::TooFewSeeds,
        };
        Some(Self {
            verdict,
            ratio: mean.exp(),
            ratio_ci95: ci95.map(|error| [mean - error, mean + error].map(f64::exp)),
        })
    }

    pub fn is_tie(self) -> bool {
        matches!(self.verdict, Ranking::Best | Ranking::AboutTheSame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(losses: &[f64]) -> Ranking {
        Comparison::of(losses.iter().map(|&loss| (loss, 1.0))).unwrap().verdict
    }

    /// With three seeds the interval is 2.48 standard deviations wide on each side.
    #[test]
    fn tells_the_same_from_worse_and_from_unknown() {
        // The differences have a mean of 64 and a deviation of 51. The logarithms have a mean of 3.9 and a deviation of
        // 0.9.
        assert_eq!(verdict(&[20.0, 55.0, 120.0]), Ranking::Worse);
        assert_eq!(verdict(&[1.01, 1.02, 1.03]), Ranking::AboutTheSame);
        assert_eq!(verdict(&[0.9, 1.1, 1.5]), Ranking::TooFewSeeds);
        assert_eq!(verdict(&[55.0]), Ranking::TooFewSeeds);
    }

    #[test]
    fn losses_of_zero_compare() {
        let against_zero = |loss| Comparison::of([(loss, 0.0); 3].into_iter()).unwrap().verdict;
        assert_eq!((against_zero(0.0), against_zero(0.01)), (Ranking::AboutTheSame, Ranking::Worse));
    }
}

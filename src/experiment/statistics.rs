//! Means with Student-t intervals.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::text::rounded;

/// A mean, and the half-width of its 95% confidence interval. The mean needs one observation, and the interval two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Estimate {
    pub mean: Option<f64>,
    pub ci95: Option<f64>,
}

impl Estimate {
    pub fn of(observations: impl IntoIterator<Item = f64>) -> Self {
        let all: Vec<f64> = observations.into_iter().collect();
        let Some(&first) = all.first() else { return Self::default() };
        let count = all.len() as f64;
        // Summing the differences from the first observation makes the interval of equal observations exactly zero.
        let mean = first + all.iter().map(|one| one - first).sum::<f64>() / count;
        let ci95 = StudentsT::new(0.0, 1.0, count - 1.0).ok().map(|student| {
            let variance = all.iter().map(|one| (one - mean).powi(2)).sum::<f64>() / (count - 1.0);
            student.inverse_cdf(0.975) * (variance / count).sqrt()
        });
        Self { mean: Some(mean), ci95 }
    }
}

impl std::fmt::Display for Estimate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.mean, self.ci95) {
            (Some(mean), Some(ci95)) => write!(f, "{} ± {}", rounded(mean), rounded(ci95)),
            (Some(mean), None) => f.write_str(&rounded(mean)),
            (None, _) => f.write_str("-"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_t_table() {
        // t(0.975) is 12.7062 with one degree of freedom and 2.7764 with four.
        assert!((Estimate::of([1.0, 3.0]).ci95.unwrap() - 12.7062).abs() < 1e-4);
        assert!((Estimate::of([1.0, 2.0, 3.0, 4.0, 5.0]).ci95.unwrap() - 2.7764 * 0.5_f64.sqrt()).abs() < 1e-4);
        assert_eq!(Estimate::of([0.1; 3]), Estimate { mean: Some(0.1), ci95: Some(0.0) });
        assert_eq!(Estimate::of([7.0]), Estimate { mean: Some(7.0), ci95: None });
    }
}

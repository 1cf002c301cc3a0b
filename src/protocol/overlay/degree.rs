//! The degree of cooperation that suits the delays.

use crate::units::{Time, Value};

/// Eq. 2 of the cooperating-repositories paper: `mean_delay / send_cost / interested`, rounded down and clamped to
/// `1..=offered`. `interested` is the paper's C, the fraction of the dependents that one update concerns.
pub fn cooperation_degree(mean_delay: Time, send_cost: Time, interested: Value, offered: usize) -> usize {
    if send_cost == Time::ZERO {
        return offered.max(1);
    }
    let degree = mean_delay.scaled(Value::ONE, interested).0 / send_cost.0;
    (degree as usize).min(offered).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_equation_two() {
        let degree =
            |delay, cost, offered| cooperation_degree(Time::from_millis(delay), Time(cost), Value::new(3, 1), offered);
        assert_eq!(degree(25, 12_500_000, 100), 6);
        assert_eq!(degree(30, 12_500_000, 100), 8);
        assert_eq!(degree(30, 12_500_000, 5), 5);
        assert_eq!(degree(0, 12_500_000, 100), 1);
        assert_eq!(degree(30, 0, 100), 100);
    }
}

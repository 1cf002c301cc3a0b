//! Steering PaP's epsilon towards a message budget (section 6 of the push-pull paper).

use crate::units::{Time, Value};

// The paper's fit: messages a minute = A * epsilon + B * tolerance + C.
const A: f64 = -0.022;
const B: f64 = -3.93;
const C: f64 = 35.3829;

#[derive(Clone, Debug)]
pub struct Tuner {
    pub epsilon: Time,
    /// Messages a minute.
    budget: f64,
    greatest: Time,
    polled: Time,
    pushes: u32,
}

impl Tuner {
    pub fn new(budget: Value, tolerance: Value, greatest: Time) -> Self {
        let budget = budget.to_f64();
        let epsilon = Time::from_secs_f64((budget - B * tolerance.to_f64() - C) / A).clamp(Time::ZERO, greatest);
        Self { epsilon, budget, greatest, polled: Time::ZERO, pushes: 0 }
    }

    pub fn pushed(&mut self) {
        self.pushes += 1;
    }

    /// Refits the intercept to the gap that this poll ends, and solves for epsilon. The terms in B cancel.
    pub fn polled(&mut self, now: Time) {
        if now > self.polled {
            let observed = f64::from(2 + std::mem::take(&mut self.pushes)) * 60.0 / (now - self.polled).secs();
            self.epsilon =
                (self.epsilon + Time::from_secs_f64((self.budget - observed) / A)).clamp(Time::ZERO, self.greatest);
            self.polled = now;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overspending_raises_epsilon_by_the_papers_slope() {
        let mut tuner = Tuner::new(Value::new(35, 0), Value::new(5, 2), Time::from_secs(60));
        // (35 + 0.1965 - 35.3829) / -0.022
        assert!((tuner.epsilon.secs() - 8.472_727).abs() < 1e-6);
        tuner.pushed();
        tuner.polled(Time::from_secs(5));
        // Three messages in 5 s are 36 a minute: one too many, at 1 / 0.022 s each.
        assert!((tuner.epsilon.secs() - 53.927_273).abs() < 1e-6);
        tuner.polled(Time::from_secs(65));
        assert_eq!(tuner.epsilon, Time::ZERO);
    }
}

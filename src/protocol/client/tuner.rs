//! Tunes PaP's epsilon towards a message budget (section 6 of the push-pull paper).

use serde::{Deserialize, Serialize};

use crate::units::{Time, Value};

// The paper's fit: messages a minute = A * epsilon + B * tolerance + C.
const A: f64 = -0.022;
const B: f64 = -3.93;
const C: f64 = 35.3829;

/// A learned slope is used once the data on epsilon is spread as widely as this many minutes would be, with half of
/// them at each end of epsilon's range.
const LEAST_MINUTES: f64 = 6.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Coefficients {
    /// The slope is the paper's average over its stocks.
    #[default]
    Paper,
    /// The slope and the intercept are fitted to the proxy's own counts for the item.
    Learned,
}

#[derive(Clone, Debug)]
pub struct Tuner {
    pub epsilon: Time,
    /// The budget, in messages a minute.
    budget: f64,
    greatest: Time,
    polled: Time,
    pushes: u32,
    fit: Option<Box<Fit>>,
}

/// The sums for a least-squares fit of messages a minute against epsilon, weighted by minutes. The tolerance is
/// constant, so its term is part of the intercept.
#[derive(Clone, Debug, Default)]
struct Fit {
    minutes: f64,
    epsilons: f64,
    squares: f64,
    messages: f64,
    products: f64,
}

impl Fit {
    fn add(&mut self, epsilon: f64, minutes: f64, messages: f64) {
        self.minutes += minutes;
        self.epsilons += epsilon * minutes;
        self.squares += epsilon * epsilon * minutes;
        self.messages += messages;
        self.products += epsilon * messages;
    }

    /// The epsilon at which the fitted line meets the budget, or zero if a longer epsilon saves nothing. `None` while
    /// there is too little data.
    fn solve(&self, budget: f64, greatest: f64) -> Option<f64> {
        let mean = self.epsilons / self.minutes;
        let rate = self.messages / self.minutes;
        let spread = self.squares - mean * self.epsilons;
        let slope = (self.products - mean * self.messages) / spread;
        (spread >= LEAST_MINUTES * (greatest / 2.0).powi(2))
            .then(|| if slope < 0.0 { mean + (budget - rate) / slope } else { 0.0 })
    }
}

impl Tuner {
    pub fn new(budget: Value, tolerance: Value, greatest: Time, coefficients: Coefficients) -> Self {
        let budget = budget.to_f64();
        let fit = (coefficients == Coefficients::Learned).then(Box::default);
        let epsilon = Time::from_secs_f64((budget - B * tolerance.to_f64() - C) / A).clamp(Time::ZERO, greatest);
        Self { epsilon, budget, greatest, polled: Time::ZERO, pushes: 0, fit }
    }

    pub fn pushed(&mut self) {
        self.pushes += 1;
    }

    /// Refits the intercept to the interval that this poll ends, and solves for epsilon. The terms in `B` cancel.
    pub fn polled(&mut self, now: Time) {
        if now <= self.polled {
            return;
        }
        let messages = f64::from(2 + std::mem::take(&mut self.pushes));
        let seconds = (now - self.polled).secs();
        let learned = self.fit.as_mut().and_then(|fit| {
            fit.add(self.epsilon.secs(), seconds / 60.0, messages);
            fit.solve(self.budget, self.greatest.secs())
        });
        let by_the_paper = self.epsilon + Time::from_secs_f64((self.budget - messages * 60.0 / seconds) / A);
        self.epsilon = learned.map_or(by_the_paper, Time::from_secs_f64).clamp(Time::ZERO, self.greatest);
        self.polled = now;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overspending_raises_epsilon_by_the_papers_slope() {
        let mut tuner = Tuner::new(Value::new(35, 0), Value::new(5, 2), Time::from_secs(60), Coefficients::Paper);
        // (35 + 0.1965 - 35.3829) / -0.022
        assert!((tuner.epsilon.secs() - 8.472_727).abs() < 1e-6);
        tuner.pushed();
        tuner.polled(Time::from_secs(5));
        // Three messages in 5 s are 36 a minute. That is one over the budget, which takes 1 / 0.022 s more of epsilon.
        assert!((tuner.epsilon.secs() - 53.927_273).abs() < 1e-6);
        tuner.polled(Time::from_secs(65));
        assert_eq!(tuner.epsilon, Time::ZERO);
    }

    /// The item costs 12 messages a minute at an epsilon of 0 and 2 at 60 s, so 7 at 30 s.
    #[test]
    fn an_items_own_line_is_solved_for_the_budget() {
        let mut tuner = Tuner::new(Value::new(7, 0), Value::new(5, 2), Time::from_secs(60), Coefficients::Learned);
        for minute in 1..=8 {
            (0..10 - (tuner.epsilon.secs() / 6.0).round() as u32).for_each(|_| tuner.pushed());
            tuner.polled(Time::from_secs(60 * minute));
        }
        assert!((tuner.epsilon.secs() - 30.0).abs() < 1e-6, "{}", tuner.epsilon);
    }
}
